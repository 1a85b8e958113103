import { expect, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { readModel } from "../../src/api/files.ts";
import { study } from "../../src/api/study.ts";
import { sweep } from "../../src/api/sweep.ts";
import { deriveModel, lower } from "../../src/codegen/lower.ts";
import { bindDefinitions } from "../../src/core/environment.ts";
import { loadModel } from "../../src/model/load.ts";
import { load, messagesOf } from "./support.ts";

const drawn = (text, options) => {
  const { parameters } = bindDefinitions(loadModel({ name: "model.lind", text: `mode a\n${text}` }, options));
  return parameters.get("x").map(({ re }) => re);
};
const mean = (values) => values.reduce((x, y) => x + y) / values.length;

test.each([
  ["uniform(1, 4)", 2.5, 0.75],
  ["normal(-1, 2)", -1, 4],
  ["normal(0, 1) - normal(0, 1)", 0, 2],
])("%s has its mean and variance", (formula, centre, variance) => {
  const values = drawn(`param x[range(40), range(50)] = ${formula}`);
  expect(Math.abs(mean(values) - centre)).toBeLessThan(4 * Math.sqrt(variance / 2000));
  expect(Math.abs(mean(values.map((x) => (x - centre) ** 2)) / variance - 1)).toBeLessThan(4 * Math.sqrt(2 / 2000));
});

test("a draw follows the seed, and nothing else in the model", () => {
  const line = "param x[i] = uniform(0, 1) for i in range(3)";
  const first = drawn(line);
  expect(drawn(`param y = normal(0, 1)\n${line.replace("3", "5")}`).slice(0, 3)).toEqual(first);
  expect(drawn(line, { seed: 7 })).not.toEqual(first);
  expect(drawn(`${line}\nsimulate seed = 7`)).toEqual(drawn(line, { seed: 7 }));
  expect(drawn(`${line}\nsimulate seed = 7`, { seed: 1 })).toEqual(first);
});

test.each(["let x = uniform(0, 1)", "param x = sum(normal(0, 1) for i in range(3))"])("%j is refused", (text) => {
  expect(messagesOf(`mode a\n${text}`)).toEqual([expect.stringContaining("only stand in a `param`")]);
});

const source = readModel("models/inhomogeneous.lind");
const sample = (number) => loadModel({ ...source, realisation: { seed: 5, number } });

test("all samples have one program", () => {
  const [first, ...others] = [1, 2, 3, 4].map(
    (number) => lower(deriveModel(sample(number)), { kind: "none" }, "simulation").program,
  );
  for (const other of others) expect(other).toEqual(first);
});

test("run and exact give the mean and the scatter of the same samples", { timeout: 120_000 }, async () => {
  const fields = [1, 2, 3].map((number) =>
    mean(
      bindDefinitions(sample(number))
        .parameters.get("detuning")
        .map(({ re }) => Math.exp(-0.1) * Math.cos(re)),
    ),
  );
  const error = Math.sqrt(mean(fields.map((x) => (x - mean(fields)) ** 2)) / 2);
  const options = { until: 1, every: 1, seed: 5, realisations: 3, threads: 1 };
  for (const { observables, run, trust } of [
    await exact(source, options),
    await study(source, { ...options, exactCheck: false }),
  ]) {
    expect(observables.field.re[1]).toBeCloseTo(mean(fields), 4);
    expect(observables.field.errRe[1]).toBeCloseTo(error, 4);
    expect([run.realisations, trust.reliableUntil]).toEqual([3, 1]);
  }
});

const driven = {
  name: "driven.lind",
  text: `param F = 1, gamma = 4, w = normal(0, 2)
mode a
hamiltonian w * a' * a + F * (a + a')
dissipator gamma * D(a)
observe n = <a' * a>
simulate until = 10, every = 0.5, trajectories = 64`,
};
const frequencyOf = (number) =>
  bindDefinitions(loadModel({ ...driven, realisation: { seed: 1, number } })).parameters.get("w")[0].re;
const QUICK = { realisations: 3, threads: 1, exactCheck: false };

test("a sweep gives the mean of the samples' steady averages, and their scatter", async () => {
  const { observables, reliable } = await sweep(driven, [{ name: "F", values: [1, 2] }], { ...QUICK, steady: 7 });
  const levels = [1, 2, 3].map((number) => 1 / (4 + frequencyOf(number) ** 2));
  const error = Math.sqrt(mean(levels.map((n) => (n - mean(levels)) ** 2)) / 2);
  expect(observables.n.re).toEqual([1, 4].map((power) => expect.closeTo(power * mean(levels), 4)));
  expect(observables.n.errRe).toEqual([1, 4].map((power) => expect.closeTo(power * error, 4)));
  expect(reliable).toEqual([true, true]);
  const { steady } = await study(driven, { ...QUICK, steady: 0 });
  expect(steady.reasons).toEqual([
    expect.stringContaining("of 3 realisations"),
    expect.stringContaining("not settled"),
  ]);
});

test("the spectrum over disorder is the mean of the samples' lines", async () => {
  const text = `${driven.text}\ninitial a = coherent(1)\nobserve G = <at(0, a') * a>`;
  const options = { ...QUICK, until: 6, every: 0.05, spectra: ["G"], omega: [-1, 2] };
  const { G } = (await study({ ...driven, text, overrides: { F: 0 } }, options)).spectra;
  const line = (omega) => mean([1, 2, 3].map((number) => 4 / (4 + (omega - frequencyOf(number)) ** 2)));
  expect(G.value).toEqual(G.omega.map((omega) => expect.closeTo(line(omega), 2)));
  expect(G.reasons).toEqual([]);
});

test("a model without disorder has no realisations", async () => {
  const plain = load("mode a").source;
  expect(plain).toEqual({ name: "model.lind", text: "mode a", overrides: {} });
  await expect(study(plain, { realisations: 2 })).rejects.toThrow("needs disorder");
});
