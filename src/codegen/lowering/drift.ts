/** Sorts the drift of each variable by how it is integrated. */
import { groupBy } from "../../core/group.ts";
import { SINGLE } from "../../core/kernel.ts";
import type { Factor, Polynomial, Term, Variable } from "../../core/polynomial.ts";
import type { LinearBlock } from "../../core/recipe.ts";
import type { Scope } from "../../core/scalar.ts";
import { dependsOnTime } from "../../core/traverse.ts";
import type { Drift, PhaseSpace } from "../../symbolic/equations.ts";
import { keyOf } from "./builder.ts";
import { isUniform } from "./coefficients.ts";
import type { Pair } from "./complex-graph.ts";
import { type Context, degreeOf, type Group, isOwnSite, slotsOf } from "./context.ts";
import { partOf } from "./sums.ts";

/** A = linear + x × growth + rest. */
export interface SplitDrift {
  readonly drift: Drift;
  /** Constants and single variables of the same site. */
  readonly linear: Polynomial;
  readonly growth: Polynomial;
  readonly rest: Polynomial;
  /** All terms that are not proportional to x. */
  readonly push: Polynomial;
}

/** Whether a term needs nothing but the variables of the element's own site. */
export const isLocal = (term: Term, free: Scope): boolean =>
  term.factors.every(({ site, at }) => at === null && isOwnSite(site, free));

export const powerOf = (factors: readonly Factor[], variable: Variable): number =>
  factors
    .filter((factor) => isFactorOf(factor, variable))
    .reduce((power, factor) => power + (variable.adjoint ? factor.creation : factor.annihilation), 0);

const isFactorOf = (factor: Factor, { mode, site, adjoint }: Variable): boolean =>
  factor.mode === mode && keyOf(factor.site) === keyOf(site) && (adjoint ? factor.creation : factor.annihilation) > 0;

/** The factors with one power of the variable taken out. */
export function dividedBy(factors: readonly Factor[], variable: Variable): Factor[] {
  const holder = factors.find((factor) => isFactorOf(factor, variable));
  const power = variable.adjoint ? "creation" : "annihilation";
  return factors
    .map((factor) => (factor === holder ? { ...factor, [power]: factor[power] - 1 } : factor))
    .filter((factor) => degreeOf([factor]) > 0);
}

function split(drift: Drift): SplitDrift {
  const { rhs, free, variable } = drift;
  const isLinear = (term: Term): boolean => isLocal(term, free) && degreeOf(term.factors) <= 1;
  const isProportional = (term: Term): boolean => powerOf(term.factors, variable) > 0;
  const nonlinear = rhs.filter((term) => !isLinear(term));
  return {
    drift,
    linear: rhs.filter(isLinear),
    growth: nonlinear.filter(isProportional).map((term) => ({ ...term, factors: dividedBy(term.factors, variable) })),
    rest: nonlinear.filter((term) => !isProportional(term)),
    push: rhs.filter((term) => !isProportional(term)),
  };
}

/** The split drift of each slot of a group. */
export function driftsOf(context: Context, phaseSpace: PhaseSpace, group: Group): SplitDrift[] {
  return phaseSpace.drift.filter(({ variable }) => context.groupOf(variable.mode) === group).map(split);
}

function linearBlock(context: Context, group: Group, drifts: readonly SplitDrift[]): LinearBlock {
  const size = drifts.length;
  const columnOf = ({ factors: [factor] }: Term): number =>
    factor ? context.slotOf(factor.mode, factor.creation > 0) : size;
  const entries = drifts.flatMap(({ linear, drift }, row) =>
    groupBy(linear, (term) => `${columnOf(term)}`).map((terms) => ({
      row,
      column: columnOf(terms[0]),
      parts: terms.map((term) => partOf(drift.free, term)),
    })),
  );
  const isSameEverywhere = entries.every(({ parts }) => parts.every(isUniform));
  return { domain: isSameEverywhere ? SINGLE : group.domain, size, entries };
}

/** The columns that feed a row of exp(M), through any chain of entries. */
function columnsFeeding(block: LinearBlock, row: number): number[] {
  const next = (from: number): number[] => block.entries.filter((e) => e.row === from).map(({ column }) => column);
  const found = new Set(next(row));
  for (const column of found) for (const further of next(column)) found.add(further);
  return [...found].sort((a, b) => a - b);
}

/** The exact half step of a group's linear drift, as x + (exp(M dt/2) − 1) x so that float32 loses little. */
export function linearHalfStep(
  context: Context,
  group: Group,
  drifts: readonly SplitDrift[],
): (values: readonly Pair[], half?: 0 | 1) => Pair[] {
  const { builder, complex } = context;
  const linear = linearBlock(context, group, drifts);
  const block = builder.blocks.push(linear) - 1;
  const over = linear.domain === SINGLE ? null : { domain: linear.domain };
  const isDiagonal = linear.entries.every(({ row, column }) => column === row || column === linear.size);
  const isDriveTimed = linear.entries.some(
    ({ column, parts }) => column === linear.size && parts.some(({ value }) => dependsOnTime(value)),
  );
  const entry = (row: number, column: number, half: number): Pair => {
    const own = column === linear.size && isDriveTimed ? column + half : column;
    const table = (component: "re" | "im"): number =>
      builder.tableNode("propagator", over, { kind: "propagator", block, row, column: own, component });
    const values = (columns: readonly number[]) =>
      linear.entries
        .filter((e) => e.row === row && columns.includes(e.column))
        .flatMap(({ parts }) => parts.map((p) => p.value));
    // A real diagonal has a real exponential, which leaves a drive on the axis that it had.
    const keepsAxis = isDiagonal && context.coefficients.areReal(values([row]));
    if (!keepsAxis) return { re: table("re"), im: table("im") };
    return context.coefficients.components(values([column]), (component) => complex.real(table(component)));
  };
  return (values, half = 0) =>
    slotsOf(group).map((row) => {
      const change = columnsFeeding(linear, row).reduceRight(
        (total, column) => complex.multiply(entry(row, column, half), values[column] ?? complex.one, total),
        complex.zero,
      );
      return complex.add(values[row], change);
    });
}
