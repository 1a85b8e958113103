/** Judges a method on noise that no training has seen, at the size that it is meant for. */
import { abs } from "../../core/complex.ts";
import { largest, sum } from "../numerics/numbers.ts";
import type { Monitor } from "../options.ts";
import { audit } from "../sampling/audit.ts";
import type { Method } from "../sampling/sampler.ts";
import { Tallying } from "../sampling/tallying.ts";
import { type Assessment, assess } from "../statistics/assessment.ts";

export interface Grade {
  /** How many outputs were reliable, and of how many. */
  readonly reliable: number;
  readonly outputs: number;
  /** The mean over observables of the log of the largest error that one trajectory would have. */
  readonly noise: number;
  readonly trajectories: number;
  /** The time from which the moment equations were broken, if they were. */
  readonly biasedFrom: number | null;
}

export const passes = ({ reliable, outputs }: Grade): boolean => reliable === outputs;
export const isBetter = (grade: Grade, other: Grade): boolean =>
  grade.reliable === other.reliable ? grade.noise < other.noise : grade.reliable > other.reliable;

function gradeOf({ values, verdict, evidence }: Assessment, trajectories: number): Grade {
  const outputs = evidence.times.length;
  const reliable = verdict.findings.find(({ cure }) => cure === "gauge")?.output ?? outputs;
  const errors = values.map((column) =>
    largest(
      column.slice(0, reliable).map(({ error }) => abs(error)),
      1e-12,
    ),
  );
  const bias = verdict.findings.find(({ isBias }) => isBias);
  return {
    reliable,
    outputs,
    trajectories,
    biasedFrom: bias ? evidence.times[bias.output] : null,
    noise: sum(errors.map(Math.log)) / errors.length + Math.log(trajectories) / 2,
  };
}

export async function check(
  method: Method,
  trajectories: number,
  key: number,
  phase: string,
  monitor: Monitor,
): Promise<Grade> {
  const { twins } = await audit(method, { trajectories, key, useControl: true }, monitor);
  const tallying = new Tallying(method, trajectories, key);
  await tallying.complete(phase, monitor);
  return gradeOf(assess(method.machine.inputs.description, tallying.evidence(twins, true)), trajectories);
}
