/** Seeded random models with about `bosons` in each mode, and a nonlinearity that matters at that occupation. */
import type { ModelSource } from "../../src/core/description.ts";
import { uniformPair } from "../../src/runtime/numerics/random.ts";

export interface RandomModel {
  readonly family: string;
  readonly bosons: number;
  readonly source: ModelSource;
}

type Draw = (low: number, high: number) => number;

const OBSERVED = "observe n = <a' * a>\nobserve field = <a>\nobserve g2 = <a'^2 * a^2> / n^2";
const KERR = "U/2 * a'^2 * a^2";

/** Each gives a model for n bosons, and says up to what n the exact solver is quick. */
const FAMILIES: Record<string, { most: number; text(n: number, draw: Draw): string }> = {
  "driven Kerr": {
    most: 400,
    text: (n, draw) => {
      const [shift, detuning] = [draw(0.3, 2), draw(-1, 0.8)];
      return `param U = ${shift / n}
hamiltonian ${-detuning} * a' * a + ${KERR} + ${Math.sqrt(n) * Math.hypot(0.5, shift - detuning)} * (a + a')
dissipator D(a)
simulate until = 6`;
    },
  },
  "bistable Kerr": {
    most: 60,
    text: (n, draw) => {
      const detuning = draw(1, 2);
      return `param U = ${detuning / n}
hamiltonian ${-detuning} * a' * a + ${KERR} + ${Math.sqrt(n) * draw(0.5, 0.65)} * (a + a')
dissipator D(a)
simulate until = 20`;
    },
  },
  collapse: {
    most: 400,
    text: (n, draw) => `param U = 1
hamiltonian ${-n} * U * a' * a + ${KERR}
${draw(0, 1) < 0.5 ? "" : `dissipator ${draw(0.02, 0.5)} * D(a)`}
initial a = coherent(${Math.sqrt(n)})
simulate until = ${draw(1, 3) / Math.sqrt(n)}`,
  },
  "two-photon loss": {
    most: 400,
    text: (n, draw) => `hamiltonian ${Math.sqrt(n) * draw(0, 1.5)} * (a + a')
dissipator ${draw(0.3, 1) / n} * D(a^2) + ${draw(0, 0.5)} * D(a)
initial a = coherent(${Math.sqrt(n * draw(0.5, 1.5))})
simulate until = 3`,
  },
  "three-body": {
    most: 400,
    text: (n, draw) => `hamiltonian ${draw(0, 0.3) / (n + 2) ** 2} * a'^3 * a^3
hamiltonian ${Math.sqrt(n) * draw(0.5, 1.2)} * (a + a')
dissipator ${draw(0.05, 0.3) / (n + 2) ** 2} * D(a^3) + D(a)
simulate until = 4`,
  },
  parametric: {
    most: 30,
    text: (n, draw) => {
      const pump = draw(0.7, 1.5);
      return `param U = ${Math.sqrt(pump ** 2 - 0.25) / n}
hamiltonian ${KERR} + ${pump / 2} * (a^2 + a'^2)
dissipator D(a) + ${draw(0, 0.05)} * D(a' * a)
initial a = coherent(${draw(0, 1)})
simulate until = 6`;
    },
  },
  "two modes": {
    most: 100,
    text: (n, draw) => `mode b
param U = ${draw(0.2, 1) / n}
hamiltonian ${KERR} + ${draw(-1, 1) / n} * a' * a * b' * b + (${draw(0.2, 0.8)} * a' * b + ${0.7 * Math.sqrt(n)} * a' + h.c.)
dissipator D(a) + D(b)
observe nb = <b' * b>
simulate until = 4`,
  },
  "second harmonic": {
    most: 100,
    text: (n, draw) => `mode b
hamiltonian ${draw(0.1, 0.4) / Math.sqrt(n)} * a^2 * b' + ${0.7 * Math.sqrt(n)} * a' + h.c.
dissipator D(a) + D(b)
observe nb = <b' * b>
simulate until = 4`,
  },
};

export function randomModel(seed: number): RandomModel {
  let count = 0;
  const draw: Draw = (low, high) => low + (high - low) * uniformPair(seed, 0, 0, count++)[0];
  const families = Object.entries(FAMILIES);
  const [family, { most, text }] = families[seed % families.length];
  const bosons = most ** draw(0, 1);
  return {
    family,
    bosons,
    source: { name: `${family} ${seed}`, text: `mode a\n${text(bosons, draw)}\n${OBSERVED}\n` },
  };
}
