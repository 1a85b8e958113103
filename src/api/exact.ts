import { disorderAverage } from "../analysis/disorder-average.ts";
import type { ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import type { Result } from "../core/result.ts";
import { DEFAULT_UNTIL, defaultEvery, outputTimes } from "../core/times.ts";
import { loadModel } from "../model/load.ts";
import { checkSettings } from "../model/settings.ts";
import type { SteadyState, Study } from "../output/documents.ts";
import { type SolveOptions, solveExactly } from "../verify/exact/solve.ts";

export { type ComparedSeries, compareWithExact, type ExactComparison } from "../verify/exact/comparison.ts";

export interface ExactOptions extends SolveOptions {
  readonly until?: number;
  readonly every?: number;
  /** Of the disorder. */
  readonly seed?: number;
  /** Average over this many samples of the disorder. */
  readonly realisations?: number;
}

/** The one row of a result, where `run --steady` has its averages. */
function steadyStateOf({ observables }: Result): SteadyState {
  const values = Object.entries(observables).map(([name, { re, im, errRe, errIm }]) => [
    name,
    { re: re[0], im: im[0], errRe: errRe[0], errIm: errIm[0] },
  ]);
  return { from: null, until: null, observables: Object.fromEntries(values), reasons: [] };
}

function checkOptions({ cutoff, threads, tolerance }: ExactOptions): void {
  for (const [name, value] of Object.entries({ cutoff, threads })) {
    if (value !== undefined && !(Number.isSafeInteger(value) && value >= 1))
      throw new UsageError(`--${name} must be a whole number from 1 up, not ${value}`);
  }
  if (tolerance !== undefined && !(tolerance >= 1e-10 && tolerance <= 0.1))
    throw new UsageError(`--tolerance must be from 1e-10 to 0.1, not ${tolerance}`);
}

/** Solves the master equation in a Fock basis. */
export async function exact(source: ModelSource, options: ExactOptions = {}): Promise<Study> {
  if (source.edited) {
    throw new UsageError(
      `The exact solver knows only the model's operators, so it cannot follow the edit to ${source.edited.files.join(" and ")}. ` +
        "Make the same change in the model to compare with it.",
    );
  }
  checkSettings("simulate", options);
  checkOptions(options);
  const { realisations, ...once } = options;
  if (realisations !== undefined) {
    const { eachRealisation } = await import("./realisations.ts");
    const samples = await eachRealisation(source, realisations, once, (sample, { onProgress, onNotice }) =>
      exact(sample, { ...once, onProgress, onNotice }),
    );
    const mean = disorderAverage(samples);
    return options.steady ? { ...mean, steady: steadyStateOf(mean) } : mean;
  }
  const model = loadModel(source, options);
  const until = options.until ?? model.simulate.until ?? DEFAULT_UNTIL;
  const times = outputTimes(until, options.every ?? model.simulate.every ?? defaultEvery(until));
  const result = await solveExactly(model, times, options);
  return options.steady ? { ...result, steady: steadyStateOf(result) } : result;
}
