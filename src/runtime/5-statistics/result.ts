/** From what a simulation has gathered to its result. One run and merged shards both end here. */
import type { Description } from "../../core/description.ts";
import { bindDefinitions } from "../../core/environment.ts";
import { LindcError } from "../../core/errors.ts";
import { labelsOf } from "../../core/observables.ts";
import { describeModel, VERSION } from "../../core/provenance.ts";
import { type Column, RESULT_FORMAT, type Result, type RunRecord, type Series } from "../../core/result.ts";
import { type Assessment, assess } from "./assessment.ts";
import type { Evidence } from "./evidence.ts";
import { type Shift, truncationError } from "./truncation.ts";
import { bestEstimate, type ObservableValue } from "./values.ts";
import { trustOf } from "./verdict.ts";

export interface Outcome {
  readonly description: Description;
  readonly evidence: Evidence;
  readonly run: RunRecord;
  readonly loss: Column | null;
}

/**
 * For each output time, one deviation for each independent batch of trajectories. The sampling error of any linear
 * combination over times is the root of the sum over batches of that combination's squares.
 */
export type Scatter = (name: string) => { re: Float64Array[]; im: Float64Array[] };

function seriesOf(values: readonly ObservableValue[], stepChecked: boolean, shifts?: readonly Shift[]): Series {
  const exists = ({ value, error }: ObservableValue): boolean =>
    [value.re, value.im, error.re, error.im].every(Number.isFinite);
  const column = (pick: (value: ObservableValue, output: number) => number): Column =>
    values.map((value, output) =>
      exists(value) && Number.isFinite(pick(value, output)) ? pick(value, output) + 0 : null,
    );
  const truncation = shifts?.map(truncationError);
  return {
    re: column(({ value }) => value.re),
    im: column(({ value }) => value.im),
    errRe: column(({ error }) => error.re),
    errIm: column(({ error }) => error.im),
    ...(stepChecked && { stepErrRe: column(({ step }) => step.re), stepErrIm: column(({ step }) => step.im) }),
    ...(truncation && {
      truncErrRe: column((_, output) => truncation[output].re),
      truncErrIm: column((_, output) => truncation[output].im),
    }),
  };
}

export function resultOf(outcome: Outcome, assessment = assess(outcome.description, outcome.evidence)): Result {
  const { description, evidence, run, loss } = outcome;
  const { estimators, values, shifts, verdict } = assessment;
  const observables = estimators.series.map((series, number) => [
    series.name,
    { ...seriesOf(values[number], evidence.twins !== null, shifts?.[number]), ...labelsOf(series, evidence.times) },
  ]);
  return {
    format: RESULT_FORMAT,
    version: VERSION,
    time: evidence.times,
    observables: Object.fromEntries(observables),
    trust: trustOf(verdict, evidence.times, run.gauge, run.method),
    run,
    model: describeModel(description, bindDefinitions(description)),
    ...(loss && { training: { loss } }),
  };
}

export const scatterOf =
  ({ estimators, evidence }: Assessment): Scatter =>
  (name) => {
    const series = estimators.series.find((candidate) => candidate.name === name);
    if (!series) throw new LindcError(`The model has no observable named ${name}.`);
    const estimates = evidence.times.map(
      (_, output) => bestEstimate(estimators.at(evidence.tally, output), series, evidence.useControl).estimate,
    );
    return {
      re: estimates.map(({ re }) => Float64Array.from(re)),
      im: estimates.map(({ im }) => Float64Array.from(im)),
    };
  };
