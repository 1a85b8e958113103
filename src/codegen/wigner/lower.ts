/** From the truncated Wigner equations to kernels. They take the same step as positive-P, on α alone. */
import { LindcError } from "../../core/errors.ts";
import type { Polynomial } from "../../core/polynomial.ts";
import type { Lowered, SimulationOutputs, SkewedOutputs } from "../../core/recipe.ts";
import type { Model } from "../../model/model.ts";
import type { PhaseSpace } from "../../symbolic/equations.ts";
import { Separation } from "../../symbolic/separation.ts";
import { deriveWigner, symmetricOrder, type Wigner } from "../../symbolic/wigner/derive.ts";
import { beyondWigner } from "../../symbolic/wigner/limits.ts";
import { type Copy, estimatorsOf } from "../../symbolic/wigner/two-times.ts";
import { finish } from "../lower.ts";
import { writeObserve, writeVariables } from "../lowering/observe.ts";
import { writeProbe } from "../lowering/probe.ts";
import { writeStep } from "../lowering/step.ts";
import { writeWeigh } from "../lowering/weights.ts";
import { WignerContext } from "./context.ts";
import { jumpSources, weakOrderOf } from "./jumps.ts";
import { Skew } from "./skew.ts";
import { writeWignerSaves, writeWignerStart } from "./start.ts";

export interface WignerModel {
  readonly model: Model;
  readonly equations: Wigner;
  /** For each expectation, the function of α and β that has it as its average. */
  readonly estimators: readonly Polynomial[];
  readonly copies: readonly Copy[];
}

export function deriveWignerModel(model: Model): WignerModel {
  const refusal = beyondWigner(model);
  if (refusal) throw new LindcError(refusal);
  const separation = new Separation(model);
  const observed = model.expectations.map((each) => ({
    ...each,
    operator: separation.withWeightsWhole(each.operator),
  }));
  return { model, equations: deriveWigner(model), ...estimatorsOf(model, observed) };
}

/** The probes watch the truncated equations, which the trajectories must obey. A skewed run obeys none. */
function writeProbes(context: WignerContext, { model, equations, estimators }: WignerModel, isSkewed: boolean) {
  const isWatched = (id: number): boolean => !isSkewed && model.expectations[id].times.length === 0;
  const channels = (isSkewed ? [] : model.channels).map((channel) => ({
    free: channel.free,
    operator: symmetricOrder(model, channel),
    rhs: [],
  }));
  const watched = estimators.map((estimator, id) => (isWatched(id) ? estimator : []));
  const probes = writeProbe(context, channels, watched, equations.momentOf);
  return { ...probes, expansions: probes.expansions.map((terms, id) => (isWatched(id) ? terms : null)) };
}

function lowerWith(context: WignerContext, derived: WignerModel, skew: Skew | null): Lowered<SimulationOutputs> {
  const { model, equations, estimators } = derived;
  const own: PhaseSpace = { drift: equations.drift, diffusion: equations.diffusion, noise: [] };
  const drift = context.renamings.flatMap(({ variable, polynomial }) =>
    own.drift.map((each) => ({ free: each.free, variable: variable(each.variable), rhs: polynomial(each.rhs) })),
  );
  writeWignerStart(context, skew?.stores() ?? []);
  writeStep(context, { ...own, drift }, () => [...jumpSources(context, equations), ...(skew?.sources() ?? [])]);
  const outputs = {
    weightSums: writeWeigh(context),
    ...writeObserve(context, estimators),
    ...writeProbes(context, derived, skew !== null),
    variables: writeVariables(context, { ...own, drift }).slice(0, model.modes.length),
  };
  writeWignerSaves(context);
  const savedTimes = context.saved.map(({ time }) => time);
  const lowered = finish(context, own, { kind: "none" }, { ...outputs, savedTimes, symmetric: true as const });
  const rates = lowered.recipe.rates.map((term) => ({ ...term, powers: term.powers.slice(0, model.modes.length) }));
  return { ...lowered, recipe: { ...lowered.recipe, rates, order: weakOrderOf(equations) } };
}

export const lowerWigner = (derived: WignerModel): Lowered<SimulationOutputs> =>
  lowerWith(new WignerContext(derived.model, derived.copies), derived, null);

/** The same program with kicks that stand in for the dropped terms; null if nothing is dropped. */
export function lowerSkewed(derived: WignerModel): Lowered<SkewedOutputs> | null {
  if (derived.equations.dropped.length === 0) return null;
  const context = new WignerContext(derived.model, derived.copies);
  const skew = new Skew(context, derived.equations);
  const lowered = lowerWith(context, derived, skew);
  return { ...lowered, outputs: { ...lowered.outputs, ...skew.rates() } };
}
