/**
 * A noise that joins two variables, as f ξ and g ξ̄, may be f s ξ and g ξ̄ / s for any s. Over a long run an undamped
 * variable gathers its share until the trajectory diverges, while a damped one forgets its own. So the damped one gets more.
 */

import { dampingOf } from "./coarse-step.ts";
import type { CoarseTables, Inputs } from "./inputs.ts";
import { fastestRate } from "./time-scales.ts";

/** In quanta: this much noise on a variable does no harm. */
const HARMLESS = 10;

/** Gives the factor s of the first variable. */
export function noiseBalance(inputs: Inputs, until: number, occupation: readonly number[]): CoarseTables["balance"] {
  const { terms } = inputs.timeDependence(until);
  const on = (variable: string) => terms.filter((term) => term.variable === variable);
  const damping = (variable: string): number =>
    dampingOf(
      inputs,
      on(variable).filter(({ kind, varies }) => kind === "detuning" && !varies),
    );
  const favouring = (fast: string, slow: string): number => {
    const [from, to] = [fast, slow].map((variable) => on(variable)[0]?.mode);
    if (from === undefined || to === undefined || !(damping(fast) > Math.max(0, damping(slow)))) return 1;
    const noises = [...on(fast), ...on(slow)].filter(
      ({ kind, powers }) => kind === "noise" && powers[from] > -2 && powers[to] > -2,
    );
    const diffusion = fastestRate(noises, occupation) * Math.sqrt(occupation[from] * occupation[to]);
    const gathered = diffusion / Math.max(1 / until, 2 * damping(slow));
    // The fast variable hands its noise on to both of the slow mode's, at this rate. The slow one then gets
    // 1/s² + s² (rate / damping)² of the diffusion.
    const drifts = on(slow).filter(({ kind, powers }) => kind !== "noise" && powers[from] > 0);
    const rate = Math.SQRT2 * fastestRate(drifts, occupation) * Math.sqrt(occupation[to] / occupation[from]);
    return Math.sqrt(Math.max(1, Math.min(damping(fast) / rate, gathered / HARMLESS)));
  };
  return (variable, partner) => favouring(variable, partner) / favouring(partner, variable);
}
