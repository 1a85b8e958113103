import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DiagnosticError } from "../../src/diagnostics/error.ts";
import { errorsOf, load, messagesOf } from "./support.ts";

const modelsIn = (folder) => readdirSync(folder).filter((file) => file.endsWith(".lind"));

describe.each(["test/cases/bad", "test/model/refused"])("%s", (folder) => {
  test.each(modelsIn(folder))("%s", async (file) => {
    const text = readFileSync(`${folder}/${file}`, "utf8");
    const errors = errorsOf(text);
    const line = /^# error on line (\d+)/.exec(text)?.[1];
    if (line) expect(errors.map((error) => error.line)).toEqual([Number(line)]);
    const { message } = new DiagnosticError({ name: file, text }, errors);
    await expect(`${message}\n`).toMatchFileSnapshot(`refused/${file.replace(".lind", ".txt")}`);
  });
});

const HEAD = "param U = 1\nlattice s = chain(3)\nmode a, b, c[s]\n";

test.each([
  ["initial a = coherent(0,5)", /decimal comma/],
  ["dissipator D(0,5 * a)", /decimal comma/],
  ["hamiltonian (0,5) * a' * a", /decimal comma/],
  ["simulate until = 4, every = 0,5", /decimal comma/],
  ["simulate until = 4 every = 1", /comma is missing/],
  ["simulate until = -1", /above 0/],
  ["simulate gauge = nueral", /auto, none/],
  ["train hidden = 2.5", /whole number/],
  ["hamiltonian U(a + a')", /not a function/],
  ["hamiltonian a' * a / b", /divisor/],
  ["hamiltonian a^0.5", /whole number/],
  ["hamiltonian <a> * a'", /only stand in `observe`/],
  ["hamiltonian D(a)", /not an operator/],
  ["hamiltonian c' * c + c[0]'", /needs one index/],
  ["hamiltonian c[1/2] + h.c.", /whole number/],
  ["hamiltonian (a' * a\nfoo bar", /never closed/],
  ["hamiltonian a' * a +", /expected a value/],
  ["hamiltonian sqrt(U) * a' * a + a + h.c.", /ambiguous/],
  ["hamiltonian exp(im * t) * (a + a')", /not Hermitian/],
  ["hamiltonian sum(c[i]' * c[j] for (i, j) in bonds(s))", /lacks its adjoint/],
  ["hamiltonian a' * a / (U - 1)", /no finite value/],
  ["dissipator a", /no `D/],
  ["dissipator 1i * D(a)", /not real/],
  ["dissipator D(a) + h.c.", /ambiguous/],
  ["dissipator sum((1 - i) * D(c[i]) for i in s)", /negative: -1 at i = 2/],
  ["dissipator (1 - 2 * step(t - 3) * step(3.01 - t)) * D(a)", /negative/],
  ["dissipator D(a + b) - D(a)", /negative/],
  ["dissipator D(a, b) + h.c.", /positive semidefinite/],
  ["initial a = fock(1.5)", /whole number/],
  ["initial a = thermal(-1)", /from 0 up/],
  ["initial U = vacuum", /not a mode/],
  ["observe x = <a' * at(1, a' * a) * a>", /out of time order/],
  ["observe x = <at(2, a') * at(1, a') * a>", /out of time order/],
  ["observe x = <(at(1, a) * a)' * b' * at(1, a')>", /out of time order/],
  ["observe x = <c[i]> for i in s", /indices/],
  ["observe x = mean(<c[i]> for i in s if i > 5)", /mean over nothing/],
  ["observe x = <a>, x = <b>", /two observables/],
  ["param U = 2", /declared twice/],
  ["param p = q, q = 1", /before it is declared/],
  ["let x = x + 1", /before it is declared/],
  ["param p = t", /cannot depend on `t`/],
  ["lattice g = graph(2, [(0, 2)])", /from 0 to 1/],
  ["lattice g = graph(2, [(0, 1), (1, 0)])", /listed twice/],
  ["lattice g = chain(0)", /from 1 up/],
  ["channels (0,0)", /not both 0/],
])("%s", (line, message) => {
  const errors = errorsOf(HEAD + line);
  expect(errors[0]).toMatchObject({ line: 4, message: expect.stringMatching(message) });
});

test.each([
  "hamiltonian a' * b\nhamiltonian b' * a",
  "hamiltonian sum(c[i]' * c[j] for (i, j) in bonds(s)) + c[1]' * c[0] + c[2]' * c[1]",
  "hamiltonian exp(im * pi) * a' * a + cos(pi/2) * a",
  "hamiltonian (U - 1) * a' * b + h.c.",
  "hamiltonian 1i * (a'^2 - h.c.)",
  "hamiltonian sum(c[i]' * c[j] + h.c. for i in s for j in s)",
  "hamiltonian sum(c[i]' * c[i+1] + h.c. for i in s if i < 2)",
  "hamiltonian sum(c[i]' * c[j] / abs(i - j) for i in s for j in s if i != j)",
  "hamiltonian a'^3 * a^3",
  "dissipator 2 * D(a) - D(a)",
  "dissipator D(a) + D(2 * a, a)",
  "dissipator D(a + b) - D(a, b) - D(b, a)",
  "dissipator 3 * D(a) + 2 * D(a') + (sqrt(6) * D(a, a') + h.c.)",
  "dissipator D(sum(c[i] for i in s)) - (D(c[0], c[1] + c[2]) + h.c.)",
  "dissipator (1 - t/5) * D(a)\nsimulate until = 5",
  "observe x = <at(1, a') * at(2, b') * a * a' * at(2, b) * at(1, a')'>",
])("accepts %s", (line) => {
  expect(messagesOf(HEAD + line)).toEqual([]);
});

test("cross terms on a large lattice are accepted up to the exact bound", () => {
  // The least eigenvalue of the adjacency matrix of a periodic triangular lattice is −3.
  const model = (cross) => `lattice s = triangular(30, 30, periodic)\nmode a[s]
    dissipator sum(D(a[i]) for i in s) + sum(${cross} * D(a[i], a[j]) + h.c. for (i, j) in bonds(s))`;
  expect(messagesOf(model("1/3"))).toEqual([]);
  expect(messagesOf(model("0.3334"))).toEqual([expect.stringMatching(/positive semidefinite/)]);
});

describe("limits", () => {
  const doubling = Array.from({ length: 60 }, (_, n) => `let x${n + 1} = x${n} + x${n}`).join("\n");
  const chain = Array.from({ length: 600 }, (_, n) => `let x${n + 1} = -x${n}`).join("\n");
  test.each([
    ["file size", `# ${"x".repeat(1_000_000)}`],
    ["brackets", `hamiltonian ${"(".repeat(50_000)}a${")".repeat(50_000)}`],
    ["signs", `hamiltonian ${"-".repeat(50_000)}a`],
    ["adjoints", `hamiltonian a${"'".repeat(50_000)}`],
    ["doubling lets", `let x0 = a\n${doubling}`],
    ["chained lets", `let x0 = a\n${chain}`],
    ["nested functions", `let x = ${"sinh(".repeat(60)}t${")".repeat(60)}`],
    ["degree", "hamiltonian ((a' * a)^8)^8"],
    ["terms", "hamiltonian (a + a' + b + b' + c[0] + c[0]')^20"],
    ["sites", "lattice big = cubic(1e4, 1e4, 1e4)"],
    ["rows", "lattice big = chain(1000)\nparam p = sum(1 for i in big for j in big for k in big)"],
    ["names", Array.from({ length: 3000 }, (_, n) => `param p${n} = 1`).join("\n")],
  ])("%s", (_, text) => {
    expect(messagesOf(HEAD + text)[0]).toMatch(/limit/);
  });

  test("errors", () => {
    expect(messagesOf("?\n".repeat(5000))).toHaveLength(101);
  });
});

test("a file with no mode is refused", () => {
  expect(() => load("# nothing\n")).toThrow(/no mode/);
});

test("random text and damaged models give a model or located errors, never a crash", () => {
  const pieces = (file) =>
    readFileSync(`test/cases/${file}`, "utf8")
      .replace(/#.*/g, "")
      .match(/\w+|\s+|./g);
  const models = modelsIn("test/cases").map(pieces);
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom(...new Set(models.flat())));
  const damaged = fc
    .tuple(fc.constantFrom(...models), fc.array(edit, { minLength: 1, maxLength: 2 }))
    .map(([model, edits]) =>
      edits.reduce((parts, [at, removed, piece]) => parts.toSpliced(at % parts.length, removed, piece), model).join(""),
    );
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: "binary" }), fc.string(), { arbitrary: damaged, weight: 6 }), (text) => {
      for (const { span } of errorsOf(text))
        expect(0 <= span.start && span.start <= span.end && span.end <= text.length).toBe(true);
    }),
    { seed: 1, numRuns: 1000 },
  );
}, 60_000);
