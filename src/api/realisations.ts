/** One run or exact solution for each sample of a model's disorder, and their mean. */
import { disorderAverage } from "../analysis/disorder-average.ts";
import { identityBeyondText, type ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { VERSION } from "../core/provenance.ts";
import type { Result } from "../core/result.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { planCheckpoint } from "../runtime/1-plan/plan.ts";
import { keyFor } from "../runtime/numerics/random.ts";
import { Checkpoint } from "../runtime/storage/checkpoint.ts";
import type { StudyOptions } from "./study.ts";

type Options = Pick<
  StudyOptions,
  "until" | "seed" | "resume" | "checkpoint" | "threads" | "kernels" | "signal" | "onProgress" | "onNotice"
>;

/** With fewer, the error of the error is over a quarter of it. */
const FEW = 10;

const layoutOf = ({ time, observables }: Result): string => JSON.stringify([time, Object.keys(observables)]);

/** The first sample is the one of a plain run. Each other has a seed of its own for its noise. */
export async function averageOverDisorder(
  source: ModelSource,
  count: number,
  options: Options,
  solve: (sample: ModelSource, own: Options, model: Model) => Promise<Result>,
): Promise<Result> {
  if (!Number.isSafeInteger(count) || count < 2)
    throw new UsageError(`--realisations must be a whole number from 2 up, not ${count}`);
  const model = loadModel(source, options);
  const seed = model.source.realisation?.seed;
  if (seed === undefined)
    throw new UsageError("--realisations needs disorder: a parameter with uniform(a, b) or normal(mean, sd).");
  const { resume, checkpoint: path, threads, signal, onProgress, onNotice, kernels, ...settings } = options;
  if (count < FEW) onNotice?.(`The scatter of only ${count} realisations gives a rough error bar. Use ${FEW} or more.`);

  const identity = [
    VERSION,
    "realisations",
    source.text,
    source.overrides,
    count,
    settings,
    ...identityBeyondText(source),
  ];
  const checkpoint = new Checkpoint<Result[]>(identity, planCheckpoint(options), options);
  const results = checkpoint.restored ?? [];
  const [firstToDo, said] = [results.length, new Set<string>()];
  for (let k = firstToDo; k < count; k++) {
    const own: Options = {
      seed: k === 0 ? seed : keyFor(seed, "realisation", k),
      resume: resume && k === firstToDo && checkpoint.restored !== null,
      checkpoint: path === undefined ? undefined : `${path}.realisation-${k + 1}`,
      onProgress: ({ phase, fraction }) =>
        onProgress?.({ phase: "averaging", fraction: (k + (phase === "simulating" ? fraction : 0)) / count }),
      onNotice(message) {
        if (!said.has(message)) onNotice?.(`Realisation ${k + 1}: ${message}`);
        said.add(message);
      },
    };
    const result = await checkpoint.guard(
      () => results,
      () => solve({ ...source, realisation: { seed, number: k + 1, of: count } }, own, model),
    );
    if (k > 0 && layoutOf(result) !== layoutOf(results[0]))
      throw new UsageError("The samples differ in their observables or output times, so they have no mean.");
    results.push(
      k === 0 ? result : { ...result, model: { name: source.name, text: "", overrides: {}, parameters: {} } },
    );
    checkpoint.offer(() => results);
  }
  checkpoint.discard();
  return disorderAverage(results);
}
