import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { expect, test } from "vitest";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";
import { KEYWORDS } from "../../src/parser/syntax.ts";

await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")));
const grammar = await new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(readFileSync("editors/lind.tmLanguage.json", "utf8")),
}).loadGrammar("source.lind");

const scopesOf = (line) =>
  Object.fromEntries(
    grammar
      .tokenizeLine(line, textmate.INITIAL)
      .tokens.map(({ startIndex, endIndex, scopes }) => [line.slice(startIndex, endIndex).trim(), scopes.at(-1)]),
  );

test.each(KEYWORDS)("%s is a keyword in any case, at the start of a line only", (keyword) => {
  expect(scopesOf(`${keyword.toUpperCase()} x = ${keyword}`)).toMatchObject({
    [keyword.toUpperCase()]: "keyword.control.statement.lind",
    [keyword]: "variable.other.lind",
  });
});

test("ranges, conditions and data are told apart", () => {
  expect(scopesOf('param g[m] = max(load("g"), normal(m % 2)) for m in 0..K if not x or y')).toMatchObject({
    ...Object.fromEntries(["max", "load", "normal"].map((name) => [name, "support.function.lind"])),
    "0": "constant.numeric.lind",
    "..": "keyword.operator.lind",
    "%": "keyword.operator.lind",
    or: "keyword.control.clause.lind",
  });
});

test("cats are told apart from names", () => {
  expect(scopesOf("initial even = cat(2, odd) observe projector = <parity(a)>")).toMatchObject({
    cat: "support.class.lind",
    odd: "constant.language.lind",
    parity: "support.function.lind",
    even: "variable.other.lind",
    projector: "variable.other.lind",
  });
});

test("the parts of an expression are told apart", () => {
  expect(scopesOf("hamiltonian sum(1.5e-3i * γ2 * a[k]† * t + h.c. for k in sites) # for D(a)")).toMatchObject({
    sum: "support.function.lind",
    "1.5e-3i": "constant.numeric.lind",
    γ2: "variable.other.lind",
    "†": "keyword.operator.adjoint.lind",
    t: "constant.language.lind",
    "h.c.": "keyword.operator.conjugate.lind",
    for: "keyword.control.clause.lind",
    "# for D(a)": "comment.line.number-sign.lind",
  });
});
