/** The density matrix of one mode, with the others traced out. */
import { abs, type Complex, complex, conjugate, multiply, scale, subtract, ZERO } from "../../core/complex.ts";
import { groupBy } from "../../core/group.ts";
import { memo } from "../../core/memo.ts";
import { range, sum } from "../../runtime/numerics/numbers.ts";
import { withOccupation } from "../fock/ket.ts";
import type { Frame } from "./frame.ts";
import type { Snapshot } from "./measure.ts";

/** The state is D(centre) ρ D(centre)†. */
export interface ReducedState {
  readonly centre: Complex;
  /** The Fock states that ρ spans. */
  readonly size: number;
  /** By k ≥ 0: Re and Im of ρ[n + k, n] for each n. A diagonal that is left out is zero. */
  readonly diagonals: ReadonlyMap<number, Float64Array>;
}

/** Entries of the whole density matrix below this are passed over. */
const NEGLIGIBLE = 1e-15;

export function reduce({ layout, phases, numbers, partsOf }: Snapshot, frame: Frame, mode: number): ReducedState {
  const { states } = layout.basis;
  const [{ density }] = partsOf(null) ?? [];
  const quanta = states.map((state) => state.charCodeAt(mode));
  const size = 1 + quanta.reduce((most, n) => Math.max(most, n));
  const phaseOf = (state: number): Complex => (phases ? complex(phases[2 * state], phases[2 * state + 1]) : complex(1));
  const diagonals = new Map<number, Float64Array>();
  for (const alike of groupBy(range(states.length), (state) => withOccupation(states[state], mode, 0))) {
    for (const row of alike) {
      for (const column of alike) {
        if (quanta[row] < quanta[column]) continue;
        const stored = layout.entry(density, row, column);
        if (Math.abs(stored.re) + Math.abs(stored.im) < NEGLIGIBLE) continue;
        const { re, im } = multiply(stored, multiply(phaseOf(row), conjugate(phaseOf(column))));
        const k = quanta[row] - quanta[column];
        const diagonal = memo(diagonals, k, () => new Float64Array(2 * (size - k)));
        diagonal[2 * quanta[column]] += re;
        diagonal[2 * quanta[column] + 1] += im;
      }
    }
  }
  const field = frame.fields.find((each) => each.mode === mode);
  return { centre: field ? complex(numbers[field.variable], numbers[field.variable + 1]) : ZERO, size, diagonals };
}

function entryOf({ diagonals }: ReducedState, row: number, column: number): Complex {
  const [diagonal, n] = [diagonals.get(Math.abs(row - column)), Math.min(row, column)];
  return complex(diagonal?.[2 * n] ?? 0, (row < column ? -1 : 1) * (diagonal?.[2 * n + 1] ?? 0));
}

/** √Σ |entry|² over some diagonals, each given by row − column. */
const normOver = (offsets: Iterable<number>, size: number, entry: (row: number, column: number) => Complex): number =>
  Math.sqrt(
    sum([...offsets].map((k) => sum(range(size).map((n) => abs(k < 0 ? entry(n, n - k) : entry(n + k, n)) ** 2)))),
  );

const offsetsOf = (...states: ReducedState[]): Set<number> =>
  new Set(states.flatMap(({ diagonals }) => [...diagonals.keys()].flatMap((k) => [k, -k])));

/** The root mean square wave number of the Wigner function: 2 ‖[a, ρ]‖ / ‖ρ‖. It is 2 for the vacuum. */
export function waveNumber(state: ReducedState): number {
  const offsets = [...offsetsOf(state)];
  const commutator = (row: number, column: number): Complex =>
    subtract(
      scale(entryOf(state, row + 1, column), Math.sqrt(row + 1)),
      scale(entryOf(state, row, column - 1), Math.sqrt(column)),
    );
  const shifted = offsets.map((k) => k - 1);
  return (
    (2 * normOver(shifted, state.size, commutator)) / normOver(offsets, state.size, (m, n) => entryOf(state, m, n))
  );
}

/** About the Hilbert–Schmidt distance, for states whose centres are close. */
export function distance(a: ReducedState, b: ReducedState): number {
  const difference = (row: number, column: number) => subtract(entryOf(a, row, column), entryOf(b, row, column));
  const moved = abs(subtract(a.centre, b.centre));
  return normOver(offsetsOf(a, b), Math.max(a.size, b.size), difference) + moved * waveNumber(a) * Math.SQRT1_2;
}
