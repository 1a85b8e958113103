/** Judges an integrator and its gauge on noise that no training has seen. */

import { abs } from "../../core/complex.ts";
import { runTwins } from "../3-step/twins.ts";
import { Accumulator } from "../4-sampling/accumulator.ts";
import type { Integrator } from "../4-sampling/integrator.ts";
import { type Assessment, assess } from "../5-statistics/assessment.ts";
import { NOISELESS_TRAJECTORY } from "../5-statistics/evidence.ts";
import type { Remedy } from "../5-statistics/finding.ts";
import { checkedOutputs } from "../5-statistics/tally.ts";
import type { Monitor } from "../monitor.ts";
import { largest, sum } from "../numerics/numbers.ts";

export interface Validation {
  /** How many outputs were reliable, and of how many. */
  readonly reliable: number;
  readonly outputs: number;
  /** The mean over observables of the log of the largest error that one trajectory would have, raised for a heavy tail. */
  readonly noise: number;
  readonly trajectories: number;
  /** The time from which the moment equations were broken, if they were. */
  readonly biasedFrom: number | null;
  /** Whether rare trajectories make an observable's largest error, or lose much weight. A larger run would fare worse. */
  readonly isSpiky?: boolean;
  /** Whether a revival begins before anything else fails, or soon after. Another gauge would only hide it better. */
  readonly endsInRevival?: boolean;
  /** Whether a revival was found at any time, even a faint one. */
  readonly seesRevival?: boolean;
}

/** A small run misses the spikes of a heavy tail, so its errors count exp(0.7 k̂) times, with k̂ from a few outputs. */
const TAIL_PENALTY = 0.7;
const HEAVIEST_OUTPUTS = 3;
/** The share of a variance that one bin holds. */
const SPIKY = 0.35;
/** The lost weight times √N_eff at which a run six times as large would fail. */
const LOSS_WITH_MARGIN = 0.1;

/** In the time at which a gauge fails. Its faint beginning is often the first sign of a revival. */
const SOON_AFTER = 4 / 3;

export const passes = ({ reliable, outputs }: Validation): boolean => reliable === outputs;
/** Whether there is nothing to gain from trying another gauge. */
export const isFinal = (validation: Validation): boolean =>
  validation.endsInRevival === true || (passes(validation) && !validation.isSpiky);
export const isBetter = (validation: Validation, other: Validation): boolean =>
  validation.reliable === other.reliable ? validation.noise < other.noise : validation.reliable > other.reliable;

function summarise({ values, verdict, evidence, estimators }: Assessment, trajectories: number): Validation {
  const outputs = evidence.times.length;
  const firstFor = (wanted: Remedy): number =>
    verdict.findings.find(({ remedy }) => remedy === wanted)?.output ?? outputs;
  // A trial without a gauge is a small part of the run, so it may not lose a single trajectory.
  const divergence = evidence.weighting === "equal" ? verdict.diagnostics.diverged.findIndex((count) => count > 0) : -1;
  const reliable = Math.min(firstFor("gauge"), divergence < 0 ? outputs : divergence);
  // Of each observable, the value with the largest sampling error.
  const noisiest = values.map((column) =>
    column
      .slice(0, Math.max(1, reliable))
      .reduce((most, value) => (abs(value.sampling) > (abs(most.sampling) || 0) ? value : most)),
  );
  const errors = noisiest.map(({ sampling }, number) => {
    const unit = estimators.series[number].unitAt(largest(evidence.times));
    const peak = largest(values[number].slice(0, reliable).map(({ value }) => abs(value)));
    return largest([abs(sampling) * Math.sqrt(trajectories), NOISELESS_TRAJECTORY * peak], 1e-12 * unit);
  });
  const shapes = verdict.diagnostics.paretoK.slice(0, reliable).map((shape) => Math.max(0, shape ?? 0));
  const tail = sum(shapes.sort((a, b) => b - a).slice(0, HEAVIEST_OUTPUTS)) / HEAVIEST_OUTPUTS;
  const { lostWeight, ess } = verdict.diagnostics;
  const lost = largest(
    ess.map((share, output) => (lostWeight?.[output] ?? 0) * Math.sqrt(trajectories * (share ?? 0))),
  );
  const bias = verdict.findings.find(({ isBias }) => isBias);
  return {
    reliable,
    outputs,
    trajectories,
    biasedFrom: bias ? evidence.times[bias.output] : null,
    endsInRevival: firstFor("exact") < Math.min(outputs, SOON_AFTER * reliable + 1),
    seesRevival: verdict.findings.some(({ isRevival }) => isRevival),
    noise: sum(errors.map(Math.log)) / errors.length + TAIL_PENALTY * tail,
    isSpiky: noisiest.some(({ spike }) => spike > SPIKY) || lost > LOSS_WITH_MARGIN,
  };
}

/** Of very many outputs, it visits only those that are checked. */
export async function validate(
  integrator: Integrator,
  trajectories: number,
  key: number,
  phase: string,
  monitor: Monitor,
): Promise<Validation> {
  const { checkEvery, closestProbes: _, times, ...settings } = integrator.settings;
  if (checkEvery) {
    const outputs = checkedOutputs({ outputs: times.length, checkEvery });
    const checked = { ...integrator, settings: { ...settings, times: outputs.map((output) => times[output]) } };
    const validation = await validate(checked, trajectories, key, phase, monitor);
    return { ...validation, outputs: times.length, reliable: (outputs[validation.reliable - 1] ?? -1) + 1 };
  }
  const { twins } = await runTwins(integrator, { trajectories, key, useControl: true, coarseness: null }, monitor);
  const accumulator = new Accumulator(integrator, trajectories, key);
  await accumulator.complete(phase, monitor);
  return summarise(assess(integrator.executable.inputs.description, accumulator.evidence(twins, true)), trajectories);
}
