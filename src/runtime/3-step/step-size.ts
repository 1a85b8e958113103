/** A subset of a run at its step and at half of it, on the same noise. It chooses the step and measures its error. */
import { abs, type Complex } from "../../core/complex.ts";
import type { Monitor } from "../1-plan/options.ts";
import { FEWEST_BINS, type Population, population } from "../4-sampling/population.ts";
import { type Integrator, noTails, Sampler } from "../4-sampling/sampler.ts";
import { timeline } from "../4-sampling/timeline.ts";
import { type Assessment, assess } from "../5-statistics/assessment.ts";
import type { Evidence, Twins } from "../5-statistics/evidence.ts";
import type { ObservableValue } from "../5-statistics/values.ts";
import { clamp, largest, median } from "../numerics/numbers.ts";

export interface Goal {
  readonly trajectories: number;
  readonly key: number;
  readonly useControl: boolean;
  readonly targetError?: number;
  /** How many times a fixed step exceeds the first guess. The twins part faster then, so more of them are needed. */
  readonly coarseness?: number;
}

export interface Audit {
  readonly integrator: Integrator;
  readonly twins: Twins | null;
}

/** The twins cost three times their number, so about a sixteenth of a run. */
const AUDITED_SHARE = 1 / 48;
const MOST_AUDITED_MODES = 2 ** 18;
const FEWEST_AUDITED_MODES = 2 ** 12;
/** The step error that is not worth a smaller step: in standard errors, and relative to an observable's largest value. */
const TOLERATED = { errors: 0.5, relative: 1e-4 };
/** A step that must shrink more than this is audited again, since its error may not yet follow its order. */
const FARTHEST_SCALING = 4.5;

/** Whole blocks, since a part-filled block costs as much as a full one. */
function auditPopulation(integrator: Integrator, { trajectories, coarseness = 1 }: Goal): Population {
  const { inputs } = integrator.executable;
  const { blockSize } = inputs.lowered.program;
  const wanted = clamp(
    trajectories * AUDITED_SHARE * Math.max(1, coarseness) ** 2,
    FEWEST_AUDITED_MODES / inputs.size,
    MOST_AUDITED_MODES / inputs.size,
  );
  const blocks = Math.max(8, Math.ceil(Math.min(wanted, trajectories) / blockSize));
  const bins = Math.min(blocks, FEWEST_BINS);
  return population(integrator, Math.ceil(blocks / bins) * bins * blockSize, bins);
}

export async function runTwins(
  integrator: Integrator,
  goal: Goal,
  monitor: Monitor,
): Promise<Evidence & { twins: Twins }> {
  const { inputs } = integrator.executable;
  const population = auditPopulation(integrator, goal);
  const sampler = new Sampler(integrator, population, goal.key, { twin: true });
  const islands = await sampler.collect(population.islands, monitor.signal, (done) =>
    monitor.onProgress?.({ phase: "checking the step", fraction: done / population.islands }),
  );
  const tallies = [sampler.tallyOf(islands, population.bins, 0), sampler.tallyOf(islands, population.bins, 1)] as const;
  const twins = { tallies, factor: 1 / (1 - 2 ** -inputs.lowered.recipe.order) };
  const tails = noTails(integrator.settings.times);
  return { ...sampler.evidence({ tally: tallies[0], twins, tails, useControl: goal.useControl }), twins };
}

/**
 * The largest step error that the twins allow, in units of what the whole run can tolerate. Their noise counts as error,
 * so a step error that hides in it is brought down too. Times at which sampling has failed do not count.
 */
function stepExcess({ values, verdict }: Assessment, goal: Goal, audited: number): number {
  const end = verdict.findings.find(({ remedy }) => remedy !== "step")?.output;
  const shrinking = Math.sqrt(audited / goal.trajectories);
  return largest(
    values.map((column) => {
      const known = column.slice(0, end && Math.max(2, end)).filter(({ error }) => Number.isFinite(abs(error)));
      const sampling = goal.targetError ?? shrinking * median(known.map((value) => abs(value.sampling)));
      const peak = largest(known.map(({ value }) => abs(value)));
      const floor = Math.max(1e-9, Math.min(TOLERATED.relative * peak, TOLERATED.errors * (goal.targetError ?? peak)));
      const tolerated = (value: ObservableValue): number =>
        TOLERATED.errors * Math.max(sampling, shrinking * abs(value.sampling));
      return largest(known.map((value) => abs(value.change) / Math.max(floor, tolerated(value))));
    }),
  );
}

/** With hardly any noise the step error is the whole error, and it follows its order too roughly to be scaled. */
const hasQuietValue = ({ values }: Assessment): boolean =>
  values.some((column) => {
    const peak = (of: (value: ObservableValue) => Complex): number => largest(column.map((value) => abs(of(value))));
    return peak(({ sampling }) => sampling) < TOLERATED.relative * peak(({ value }) => value);
  });

/**
 * Shrinks the step, at most `mostShrinking` times, until its error is small beside the sampling error. The error is
 * measured at the larger step, where it stands out better from the twins' noise, and scaled by the step's order.
 */
export async function refineStep(
  first: Integrator,
  goal: Goal,
  mostShrinking: number,
  monitor: Monitor,
): Promise<Audit> {
  const { inputs } = first.executable;
  const { order } = inputs.lowered.recipe;
  const withStep = (dt: number): Integrator => ({ ...first, settings: { ...first.settings, dt } });
  const longest = (dt: number): number =>
    largest(timeline(inputs, first.settings.times, dt).map((segment) => segment.dt));
  const audited = auditPopulation(first, goal).trajectories;
  const smallest = longest(first.settings.dt) / mostShrinking;
  for (let dt = longest(first.settings.dt); ; ) {
    const evidence = await runTwins(withStep(dt), goal, monitor);
    const checked = assess(inputs.description, evidence);
    const shrinking = Math.max(1, stepExcess(checked, goal, audited)) ** (1 / order);
    const wanted = longest(Math.max(smallest, shrinking < 1.1 ? dt : dt / shrinking));
    if (wanted * FARTHEST_SCALING > dt) {
      if (wanted < dt && hasQuietValue(checked)) {
        return { integrator: withStep(wanted), twins: (await runTwins(withStep(wanted), goal, monitor)).twins };
      }
      return {
        integrator: withStep(wanted),
        twins: { ...evidence.twins, factor: evidence.twins.factor * (wanted / dt) ** order },
      };
    }
    dt = longest(Math.min(dt / 2, 2 * wanted));
  }
}
