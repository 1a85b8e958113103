import { readFileSync } from "node:fs";
import type { ModelSource } from "../../src/core/description.ts";
import type { Column, Result } from "../../src/core/result.ts";

export interface Reference {
  readonly time: readonly number[];
  readonly observables: Readonly<Record<string, { readonly re: Column; readonly im: Column }>>;
}

export interface Deviation {
  readonly observable: string;
  readonly error: number;
  /** In standard errors. */
  readonly score: number;
}

/** The references are converged to about this. A value with an error bar near it says nothing about calibration. */
export const REFERENCE_ERROR = 1e-5;

const read = (path: string): string => readFileSync(new URL(path, import.meta.url), "utf8");

export const ownModel = (name: string): ModelSource => ({ name, text: read(`models/${name}.lind`) });
export const caseModel = (name: string): ModelSource => ({ name, text: read(`../../test/cases/${name}.lind`) });
export const caseReference = <Content = Reference>(name: string): Content =>
  JSON.parse(read(`../../test/cases/${name}.json`));

/** Of every real and imaginary part up to `reliableUntil`, but for those that are zero by symmetry. */
export function deviations({ time, observables, trust }: Result, reference: Reference): Deviation[] {
  return Object.entries(observables).flatMap(([observable, series]) =>
    time.flatMap((t, k) =>
      (["re", "im"] as const).flatMap((part) => {
        const value = series[part][k];
        const error = series[part === "re" ? "errRe" : "errIm"][k];
        const exact = reference.observables[observable][part][k];
        if (t > (trust.reliableUntil ?? -1) || value === null || error === null || exact === null) return [];
        if (value === 0 && Math.abs(exact) < REFERENCE_ERROR) return [];
        return [{ observable, error, score: (value - exact) / Math.hypot(error, REFERENCE_ERROR) }];
      }),
    ),
  );
}

export const worstScore = (all: readonly Deviation[]): number =>
  Math.max(0, ...all.map(({ score }) => Math.abs(score)));

export function printRow(...cells: readonly (string | number)[]): void {
  console.log(`| ${cells.join(" | ")} |`);
}

export function printHead(...titles: readonly string[]): void {
  printRow(...titles);
  printRow(...titles.map(() => "---"));
}

export function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}
