/** A compiled simulator as a library: what its index.ts exports. */
import { fileURLToPath } from "node:url";
import { type StudyOptions, study } from "../api/study.ts";
import { train } from "../api/train.ts";
import type { ModelSource } from "../core/description.ts";
import { loadModel } from "../model/load.ts";
import type { Study } from "../output/documents.ts";
import type { TrainOptions } from "../runtime/1-plan/options.ts";
import type { GaugeFile } from "../runtime/storage/gauge.ts";
import type { Requested } from "./edits.ts";
import { Folder } from "./folder.ts";
import { type Instance, instanceOf, type ParameterValue } from "./values/instance.ts";

export { LindcError } from "../core/errors.ts";
export { isReliable } from "../output/documents.ts";
export { saveResult } from "../output/save.ts";
export { saveGauge } from "../runtime/storage/gauge.ts";
export type { GaugeFile, Instance, Study, StudyOptions, TrainOptions };

export interface WithParameters<Parameters> {
  /** In place of the model's own values. Parameters that are defined by these follow them. */
  readonly parameters?: Partial<Parameters>;
}

export interface Simulator<Parameters, LatticeName extends string> {
  /** Simulates, with the options of lindc's `study`. */
  run(options?: StudyOptions & WithParameters<Parameters>): Promise<Study>;
  /** Trains a gauge. Give it to `saveGauge`, and that file's name to `run`. */
  train(
    options?: TrainOptions & Pick<StudyOptions, "backend" | "threads"> & WithParameters<Parameters>,
  ): Promise<GaugeFile>;
  /** All the parameters and the lattices, as the equations take them. */
  resolve(parameters?: Partial<Parameters>): Instance<Parameters, LatticeName>;
}

/** As after `--set NAME=`. */
function written(value: ParameterValue): string | number {
  if (typeof value !== "object" || value === null) return value;
  return "re" in value
    ? `${value.re} + ${value.im} * im`
    : `[${Array.from<ParameterValue, string | number>(value, written).join(", ")}]`;
}

const overridesOf = (parameters: object = {}): ModelSource["overrides"] =>
  Object.fromEntries(
    Object.entries(parameters).flatMap(([name, value]) => (value === undefined ? [] : [[name, written(value)]])),
  );

/** `address` is that of the folder's index.js. */
export async function openSimulator<Parameters, LatticeName extends string>(
  address: string,
): Promise<Simulator<Parameters, LatticeName>> {
  const open = (): Promise<Folder> => Folder.open(fileURLToPath(new URL(".", address)), "index");
  const opened = await open();
  // That other equations run than the model's is said even to a caller who asked for no notices.
  const prepare = async (parameters: object | undefined, requested: Requested) =>
    (await open()).prepare(overridesOf(parameters), { ...requested, onNotice: requested.onNotice ?? console.warn });
  return {
    async run({ parameters, ...requested } = {}) {
      const { source, options } = await prepare(parameters, requested);
      return study(source, { ...requested, ...options });
    },
    async train({ parameters, ...requested } = {}) {
      const { source, options } = await prepare(parameters, requested);
      return train(source, { ...requested, ...options });
    },
    resolve: (parameters) =>
      instanceOf(loadModel(opened.source(overridesOf(parameters)))) as Instance<Parameters, LatticeName>,
  };
}
