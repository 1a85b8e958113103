/** Finds the features of a function of time, however narrow they are: its jumps, pulses, peaks and negative stretches. */
import { FINEST, graded, resolve } from "./cells.ts";
import { ascending, type Curve, compileCurve, evenSelection, type Stretch, stretchesBetween } from "./curve.ts";
import { compileScope } from "./enumerate.ts";
import type { Environment } from "./environment.ts";
import type { Row } from "./evaluate.ts";
import { BINARY_BOUNDS, FUNCTION_BOUNDS } from "./function-bounds.ts";
import { kinksOf } from "./interpolation.ts";
import { diameter } from "./interval.ts";
import { memo } from "./memo.ts";
import type { Scalar } from "./scalar.ts";
import { crossings } from "./sign-changes.ts";
import { dependsOnTime, operands, varyingTerms } from "./traverse.ts";

export { ascending };

const MOST_PEAKS = 64;
/** An inner term is not followed where the whole changes by less than this share of its size. */
const NEGLIGIBLE = 1e-6;

/** Narrows a bracket whose middle is its highest point. */
function climb(curve: (time: number) => number, [left, top, right]: readonly number[]): number {
  let height = curve(top);
  for (let round = 0; round < 50; round++) {
    const probe = (top + (top - left > right - top ? left : right)) / 2;
    const value = curve(probe);
    if (value > height)
      [left, top, right, height] = probe < top ? [left, probe, top, value] : [top, probe, right, value];
    else if (probe < top) left = probe;
    else right = probe;
  }
  return top;
}

function turningPoints(curve: (time: number) => number, grid: readonly number[]): number[] {
  const values = grid.map(curve);
  const brackets: { sign: number; times: number[] }[] = [];
  let [sign, foot] = [0, 0];
  for (let k = 1; k < grid.length; k++) {
    const rise = values[k] - values[k - 1];
    if (!(Math.abs(rise) > 1e-13 * Math.abs(values[k]))) continue;
    if (sign * rise < 0) brackets.push({ sign, times: [grid[foot], grid[k - 1], grid[k]] });
    [sign, foot] = [Math.sign(rise), k - 1];
  }
  return evenSelection(brackets, MOST_PEAKS).map(({ sign, times }) => climb((time) => sign * curve(time), times));
}

/** The terms of the sums inside a scalar. Those of a sum over sites have indices of their own, and are left out. */
const innerTerms = (scalar: Scalar): Scalar[] =>
  (scalar.kind === "sum" ? [] : operands(scalar)).flatMap((operand) =>
    operand.kind === "add" ? varyingTerms(operand).flatMap((term) => [term, ...innerTerms(term)]) : innerTerms(operand),
  );

const distinct = (scalars: readonly Scalar[]): Scalar[] => [
  ...new Map(scalars.map((scalar) => [JSON.stringify(scalar), scalar])).values(),
];

/** A function jumps or has a kink where one of these changes sign. */
function triggersOf(scalar: Scalar): Scalar[] {
  if (scalar.kind === "interpolation")
    return kinksOf(scalar.points).map((x) => ({
      kind: "add",
      terms: [scalar.argument, { kind: "number", value: -x }],
    }));
  if (scalar.kind === "binary") return BINARY_BOUNDS[scalar.name].breaksAt(scalar.left, scalar.right);
  const trigger = scalar.kind === "call" && FUNCTION_BOUNDS[scalar.name].breaksAt?.(scalar.argument);
  return trigger ? [trigger] : [];
}

/** Of one scalar, from time 0 to `until`, on any row of a scope. */
export class Survey {
  private readonly curveOn: (row: Row) => Curve;
  private readonly jumpsOn: (row: Row) => number[];
  private readonly knownEdges = new Map<string, number[]>();
  private terms: { whole: (row: Row) => Curve; inner: ((row: Row) => Curve)[] }[] | undefined;

  constructor(
    private readonly scalar: Scalar,
    private readonly environment: Environment,
    private readonly indexNames: readonly string[],
    private readonly until: number,
  ) {
    this.curveOn = compileCurve(scalar, environment, indexNames);
    this.jumpsOn = this.compileJumps(scalar, indexNames);
  }

  /** The times at which the scalar jumps or has a kink. */
  jumps(row: Row): number[] {
    return ascending(this.jumpsOn(row)).filter((time) => time > 1e-12 * this.until && time < this.until);
  }

  /** Where the real part changes sign, and where it jumps, which may change its sign too. */
  signChanges(row: Row): number[] {
    const jumps = this.jumps(row);
    return [...jumps, ...crossings(this.curveOn(row), this.inside(jumps), this.until)];
  }

  /** A time in each stretch in which the real part is negative by more than rounding. */
  negativeTimes(row: Row): number[] {
    const curve = this.curveOn(row);
    return stretchesBetween(ascending([0, ...this.signChanges(row), this.until])).flatMap(
      ({ start, end }) =>
        [0.5, 0.01, 0.99]
          .map((share) => start + share * (end - start))
          .find((time) => curve.at(time).re < -curve.roundingAt(time)) ?? [],
    );
  }

  /**
   * With the jumps, these times cut the run into cells on which the scalar is nearly straight. Each term is measured against
   * its own size, so that a weak pulse is found on a strong background.
   */
  edges(row: Row): number[] {
    return memo(this.knownEdges, `${row}`, () => this.findEdges(row));
  }

  private findEdges(row: Row): number[] {
    const { until } = this;
    const compile = (term: Scalar) => compileCurve(term, this.environment, this.indexNames);
    this.terms ??= distinct(varyingTerms(this.scalar)).map((term) => ({
      whole: compile(term),
      inner: distinct(innerTerms(term)).map(compile),
    }));
    const stretches = this.inside(this.jumps(row));
    const found = this.terms.flatMap(({ whole, inner }) => {
      const curve = whole(row);
      const { edges, size } = resolve(curve, stretches, until);
      const matters = ({ start, end }: Stretch): boolean =>
        size > 0 && !(diameter(curve.over(start, end).value) <= NEGLIGIBLE * size);
      return [edges, ...inner.map((term) => resolve(term(row), stretches, until, matters).edges)].flat();
    });
    const pending = ascending(found).reverse();
    return stretches.flatMap(({ start, end }) => {
      const own = pending.splice(pending.findLastIndex((time) => time >= end) + 1).reverse();
      return graded([start, ...own, end]).slice(1, -1);
    });
  }

  /** Some of the times at which the scalar has a peak or a trough. */
  peaks(row: Row): number[] {
    const curve = this.curveOn(row);
    const cells = stretchesBetween(ascending([0, ...this.jumps(row), ...this.edges(row), this.until]));
    const grid = [...cells.flatMap(({ start, end }) => [start, (start + end) / 2]), this.until];
    return (["re", "im"] as const).flatMap((part) => turningPoints((time) => curve.at(time)[part], grid));
  }

  /** The stretches between jumps, kept just clear of them. */
  private inside(jumps: readonly number[]): Stretch[] {
    const margin = (FINEST * this.until) / 4;
    return stretchesBetween([-margin, ...jumps, this.until + margin])
      .map(({ start, end }) => ({
        start: start === -margin ? 0 : start + margin,
        end: Math.min(this.until, end - margin),
      }))
      .filter(({ start, end }) => start < end);
  }

  private compileJumps(scalar: Scalar, indexNames: readonly string[]): (row: Row) => number[] {
    if (!dependsOnTime(scalar)) return () => [];
    if (scalar.kind === "sum") {
      const visit = compileScope(scalar.scope, this.environment, indexNames);
      const body = this.compileJumps(scalar.body, [...indexNames, ...scalar.scope.indices.map(({ name }) => name)]);
      return (row) => {
        const found: number[][] = [];
        visit(row, (inner) => found.push(body(inner)));
        return found.flat();
      };
    }
    if (scalar.kind === "interpolation" && scalar.argument.kind === "time") return () => kinksOf(scalar.points);
    const surveys = triggersOf(scalar).map((trigger) => new Survey(trigger, this.environment, indexNames, this.until));
    if (surveys.length > 0) return (row) => surveys.flatMap((survey) => survey.signChanges(row));
    const parts = operands(scalar).map((operand) => this.compileJumps(operand, indexNames));
    return (row) => parts.flatMap((part) => part(row));
  }
}
