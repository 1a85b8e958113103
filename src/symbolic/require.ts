import type { ModelSource } from "../core/description.ts";
import { DiagnosticError } from "../diagnostics/error.ts";
import { derivePhaseSpace, isObstruction, type Obstruction } from "./derive.ts";
import type { PhaseSpace } from "./equations.ts";
import type { Liouvillian } from "./operator.ts";
import { beyondWigner, type Experiment } from "./wigner/limits.ts";

export type SourcedLiouvillian = Liouvillian & { readonly source: ModelSource };

/** Names the term at fault as the model's text has it. */
export function explainObstruction({ origin, span, order }: Obstruction, source: ModelSource): string {
  const term = source.text.slice(span.start, span.end).replace(/#.*/g, "").replace(/\s+/g, " ").trim();
  const where = origin === "hamiltonian" ? "Hamiltonian" : "dissipator";
  return `the ${where} term ${term} needs derivatives of order ${order}, and a stochastic equation allows only 2`;
}

/** The positive-P equations, or an error at the term that rules them out. */
export function requirePhaseSpace(model: SourcedLiouvillian & Experiment): PhaseSpace {
  const result = derivePhaseSpace(model);
  if (!isObstruction(result)) return result;
  throw new DiagnosticError(model.source, [
    {
      span: result.span,
      message: `this model has no positive-P equations: ${explainObstruction(result, model.source)}`,
      hint: `lindc exact still works on it${beyondWigner(model) ? "" : ", and so does --method wigner if its modes are bright"}`,
    },
  ]);
}
