import { abs, type Complex, complex, conjugate, multiply, ONE, scale, ZERO } from "../../core/complex.ts";
import type { InitialState } from "../../core/description.ts";
import { compileScalar } from "../../core/evaluate.ts";
import { type FockState, occupationsOf } from "../fock/ket.ts";
import { namesOf, type System } from "../fock/system.ts";

/** The initial state of one mode. It occupies `lowest`, and every `stride`-th level above unless `stride` is 0. */
export interface ModeState {
  readonly lowest: number;
  readonly stride: number;
  /** ⟨a⟩, ⟨a†a⟩ and ⟨a²⟩, and the variance of a†a. */
  readonly field: Complex;
  readonly mean: number;
  readonly square: Complex;
  readonly variance: number;
  /** A mixed state is diagonal, with the squares of the amplitudes as its populations. */
  readonly isMixed: boolean;
  /** The state seen from its field, D(−⟨a⟩) ρ D(⟨a⟩), if the field is not zero. */
  readonly centred?: ModeState;
  amplitude(n: number): Complex;
}

const fock = (n: number): ModeState => ({
  lowest: n,
  stride: 0,
  field: ZERO,
  mean: n,
  square: ZERO,
  variance: 0,
  isMixed: false,
  amplitude: () => ONE,
});

export function logFactorial(n: number): number {
  let total = 0;
  for (let k = 2; k <= n; k++) total += Math.log(k);
  return total;
}

/** zᵏ exp(logarithm), without overflow on the way. */
function scaledPower(z: Complex, k: number, logarithm: number): Complex {
  const angle = k * Math.atan2(z.im, z.re);
  return scale(complex(Math.cos(angle), Math.sin(angle)), Math.exp(k * Math.log(abs(z)) + logarithm));
}

/** (|α⟩ ± |−α⟩), which has every second level of |α⟩ from `lowest`. */
function cat(value: Complex, lowest: 0 | 1): ModeState {
  const quanta = abs(value) ** 2;
  const mean = lowest === 0 ? quanta * Math.tanh(quanta) : quanta / Math.tanh(quanta);
  const share = lowest === 0 ? (1 + Math.exp(-2 * quanta)) / 2 : -Math.expm1(-2 * quanta) / 2;
  return {
    lowest,
    stride: 2,
    field: ZERO,
    mean,
    square: multiply(value, value),
    variance: Math.max(0, quanta ** 2 + mean - mean ** 2),
    isMixed: false,
    amplitude: (n) => scaledPower(value, n, -(quanta + logFactorial(n) + Math.log(share)) / 2),
  };
}

function modeState(kind: InitialState["state"], value: Complex): ModeState {
  const size = abs(value);
  if (kind === "oddCat") return size ** 2 > 0 ? cat(value, 1) : fock(1);
  if (kind === "fock" || size === 0) return fock(Math.round(size));
  if (kind === "cat") return cat(value, 0);
  const spread = { lowest: 0, stride: 1, field: ZERO, square: ZERO, isMixed: false };
  if (kind === "coherent") {
    const mean = size ** 2;
    const amplitude = (n: number) => scaledPower(value, n, -(mean + logFactorial(n)) / 2);
    return {
      ...spread,
      field: value,
      mean,
      square: multiply(value, value),
      variance: mean,
      centred: fock(0),
      amplitude,
    };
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
  const square = scale(value, -Math.sinh(2 * size) / (2 * size));
  return { ...spread, stride: 2, mean, square, variance: 2 * mean * (1 + mean), amplitude };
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

/** The entries of the product state with trace 1. It lives on `occupied`, the first states of the basis. */
export function initialDensity(
  modes: readonly ModeState[],
  occupied: readonly FockState[],
): (row: number, column: number) => Complex {
  const entries = occupied.map(occupationsOf).map((occupations) => ({
    amplitude: occupations.map((n, mode) => modes[mode].amplitude(n)).reduce(multiply),
    branch: occupations.filter((_, mode) => modes[mode].isMixed).join(),
  }));
  const trace = entries.reduce((total, { amplitude }) => total + abs(amplitude) ** 2, 0);
  return (row, column) =>
    row < entries.length && column < entries.length && entries[row].branch === entries[column].branch
      ? scale(multiply(entries[row].amplitude, conjugate(entries[column].amplitude)), 1 / trace)
      : ZERO;
}
