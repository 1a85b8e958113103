import { describe, expect, it } from "vitest";
import { exact } from "../../../src/api/exact.ts";
import { loadModel } from "../../../src/model/load.ts";
import { Dynamics } from "../../../src/verify/exact/dynamics.ts";
import { poseProblem } from "../../../src/verify/exact/problem.ts";
import { symmetriesOf } from "../../../src/verify/exact/symmetry.ts";
import { System } from "../../../src/verify/fock/system.ts";
import { inline } from "../support.ts";
import { expectSame } from "./support.ts";

const lattice = (shape, hopping, ...more) =>
  inline(
    `lattice s = ${shape}`,
    "mode a[s]",
    "hamiltonian sum(0.3 * a[i]'^2 * a[i]^2 + 0.15 * cos(t) * (a[i] + a[i]') for i in s)",
    `hamiltonian sum(${hopping} + h.c. for (i, j) in bonds(s))`,
    "dissipator sum(D(a[i]) for i in s)",
    "observe c[i] = <a[0]' * a[i]> for i in s\nobserve p = <a[1] * a[2]^2>",
    "simulate until = 1.5, every = 0.5",
    ...more,
  );
const [PLAIN, CHIRAL] = ["a[i]' * a[j]", "exp(0.4i) * a[i]' * a[i+1]"];

function orderOf(source) {
  const model = loadModel(source);
  const system = new System(model);
  return symmetriesOf(poseProblem(model, system, new Dynamics(model, system, 1), [0, 1])).elements.length;
}

describe("symmetries", { timeout: 120_000 }, () => {
  it.each([
    [72, "square(3, 3, periodic)", PLAIN],
    [8, "square(3, 3)", PLAIN],
    [10, "chain(5, periodic)", PLAIN],
    [5, "chain(5, periodic)", CHIRAL],
    [2, "chain(5, periodic)", PLAIN, "initial a[1] = fock(1)"],
    [2, "chain(5, periodic)", PLAIN, "observe G = <at(1, a[0]') * a[1]>"],
    [1, "chain(3)", PLAIN, "dissipator 1e-9 * D(a[0])"],
    [1, "chain(3)", PLAIN, "hamiltonian sum(sin(t + i) * a[i]' * a[i] for i in s)"],
  ])("are %i for %s with %s", (order, ...parts) => expect(orderOf(lattice(...parts))).toBe(order));

  it.each([
    ["chain(3, periodic)", CHIRAL, "dissipator 0.3 * D(sum(a[i] for i in s))"],
    ["chain(4, periodic)", PLAIN, "observe G = <at(0.5, a[0]') * a[1]>"],
  ])("change no value on %s", async (...parts) => {
    const broken = lattice(...parts, "hamiltonian sum(1e-12 * i^2 * a[i]' * a[i] for i in s)");
    expect(orderOf(broken)).toBe(1);
    expectSame(await exact(lattice(...parts)), await exact(broken), 1e-6);
  });
});
