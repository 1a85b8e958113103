/** Chooses the step. The first guess is `firstStep` in inputs/time-scales.ts, and the twins shrink it from there. */

import { abs, type Complex } from "../../core/complex.ts";
import { NEGLIGIBLE } from "../../core/units.ts";
import { type CheckedStep, type Integrator, withStep } from "../4-sampling/integrator.ts";
import type { Ensemble } from "../4-sampling/sample.ts";
import { MOST_STEPS, type Segment, timeline } from "../4-sampling/timeline.ts";
import { type Assessment, assess } from "../5-statistics/assessment.ts";
import { type Evidence, rounding } from "../5-statistics/evidence.ts";
import type { ObservableValue } from "../5-statistics/values.ts";
import { CONTROLLED_STEPS } from "../inputs/coarse-step.ts";
import type { Monitor } from "../monitor.ts";
import { largest, median } from "../numerics/numbers.ts";
import { runTwins, type TwinsPlan, twinPopulation } from "./twins.ts";

export interface StepPlan extends TwinsPlan, Ensemble {
  /** false keeps the first guess, and measures no step error. */
  readonly check: boolean;
}

/** How far below its first guess the step may go. A gauge makes each step cost more. */
const MOST_SHRINKING = { plain: 16, gauged: 4, coarse: 64 };
/** The step error that is not worth a smaller step: in standard errors, and relative to an observable's largest value. */
const TOLERATED = { errors: 0.5, relative: 1e-4 };
/** A step that must shrink more than this is checked again, since its error may not yet go as dt^order. */
const FARTHEST_SCALING = 4.5;
/**
 * The control variate integrates over pairs of steps. An odd step that is left over between two outputs adds an error
 * that twins at an even number did not see, so a number below this is made even. Where one stays odd, as in a short
 * pulse, the twins run again.
 */
const FEW_STEPS = 16;
/**
 * The control variate must resolve the fast terms that a coarse step integrates exactly. It is given up if that would
 * make a long run, of this many times the steps, unless the run aims at an error.
 */
const CONTROL_WORTH = 3;
/** A coarse step that fails is tried next at this share of the step that should just pass. */
const COARSE_AIM = 0.9;

/**
 * The largest step error that the twins allow, in units of what the whole run can tolerate. Their noise counts as error,
 * so that no step error can hide in it. Times at which sampling has failed do not count. A moment equation that is
 * broken at a coarse step may be the step's own fault.
 */
function stepExcess({ values, verdict, estimators, evidence }: Assessment, plan: StepPlan, twinned: number): number {
  const end = verdict.findings.find(({ remedy, isBias }) => remedy !== "step" && !(isBias && evidence.coarse))?.output;
  const shrinking = Math.sqrt(twinned / plan.trajectories);
  return largest(
    values.map((column, number) => {
      const negligible = NEGLIGIBLE * estimators.series[number].unitAt(largest(estimators.times));
      const known = column.slice(0, end && Math.max(2, end)).filter(({ error }) => Number.isFinite(abs(error)));
      const sampling = plan.targetError ?? shrinking * median(known.map((value) => abs(value.sampling)));
      const peak = largest(known.map(({ value }) => abs(value)));
      const floor = Math.max(
        negligible,
        Math.min(TOLERATED.relative * peak, TOLERATED.errors * (plan.targetError ?? peak)),
      );
      const tolerated = (value: ObservableValue): number =>
        TOLERATED.errors * Math.max(sampling, shrinking * abs(value.sampling));
      return largest(known.map((value) => abs(value.change) / Math.max(floor, tolerated(value))));
    }),
  );
}

/**
 * Whether some value's error would be mostly step error, if the twins' change is scaled by `toStep` and their sampling
 * error by `toRun`. It is then measured at the final step and not extrapolated. Under a gauge that is the last resort, since
 * twins part ways at any step, and their noise is then not scaled down with the step error.
 */
const isStepDominant = ({ values, evidence }: Assessment, toStep: number, toRun: number): boolean =>
  values.some((column) => {
    const peak = (of: (value: ObservableValue) => Complex): number => largest(column.map((value) => abs(of(value))));
    const isNoiseless = peak(({ sampling }) => sampling) < TOLERATED.relative * peak(({ value }) => value);
    if (isNoiseless && evidence.weighting === "equal") return true;
    return column.some(
      ({ value, step, sampling }) =>
        toStep * abs(step) > Math.max(toRun * abs(sampling), isNoiseless ? rounding(evidence.steps) * abs(value) : 0),
    );
  });

interface Judged {
  readonly checked: Assessment;
  /** The factor by which the step should shrink. */
  readonly shrinking: number;
  readonly dropsControl: boolean;
}

function judgeTwins(integrator: Integrator, plan: StepPlan, evidence: Evidence): Judged {
  const { description, lowered } = integrator.executable.inputs;
  const { times, dt, coarse } = integrator.settings;
  const twinned = twinPopulation(integrator, plan).trajectories;
  const judged = (useControl: boolean): Judged => {
    const checked = assess(description, { ...evidence, useControl });
    const shrinking = Math.max(1, stepExcess(checked, plan, twinned)) ** (1 / lowered.recipe.order);
    return { checked, shrinking, dropsControl: evidence.useControl && !useControl };
  };
  const usual = judged(evidence.useControl);
  const isControlDear = usual.shrinking > CONTROL_WORTH && (largest(times) / dt) * usual.shrinking > CONTROLLED_STEPS;
  if (!coarse || !evidence.useControl || plan.targetError !== null || !isControlDear) return usual;
  const plain = judged(false);
  return usual.shrinking > CONTROL_WORTH * plain.shrinking ? plain : usual;
}

/** The steps that a timeline really takes when it is asked for `dt`. */
function stepsOf({ executable: { inputs }, settings: { times, coarse } }: Integrator, useControl: boolean) {
  const coarsest = (dt: number): Segment =>
    timeline(inputs, times, dt, coarse).reduce((most, segment) => (segment.dt > most.dt ? segment : most));
  const longest = (dt: number): number => coarsest(dt).dt;
  const isUnpaired = ({ steps }: Segment): boolean => useControl && steps % 2 === 1 && steps < FEW_STEPS;
  const paired = (dt: number): number => {
    const segment = coarsest(dt);
    return isUnpaired(segment) ? longest((segment.dt * segment.steps) / (segment.steps + 1)) : segment.dt;
  };
  return { longest, paired, arePaired: (dt: number): boolean => !timeline(inputs, times, dt, coarse).some(isUnpaired) };
}

/** `guess` is the first guess of the step, as the outputs leave it. */
function smallestStep({ executable, settings }: Integrator, guess: number): number {
  const kind = settings.coarse ? "coarse" : executable.inputs.lowered.recipe.gauge.kind === "none" ? "plain" : "gauged";
  // Very many outputs may have shrunk the step already.
  const unshrunk = settings.checkEvery ? settings.dt : guess;
  return Math.max(unshrunk / MOST_SHRINKING[kind], (2 * largest(settings.times)) / MOST_STEPS);
}

/**
 * Shrinks the step until its error is small beside the sampling error. The error is measured at the larger step, where
 * it stands out better from the twins' noise, and scaled by dt^order.
 */
async function refineStep(first: Integrator, plan: StepPlan, monitor: Monitor): Promise<CheckedStep> {
  const { coarse, sharesBlocks, checkEvery } = first.settings;
  const { longest, paired, arePaired } = stepsOf(first, plan.useControl);
  const guess = longest(first.settings.dt);
  const smallest = smallestStep(first, guess);
  for (let current = withStep(first, guess); ; ) {
    const { dt } = current.settings;
    const evidence = await runTwins(current, plan, monitor);
    // One step between outputs can only become two.
    if (dt <= smallest || (checkEvery && dt < 2 * smallest)) return { integrator: current, twins: evidence.twins };
    const { checked, shrinking, dropsControl } = judgeTwins(current, plan, evidence);
    if (dropsControl) current = { ...current, settings: { ...current.settings, uncontrolled: true } };
    const wanted = shrinking < 1.1 ? dt : paired(Math.max(smallest, dt / shrinking));
    const toStep = (wanted / dt) ** first.executable.inputs.lowered.recipe.order;
    // A coarse step's error need not go as dt^order, so it shrinks until it is seen to pass, unless twins cost too much.
    if (coarse && wanted < dt && !(sharesBlocks && toStep > 1 / 2)) {
      current = withStep(current, paired(Math.max(smallest, dt / FARTHEST_SCALING, COARSE_AIM * wanted)));
    } else if (wanted * FARTHEST_SCALING <= dt) {
      current = withStep(current, longest(Math.min(dt / 2, 2 * wanted)));
    } else {
      const integrator = withStep(current, wanted);
      const toRun = Math.sqrt(twinPopulation(first, plan).trajectories / plan.trajectories);
      const isScalable = arePaired(wanted) && !isStepDominant(checked, toStep, toRun);
      if (wanted < dt && !isScalable) return { integrator, twins: (await runTwins(integrator, plan, monitor)).twins };
      return { integrator, twins: { ...evidence.twins, factor: evidence.twins.factor * toStep } };
    }
  }
}

export async function chooseStep(integrator: Integrator, plan: StepPlan, monitor: Monitor): Promise<CheckedStep> {
  if (!plan.check) return { integrator, twins: null };
  if (plan.coarseness === null) return refineStep(integrator, plan, monitor);
  return { integrator, twins: (await runTwins(integrator, plan, monitor)).twins };
}
