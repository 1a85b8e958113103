/** The starts and observables that truncated Wigner cannot take. */
import type { Description, InitialState } from "../../core/description.ts";
import { enumerate } from "../../core/enumerate.ts";
import { bindDefinitions } from "../../core/environment.ts";
import { compileScalar } from "../../core/evaluate.ts";
import type { Definitions } from "../../core/scalar.ts";
import { indexNamesOf } from "../expand.ts";
import { hasNumberFunction, type OperatorFamily } from "../operator.ts";

/** How a model starts, and what it measures. */
export interface Experiment extends Definitions, Pick<Description, "initial"> {
  readonly expectations: readonly OperatorFamily[];
}

const NEGATIVE: Partial<Record<InitialState["state"], string>> = {
  fock: "a Fock state",
  cat: "a cat state",
  oddCat: "a cat state",
};

/** Why the model cannot be run with truncated Wigner, or null if it can. */
export function beyondWigner(model: Experiment): string | null {
  const environment = bindDefinitions(model);
  for (const { mode, scope, value, state } of model.initial.filter((start) => NEGATIVE[start.state])) {
    const [rows, size] = [enumerate(scope, environment), compileScalar(value, environment, indexNamesOf(scope))];
    for (let row = 0; row < rows.count; row++) {
      const { re, im } = size(rows.row(row), 0);
      if (re === 0 && im === 0) continue;
      return (
        `${mode} starts in ${NEGATIVE[state]}, whose Wigner function is negative in places, so truncated Wigner cannot sample it. ` +
        "Use --method positive-p or lindc exact, or start from a coherent, thermal or squeezed state."
      );
    }
  }
  return model.expectations.some(({ operator }) => hasNumberFunction(operator))
    ? "A parity or a projector tells single bosons apart, which truncated Wigner cannot. Use --method positive-p or lindc exact."
    : null;
}
