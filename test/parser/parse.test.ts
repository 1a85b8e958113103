import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeSource } from "../../src/parser/decode.ts";
import { Grammar } from "../../src/parser/grammar.ts";
import { parse, parseExpression } from "../../src/parser/parse.ts";
import { printExpression, printStatements } from "../../src/parser/print.ts";
import { createLexer } from "../../src/parser/tokens.ts";
import { meaning } from "../model/support.ts";

function tree(text) {
  const { statements, diagnostics } = parse(text);
  expect(diagnostics).toEqual([]);
  return meaning(statements);
}

test("the grammar passes the checks that start-up skips", () => {
  expect(() => [new Grammar(false), createLexer(false)]).not.toThrow();
});

test.each([
  ["let x = a†·a − 2×π", "let x = a' * a - 2 * pi"],
  ["let x = ⟨a’² * a³⟩ * b**2", "let x = <a'^2 * a^3> * b^2"],
  ["\tLET\u00a0x = .5 + 1E-3 + 2j + 3im + H.c.  ", "let x = 0.5 + 0.001 + 2i + 3i + h.c."],
  ["param e\u0301 = \u00b5 + ∆", "param é = μ + Δ"],
  ["mode a\r\nmode b\rmode c", "mode a\nmode b\nmode c\n"],
  ["let x = a +  # more\n\n b\n - (c\n)", "let x = a + b - c"],
  ["simulate until = 1,\n  every = 2", "simulate until = 1, every = 2"],
  ["observe x = <a *\n b\n>\nmode a", "observe x = <a * b>\nmode a"],
  ["observe x[i] = <a[i]> for i in s if i < 2\nmode a", "observe x[i]=<a[i]>for i in s if i<2\nmode a"],
  ["param g[s] = [\n 1,\n 2,\n]", "param g[s] = [1, 2]"],
])("%j reads as %j", (typed, plain) => {
  expect(tree(typed)).toEqual(tree(plain));
});

test("every encoding gives the same tree", () => {
  const text = "param γ = 1 # é\nmode a\n";
  const utf16 = [text, `\uFEFF${text}`].map((each) => Buffer.from(each, "utf16le"));
  const legacy = Buffer.concat([Buffer.from("param γ = 1 # "), Buffer.from("é\nmode a\n", "latin1")]);
  for (const bytes of [
    Buffer.from(`\uFEFF${text}`),
    legacy,
    ...utf16,
    ...utf16.map((each) => Buffer.from(each).swap16()),
  ]) {
    expect(tree(decodeSource(bytes))).toEqual(tree(text));
  }
});

test("a legacy code page outside a comment is not guessed", () => {
  expect(parse(decodeSource(Buffer.from("param é = 1", "latin1"))).diagnostics[0].hint).toMatch(/UTF-8/);
});

test.each(readdirSync("test/cases").filter((file) => file.endsWith(".lind")))("%s prints and parses again", (file) => {
  const statements = tree(readFileSync(`test/cases/${file}`, "utf8"));
  expect(tree(printStatements(statements))).toEqual(statements);
});

test("any expression prints and parses again", () => {
  const node = (kind, fields = {}) => fc.record({ kind: fc.constant(kind), ...fields }, { noNullPrototype: true });
  const name = node("name", { name: fc.constantFrom("a", "γ", "i", "h", "c", "e3", "class", "mode") });
  const { expression } = fc.letrec((tie) => {
    const value = tie("expression");
    const some = (item, minLength) => fc.array(item, { minLength, maxLength: 2 });
    const chain = (first, second) =>
      fc
        .tuple(value, some(fc.record({ sign: fc.constantFrom(first, second), value }), 1))
        .map(([head, rest]) => [{ sign: first, value: head }, ...rest]);
    const clause = fc.oneof(
      node("for", { indices: some(name, 1), domain: value }),
      node("if", { left: value, comparison: fc.constantFrom("==", "!=", "<", "<=", ">", ">="), right: value }),
    );
    return {
      expression: fc.oneof(
        { maxDepth: 4, depthSize: "small" },
        name,
        node("number", { value: fc.double({ min: 0, noNaN: true, noDefaultInfinity: true }), imaginary: fc.boolean() }),
        node("hermitianConjugate"),
        node("subscript", { target: name, indices: some(value, 1) }),
        node("coordinate", { site: value, axis: node("name", { name: fc.constant("x") }) }),
        node("call", { callee: name, items: some(value, 0), clauses: some(clause, 0) }),
        node("tuple", { items: some(value, 2) }),
        node("add", { terms: chain("+", "-") }),
        node("multiply", { factors: chain("*", "/") }),
        node("power", { base: value, exponent: value }),
        ...["negate", "adjoint", "average"].map((kind) => node(kind, { operand: value })),
      ),
    };
  });
  fc.assert(
    fc.property(expression, (original) => {
      expect(meaning(parseExpression(printExpression(original)))).toEqual(meaning(original));
    }),
    { seed: 1, numRuns: 500 },
  );
});
