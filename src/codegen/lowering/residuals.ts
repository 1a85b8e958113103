/**
 * The kernels of training. Over a window of length T, each trajectory gathers the residual of each channel O,
 * (ΩO at the end − ΩO at the start − ∫ Ω L†[O] dt) / (T × rate), with O in units of the modes' occupations.
 */
import { groupBy } from "../../core/group.ts";
import { type NodeId, SINGLE } from "../../core/kernel.ts";
import type { Polynomial } from "../../core/polynomial.ts";
import type { TrainingOutputs } from "../../core/recipe.ts";
import type { MomentEquation } from "../../symbolic/equations.ts";
import { printMoment } from "../../symbolic/text.ts";
import { named, set } from "./builder.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import { type Context, degreeOf } from "./context.ts";
import { evaluate } from "./polynomial.ts";
import { magnitude, meanOverRadii, power, shared, tilt, weightWithShare } from "./weights.ts";

/** 1 over the size that an operator's highest product has at the typical occupations. */
function perUnit(context: Context, operator: Polynomial): NodeId {
  const { graph } = context;
  const factors = operator.map((term) => term.factors).sort((a, b) => degreeOf(b) - degreeOf(a))[0] ?? [];
  return factors
    .flatMap((factor) =>
      Array<NodeId>(degreeOf([factor])).fill(graph.unary("sqrt", context.perOccupation(factor.mode))),
    )
    .reduce((total, factor) => graph.multiply(total, factor), graph.literal(1));
}

/** The channels of one domain. */
class Family {
  readonly domain: number;
  readonly gathered: number;

  constructor(
    private readonly context: Context,
    readonly equations: readonly MomentEquation[],
  ) {
    this.domain = context.builder.domain(equations[0].free);
    this.gathered = context.builder.buffer("residual", this.domain, 2 * equations.length, "state");
  }

  /** factor × weight × one side of each equation. */
  side(side: "operator" | "rhs", weight: Pair, factor: NodeId): Pair[] {
    const { context } = this;
    return this.equations.map((equation) => {
      const scale = context.graph.multiply(factor, perUnit(context, equation.operator));
      const dimension = side === "rhs" ? "rate" : "number";
      return evaluate(context, equation[side], { free: equation.free, field: context.state, weight, scale, dimension });
    });
  }

  soFar(): Pair[] {
    return this.equations.map((_, slot) => this.context.builder.loadPair(this.gathered, slot));
  }
}

/** Argument 0 is the quadrature weight of this time, over T × rate. */
function writeAccumulate(context: Context, families: readonly Family[]): void {
  const { builder, graph, complex } = context;
  builder.kernel("accumulate", () => {
    const weight = shared(context, weightWithShare(context, 0));
    for (const family of families) {
      const rates = family.side("rhs", weight, graph.node({ kind: "argument", index: 0 }));
      const formulas = family.equations.map((equation, number) => ({
        name: `channel${number}`,
        comment: `${printMoment(equation)}\nThe right-hand side, times the weight and this time's part of the integral.`,
        inputs: named([["weight", weight]]),
        outputs: named([["rate", rates[number]]]),
      }));
      const values = family.soFar().map((value, number) => complex.subtract(value, rates[number]));
      builder.map("Integrate the moment equations", family.domain, set(family.gathered, flatten(values)), formulas);
    }
  });
}

/** Ends one window and starts the next. Argument 0 is as in `accumulate`; argument 1 is 1 / (T × rate). */
function writeCloseWindow(
  context: Context,
  families: readonly Family[],
): Pick<TrainingOutputs, "residuals" | "spread"> {
  const { builder, graph, complex } = context;
  return builder.kernel("closeWindow", () => {
    const weight = shared(context, weightWithShare(context, 0));
    const logShare = graph.unary("constant", builder.load(context.logShare));
    const rootShare = shared(context, complex.real(complex.boundedExp(graph.scale(logShare, 0.5)))).re;
    const residuals = families.map((family) => {
      const rates = family.side("rhs", weight, graph.node({ kind: "argument", index: 0 }));
      const moments = family.side("operator", weight, graph.node({ kind: "argument", index: 1 }));
      const ended = family.soFar().map((value, k) => complex.add(value, complex.subtract(moments[k], rates[k])));
      const begun = moments.map((moment, k) => complex.scale(complex.add(moment, rates[k]), -1));
      const output = builder.buffer("windowResidual", family.domain, 1 + 2 * ended.length, "output");
      builder.map("The window's residuals", family.domain, [
        ...set(output, [rootShare, ...flatten(ended.map((value) => complex.times(value, rootShare)))]),
        ...set(family.gathered, flatten(begun)),
      ]);
      return output;
    });
    const tail = meanOverRadii(context, "The tail", (radius) =>
      power(context, graph.shift(graph.scale(radius, 0.5), 1), builder.constant("tailPower")),
    );
    const square = complex.squaredSize(complex.times(weight, rootShare));
    const importance = graph.multiply(magnitude(context, weightWithShare(context, 1)), tilt(context));
    const stopped = graph.ifLess(complex.zero.re, builder.load(context.escaped), square, complex.zero.re);
    const spread = builder.buffer("spread", SINGLE, 3, "output");
    builder.map("The spread of the weights", SINGLE, [
      ...set(spread, [square, graph.multiply(square, tail), stopped]),
      ...set(context.importance, [graph.unary("constant", importance)]),
    ]);
    return { residuals, spread };
  });
}

function writeMoments(context: Context, families: readonly Family[]): number[] {
  const { builder, complex } = context;
  return builder.kernel("moments", () => {
    const weight = shared(context, weightWithShare(context, 1));
    return families.map((family) => {
      const sides = (["operator", "rhs"] as const).flatMap((side) => family.side(side, weight, complex.one.re));
      const output = builder.buffer("moments", family.domain, 2 + 2 * sides.length, "output");
      builder.map("Both sides of the channels' equations", family.domain, set(output, flatten([weight, ...sides])));
      return output;
    });
  });
}

export function writeTraining(context: Context, channels: readonly MomentEquation[]): TrainingOutputs {
  const families = groupBy(channels, ({ free }) => `${context.builder.domain(free)}`).map(
    (equations) => new Family(context, equations),
  );
  writeAccumulate(context, families);
  return { ...writeCloseWindow(context, families), moments: writeMoments(context, families) };
}
