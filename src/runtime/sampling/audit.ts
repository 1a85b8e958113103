/** A subset of a run at its step and at half of it, on the same noise. It chooses the step and measures its error. */
import { abs } from "../../core/complex.ts";
import { clamp, largest, median } from "../numerics/numbers.ts";
import type { Monitor } from "../options.ts";
import { type Assessment, assess } from "../statistics/assessment.ts";
import { tallyShape } from "../statistics/reducer.ts";
import { binLength } from "../statistics/tally.ts";
import { FEWEST_BINS, type Population, population } from "./population.ts";
import { type Method, noTails, Sampler } from "./sampler.ts";

export interface Goal {
  readonly trajectories: number;
  readonly key: number;
  readonly useControl: boolean;
  readonly targetError?: number;
}

export interface Audit {
  readonly method: Method;
  readonly assessment: Assessment;
}

/** The twins cost three times their number, so about a sixteenth of a run. */
const AUDITED_SHARE = 1 / 48;
const MOST_AUDITED_MODES = 2 ** 18;
const FEWEST_AUDITED_MODES = 2 ** 12;
/** The step error that is not worth a smaller step: in standard errors, and relative to an observable's largest value. */
const TOLERATED = { errors: 0.5, relative: 2e-4 };
const MOST_REFINEMENTS = 2;

/** Whole blocks, since a part-filled block costs as much as a full one. */
function auditPopulation({ machine: { inputs }, setup }: Method, trajectories: number): Population {
  const { blockSize } = inputs.lowered.program;
  const wanted = clamp(
    trajectories * AUDITED_SHARE,
    FEWEST_AUDITED_MODES / inputs.size,
    MOST_AUDITED_MODES / inputs.size,
  );
  const blocks = Math.max(8, Math.ceil(Math.min(wanted, trajectories) / blockSize));
  const bins = Math.min(blocks, FEWEST_BINS);
  const length = binLength(tallyShape(inputs, setup.times.length));
  return population(inputs, Math.ceil(blocks / bins) * bins * blockSize, length, bins);
}

export async function audit(method: Method, goal: Goal, monitor: Monitor): Promise<Audit> {
  const people = auditPopulation(method, goal.trajectories);
  const sampler = new Sampler(method, people, goal.key, { twin: true });
  const islands = await sampler.collect(people.islands, monitor.signal, (done) =>
    monitor.onProgress?.({ phase: "checking the step", fraction: done / people.islands }),
  );
  const twins = [sampler.tallyOf(islands, people.bins, 0), sampler.tallyOf(islands, people.bins, 1)] as const;
  const evidence = sampler.evidence({
    tally: twins[0],
    twins,
    tails: noTails(method.setup.times),
    useControl: goal.useControl,
  });
  return { method, assessment: assess(method.machine.inputs.description, evidence) };
}

/** The largest step error in units of what the whole run can tolerate. Times at which sampling has failed do not count. */
function stepExcess({ method, assessment: { values, verdict } }: Audit, goal: Goal): number {
  const end = verdict.findings.find(({ cure }) => cure !== "step")?.output ?? Number.POSITIVE_INFINITY;
  const shrinking = Math.sqrt(auditPopulation(method, goal.trajectories).trajectories / goal.trajectories);
  return largest(
    values.map((column) => {
      const known = column.slice(0, Math.max(2, end)).filter(({ error }) => Number.isFinite(abs(error)));
      const sampling = goal.targetError ?? shrinking * median(known.map((value) => abs(value.sampling)));
      const floor = Math.min(
        TOLERATED.relative * largest(known.map(({ value }) => abs(value))),
        goal.targetError ?? Number.POSITIVE_INFINITY,
      );
      return largest(known.map(({ step }) => abs(step))) / Math.max(TOLERATED.errors * sampling, floor / 2, 1e-9);
    }),
  );
}

/** Shrinks the step until its error is small beside the sampling error, or until it has shrunk `mostShrinking` times. */
export async function refineStep(first: Method, goal: Goal, mostShrinking: number, monitor: Monitor): Promise<Audit> {
  const smallest = first.setup.dt / mostShrinking;
  let checked = await audit(first, goal, monitor);
  for (let round = 0; round < MOST_REFINEMENTS; round++) {
    const { times, order, steps } = checked.assessment.evidence;
    const excess = stepExcess(checked, goal);
    const used = Math.min(checked.method.setup.dt, times[times.length - 1] / steps);
    const dt = Math.max(smallest, used / (1.1 * excess ** (1 / order)));
    if (excess <= 1.5 || dt > 0.8 * used) break;
    checked = await audit({ ...first, setup: { ...first.setup, dt } }, goal, monitor);
  }
  return checked;
}
