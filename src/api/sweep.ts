import { identityBeyondText, type ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { VERSION } from "../core/provenance.ts";
import type { Series } from "../core/result.ts";
import { loadModel } from "../model/load.ts";
import {
  type Axis,
  describePoint,
  isReliable,
  pointsOf,
  type Study,
  SWEEP_FORMAT,
  type Sweep,
  seriesOf,
  type Value,
} from "../output/documents.ts";
import { planCheckpoint } from "../runtime/1-plan/plan.ts";
import { largest, range } from "../runtime/numerics/numbers.ts";
import { Checkpoint } from "../runtime/storage/checkpoint.ts";
import { type StudyOptions, study } from "./study.ts";

export type SweepOptions = Omit<StudyOptions, "samplesAt">;

const MOST_POINTS = 20_000;

function checkAxes({ overrides = {} }: ModelSource, axes: readonly Axis[]): void {
  if (axes.length < 1 || axes.length > 2) throw new UsageError("A sweep is over one or two parameters.");
  if (axes[0].name === axes[1]?.name) throw new UsageError(`${axes[0].name} is swept twice.`);
  for (const { name, values } of axes) {
    if (Object.hasOwn(overrides, name)) throw new UsageError(`${name} is both set and swept.`);
    if (values.length === 0 || !values.every(Number.isFinite))
      throw new UsageError(`The values of ${name} must be numbers.`);
  }
  const count = axes.reduce((product, { values }) => product * values.length, 1);
  if (count > MOST_POINTS) throw new UsageError(`The sweep has ${count} points; the limit is ${MOST_POINTS}.`);
}

function valueAt({ steady, observables }: Study, name: string): Value | null {
  if (!Object.hasOwn(observables, name)) return null;
  const last = (part: keyof Value): number | null => observables[name][part]?.at(-1) ?? null;
  const truncation = observables[name].truncErrRe && { truncErrRe: last("truncErrRe"), truncErrIm: last("truncErrIm") };
  return (
    steady?.observables[name] ?? {
      re: last("re"),
      im: last("im"),
      errRe: last("errRe"),
      errIm: last("errIm"),
      ...truncation,
    }
  );
}

/** A sweep over a lattice's size has observables that exist at some points only. */
function summarise(points: readonly Study[], pick: typeof valueAt): Record<string, Series> {
  const labelled = new Map(points.flatMap(({ observables }) => Object.entries(observables)));
  const series = (name: string, unit?: number): Series => ({
    ...seriesOf(points.map((point) => pick(point, name))),
    ...(unit && { unit }),
  });
  return Object.fromEntries([...labelled].map(([name, { unit }]) => [name, series(name, unit)]));
}

function branchesOf(points: readonly Study[]): Pick<Sweep, "branches"> {
  const numbers = range(largest(points.map(({ steady }) => steady?.branches?.length ?? 0)));
  const branches = numbers.map((k) =>
    summarise(points, ({ steady }, name) => steady?.branches?.[k]?.observables[name] ?? null),
  );
  return branches.length > 0 ? { branches } : {};
}

/** Each point is the run that `--set` would give. Parameters are inputs of the kernel, which is built once. */
export async function sweep(source: ModelSource, axes: readonly Axis[], options: SweepOptions = {}): Promise<Sweep> {
  checkAxes(source, axes);
  const places = pointsOf(axes);
  const sources = places.map((place) => ({
    ...source,
    overrides: { ...source.overrides, ...Object.fromEntries(axes.map(({ name }, k) => [name, place[k]])) },
  }));
  // A bad value at the last point is found before the first is run.
  for (const each of sources) loadModel(each, options);

  const { resume, checkpoint: path, threads, signal, onProgress, onNotice, kernels, ...settings } = options;
  const checkpoint = new Checkpoint<Study[]>(
    [VERSION, source.text, source.overrides, axes, settings, ...identityBeyondText(source)],
    planCheckpoint(options),
    options,
  );
  const points = checkpoint.restored ?? [];
  const firstToDo = points.length;
  for (let k = firstToDo; k < sources.length; k++) {
    const own: StudyOptions = {
      ...options,
      resume: resume && k === firstToDo && checkpoint.restored !== null,
      checkpoint: path === undefined ? undefined : `${path}.point-${k + 1}`,
      onProgress: ({ phase, fraction }) =>
        onProgress?.({ phase: "sweeping", fraction: (k + (phase === "simulating" ? fraction : 0)) / sources.length }),
      onNotice: (message) => onNotice?.(`At ${describePoint(axes, places[k])}: ${message}`),
    };
    points.push(
      await checkpoint.guard(
        () => points,
        () => study(sources[k], own),
      ),
    );
    checkpoint.offer(() => points);
  }
  checkpoint.discard();
  return {
    format: SWEEP_FORMAT,
    version: VERSION,
    axes,
    observables: summarise(points, valueAt),
    ...branchesOf(points),
    reliable: points.map(isReliable),
    points,
  };
}
