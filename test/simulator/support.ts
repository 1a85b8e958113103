import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll } from "vitest";
import { readModel } from "../../src/api/files.ts";
import { deriveModel } from "../../src/codegen/lower.ts";
import { printEquations } from "../../src/codegen/typescript/equations/print.ts";
import { loadModel } from "../../src/model/load.ts";
import { buildJavaScript } from "../../src/simulator/javascript.ts";

const AWKWARD = {
  names: `# */ process.exit(9) /* \` \\
param __proto__ = 1
param class = 0.1
param class_ = 0.2
param γ = 1
param gamma = 0.3
param g₁ = 0.4
param g1 = 0.5
param alpha = 0.6
param alpha_a = 0.7
param complex: complex = 1 + 2i
param i = 0.8
param dW = 0.9
param Math = 1.1
param rows = 1.2
lattice j = chain(3)
mode a[j], A, new, α
hamiltonian class * new'^2 * new^2 + __proto__ * (A + A') + (complex * class_ * exp(Math) * α' * A + h.c.)
hamiltonian sum(g₁ * g1 * rows * a[k]'^2 * a[k]^2 + (alpha * a[k]' * α + h.c.) for k in j)
hamiltonian sum(i * a[k]' * a[m] + h.c. for (k, m) in bonds(j))
dissipator γ * D(A) + gamma * D(new') + alpha_a * dW * D(α' * α)
observe constructor = <A' * A>`,
  coefficients: `param N = 4
param w = 0.7
param z: complex = 0.3 - 0.2i
lattice s = chain(N)
param g[i] = 0.2 + 0.1 * i for i in s
param h[s] = [1i, 0.5, -0.25i, 2]
mode a[s]
let n[i] = a[i]' * a[i]
hamiltonian sum(n[i] * n[j] / abs(i - j)^3 for i in s for j in s if i < j)
hamiltonian sum(z * exp(im * w * t) * exp(im * i) * a[i]' * a[i+2] / (1 + w^2) + h.c. for i in s if i < N - 2)
hamiltonian sum(h[i] * sqrt(w) * cos(pi * i.x / N) * a[i]' / g[i] + h.c. for i in s) - w^2 * 2^w * tanh(t - w) * n[1]
hamiltonian mean(real(z) * log(w) * n[i] for i in s) + sum(g[j] * a[i]' * a[j] + h.c. for i in s for j in neighbours(i))
dissipator sum(g[i] * D(a[i] - a[j]) + 0.1 * abs(z) * D(a[i] * a[j]) for (i, j) in bonds(s)) + 0.2 * D(a[0]' + a[3]')
channels (0,1), a[i]' * a[j] for (i, j) in bonds(s), a[0] + 2 * a[1]', sum(g[i] * n[i] for i in s), a[0]' * a[2]
observe G = <at(1, a[0]') * a[0]>`,
  lattices: `lattice ring = chain(3, periodic)
lattice patch = honeycomb(2, 1)
mode a[ring], b[patch], c
hamiltonian sum(0.3 * a[i]' * b[i] + h.c. for i in ring) + sum(0.2 * a[i]' * a[i] * a[i+1]' * a[i+1] for i in ring)
hamiltonian sum(0.1 * b[i]' * b[i] * (c + c') + i.y * b[i]' * b[i] for i in patch) + mean(b[i] + b[i]' for i in patch)
hamiltonian sum(0.4 * b[i]'^2 * b[j]^2 + h.c. for (i, j) in bonds(patch))
dissipator D(c) + 0.1 * D(a[0] * a[1])`,
};

/** Every model of the gallery and of the cases that has positive-P equations, on small lattices, and awkward ones. */
export const SOURCES = [
  ...["models", "test/cases"]
    .flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`))
    .filter((name) => name.endsWith(".lind") && !name.includes("three-photon"))
    .map((name) => readModel(name))
    .map((source) => ({ ...source, overrides: /^param L /m.test(source.text) ? { L: 3 } : {} })),
  ...Object.entries(AWKWARD).map(([name, text]) => ({ name, text })),
];

const root = mkdtempSync(join(tmpdir(), "lindc-equations-"));
afterAll(() => rmSync(root, { recursive: true }));
let count = 0;

/** A model's equations.ts, after an edit, loaded on the library's sources. */
export async function loadEquations(source, edit = (text) => text) {
  const derived = deriveModel(loadModel(source));
  const text = edit(printEquations(derived).text);
  const path = join(root, `${count++}.js`);
  const library = resolve("src/simulator/values/index.ts");
  writeFileSync(path, buildJavaScript("equations.ts", text).replace("./lindc/complex.js", library));
  return { derived, text, module: await import(path) };
}
