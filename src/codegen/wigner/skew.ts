/**
 * Random kicks whose third moments are the dropped terms. A term c ∂x ∂y ∂z becomes rare kicks on x, y and z with random
 * phases, whose product points along c. They come at a rate proportional to ε|c|, and have a size proportional to the
 * skew s. The generator then gains ε s³ × the dropped terms, and some diffusion that is even in s.
 */
import { type NodeId, SINGLE, type Store } from "../../core/kernel.ts";
import type { Term, Variable } from "../../core/polynomial.ts";
import type { SiteRate, SkewedOutputs } from "../../core/recipe.ts";
import type { Scope } from "../../core/scalar.ts";
import { printDropped } from "../../symbolic/text.ts";
import type { Derivative, WignerEquations } from "../../symbolic/wigner/equations.ts";
import { keyOf, named, set } from "../lowering/builder.ts";
import type { Pair } from "../lowering/complex-graph.ts";
import { type Context, degreeOf } from "../lowering/context.ts";
import { type Evaluation, evaluate } from "../lowering/polynomial.ts";
import type { NoiseSource } from "../lowering/step.ts";
import { partOf } from "../lowering/sums.ts";
import type { WignerContext } from "./context.ts";

/** The sizes of kicks at s = 1. Like the vacuum noise, they are as fine as an observable's response can vary. */
const SIZE = { single: 1, each: 0.6 };
const COS_30 = Math.sqrt(3) / 2;

const placeOf = ({ mode, site }: Variable): string => keyOf([mode, site]);

/** The terms come in conjugate pairs, and one kick serves both. So it counts for the one with more α, or half for each. */
function shareOf({ variables }: Derivative): number {
  const excess = variables.length - 2 * variables.filter(({ adjoint }) => adjoint).length;
  return (1 + Math.sign(excess)) / 2;
}

/** ∂α² ∂β on one site, as of a Kerr term, needs only one kick: 30° to either side of c. That adds far less diffusion. */
const isSingle = ({ variables }: Derivative): boolean =>
  variables.length === 3 &&
  variables.filter(({ adjoint }) => adjoint).length === 1 &&
  variables.every((variable) => placeOf(variable) === placeOf(variables[0]));

/** The rate of kicks for ε|c| = 1. */
const rateOf = (term: Derivative): number =>
  shareOf(term) / (isSingle(term) ? (COS_30 / 2) * SIZE.single ** 3 : SIZE.each ** term.variables.length);

const kickedBy = (term: Derivative): Variable[] =>
  term.variables.slice(0, isSingle(term) ? 1 : undefined).map((variable) => ({ ...variable, adjoint: false }));

export class Skew {
  private readonly buffer: number;
  private readonly terms: readonly Derivative[];

  constructor(
    private readonly context: WignerContext,
    private readonly equations: WignerEquations,
  ) {
    this.buffer = context.builder.buffer("skew", SINGLE, 2, "state");
    this.terms = equations.dropped.filter((term) => shareOf(term) > 0);
  }

  /** For the kernel `start`, whose arguments are s and ε. */
  stores(): Store[] {
    const values = [0, 1].map((index) => this.context.graph.node({ kind: "argument", index }));
    return set(this.buffer, values);
  }

  /** The copies of a trajectory get the same kicks. */
  sources(): NoiseSource[] {
    const { renamings, complex } = this.context;
    return this.terms.map((term, number) => ({
      free: term.scope,
      kicks: renamings.flatMap(({ variable }) => kickedBy(term).map((x) => ({ variable: variable(x), scales: false }))),
      step: (at) => {
        const shifts = this.shifts(term, { ...at, free: term.scope });
        const comment = `${printDropped(term)}\nRare kicks that stand in for this dropped term.`;
        const outputs = named(shifts.map((shift, k) => [`shift${k + 1}`, shift]));
        return {
          changes: renamings.flatMap(() => shifts.map((shift) => ({ exponent: complex.zero, shift }))),
          logWeight: complex.zero,
          formula: { name: `skew${number}`, comment, inputs: [], outputs },
        };
      },
    }));
  }

  rates(): Pick<SkewedOutputs, "kicks" | "diffusion"> {
    const { context } = this;
    const siteRate = (free: Scope, term: Term, { mode, site }: Variable): SiteRate => ({
      part: partOf(free, term),
      powers: context.original.modes.map(({ name }) => degreeOf(term.factors.filter((factor) => factor.mode === name))),
      mode: context.modeNumber(mode),
      site,
    });
    const kicks = this.terms.flatMap((term) => {
      const heating = rateOf(term) * SIZE[isSingle(term) ? "single" : "each"] ** 2;
      const modes = term.variables.map(({ mode }) => context.modeNumber(mode));
      return term.value.flatMap((each) =>
        kickedBy(term).map((x) => ({ ...siteRate(term.scope, each, x), heating, modes })),
      );
    });
    const diffusion = this.equations.diffusion
      .filter(({ row, column }) => row.adjoint !== column.adjoint && placeOf(row) === placeOf(column))
      .flatMap(({ free, row, value }) =>
        value
          .filter(({ factors }) => factors.every(({ creation, annihilation }) => creation === annihilation))
          .map((term) => siteRate(free, term, row)),
      );
    return { kicks, diffusion };
  }

  private shifts(term: Derivative, at: Evaluation): Pair[] {
    const { builder, graph, complex } = this.context;
    const [skew, strength] = [0, 1].map((channel) => builder.load(this.buffer, channel));
    const scale = graph.multiply(graph.scale(builder.dt, rateOf(term)), strength);
    const value = evaluate(this.context, term.value, { ...at, scale });
    const chance = complex.size(value);
    const direction = complex.times(value, graph.unary("reciprocal", chance));
    const [dice, angle] = builder.draw("uniform");
    const ifKicked = (kick: Pair): Pair => complex.ifLess(dice, chance, kick, complex.zero);
    if (!isSingle(term)) return phasedKicks(this.context, term, direction, skew, angle).map(ifKicked);
    const side = graph.ifLess(angle, graph.literal(0.5), graph.literal(0.5), graph.literal(-0.5));
    const kick = ifKicked(complex.multiply(direction, { re: graph.literal(COS_30), im: side }));
    // Less its mean.
    return [complex.times(complex.subtract(kick, complex.scale(value, COS_30)), graph.scale(skew, SIZE.single))];
  }
}

/** One kick for each variable. Whatever their number, their product goes as s³ and points along `direction`. */
function phasedKicks(
  context: Context,
  { variables }: Derivative,
  direction: Pair,
  skew: NodeId,
  angle: NodeId,
): Pair[] {
  const { builder, graph, complex } = context;
  const angles = [angle];
  while (angles.length < variables.length - 1) angles.push(...builder.draw("uniform"));
  const phases = angles
    .slice(0, variables.length - 1)
    .map((share) => complex.exp({ re: complex.zero.re, im: graph.scale(share, 2 * Math.PI) }));
  const last = complex.multiply(direction, complex.conjugate(complex.product(phases)));
  const sizes = variables.length === 2 ? [skew, graph.multiply(skew, skew)] : [skew, skew, skew];
  return [...phases, last].map((phase, k) => {
    const kick = complex.times(phase, graph.scale(sizes[k] ?? complex.one.re, SIZE.each));
    return variables[k].adjoint ? complex.conjugate(kick) : kick;
  });
}
