/** Where things are in a simulator's folder. */
import type { Method, ModelSource } from "../../core/description.ts";

export const RUNTIME_FOLDER = "lindc";
export const MODEL_FILE = "model.lind";
export const RECORD_FILE = `${RUNTIME_FOLDER}/written.json`;

/** Each is a .ts file, with a .js file built from it. */
export const MODULES = ["equations", "kernels", "index", "main"] as const;
export type ModuleName = (typeof MODULES)[number];

/** What `compile` tells the runtime beside it, which is always of the same release. */
export interface FolderRecord extends Pick<ModelSource, "name" | "overrides"> {
  /** The fingerprint of the model and of each module's files, as they were written. */
  readonly hashes: Readonly<Record<string, string>>;
  /** The one that equations.ts states. */
  readonly method: Method;
  /** What `compile` was given. Like the overrides, it takes the place of the model's own setting. */
  readonly askedMethod?: Method;
  /** Of the drift and the noise that equations.ts was written for. */
  readonly dynamics: string;
  /** The parameters that equations.ts takes as real. */
  readonly realParameters: readonly string[];
}
