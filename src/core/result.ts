import type { Method } from "./description.ts";
import type { ExactCheck } from "./exact-check.ts";
import type { PhaseSpaceMap } from "./phase-space.ts";
import type { ModelRecord } from "./provenance.ts";

export const RESULT_FORMAT = "lindc-result/1";

/** A value that does not exist is null. */
export type Column = readonly (number | null)[];

export interface Series {
  readonly re: Column;
  readonly im: Column;
  /** Standard errors: sampling, step and rounding errors added in quadrature. */
  readonly errRe: Column;
  readonly errIm: Column;
  /** The step's part of the errors, where it was estimated. */
  readonly stepErrRe?: Column;
  readonly stepErrIm?: Column;
  /** Of truncated Wigner: how far the terms that it drops would move the value. `errRe` and `errIm` do not include it. */
  readonly truncErrRe?: Column;
  readonly truncErrIm?: Column;
  /** The observable's natural size, where that is far from 1. Rounding is judged against it. */
  readonly unit?: number;
  /** Where an observable with one free index sits on its lattice. */
  readonly site?: { readonly family: string; readonly position: readonly number[]; readonly index?: string };
}

export interface Trust {
  /** Up to this time every number can be believed to within its error; null if not even the first can. */
  readonly reliableUntil: number | null;
  /** Sentences that say what ends the reliable stretch, and what to try next. */
  readonly reasons: readonly string[];
  /** How many trajectories have diverged so far. */
  readonly diverged: readonly number[];
  /** The effective fraction of trajectories. */
  readonly ess: Column;
  /** The largest Pareto k̂ of the observables' estimators. */
  readonly paretoK: Column;
  /** The diverged trajectories' share of the weight. */
  readonly lostWeight?: Column;
  readonly meanWeight?: Column;
  /** The largest residual of the exact moment equations, in standard errors. */
  readonly residualZ?: Column;
  readonly exactCheck?: ExactCheck;
}

export interface RunRecord {
  /** Results of the first release, which knew only positive-P, do not have it. */
  readonly method?: Method | "exact";
  /** A back end's name, or "exact". */
  readonly backend: string;
  /** none, analytic or neural. */
  readonly gauge: string;
  readonly trajectories: number;
  readonly dt: number | null;
  readonly seed: number | null;
  readonly threads: number;
  /** Of an average over disorder. `trajectories` then counts those of one sample, and `model` is the first sample. */
  readonly realisations?: number;
  readonly gaugeHash?: string;
  readonly resampled?: boolean;
  readonly controlVariate?: boolean;
  /** Of `exact`: the Fock cutoff of each mode, and the largest change in any value when it was last raised. */
  readonly cutoff?: Readonly<Record<string, number>>;
  readonly cutoffChange?: number | null;
  /** Of `exact`: the modes whose cutoff counts the quanta on top of their mean field. */
  readonly displaced?: readonly string[];
  /** Of `exact --steady`: the one row is the steady state, and its time means nothing. */
  readonly steady?: true;
}

export interface Result {
  readonly format: typeof RESULT_FORMAT;
  /** Of lindc. */
  readonly version: string;
  readonly time: readonly number[];
  readonly observables: Readonly<Record<string, Series>>;
  readonly trust: Trust;
  readonly run: RunRecord;
  readonly model: ModelRecord;
  /** The loss at each iteration of the gauge's training. */
  readonly training?: { readonly loss: Column };
  /** On request: the state of some modes at the last time. */
  readonly phaseSpace?: Readonly<Record<string, PhaseSpaceMap>>;
}
