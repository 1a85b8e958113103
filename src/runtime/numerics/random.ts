/** Counter-based noise: the reference that every back end reproduces. */

import { threefry } from "../../core/threefry.ts";

export { ROTATIONS, ROUNDS, threefry } from "../../core/threefry.ts";

const toUniform = (bits: number): number => ((bits >>> 1) + 0.5) * 2 ** -31;

/** `source` is element × streamCount + stream. */
export function uniformPair(key: number, source: number, trajectory: number, step: number): [number, number] {
  const [first, second] = threefry(key, source, trajectory, step);
  return [toUniform(first), toUniform(second)];
}

/** Box–Muller. */
export function normalPair(key: number, source: number, trajectory: number, step: number): [number, number] {
  const [first, second] = uniformPair(key, source, trajectory, step);
  const radius = Math.sqrt(-2 * Math.log(first));
  const angle = Math.PI * (2 * second - 1);
  return [radius * Math.cos(angle), radius * Math.sin(angle)];
}

/** Added to a step number for the draws that split the step in two. */
export const BRIDGE = 2 ** 31;

/** The Brownian bridge: half steps 2s and 2s + 1 draw (z ± z′)/√2, where z is the draw of the whole step s. */
export function halvedNormalPair(key: number, source: number, trajectory: number, halfStep: number): [number, number] {
  const whole = normalPair(key, source, trajectory, halfStep >>> 1);
  const bridge = normalPair(key, source, trajectory, (halfStep >>> 1) + BRIDGE);
  const sign = halfStep % 2 === 0 ? 1 : -1;
  return [(whole[0] + sign * bridge[0]) * Math.SQRT1_2, (whole[1] + sign * bridge[1]) * Math.SQRT1_2];
}

export const RESAMPLING_SOURCE = 0xffffffff;

export const resamplingOffset = (key: number, island: number, round: number): number =>
  uniformPair(key, RESAMPLING_SOURCE, island, round)[0];

const PURPOSES = { simulation: 0, pilot: 1, training: 2, validation: 3, weights: 4, realisation: 5 } as const;

/** Independent noise for each use of one seed. */
export const keyFor = (seed: number, purpose: keyof typeof PURPOSES, count = 0): number =>
  threefry(seed % 2 ** 32, Math.floor(seed / 2 ** 32), PURPOSES[purpose], count)[0];
