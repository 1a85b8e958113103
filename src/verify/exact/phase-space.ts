/**
 * The Husimi and Wigner functions of a reduced state. With z − centre = r e^(iθ), each is Σ ρ[n + k, n] f(n, k, r) e^(−ikθ),
 * and the conjugate for k > 0.
 */

import {
  type Grid,
  mapReason,
  type PhaseSpaceMap,
  type Rows,
  type Surface,
  UNRELIABLE_TIME,
} from "../../core/phase-space.ts";
import { gridFor, missedBy, spacingOf } from "../../core/phase-space-grid.ts";
import { largest } from "../../runtime/numerics/numbers.ts";
import type { CheckedState } from "./convergence.ts";
import { type ReducedState, waveNumber } from "./reduced-state.ts";

/** f(0, k, r) = e^logFirst, and f(n + 1) = (constant[n] + slope[n] r²) f(n) + previous[n] f(n − 1). */
interface Recurrence {
  logFirst(square: number): number;
  readonly constant: Float64Array;
  readonly slope: Float64Array;
  readonly previous: Float64Array;
}
type Radial = (k: number, length: number) => Recurrence;

/** Beyond this distance from its highest Fock state's ring, a state has nothing. */
const MARGIN = 4;
/** The recurrences span more than float64 does, so they are scaled down by this whenever they reach it. */
const HUGE = 1e100;
/** What no comparison of two solutions shows, as a share of a function's bound. */
const LEAST_ERROR = 1e-7;

const column = (length: number, of: (n: number) => number): Float64Array =>
  Float64Array.from({ length }, (_, n) => of(n));

/** ln(x^(k/2) e^(−x/2) / √k!) */
function logStart(k: number): (x: number) => number {
  const logFactorial = column(k, (n) => Math.log(n + 1)).reduce((total, term) => total + term, 0);
  return (x) => ((k === 0 ? 0 : k * Math.log(x)) - x - logFactorial) / 2;
}

/** f = e^(−r²) r^(2n + k) / (π √(n! (n + k)!)) */
const husimi: Radial = (k, length) => {
  const [start, zeros] = [logStart(k), new Float64Array(length)];
  return {
    logFirst: (square) => start(square) - square / 2 - Math.log(Math.PI),
    constant: zeros,
    slope: column(length, (n) => 1 / Math.sqrt((n + 1) * (n + k + 1))),
    previous: zeros,
  };
};

/** f = (2/π) (−1)ⁿ √(n!/(n + k)!) x^(k/2) e^(−x/2) Lₙᵏ(x), with x = 4r² and the Laguerre polynomial L. */
const wigner: Radial = (k, length) => {
  const [start, norms] = [logStart(k), column(length, (n) => 1 / Math.sqrt((n + 1) * (n + k + 1)))];
  return {
    logFirst: (square) => start(4 * square) + Math.log(2 / Math.PI),
    constant: norms.map((norm, n) => -(2 * n + k + 1) * norm),
    slope: norms.map((norm) => 4 * norm),
    previous: norms.map((norm, n) => -Math.sqrt(n * (n + k)) * norm),
  };
};

/** Re(e^(−i angle) Σ diagonal[n] f(n)) */
function along(diagonal: Float64Array, recurrence: Recurrence, square: number, angle: number): number {
  const { constant, slope, previous } = recurrence;
  let [logScale, re, im, current, before] = [recurrence.logFirst(square), 0, 0, 1, 0];
  for (let n = 0; n < slope.length; n++) {
    re += diagonal[2 * n] * current;
    im += diagonal[2 * n + 1] * current;
    const next = (constant[n] + slope[n] * square) * current + previous[n] * before;
    before = current;
    current = next;
    // Once it has fallen so far it never rises again, and denormal numbers are slow.
    if (Math.abs(current) + Math.abs(before) < 1 / HUGE) break;
    if (Math.abs(current) < HUGE) continue;
    [re, im, current, before] = [re / HUGE, im / HUGE, current / HUGE, before / HUGE];
    logScale += Math.log(HUGE);
  }
  return Math.exp(logScale) * (re * Math.cos(angle) + im * Math.sin(angle));
}

const reachOf = ({ size }: ReducedState): number => Math.sqrt(size) + MARGIN;

function evaluate(state: ReducedState, radial: Radial, { x, y }: Grid): Rows {
  const terms = [...state.diagonals].map(([k, diagonal]) => ({ k, diagonal, recurrence: radial(k, state.size - k) }));
  return y.map((im) =>
    x.map((re) => {
      const [across, up] = [re - state.centre.re, im - state.centre.im];
      const [square, angle] = [across * across + up * up, Math.atan2(up, across)];
      if (square > reachOf(state) ** 2) return 0;
      let total = 0;
      for (const { k, diagonal, recurrence } of terms)
        total += (k === 0 ? 1 : 2) * along(diagonal, recurrence, square, k * angle);
      return total;
    }),
  );
}

/** The error is the same everywhere: the largest change from the reference, or the function's bound if there is none. */
function surfaceOf({ own, reference, untested }: CheckedState, radial: Radial, grid: Grid): Surface {
  const bound = (radial === wigner ? 2 : 1) / Math.PI;
  const value = evaluate(own, radial, grid);
  const others = reference && evaluate(reference, radial, grid).flat();
  const change = others ? largest(value.flat().map((each, place) => Math.abs(each - others[place]))) : bound;
  return { value, error: value.map((row) => row.map(() => change + (untested + LEAST_ERROR) * bound)) };
}

export function mapOf(name: string, checked: CheckedState, isReliable: boolean): PhaseSpaceMap {
  const state = checked.own;
  const [reach, wavelength] = [reachOf(state), (2 * Math.PI) / waveNumber(state)];
  const [x, y] = [state.centre.re, state.centre.im].map((centre) => [centre - reach, centre + reach] as const);
  const grid = gridFor({ x, y }, (scan) => evaluate(state, husimi, scan), wavelength / 8);
  const surfaces = {
    husimi: surfaceOf(checked, husimi, grid),
    wigner: surfaceOf(checked, wigner, grid),
  };
  const doubt = [
    !isReliable && UNRELIABLE_TIME,
    missedBy(grid, surfaces.husimi.value),
    spacingOf(grid) > wavelength / 2 &&
      "each value is right, but the fringes of the Wigner function are finer than the grid",
  ].find((why) => typeof why === "string");
  return { ...grid, ...surfaces, reasons: doubt === undefined ? [] : [mapReason(name, doubt)] };
}
