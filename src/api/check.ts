import type { ModelSource } from "../core/description.ts";
import { loadModel } from "../model/load.ts";

export interface ModelSummary {
  readonly ok: true;
  readonly parameters: readonly string[];
  readonly modes: readonly string[];
  readonly observables: readonly string[];
}

/** Throws a `DiagnosticError` that lists every error, or names what the model declares. */
export function check(source: ModelSource): ModelSummary {
  const { parameters, modes, observables } = loadModel(source);
  return {
    ok: true,
    parameters: parameters.map(({ name }) => name),
    modes: modes.map(({ name, lattice }) => (lattice === null ? name : `${name}[${lattice}]`)),
    observables: observables.map(({ name }) => name),
  };
}
