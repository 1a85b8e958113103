import { describe, expect, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { run, runWithScatter } from "../../src/api/run.ts";
import { claimsOf } from "../../src/api/verify.ts";
import { deriveModel, lower } from "../../src/codegen/lower.ts";
import { abs, add, complex, conjugate, multiply, scale, subtract, ZERO } from "../../src/core/complex.ts";
import { bindDefinitions } from "../../src/core/environment.ts";
import { loadModel } from "../../src/model/load.ts";
import { Inputs } from "../../src/runtime/inputs/inputs.ts";
import { largest, range, sum } from "../../src/runtime/numerics/numbers.ts";
import { normalOrder } from "../../src/symbolic/derive.ts";
import { expand, rowsOf } from "../../src/symbolic/expand.ts";
import { checkClaims } from "../../src/verify/checks.ts";
import { sourceOf } from "../support/simulation.ts";

const NONE = { kind: "none" };
const lines = (...all) => sourceOf(all.join("\n"));
const inputsOf = (source, gauge = NONE) => {
  const model = loadModel(source);
  return new Inputs(model, lower(deriveModel(model), gauge, "simulation"));
};
const entryCount = ({ relations }) => sum(relations.map(({ sources }) => sources.length));

/** The normal numbers that a step draws for the dense noise. */
function denseNoises({ lowered: { recipe }, domainSizes }) {
  const isNoise = ({ family, factorisation }) =>
    family === null && recipe.factorisations[factorisation].kind === "symmetric";
  return sum(domainSizes.filter((_, domain) => isNoise(recipe.domains[domain])));
}

const QUARTIC = "a[m]' * a[n]' * a[p] * a[m+n-p] for m in s for n in s for p in s";
const IN_RANGE = "if m+n-p >= 0 and m+n-p < M";
const chain = (size, ends = "open") => `param M = ${size}\nlattice s = chain(M, ${ends})\nmode a[s]`;
const comb = (size) => `${chain(size)}\nhamiltonian -0.1 * sum(${QUARTIC} ${IN_RANGE})`;
const TOTAL = "let N = sum(a[j]' * a[j] for j in s)";

describe("observables that are products of sums", () => {
  const WAVE = "let ak[k] = sum(exp(-2i * pi * k * j / M) * a[j] for j in s) / sqrt(M)";
  const DENSITY = "let rho[k] = sum(exp(-2i * pi * k * j / M) * a[j]' * a[j] for j in s)";
  const ring = (size, observed) => [chain(size, "periodic"), WAVE, DENSITY, TOTAL, `observe ${observed}`].join("\n");
  const plane = (side) =>
    `lattice s = square(${side}, ${side}, periodic)\nmode a[s]
    observe x[k] = sum(exp(2i * pi * (k.x * (i.x - j.x) + k.y * (i.y - j.y)) / ${side}) * <a[i]' * a[j]> for i in s for j in s) for k in s`;

  const CHEAP = {
    "n(k)": (size) => ring(size, "x[k] = <ak[k]' * ak[k]> for k in s"),
    "its second moment": (size) => ring(size, "x[k] = <ak[k]'^2 * ak[k]^2> for k in s"),
    "pairs of opposite momenta": (size) => ring(size, "x[k] = <ak[k]' * ak[-k]'> for k in s"),
    "a squared quadrature": (size) => ring(size, "x[k] = <(ak[k] + ak[k]')^2> for k in s"),
    "a structure factor": (size) => ring(size, "x[k] = <rho[k]' * rho[k]> for k in s"),
    "a squared total": (size) => ring(size, "x = <N^2>"),
    "a squared centre of mass": (size) => ring(size, "x = <sum((j - M / 2) * a[j]' * a[j] for j in s)^2>"),
    "a kinetic energy": (size) => ring(size, "x = sum(cos(2 * pi * k / M) * <ak[k]' * ak[k]> for k in s)"),
    "a double sum of cosines": (size) =>
      ring(size, "x[k] = sum(cos(2 * pi * k * (i - j) / M) * <a[i]' * a[j]> for i in s for j in s) for k in s"),
    "a double sum on a square lattice": (size) => plane(Math.round(Math.sqrt(size))),
  };
  const OTHERS = {
    "two momenta": () => ring(3, "x[k, q] = <ak[k]' * ak[q]> for k in s for q in s"),
    "two ordered momenta": () => ring(3, "x[k, q] = <ak[k]' * ak[q] / (q - k)> for k in s for q in s if k < q"),
    "weights that change in time": () => ring(3, "x = <sum(exp(1i * j * t) * a[j] for j in s)^2>"),
    "weights far outside float32": () => ring(3, "x = <sum(1e40 * exp(-92 - j) * a[j] for j in s)^2>"),
    "large weights that cancel": () => ring(3, "x = <(sum((1000 + j) * a[j]' * a[j] for j in s) - 1000 * N)^2>"),
    "a quartic energy": () => ring(4, `x = <sum(${QUARTIC})>`),
  };

  test.each(Object.keys(CHEAP))("%s takes fewer than L² entries", (name) => {
    expect(entryCount(inputsOf(sourceOf(CHEAP[name](144))))).toBeLessThan(144 ** 2);
  });

  test("phases are checked without going through all their indices, and still must be finite", () => {
    expect(loadModel(sourceOf(plane(20))).expectations[0].size).toBe(400);
    const pole = "x[k] = <sum(exp(1i * j / (k - 2)) * a[j] for j in s)> for k in s";
    expect(() => loadModel(sourceOf(ring(200, pole)))).toThrow(/no finite value at k = 2/);
  });

  test.each(Object.keys({ ...CHEAP, ...OTHERS }))("%s has the value that it has when multiplied out", async (name) => {
    const source = lines(
      { ...CHEAP, ...OTHERS }[name](name === "n(k)" ? 20 : 4),
      "hamiltonian sum(a[i]'^2 * a[i]^2 for i in s)",
      "initial a[i] = coherent(exp(1i * i^2) / (1 + i)) for i in s",
    );
    const [trajectories, time] = [4, 0.05];
    const { result, samples } = await runWithScatter(source, {
      ...{ trajectories, until: time, every: time, dt: time, samplesAt: [time], gauge: "none", backend: "interpreter" },
      ...{ stepCheck: false, controlVariate: false, exactCheck: false },
    });
    const model = loadModel(source);
    const [environment, [expectation]] = [bindDefinitions(model), model.expectations];
    const termsAt = expand(normalOrder(model, expectation), expectation.free, environment, time);
    const variable = (site, adjoint, k) => {
      const { re, im } = samples[0].variables[2 * site + Number(adjoint)];
      return complex(re[k], im[k]);
    };
    const valueAt = (terms, read) =>
      terms
        .map(({ coefficient, factors }) =>
          factors
            .flatMap(({ site, creation, annihilation }) =>
              range(creation + annihilation).map((power) => read(site, power < creation)),
            )
            .reduce(multiply, coefficient),
        )
        .reduce(add, ZERO);
    const expected = rowsOf(expectation.free, environment).map((row) => {
      const terms = termsAt(row);
      const both = range(trajectories).flatMap((k) => [
        valueAt(terms, (site, adjoint) => variable(site, adjoint, k)),
        valueAt(terms, (site, adjoint) => conjugate(variable(site, !adjoint, k))),
      ]);
      return scale(both.reduce(add), 1 / both.length);
    });
    const found = Object.values(result.observables).map(({ re, im }) => complex(re[1], im[1]));
    expect(found).toHaveLength(expected.length);
    const gaps = found.map((value, k) => abs(subtract(value, expected[k])));
    expect(largest(gaps) / largest(expected.map(abs))).toBeLessThan(1e-5);
  });
});

describe("multiple sums in the equations", () => {
  const RING = chain(5, "periodic");
  /** Each with the number of its dense noises. */
  const MODELS = {
    "four-wave mixing": [comb(5), 2 * (2 * 5 - 1)],
    "momentum that is conserved modulo M": [`${RING}\nhamiltonian sum(${QUARTIC})`, 2 * 5],
    "four indices and an equation": [
      `${chain(4)}\nhamiltonian sum(a[m]' * a[n]' * a[p] * a[q] for m in s for n in s for p in s for q in s if m + n == p + q)`,
      2 * (2 * 4 - 1),
    ],
    "an interaction that depends on the momentum transfer": [
      `${RING}\nhamiltonian sum((2 + cos(2 * pi * (m - p) / M)) * ${QUARTIC})`,
      2 * 5,
    ],
    "the overlaps of standing waves": [
      `${chain(3)}\nlattice grid = chain(6)\nlet u[m, x] = sin(pi * (m + 1) * (x + 0.5) / 6)
      hamiltonian sum(sum(u[m, x] * u[n, x] * u[p, x] * u[q, x] for x in grid) * a[m]' * a[n]' * a[p] * a[q] for m in s for n in s for p in s for q in s)`,
      2 * 5,
    ],
    "a strength that changes in time": [`${chain(4)}\nhamiltonian (1 - cos(t)) * sum(${QUARTIC} ${IN_RANGE})`, 2 * 7],
    "a χ² comb": [
      `${chain(18, "periodic")}\nmode b[s]\nhamiltonian sum(b[m + n]' * a[m] * a[n] + h.c. for m in s for n in s)`,
      2 * 2 * 18,
    ],
    "a collective Kerr term": [`${chain(9)}\n${TOTAL}\nhamiltonian N^2`, 2],
    "collective dephasing": [`${chain(9)}\n${TOTAL}\ndissipator D(N)`, 1],
    "collective gain and loss": [
      `${chain(17)}\nlet A = sum(exp(1i * j) * a[j] for j in s)\ndissipator 2 * D(A) + D(A')`,
      2,
    ],
    "a Kerr term of a collective mode": [
      `${chain(3)}\nlet A = sum(exp(1i * j^2) * a[j] for j in s)\nhamiltonian A'^2 * A^2`,
      2,
    ],
    "a coupling cos(θ[i] − θ[j])": [
      `${chain(9)}\nhamiltonian sum(cos(i^2 - j^2) * a[i]' * a[j]' * a[i] * a[j] for i in s for j in s)`,
      2 * 2,
    ],
    "a term that vanishes": [`param g = 0\n${chain(4)}\nhamiltonian g * sum(${QUARTIC} ${IN_RANGE})`, 0],
  };
  const failuresOf = async (model, claims) =>
    (await checkClaims(model, claims, 1)).filter(({ passed }) => !passed).map(({ subject }) => subject);

  test.each(Object.keys(MODELS))("%s takes few noises, and passes verify", async (name) => {
    const [text, noises] = MODELS[name];
    const source = lines(text, "channels (0, 1), (1, 0)");
    const model = loadModel(source);
    const claims = claimsOf(model);
    expect(claims.denseNoise).not.toBeNull();
    expect(denseNoises(inputsOf(source))).toBe(noises);
    expect(await failuresOf(model, claims)).toEqual([]);
  });

  test("verify catches a dense noise that lacks a term", async () => {
    const model = loadModel(lines(comb(4), "channels (0, 1)"));
    const claims = claimsOf(model);
    const dense = claims.denseNoise.dense.map(({ rate, terms }) => ({ rate, terms: terms.slice(1) }));
    expect(await failuresOf(model, { ...claims, denseNoise: { ...claims.denseNoise, dense } })).toEqual([
      "B B^T = D for the factorised noise",
    ]);
  });

  test("the work of a comb grows as M², and that of collective terms as L", () => {
    const growth = (text) => entryCount(inputsOf(sourceOf(text(20)))) / entryCount(inputsOf(sourceOf(text(10))));
    expect(growth(comb)).toBeLessThan(4.1);
    const collective = (size) => `${chain(size)}\n${TOTAL}\nhamiltonian N^2\ndissipator D(sum(a[j] for j in s))`;
    expect(growth(collective)).toBeLessThan(2.1);
  });

  test("the rate of four-wave mixing counts each term by how bright its modes are", () => {
    const { ratesAt } = inputsOf(lines(chain(5, "periodic"), `hamiltonian 0.5 * sum(${QUARTIC})`)).timeDependence(1);
    expect(ratesAt([400], [[1, 1, 1, 1, 1]]).interaction).toBeCloseTo(25 * 400);
    expect(ratesAt([400], [[0, 0, 1, 0, 0]]).interaction).toBeCloseTo(400);
  });

  test("collective terms on 10,000 sites have their rates, without a list of all pairs", () => {
    const source = lines(chain(10_000), TOTAL, "hamiltonian 0.5 * N^2", "dissipator 2 * D(sum(a[j] for j in s))");
    const { interaction, coupling } = inputsOf(source).timeDependence(1).ratesAt([3]);
    expect([interaction, coupling]).toEqual([expect.closeTo(30_000), expect.closeTo(10_000)]);
  });

  test("a few sites, or a few neighbours, keep a noise for each term", () => {
    const banded = "hamiltonian sum(a[i]' * a[j]' * a[i] * a[j] for i in s for j in s if abs(i - j) <= 2)";
    for (const source of [lines(chain(6), TOTAL, "hamiltonian N^2"), lines(chain(30), banded)])
      expect(deriveModel(loadModel(source)).denseNoise).toBeNull();
  });

  test("a gauge sees the noises that it was trained on", () => {
    const inputs = inputsOf(sourceOf(comb(5)), { kind: "compact", hidden: 16, layers: 2, refresh: 1 });
    const { recipe, program } = inputs.lowered;
    expect([recipe.signature, program.weightCount]).toEqual([
      "1 1(a0:0:2 b0:0:2) 3(b0:0:2 b0:0:2) 3(a0:0:2 a0:0:2)",
      1823,
    ]);
    expect(denseNoises(inputs)).toBe(0);
  });

  test("four-wave mixing agrees with the exact solution", async () => {
    const source = lines(
      comb(4),
      "dissipator sum(D(a[m]) for m in s)",
      "initial a[1] = coherent(0.8)",
      "observe pair = <a[0] * a[2]>, field = <a[1]>",
      "simulate until = 1, every = 1",
    );
    const truth = await exact(source, { threads: 1 });
    const options = { trajectories: 8192, gauge: "none", controlVariate: false, exactCheck: false, threads: 1 };
    const { observables } = await run(source, { ...options, backend: "wasm" });
    for (const [name, { re, im }] of Object.entries(truth.observables)) {
      const found = observables[name];
      const error = Math.hypot(found.errRe[1], found.errIm[1]);
      expect(Math.hypot(found.re[1] - re[1], found.im[1] - im[1]), name).toBeLessThan(4 * error);
      expect(error, name).toBeLessThan(Math.hypot(re[1], im[1]) / 4);
    }
  });

  test("a collective Kerr term collapses the field as its closed form says", async () => {
    const source = lines(chain(12), TOTAL, "hamiltonian 0.05 * N^2", "initial a[j] = coherent(0.5) for j in s");
    const { observables } = await run(lines(source.text, "observe field = <a[3]>"), {
      ...{ until: 2, every: 2, trajectories: 8192, gauge: "none", controlVariate: false, threads: 1, backend: "wasm" },
    });
    // ⟨a⟩ = α e^{−iχt} exp(⟨N⟩ (e^{−2iχt} − 1))
    const [size, phase] = [0.5 * Math.exp(3 * (Math.cos(0.2) - 1)), -0.1 - 3 * Math.sin(0.2)];
    const { re, im, errRe, errIm } = observables.field;
    const error = Math.hypot(errRe[1], errIm[1]);
    expect(Math.hypot(re[1] - size * Math.cos(phase), im[1] - size * Math.sin(phase))).toBeLessThan(4 * error);
    expect(error).toBeLessThan(0.005);
  });
});
