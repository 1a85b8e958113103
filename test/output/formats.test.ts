import { expect, test } from "vitest";
import { toCsv } from "../../src/output/csv.ts";
import { readResult } from "../../src/output/read.ts";
import { saveResult } from "../../src/output/save.ts";
import { CAVITY, workspace } from "../support/command.ts";
import { needs, succeeds } from "../support/needs.ts";

const PYTHON = "/usr/bin/python3";
const hasPython = succeeds(PYTHON, "-c", "import numpy, h5py");
const { json, spawn, outputOf, path, write } = workspace({ "γ.lind": `# ħ = 1\n${CAVITY}` });
const python = (script) =>
  JSON.parse(outputOf(spawn(PYTHON, ["-c", `import json, numpy as np, h5py\n${script}`])).replaceAll("NaN", "null"));

test("numpy and h5py read values, errors, verdict, provenance and samples", (context) => {
  needs(context, hasPython, "python3-numpy and python3-h5py");
  const { observables, model } = json("run γ.lind --no-control-variate --samples-at 2 -o r.npz -o r.h5 -o r.csv");
  const [npz, hdf5, csv] = python(`
def read(f, text):
    z = lambda name: f[f"samples/0/{name}/re"][()] + 1j * f[f"samples/0/{name}/im"][()]
    n = (z("weight") * z("variables/a") * z("variables/a'")).sum() / z("weight").sum()
    return [f["observables/g2/re"][()].tolist(), f["observables/n/errRe"][()].tolist(), f["reliable"][()].tolist(),
            float(f["trust/reliableUntil"][()]), text(f["model/text"][()]), float(n.real)]
table = np.genfromtxt("r.csv", delimiter=",", names=True, deletechars="", encoding="utf8")
print(json.dumps([read(np.load("r.npz"), str), read(h5py.File("r.h5"), bytes.decode),
                  [table[name].tolist() for name in ["g2.re", "n.errRe", "reliable"]]]))`);
  const columns = [observables.g2.re, observables.n.errRe, [1, 1, 1]];
  expect(columns[0][0]).toBeNull();
  expect(csv).toEqual(columns);
  for (const read of [npz, hdf5])
    expect(read).toEqual([...columns, 2, model.text, expect.closeTo(observables.n.re[2], 4)]);
});

test("a phase-space map is a matrix in NPZ and HDF5, and a note in CSV", (context) => {
  needs(context, hasPython, "python3-numpy and python3-h5py");
  const { a } = json("exact γ.lind --phase-space a -o m.npz -o m.h5 -o m.csv").phaseSpace;
  const read = python(`
note = [line for line in open("m.csv", encoding="utf8") if line.startswith("# phaseSpace: ")][0]
maps = [f["phaseSpace/a/wigner/value"][()].tolist() for f in [np.load("m.npz"), h5py.File("m.h5")]]
print(json.dumps(maps + [json.loads(note[14:])["a"]["wigner"]["value"]]))`);
  for (const value of read) expect(value).toEqual(a.wigner.value);
});

test("a stored sweep over two parameters opens, and becomes a grid of arrays", async (context) => {
  const sweep = readResult("test/formats/sweep-1.json");
  expect(sweep.axes.map(({ name }) => name)).toEqual(["Delta", "U"]);
  needs(context, hasPython, "python3-numpy and python3-h5py");
  for (const name of ["s.npz", "s.h5"]) await saveResult(path(name), sweep);
  const grids = python(
    `print(json.dumps([f["observables/n/re"][()].tolist() for f in [np.load("s.npz"), h5py.File("s.h5")]]))`,
  );
  const last = sweep.points.map(({ observables }) => observables.n.re.at(-1));
  for (const grid of grids) expect(grid).toEqual([last.slice(0, 2), last.slice(2)]);
});

test("names and comments cannot become a spreadsheet's formulas, and can be read back", () => {
  const stored = readResult("test/formats/result-1.json");
  const model = { ...stored.model, name: "=1+1", text: '# a,=SUM(A1); @x,"+2\n-3', parameters: { F: [1, -2] } };
  const { n } = stored.observables;
  const csv = toCsv({ ...stored, model, observables: { "=x": n, "c[0,1]": n } });
  expect(csv).toMatch(/^time,'=x\.re,.*,"c\[0,1\]\.re",/);
  expect(csv).not.toMatch(/(^|[,;])["\\ ]*[=+@]/m);
  expect(JSON.parse(/^# model: (.*)/m.exec(csv)[1])).toEqual(model);
});

test("a result with a column cut short is refused by name", () => {
  write("short.json", JSON.stringify({ ...readResult("test/formats/result-1.json"), time: [0] }));
  expect(() => readResult(path("short.json"))).toThrow("short.json: this result is damaged");
});
