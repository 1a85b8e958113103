import type { Definitions, Scalar, Scope, Site } from "./scalar.ts";

/** What a model says apart from its operators: all that a simulator needs to know beside its kernels. */
export interface Description extends Definitions {
  readonly source: ModelSource;
  readonly modes: readonly Mode[];
  /** A mode and site that none of these names starts in the vacuum; no two name the same. */
  readonly initial: readonly InitialState[];
  readonly expectations: readonly ExpectationShape[];
  readonly observables: readonly Observable[];
  readonly simulate: SimulateDefaults;
  readonly train: TrainSettings;
}

export interface ModelSource {
  /** The file name shown in errors. */
  readonly name: string;
  readonly text: string;
  /** `--set NAME=VALUE`, each value an expression of the language. */
  readonly overrides?: Readonly<Record<string, string | number>>;
  /** The files that `load` and `interpolate` name. */
  readonly data?: readonly DataFile[];
  /** Which sample of the disorder is meant; by default the first of the seed. A checked model has it only if it has disorder. */
  readonly realisation?: Realisation;
  /** If present, what runs is not what the text says, and nothing derived from its operators applies. */
  readonly edited?: Edit;
}

export const DEFAULT_SEED = 1;

export interface Realisation {
  readonly seed: number;
  /** From 1. */
  readonly number: number;
  /** How many samples there are, if this one is part of an average. */
  readonly of?: number;
}

export interface DataFile {
  /** As the model spells it. */
  readonly path: string;
  readonly text: string;
}

/** A change made by hand to the code of a compiled simulator. */
export interface Edit {
  readonly files: readonly string[];
  /** Of those files, and of the equations that they gave. */
  readonly hash: string;
  /** The text of the equations, if they are among the files. */
  readonly equations?: string;
  /** The moment equations among them that do not follow from the drift and the noise. */
  readonly contradicted?: readonly string[];
}

/** What an edit and data files add to the identity of a job. Without them it is nothing, so stored identities stay valid. */
export const identityBeyondText = ({ edited, data = [] }: ModelSource): string[] => [
  ...(edited ? [edited.hash] : []),
  ...data.map(({ text }) => text),
];

export interface Mode {
  readonly name: string;
  readonly lattice: string | null;
}

export interface InitialState {
  readonly scope: Scope;
  readonly mode: string;
  readonly site: Site | null;
  /** The vacuum is coherent(0), and a `cat` is even. */
  readonly state: "coherent" | "fock" | "thermal" | "squeezed" | "cat" | "oddCat";
  readonly value: Scalar;
}

/** One expectation value for each row of `free`. */
export interface ExpectationShape {
  readonly free: Scope;
  /** The T of each `at(T, …)` in the operator. Before the latest, the expectation has no value. */
  readonly times: readonly Scalar[];
  /** Roughly how large the operator is where its modes are of size 1; by default 1. */
  readonly size?: number;
}

/** One series for each row of `free`, named `name`, `name[3]` or `name[0,1]`. Earlier observables are written out. */
export interface Observable {
  readonly name: string;
  readonly free: Scope;
  readonly value: Scalar;
}

export const METHODS = ["positive-p", "wigner"] as const;
export type Method = (typeof METHODS)[number];

/** The method that was asked for, else the model's own, else positive-P. */
export const methodOf = ({ simulate }: Description, asked?: Method): Method => asked ?? simulate.method ?? "positive-p";

export interface SimulateDefaults {
  readonly method?: Method;
  readonly until?: number;
  readonly every?: number;
  readonly trajectories?: number;
  readonly dt?: number;
  readonly seed?: number;
  /** auto, none, analytic, neural or a file name. */
  readonly gauge?: string;
}

export interface TrainSettings {
  readonly until?: number;
  readonly trajectories?: number;
  readonly iterations?: number;
  readonly window?: number;
  readonly dt?: number;
  readonly seed?: number;
  readonly network?: "compact" | "gnn";
  readonly hidden?: number;
  readonly layers?: number;
  readonly objective?: "auto" | "residual";
  /** The gauge is worked out anew every this many steps. */
  readonly refresh?: number;
}
