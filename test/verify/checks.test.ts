import { describe, expect, it } from "vitest";
import { claimsOf, printVerification, verify } from "../../src/api/verify.ts";
import { scale } from "../../src/core/complex.ts";
import { loadModel } from "../../src/model/load.ts";
import { checkClaims } from "../../src/verify/checks.ts";
import { inline, modelsIn, read } from "./support.ts";

const failures = (checks) => [...new Set(checks.filter(({ passed }) => !passed).map(({ route }) => route))];

describe("verify", { timeout: 60_000 }, () => {
  it.each([...modelsIn("models"), ...modelsIn("test/cases")])("passes %s", async (path) => {
    const { checks, passed } = await verify(read(path));
    expect(failures(checks)).toEqual([]);
    expect(passed).toBe(true);
  });

  it("fails with wrong notes, and says so", async () => {
    const model = read("test/cases/kerr-driven.lind");
    expect((await verify(model, { against: read("test/cases/kerr-driven.tex") })).passed).toBe(true);
    const wrong = await verify(model, { against: read("test/cases/kerr-driven-wrong.tex") });
    expect(wrong.passed).toBe(false);
    expect(printVerification(wrong)).toMatch(/FAIL[\s\S]*checks failed/);
  });
});

describe("planted faults", { timeout: 60_000 }, () => {
  const KERR = [
    "param U = 1e-14",
    "param F: complex = 1",
    "mode a",
    "hamiltonian U * a'^2 * a^2",
    "hamiltonian F * a' + h.c.",
    "dissipator D(a)",
  ];
  const model = loadModel(inline(...KERR));
  const honest = claimsOf(model);
  const caught = async (faults, subject = model) =>
    failures(await checkClaims(subject, { ...claimsOf(subject), ...faults }, 1));
  const withRhs = (change) => ({
    moment: (family) => ({ ...honest.moment(family), rhs: change(honest.moment(family).rhs) }),
  });
  const withValues = (change) => ({
    kernels(...given) {
      const inspector = honest.kernels(...given);
      return { ...inspector, at: async (...point) => change(await inspector.at(...point)) };
    },
  });
  const claimsFor = (...lines) => claimsOf(loadModel(inline(...lines)));

  it("finds none in the true equations", async () => {
    expect(await caught({})).toEqual([]);
  });

  it("catches a flipped sign, even behind a tiny parameter", async () => {
    const { moment, phaseSpace } = claimsFor(...KERR.map((line) => line.replace("hamiltonian U", "hamiltonian -U")));
    expect(await caught({ moment })).toEqual(["Fock matrices", "Itô's rule"]);
    expect(await caught({ moment, phaseSpace })).toEqual(["Fock matrices"]);
  });

  it("catches a dropped commutator term", async () => {
    // d<a²>/dt holds −2iU <a²> only because a and a† do not commute.
    const isFromCommutator = ({ coefficient, factors: [first] }) =>
      JSON.stringify(coefficient).includes('"U"') && first.creation === 0;
    expect(await caught(withRhs((rhs) => rhs.filter((term) => !isFromCommutator(term))))).toEqual(
      expect.arrayContaining(["Fock matrices", "Itô's rule"]),
    );
  });

  it("catches a missing conjugate, even where the model's value is real", async () => {
    const unconjugated = (rhs) =>
      JSON.parse(JSON.stringify(rhs), (_, node) => (node?.name === "conj" ? node.argument : node));
    expect(await caught(withRhs(unconjugated))).toEqual(["Fock matrices", "Itô's rule"]);
  });

  it("catches a wrong noise factor", async () => {
    const louder = (values) => ({
      ...values,
      noise: values.noise.map((column) => column.map((kick) => ({ ...kick, value: scale(kick.value, Math.SQRT2) }))),
    });
    expect(await caught(withValues(louder))).toEqual(["Itô's rule", "noise"]);
  });

  it("catches a gauge that is left out of the drift", async () => {
    expect(await caught(withValues((values) => ({ ...values, gaugedDrift: values.drift })))).toEqual(["noise"]);
  });

  it("catches a loss of trace and of Hermiticity", async () => {
    const leak = { scope: { indices: [], conditions: [] }, coefficient: { kind: "imaginaryUnit" }, factors: [] };
    expect(await caught(withRhs((rhs) => [...rhs, leak]))).toEqual(expect.arrayContaining(["trace", "Hermiticity"]));
  });

  it.each([
    ["on one site of a large lattice", "a[77]' + a[77]"],
    ["inside a smooth flat-topped pulse", "(tanh((t - 3) / 1e-4) - tanh((t - 3.01) / 1e-4)) * a[0]' * a[0]"],
    ["inside a short pulse", "step(t - 3) * step(3.001 - t) * a[0]' * a[0]"],
  ])("catches a fault %s", async (_, term) => {
    const lattice = [
      "lattice s = square(12, 12)",
      "mode a[s]",
      "hamiltonian sum(a[i]' * a[j] + h.c. for (i, j) in bonds(s))",
      "channels (0, 1)",
    ];
    expect(await caught(claimsFor(...lattice), loadModel(inline(...lattice, `hamiltonian ${term}`)))).toContain(
      "Fock matrices",
    );
  });
});
