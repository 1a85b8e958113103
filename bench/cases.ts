import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { ModelSource } from "../src/core/description.ts";
import { packageRoot } from "../src/runtime/storage/package.ts";

/** A model of test/cases with some parameters set. */
export interface Case {
  readonly name: string;
  readonly overrides: Readonly<Record<string, number>>;
}

export const KERR: Case = { name: "kerr-weak", overrides: {} };

/** Weakly nonlinear, so that no trajectory diverges. */
export const lattice = (L: number): Case => ({ name: "bh", overrides: { L, U: 0.1, F: 1, Delta: 0 } });

export const pathOf = ({ name }: Case, extension = "lind"): string =>
  join(packageRoot(), "test/cases", `${name}.${extension}`);

export const sourceOf = (model: Case): ModelSource => ({
  name: model.name,
  text: readFileSync(pathOf(model), "utf8"),
  overrides: model.overrides,
});
