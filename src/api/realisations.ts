/** One run or exact solution for each sample of a model's disorder. */

import { checkAlike } from "../analysis/disorder-average.ts";
import { FEW_REALISATIONS } from "../analysis/steady-average.ts";
import { identityBeyondText, type ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { VERSION } from "../core/provenance.ts";
import type { Result } from "../core/result.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { planCheckpoint } from "../runtime/1-plan/plan.ts";
import { range } from "../runtime/numerics/numbers.ts";
import { keyFor } from "../runtime/numerics/random.ts";
import { Checkpoint } from "../runtime/storage/checkpoint.ts";
import type { ShardSpec } from "../runtime/storage/shard.ts";
import type { StudyOptions } from "./study.ts";

type Options = Pick<
  StudyOptions,
  "until" | "seed" | "resume" | "checkpoint" | "threads" | "kernels" | "signal" | "onProgress" | "onNotice"
>;

export type Solver<Solved> = (sample: ModelSource, own: Options, model: Model) => Promise<Solved>;

/** The seed of the disorder. Refuses what cannot be averaged over so many samples, in so many shards. */
export function checkRealisations({ source }: Model, count: number, shards = 1): number {
  if (!Number.isSafeInteger(count) || count < 2)
    throw new UsageError(`--realisations must be a whole number from 2 up, not ${count}`);
  if (!source.realisation)
    throw new UsageError("--realisations needs disorder: a parameter with uniform(a, b) or normal(mean, sd).");
  if (shards > count)
    throw new UsageError(
      `Each shard runs whole realisations, so ${count} of them have work for at most ${count} shards.`,
    );
  return source.realisation.seed;
}

/** The first sample is the one of a plain run. Each other has a seed of its own for its noise. */
export async function eachRealisation<Solved extends Result>(
  source: ModelSource,
  count: number,
  options: Options,
  solve: Solver<Solved>,
  shard?: ShardSpec,
): Promise<Solved[]> {
  const model = loadModel(source, options);
  const seed = checkRealisations(model, count, shard?.count);
  const { resume, checkpoint: path, threads, signal, onProgress, onNotice, kernels, ...settings } = options;
  if (count < FEW_REALISATIONS)
    onNotice?.(`The scatter of only ${count} realisations gives a rough error bar. Use ${FEW_REALISATIONS} or more.`);

  const identity = [
    VERSION,
    "realisations",
    source.text,
    source.overrides,
    count,
    settings,
    ...identityBeyondText(source),
    ...(shard ? [shard] : []),
  ];
  const checkpoint = new Checkpoint<Solved[]>(identity, planCheckpoint(options), options);
  const results = checkpoint.restored ?? [];
  const [firstToDo, said] = [results.length, new Set<string>()];
  const numbers = range(count).filter((k) => !shard || k % shard.count === shard.index - 1);
  for (let done = firstToDo; done < numbers.length; done++) {
    const k = numbers[done];
    const own: Options = {
      seed: k === 0 ? seed : keyFor(seed, "realisation", k),
      resume: resume && done === firstToDo && checkpoint.restored !== null,
      checkpoint: path === undefined ? undefined : `${path}.realisation-${k + 1}`,
      onProgress: ({ phase, fraction }) =>
        onProgress?.({
          phase: "averaging",
          fraction: (done + (phase === "simulating" ? fraction : 0)) / numbers.length,
        }),
      onNotice(message) {
        if (!said.has(message)) onNotice?.(`Realisation ${k + 1}: ${message}`);
        said.add(message);
      },
    };
    const result = await checkpoint.guard(
      () => results,
      () => solve({ ...source, realisation: { seed, number: k + 1, of: count } }, own, model),
    );
    checkAlike(result, results[0] ?? result);
    results.push(
      k === 0 ? result : { ...result, model: { name: source.name, text: "", overrides: {}, parameters: {} } },
    );
    checkpoint.offer(() => results);
  }
  checkpoint.discard();
  return results;
}
