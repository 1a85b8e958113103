import { disorderAverage, scatterAcross } from "../analysis/disorder-average.ts";
import { driveOf } from "../analysis/period.ts";
import { atRows, rowsAt, scatterAtRows } from "../analysis/selection.ts";
import { spectrumOf } from "../analysis/spectrum.ts";
import { steadyState, timesOfAverage } from "../analysis/steady.ts";
import { meanSteadyState } from "../analysis/steady-average.ts";
import { type ModelSource, methodOf } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import type { Result } from "../core/result.ts";
import { DEFAULT_UNTIL, defaultEvery, outputTimes } from "../core/times.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import type { SteadyState, Study } from "../output/documents.ts";
import type { SimulationOptions } from "../runtime/1-plan/options.ts";
import type { Scatter } from "../runtime/5-statistics/result.ts";
import type { CompiledModel } from "../runtime/compiled-model.ts";
import { MadeForAskedTimes } from "../runtime/simulation.ts";
import type { ShardSpec } from "../runtime/storage/shard.ts";
import { compareWithExact } from "../verify/exact/comparison.ts";
import type { BackendOptions } from "./backends.ts";
import { withCompiled } from "./pipeline.ts";
import { eachRealisation, type Solver } from "./realisations.ts";
import { type DetailedResult, runCompiled } from "./run.ts";
import { steadyStateOf } from "./steady.ts";

export interface StudyOptions extends SimulationOptions, BackendOptions {
  /** Average every observable from this time to the end. */
  readonly steady?: number;
  /** Two-time observables to transform, such as one defined as `<at(T, a') * a>`. */
  readonly spectra?: readonly string[];
  /** The spectra's frequencies; by default all that the output times resolve. */
  readonly omega?: readonly number[];
  readonly compareExact?: boolean;
  /** Average over this many samples of the disorder. */
  readonly realisations?: number;
}

/** Refuses before the run what could not be worked out after it. */
function checkRequests(source: ModelSource, { steady, spectra = [], until }: StudyOptions): void {
  if (steady === undefined && spectra.length === 0) return;
  const { simulate, observables, expectations } = loadModel(source);
  const end = until ?? simulate.until ?? DEFAULT_UNTIL;
  if (steady !== undefined && !(steady >= 0 && steady < end)) {
    throw new UsageError(`The steady average must start before the run ends at t = ${end}, not at ${steady}.`);
  }
  const names = observables.map(({ name }) => name);
  const unknown = spectra.find((name) => !names.includes(name.replace(/\[.*/, "")));
  if (unknown !== undefined)
    throw new UsageError(`There is no observable ${unknown}; the model has ${names.join(", ")}.`);
  if (spectra.length > 0 && expectations.every(({ times }) => times.length === 0)) {
    throw new UsageError("A spectrum needs a two-time observable, such as: observe G1 = <at(10, a') * a>");
  }
}

function averageOverOutputs(run: DetailedResult, from: number): DetailedResult & { steady: SteadyState } {
  const steady = steadyState(run.result, run.scatter, from);
  const reason =
    "The checkpoint holds only the output times, so the steady average is not over whole periods of the drive. Run again without --resume for that.";
  return { ...run, steady: { ...steady, reasons: [reason] } };
}

/** An average over whole periods has output times of its own, which the result then leaves out. */
async function runAndAverage(
  compiled: CompiledModel<Model>,
  options: StudyOptions,
  solution?: Result,
): Promise<DetailedResult & { steady?: SteadyState }> {
  if (options.steady === undefined) return runCompiled(compiled, options, solution);
  const model = compiled.description;
  const { until = model.simulate.until ?? DEFAULT_UNTIL, every = model.simulate.every ?? defaultEvery(until) } =
    options;
  const window = { start: options.steady, end: until };
  const drive = driveOf(model, window);
  const run = await runCompiled(compiled, { ...options, alsoAt: timesOfAverage(drive, window) }, solution).catch(
    (error: unknown) => {
      if (!(error instanceof MadeForAskedTimes)) throw error;
    },
  );
  if (!run) return averageOverOutputs(await runCompiled(compiled, options, solution), window.start);
  const steady = await steadyStateOf(model, run, window, drive, options);
  if (drive.kind !== "periodic") return { ...run, steady };
  const rows = rowsAt(run.result, outputTimes(until, every));
  return { ...run, result: atRows(run.result, rows), scatter: scatterAtRows(run.scatter, rows), steady };
}

/** All samples share the seed of the training, and so its cached gauge. Only the first is checked against the exact solution. */
export function studyEach(
  source: ModelSource,
  count: number,
  options: StudyOptions,
  shard?: ShardSpec,
): Promise<Study[]> {
  const { samplesAt, compareExact, targetError } = options;
  if (samplesAt !== undefined || targetError !== undefined || compareExact)
    throw new UsageError("--realisations does not go with --samples-at, --target-error or --compare-exact.");
  checkRequests(source, options);
  const solve: Solver<Study> = (sample, own, model) => {
    const seed = options.train?.seed ?? model.train.seed ?? sample.realisation?.seed;
    return study(sample, {
      ...options,
      ...own,
      ...(methodOf(model, options.method) === "positive-p" && { train: { ...options.train, seed } }),
      ...(sample.realisation?.number !== 1 && { exactCheck: false }),
      realisations: undefined,
      spectra: undefined,
    });
  };
  return eachRealisation(source, count, options, solve, shard);
}

const spectraOf = (result: Result, scatter: Scatter, { spectra, omega }: StudyOptions): Pick<Study, "spectra"> =>
  spectra
    ? { spectra: Object.fromEntries(spectra.map((name) => [name, spectrumOf(result, scatter, name, omega)])) }
    : {};

/** A spectrum is that of the mean correlation, which may decay where no single sample does. */
async function studyDisorder(source: ModelSource, count: number, options: StudyOptions): Promise<Study> {
  const samples = await studyEach(source, count, options);
  const mean = disorderAverage(samples);
  const averaged = samples.flatMap(({ steady, ...result }) => (steady ? { ...result, steady } : []));
  return {
    ...mean,
    ...(options.steady !== undefined && { steady: meanSteadyState(averaged, mean, options.steady) }),
    ...spectraOf(mean, scatterAcross(samples), options),
  };
}

/** Like `run`, with steady averages, spectra, raw samples or the exact solution on request. */
export async function study(source: ModelSource, options: StudyOptions = {}): Promise<Study> {
  if (options.realisations !== undefined) return studyDisorder(source, options.realisations, options);
  const { until, every, seed, onProgress, onNotice, signal } = options;
  checkRequests(source, options);
  // The exact solution comes first, because it may be refused.
  const reference = options.compareExact
    ? await (await import("./exact.ts")).exact(source, {
        until,
        every,
        seed,
        threads: options.threads,
        onProgress,
        onNotice,
        signal,
      })
    : undefined;
  const { result, scatter, samples, steady } = await withCompiled(source, options, (compiled) =>
    runAndAverage(compiled, options, reference),
  );
  return {
    ...result,
    ...(steady && { steady }),
    ...spectraOf(result, scatter, options),
    ...(reference && { comparison: compareWithExact(result, reference) }),
    ...(samples.length > 0 && { samples }),
  };
}
