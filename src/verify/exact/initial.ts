import { abs, type Complex, complex, multiply, ONE, scale } from "../../core/complex.ts";
import type { InitialState } from "../../core/description.ts";
import { compileScalar } from "../../core/evaluate.ts";
import { type FockState, occupationsOf } from "../fock/ket.ts";
import { namesOf, type System } from "../fock/system.ts";

/** The initial state of one mode. It occupies `lowest`, and every `stride`-th level above unless `stride` is 0. */
export interface ModeState {
  readonly lowest: number;
  readonly stride: number;
  readonly mean: number;
  readonly variance: number;
  /** A mixed state is diagonal, with the squares of the amplitudes as its populations. */
  readonly isMixed: boolean;
  amplitude(n: number): Complex;
}

const fock = (n: number): ModeState => ({
  lowest: n,
  stride: 0,
  mean: n,
  variance: 0,
  isMixed: false,
  amplitude: () => ONE,
});

function logFactorial(n: number): number {
  let total = 0;
  for (let k = 2; k <= n; k++) total += Math.log(k);
  return total;
}

/** zᵏ exp(logarithm), without overflow on the way. */
function scaledPower(z: Complex, k: number, logarithm: number): Complex {
  const angle = k * Math.atan2(z.im, z.re);
  return scale(complex(Math.cos(angle), Math.sin(angle)), Math.exp(k * Math.log(abs(z)) + logarithm));
}

function modeState(kind: InitialState["state"], value: Complex): ModeState {
  const size = abs(value);
  if (kind === "fock" || size === 0) return fock(Math.round(size));
  const spread = { lowest: 0, stride: 1, isMixed: false };
  if (kind === "coherent") {
    const mean = size ** 2;
    return { ...spread, mean, variance: mean, amplitude: (n) => scaledPower(value, n, -(mean + logFactorial(n)) / 2) };
  }
  if (kind === "thermal") {
    const amplitude = (n: number) => complex(Math.sqrt((size / (1 + size)) ** n / (1 + size)));
    return { ...spread, isMixed: true, mean: size, variance: size * (1 + size), amplitude };
  }
  // ⟨2k|S(r e^iθ)|0⟩ = (−e^iθ tanh r / 2)ᵏ √(2k)! / (k! √cosh r)
  const mean = Math.sinh(size) ** 2;
  const ratio = scale(value, -Math.tanh(size) / (2 * size));
  const amplitude = (n: number) =>
    scaledPower(ratio, n / 2, (logFactorial(n) - Math.log(Math.cosh(size))) / 2 - logFactorial(n / 2));
  return { ...spread, stride: 2, mean, variance: 2 * mean * (1 + mean), amplitude };
}

export function modeStates(system: System, initial: readonly InitialState[]): ModeState[] {
  const states = system.modeNames.map(() => fock(0));
  for (const entry of initial) {
    const locate = system.compileMode(entry, namesOf(entry.scope));
    const value = compileScalar(entry.value, system.environment, namesOf(entry.scope));
    for (const row of system.rows(entry.scope)) states[locate(row)] = modeState(entry.state, value(row, 0));
  }
  return states;
}

/** The product state with trace 1, packed as Re ρ + Im ρ. It lives on `occupied`, the first states of the basis. */
export function initialDensity(
  modes: readonly ModeState[],
  occupied: readonly FockState[],
  size: number,
): Float64Array {
  const entries = occupied.map(occupationsOf).map((occupations) => ({
    amplitude: occupations.map((n, mode) => modes[mode].amplitude(n)).reduce(multiply),
    branch: occupations.filter((_, mode) => modes[mode].isMixed).join(),
  }));
  const trace = entries.reduce((total, { amplitude }) => total + abs(amplitude) ** 2, 0);
  const density = new Float64Array(size * size);
  for (const [i, { amplitude: a, branch }] of entries.entries()) {
    for (const [j, { amplitude: b, branch: other }] of entries.entries()) {
      if (branch === other) density[i * size + j] = (a.re * (b.re - b.im) + a.im * (b.re + b.im)) / trace;
    }
  }
  return density;
}
