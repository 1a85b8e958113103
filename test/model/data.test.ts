import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { dataCopies, readModel } from "../../src/api/files.ts";
import { run } from "../../src/api/run.ts";
import { bindDefinitions } from "../../src/core/environment.ts";
import { loadModel } from "../../src/model/load.ts";

const withFile = (statement, text) => ({
  name: "model.lind",
  text: `lattice s = chain(2)\nmode a[s]\n${statement}`,
  data: [{ path: "f.csv", text }],
});

test.each([
  'param J[s, -1..1] = load("f.csv")',
  "param J[s, -1..1] = [[-1, 0, 1], [2, 3, 4]]",
  "param J[i, m] = 3 * i + m for i in s for m in -1..1",
])("%s goes row by row", (statement) => {
  const { parameters } = bindDefinitions(loadModel(withFile(`${statement}\nparam x = J[1, -1]`, "-1,0,1\n2,3,4")));
  expect(["J", "x"].map((name) => parameters.get(name).map(({ re }) => re))).toEqual([[-1, 0, 1, 2, 3, 4], [2]]);
});

test.each([
  ['param J[s, s] = load("f.csv")', "1,2\n3,4\n\n5,6", "f.csv:4: the file has 3 × 2 numbers, but 2 × 2 are needed"],
  ['param g[s] = load("g.csv")', "", "there is no file `g.csv`"],
  ['let f = interpolate("f.csv", t)', "0,1\n2,1\n1,0", "f.csv:3: the first column must rise"],
  ['let f = interpolate("f.csv", t)', "F,time (ns)\n0,0\n1,2", "f.csv:1: time is the second column"],
  ["param J[s, s] = [[0, 1], [1]]", "", "this list has 1 values"],
  ["param J[s, s] = [[0, 1], [2, 0]]\nhamiltonian sum(J[i, j] * a[i]' * a[j] for i in s for j in s)", "", "Hermitian"],
])("%j is refused", (statement, text, message) => {
  expect(() => loadModel(withFile(statement, text))).toThrow(message);
});

test("a copy of a model finds the copies of its data", () => {
  const folder = mkdtempSync(join(tmpdir(), "lindc-data-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const source = readModel("models/measured.lind");
  for (const [name, text] of [["copy.lind", source.text], ...dataCopies(source)]) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  expect(source.data).toHaveLength(2);
  expect(readModel(join(folder, "copy.lind")).data).toEqual(source.data);
});

test("the measured pulse gives the linear response of its network", { timeout: 120_000 }, async () => {
  // J has the eigenvalue 2 on (1, 1, 1), and −1 twice.
  const pulse = (t) => (t < 0.3 ? (0.8 * t) / 0.3 : t < 0.7 ? 0.8 + (t - 0.3) / 2 : 1 - 1.2 * (t - 0.7));
  const [re, im] = [Math.cos, Math.sin].map((wave) =>
    Array.from({ length: 1000 }, (_, k) => (k + 0.5) / 1000).reduce(
      (total, s) => total + (pulse(1 - s) * Math.exp(-s / 4) * (wave(2 * s) - wave(-s))) / 3000,
      0,
    ),
  );
  const source = readModel("models/measured.lind");
  const options = { until: 1, every: 1, threads: 1 };
  for (const { observables, model } of [
    await exact(source, options),
    await run(source, { ...options, trajectories: 64, exactCheck: false }),
  ]) {
    expect(observables["n[1]"].re[1]).toBeCloseTo(re ** 2 + im ** 2, 4);
    expect(model).toMatchObject({ data: source.data, parameters: { "J[0,1]": [1, 0] } });
  }
});
