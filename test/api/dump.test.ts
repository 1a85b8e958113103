import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { dump } from "../../src/api/dump.ts";
import { readModel as read } from "../../src/api/files.ts";
import { loadModel } from "../../src/model/load.ts";
import { derivePhaseSpace, isObstruction } from "../../src/symbolic/derive.ts";

const paths = ["models", "test/cases"].flatMap((folder) =>
  readdirSync(folder).flatMap((name) => (name.endsWith(".lind") ? `${folder}/${name}` : [])),
);

test.for(paths)("no line is over 120 characters in the listings of %s", (path) => {
  const source = read(path);
  const stages = isObstruction(derivePhaseSpace(loadModel(source))) ? ["model"] : ["model", "kernels"];
  expect(stages.flatMap((stage) => dump(source, stage).split("\n")).filter((line) => line.length > 120)).toEqual([]);
});

test("the model is listed with each let and h.c. written out, and with the brackets that it needs", () => {
  const text = `
    param J = 1, F = 2i
    lattice ring = chain(4, periodic)
    param g[i] = 0.1 * i for i in ring
    mode a[ring], b
    let x = b + b'
    hamiltonian (J + 1) * x^2 - (F * b' + h.c.)
    dissipator sum(g[i] * D(a[i]) for i in ring)
    initial a[0] = coherent(F)
    observe c[i] = <at(1, b') * a[i]> / <x> for i in ring
    channels b^2
    simulate until = 3`;
  expect(dump({ name: "m.lind", text }, "model")).toMatchInlineSnapshot(`
    "parameters
      J = 1
      F: complex = 2 * im
      g[i] = 0.1 * i for i in ring
    lattices
      ring = chain(4, periodic)
    modes
      a[ring]
      b
    hamiltonian
      (J + 1) * (b + b')^2
      -1 * F * b'
      -1 * (F * b')'
    dissipators
      g[i] * D(a[i]) for i in ring
    initial
      a[0] = coherent(F)
    expectations
      #0[i] = <at(1, b') * a[i]> for i in ring
      #1 = <b + b'>
    observables
      c[i] = #0[i]/#1 for i in ring
    channels
      b^2
    simulate
      until = 3"
  `);
});

test("kernels are listed with the names of their buffers, tables and relations", () => {
  const listing = dump(read("models/bh.lind"), "kernels");
  expect(listing).toMatch(/^relation links0 from sites1 to sites1$/m);
  expect(listing).toMatch(/^state buffer \w+\[4\] on sites1$/m);
  expect(listing).toMatch(/^kernel step\n {2}map over sites1: Linear half step\n {4}\/\/ The linear part/m);
  expect(listing).toMatch(/coefficientIm_\d+ \* gather\(links0, \w+\[0\]\)/);
  expect(listing).toMatch(/^ {4}half\[0\] = field\[0\] \+ v\d+;$/m);
  expect(listing).toContain("normal(0)[1]");
});
