import type { NodeId } from "../../core/kernel.ts";
import type { Polynomial, Variable } from "../../core/polynomial.ts";
import type { Model } from "../../model/model.ts";
import { type Copy, copiedModes, copyName } from "../../symbolic/wigner/two-times.ts";
import { Context } from "../lowering/context.ts";

/** Turns what is written for the trajectory itself into the same for one of its copies. */
export interface Renaming {
  variable(variable: Variable): Variable;
  polynomial(polynomial: Polynomial): Polynomial;
}

const renaming = (name: (mode: string) => string): Renaming => ({
  variable: (variable) => ({ ...variable, mode: name(variable.mode) }),
  polynomial: (polynomial) =>
    polynomial.map((term) => ({ ...term, factors: term.factors.map((x) => ({ ...x, mode: name(x.mode) })) })),
});

/** The copies that two-time averages need are further modes, after the model's own. */
export class WignerContext extends Context {
  /** For the trajectory itself, then for each copy. */
  readonly renamings: readonly Renaming[];

  constructor(
    readonly original: Model,
    readonly copies: readonly Copy[],
  ) {
    super({ ...original, modes: [...original.modes, ...copiedModes(original.modes, copies)] }, false, true);
    this.renamings = [renaming((mode) => mode), ...copies.map((_, copy) => renaming((mode) => copyName(mode, copy)))];
  }

  override perOccupation(mode: string): NodeId {
    const { modes } = this.original;
    return super.perOccupation(modes[this.modeNumber(mode) % modes.length].name);
  }
}
