/** From a model to kernels: derive the equations, then write the step and everything that reads a trajectory. */
import type { GaugeShape, Lowered, Measuring } from "../core/recipe.ts";
import type { Model } from "../model/model.ts";
import { deriveMoment, normalOrder } from "../symbolic/derive.ts";
import type { MomentEquation, PhaseSpace } from "../symbolic/equations.ts";
import { requirePhaseSpace } from "../symbolic/require.ts";
import { withAdjoints } from "./adjoint.ts";
import { analyticGauge } from "./gauges/analytic.ts";
import { compactGauge } from "./gauges/compact.ts";
import { graphGauge } from "./gauges/graph-network.ts";
import { heldGauge } from "./gauges/held.ts";
import { Context, degreeOf } from "./lowering/context.ts";
import { isConstant } from "./lowering/noise.ts";
import { writeObserve, writeVariables } from "./lowering/observe.ts";
import { writeProbe } from "./lowering/probe.ts";
import { ratesOf, weakOrder } from "./lowering/rates.ts";
import { writeTraining } from "./lowering/residuals.ts";
import { writeSaves, writeStart } from "./lowering/start.ts";
import { type GaugeStage, writeStep } from "./lowering/step.ts";
import { writeWeigh } from "./lowering/weights.ts";
import { prune } from "./prune.ts";

export interface LowerOptions {
  readonly gauge: GaugeShape;
  /** Gives the kernels and adjoints that train the gauge, in place of those that measure. */
  readonly training?: boolean;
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
export function finish(context: Context, phaseSpace: PhaseSpace, gauge: GaugeShape): Lowered {
  const { builder, groups, logShare, importance } = context;
  return {
    program: prune(builder.program(groups.some(({ lattice }) => lattice !== null) ? 16 : 64)),
    recipe: {
      gauge,
      signature: signatureOf(context, phaseSpace),
      order: weakOrder(context, phaseSpace),
      hasRoots: phaseSpace.noise.some(({ kicks }) => kicks.some(({ radicand }) => !isConstant(radicand))),
      domains: builder.domains.entries,
      relations: builder.relations.entries.map(({ recipe }) => recipe),
      tables: builder.tables.entries.map(({ recipe }) => recipe),
      blocks: builder.blocks,
      rates: ratesOf(context, phaseSpace),
      layers: builder.layers,
      logShare,
      importance,
      measuring: null,
      training: null,
    },
  };
}

function writeMeasuring(context: Context, phaseSpace: PhaseSpace, channels: readonly MomentEquation[]): Measuring {
  const observed = context.model.expectations.map((expectation) => normalOrder(context.model, expectation));
  const outputs = {
    weightSums: writeWeigh(context),
    ...writeObserve(context, observed),
    ...writeProbe(context, channels, observed),
    variables: writeVariables(context, phaseSpace),
  };
  writeSaves(context);
  return { ...outputs, savedTimes: context.saved.map(({ time }) => time) };
}

export function lower(model: Model, { gauge, training = false }: LowerOptions): Lowered {
  const phaseSpace = requirePhaseSpace(model);
  const channels = model.channels.map((channel) => deriveMoment(model, channel));
  const context = new Context(model, gauge.kind !== "none");
  writeStart(context);
  writeStep(context, phaseSpace, gaugeStage(context, phaseSpace, gauge));
  const outputs = training
    ? { training: writeTraining(context, channels) }
    : { measuring: writeMeasuring(context, phaseSpace, channels) };
  const { program, recipe } = finish(context, phaseSpace, gauge);
  const differentiated = program.kernels.map(({ name }) => name).filter((name) => name !== "start");
  return { program: training ? withAdjoints(program, differentiated) : program, recipe: { ...recipe, ...outputs } };
}
