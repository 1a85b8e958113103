/** From equations to kernels: the step, and everything that reads a trajectory. */
import type { Polynomial } from "../core/polynomial.ts";
import type { GaugeShape, Lowered, Outputs, SimulationOutputs } from "../core/recipe.ts";
import type { Scope } from "../core/scalar.ts";
import type { Model } from "../model/model.ts";
import { type DenseNoise, denseNoiseOf } from "../symbolic/dense-noise.ts";
import { deriveMoment, derivePolynomialMoment } from "../symbolic/derive.ts";
import type { MomentEquation, PhaseSpace } from "../symbolic/equations.ts";
import { estimatorOf } from "../symbolic/number-functions.ts";
import { requirePhaseSpace } from "../symbolic/require.ts";
import { withAdjoints } from "./adjoint.ts";
import { analyticGauge } from "./gauges/analytic.ts";
import { compactGauge } from "./gauges/compact.ts";
import { graphGauge } from "./gauges/graph-network.ts";
import { heldGauge } from "./gauges/held.ts";
import { Context, degreeOf } from "./lowering/context.ts";
import { denseSources } from "./lowering/dense-noise.ts";
import { writeExcursions } from "./lowering/exponentials.ts";
import { isConstant } from "./lowering/noise.ts";
import { writeObserve, writePairs, writeVariables } from "./lowering/observe.ts";
import { writeProbe } from "./lowering/probe.ts";
import { ratesOf, weakOrder } from "./lowering/rates.ts";
import { writeTraining } from "./lowering/residuals.ts";
import { writeSaves, writeStart } from "./lowering/start.ts";
import { type GaugeStage, gaugedNoise, type NoiseStage, writeStep } from "./lowering/step.ts";
import { hasWeightedStart } from "./lowering/weighted-start.ts";
import { writeWeigh } from "./lowering/weights.ts";
import { writeWinding } from "./lowering/winding.ts";
import { prune } from "./prune.ts";

/** A model with its stochastic equations and the moment equations of its channels. */
export interface DerivedModel {
  readonly model: Model;
  readonly phaseSpace: PhaseSpace;
  /** Fewer noises with the same diffusion, for a run without a gauge. */
  readonly denseNoise: DenseNoise | null;
  readonly channels: readonly MomentEquation[];
  /** The equation of any other moment that a run watches. */
  readonly momentOf: (free: Scope, operator: Polynomial) => MomentEquation;
}

export function deriveModel(model: Model): DerivedModel {
  const phaseSpace = requirePhaseSpace(model);
  return {
    model,
    phaseSpace,
    denseNoise: denseNoiseOf(model, phaseSpace),
    channels: model.channels.map((channel) => deriveMoment(model, channel)),
    momentOf: (free, operator) => derivePolynomialMoment(model, free, operator),
  };
}

function gaugeStage(context: Context, phaseSpace: PhaseSpace, gauge: GaugeShape): GaugeStage {
  switch (gauge.kind) {
    case "none":
      return () => new Map();
    case "analytic":
      return analyticGauge(context, phaseSpace);
    case "compact":
    case "gnn": {
      const stage = (gauge.kind === "compact" ? compactGauge : graphGauge)(context, phaseSpace, gauge);
      return gauge.refresh > 1 ? heldGauge(context, stage) : stage;
    }
  }
}

/** A gauge acts on the pairs of noises of the single terms, and stored gauges depend on them. */
function noiseStage(context: Context, { phaseSpace, denseNoise }: DerivedModel, gauge: GaugeShape): NoiseStage {
  const stage = gaugeStage(context, phaseSpace, gauge);
  if (gauge.kind !== "none" || !denseNoise) return gaugedNoise(context, phaseSpace, stage);
  const pairs = gaugedNoise(context, { ...phaseSpace, noise: denseNoise.pairs }, stage);
  return (field) => [...pairs(field), ...denseSources(context, denseNoise.dense, field)];
}

/** What a network's outputs mean: which variables each noise kicks, and how. Names and coefficients play no part. */
function signatureOf(context: Context, { noise }: PhaseSpace): string {
  const pairs = noise.map(({ free, kicks }) => {
    const described = kicks.map(({ variable, factors, radicand }) => {
      const rootDegree = Math.max(0, ...radicand.map((term) => degreeOf(term.factors)));
      return `${variable.adjoint ? "b" : "a"}${context.modeNumber(variable.mode)}:${degreeOf(factors)}:${rootDegree}`;
    });
    return `${free.indices.length}(${described.join(" ")})`;
  });
  return `${context.model.modes.length} ${pairs.join(" ")}`;
}

/** The program that a context has gathered, with the recipe for its inputs. */
export function finish<Output>(
  context: Context,
  phaseSpace: PhaseSpace,
  gauge: GaugeShape,
  outputs: Output,
): Lowered<Output> {
  const { builder, groups, logShare, importance } = context;
  return {
    program: prune(builder.program(groups.some(({ lattice }) => lattice !== null) ? 16 : 64)),
    recipe: {
      gauge,
      signature: signatureOf(context, phaseSpace),
      order: weakOrder(context, phaseSpace),
      hasRoots: phaseSpace.noise.some(({ kicks }) => kicks.some(({ radicand }) => !isConstant(radicand))),
      domains: builder.domains.entries,
      factorisations: builder.factorisations.entries,
      relations: builder.relations.entries.map(({ recipe }) => recipe),
      tables: builder.tables.entries.map(({ recipe }) => recipe),
      blocks: builder.blocks,
      rates: ratesOf(context, phaseSpace),
      layers: builder.layers,
      logShare,
      importance,
    },
    outputs,
  };
}

function writeMeasurements(context: Context, { phaseSpace, channels, momentOf }: DerivedModel): SimulationOutputs {
  const estimators = context.model.expectations.map(({ free, operator }) =>
    estimatorOf(context.model, { free, operator: context.separation.withWeightsWhole(operator) }),
  );
  const [observed, exponentials] = [
    estimators.map(({ polynomial }) => polynomial),
    estimators.map(({ terms }) => terms),
  ];
  const isNonlinear = phaseSpace.drift.some(({ rhs }) => rhs.some(({ factors }) => degreeOf(factors) > 1));
  const outputs = {
    weightSums: writeWeigh(context),
    ...writeObserve(context, observed, exponentials),
    ...writeProbe(context, channels, observed, momentOf),
    variables: writeVariables(context, phaseSpace),
    ...(context.logWeight !== null && { winding: writeWinding(context, phaseSpace, [...observed, ...exponentials]) }),
    ...(isNonlinear && context.logWeight === null && { pairs: writePairs(context) }),
    ...(exponentials.flat().length > 0 && { excursions: writeExcursions(context, estimators) }),
    ...(context.logStartWeight !== null && { weightedStart: true as const }),
  };
  writeSaves(context);
  // The probes leave out the weight of the start, so their residuals are then no control variates.
  const expansions = outputs.expansions.map((terms) => (outputs.weightedStart ? null : terms));
  return { ...outputs, expansions, savedTimes: context.saved.map(({ time }) => time) };
}

const OUTPUT_WRITERS: {
  readonly [Purpose in keyof Outputs]: (context: Context, derived: DerivedModel) => Outputs[Purpose];
} = {
  simulation: writeMeasurements,
  training: (context, { channels }) => writeTraining(context, channels),
};

export function lower<Purpose extends keyof Outputs>(
  derived: DerivedModel,
  gauge: GaugeShape,
  purpose: Purpose,
): Lowered<Outputs[Purpose]> {
  const { model, phaseSpace } = derived;
  const context = new Context(model, gauge.kind !== "none");
  // A gauge learns from the points as they are drawn, so that it serves the light ones too.
  if (purpose === "simulation" && hasWeightedStart(model)) context.weighStart();
  writeStart(context);
  writeStep(context, phaseSpace, noiseStage(context, derived, gauge));
  const lowered = finish(context, phaseSpace, gauge, OUTPUT_WRITERS[purpose](context, derived));
  const differentiated = lowered.program.kernels.map(({ name }) => name).filter((name) => name !== "start");
  return purpose === "training" ? { ...lowered, program: withAdjoints(lowered.program, differentiated) } : lowered;
}
