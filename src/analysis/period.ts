/** Whether a model's coefficients repeat in the steady window. It goes by their values, so any way of writing them will do. */
import { abs, type Complex, subtract } from "../core/complex.ts";
import { ascending, evenSelection, type Stretch, stretchesBetween } from "../core/curve.ts";
import { enumerate } from "../core/enumerate.ts";
import { bindDefinitions, type Environment } from "../core/environment.ts";
import { compileScalar, type Row } from "../core/evaluate.ts";
import type { Scalar } from "../core/scalar.ts";
import { Survey } from "../core/survey.ts";
import { type Coefficient, SAME_TIME } from "../core/times.ts";
import { dependsOnTime, freeIndices } from "../core/traverse.ts";
import type { Model } from "../model/model.ts";
import { largest, range } from "../runtime/numerics/numbers.ts";
import { indexNamesOf } from "../symbolic/expand.ts";
import { coefficientsOf } from "../verify/fock/system.ts";

export type Drive =
  | { readonly kind: "constant" | "aperiodic" }
  | {
      readonly kind: "periodic";
      readonly period: number;
      /** A time at which a coefficient falls, so that the response to a pulse is at its largest. */
      readonly mark: number;
      /** Whether a coefficient has features far shorter than the period. */
      readonly isSharp: boolean;
    };

/** A coefficient that changes by less than this share of its size is constant, or has repeated. */
const TOLERANCE = 1e-3;
const MOST = { rows: 16, samples: 512, cycles: 64 };
/** A share that no symmetry of a wave singles out. */
const OFF_CENTRE = 0.4142;

/** One coefficient on one row. */
class Signal {
  readonly at: (time: number) => Complex;
  private readonly features: readonly Stretch[];
  private readonly cells: readonly Stretch[];
  private readonly size: number;

  constructor(
    private readonly value: Scalar,
    private readonly survey: (scalar: Scalar) => Survey,
    private readonly row: Row,
    at: (row: Row, time: number) => Complex,
    private readonly window: Stretch,
  ) {
    this.at = (time) => at(row, time);
    const { start, end } = window;
    const even = range(32).map((k) => start + ((end - start) * k) / 32);
    const edges = [0, ...survey(value).jumps(row), ...survey(value).edges(row), end];
    // One jump may be found twice, with a sliver between.
    const cellsAt = (times: readonly number[]): Stretch[] =>
      stretchesBetween(ascending(times)).filter((cell) => cell.end - cell.start > SAME_TIME * end);
    this.features = cellsAt(edges);
    this.cells = cellsAt([...edges, ...even]);
    this.size = largest(
      this.timesFrom(start).map((time) => abs(this.at(time))),
      TOLERANCE * largest(this.timesFrom(0).map((time) => abs(this.at(time)))),
    );
  }

  get isConstant(): boolean {
    const times = this.timesFrom(this.window.start);
    return times.every((time) => this.isSame(time, times[0]));
  }

  /** Over the window, or over the last period if the window holds less than two. */
  repeatsAfter(period: number): boolean {
    const { start, end } = this.window;
    const from = Math.max(period, Math.min(start + period, end - period));
    const later = this.timesFrom(from - period)
      .flatMap((time) => [time, time + period])
      .filter((time) => time >= from && time < end);
    return later.length > 0 && later.every((time) => this.isSame(time, time - period));
  }

  /** The times at which it falls through a level between its extremes, latest first. */
  falls(): number[] {
    const values = this.timesFrom(this.window.start).map(this.at);
    const [{ part, low, high }] = (["re", "im"] as const)
      .map((part) => ({
        part,
        low: -largest(
          values.map((z) => -z[part]),
          -Infinity,
        ),
        high: largest(
          values.map((z) => z[part]),
          -Infinity,
        ),
      }))
      .sort((a, b) => b.high - b.low - (a.high - a.low));
    const level = low + OFF_CENTRE * (high - low);
    const own: Scalar = { kind: "call", name: part === "re" ? "real" : "imag", argument: this.value };
    const changes = this.survey({ kind: "add", terms: [own, { kind: "number", value: -level }] }).signChanges(this.row);
    const stretches = stretchesBetween(ascending([0, ...changes, this.window.end]));
    const isAbove = stretches.map(({ start, end }) => this.at((start + end) / 2)[part] > level);
    return stretches.flatMap(({ start }, k) => (isAbove[k - 1] && !isAbove[k] ? start : [])).reverse();
  }

  /** Whether it has a feature shorter than a 32nd of the period. */
  isSharp(period: number): boolean {
    return this.features.some(
      ({ start, end }) => start >= this.window.start && end < this.window.end && end - start < period / 32,
    );
  }

  /** A time in some of the cells, and in the narrowest ones, which are on pulses. */
  private timesFrom(from: number): number[] {
    const cells = this.cells.filter(({ start }) => start >= from);
    const narrowest = cells.toSorted((a, b) => a.end - a.start - (b.end - b.start)).slice(0, MOST.samples / 4);
    return [...evenSelection(cells, MOST.samples), ...narrowest].map(
      ({ start, end }) => start + OFF_CENTRE * (end - start),
    );
  }

  private isSame(time: number, other: number): boolean {
    return abs(subtract(this.at(time), this.at(other))) <= TOLERANCE * this.size;
  }
}

function signalsOf({ scope, value }: Coefficient, environment: Environment, window: Stretch): Signal[] {
  const [rows, names] = [enumerate(scope, environment), indexNamesOf(scope)];
  const at = compileScalar(value, environment, names);
  const survey = (scalar: Scalar): Survey => new Survey(scalar, environment, names, window.end);
  return evenSelection(range(rows.count), freeIndices(value).size > 0 ? MOST.rows : 1).map(
    (row) => new Signal(value, survey, rows.row(row), at, window),
  );
}

export function driveOf(model: Model, window: Stretch): Drive {
  const environment = bindDefinitions(model);
  const signals = coefficientsOf(model)
    .flatMap((coefficient) => (dependsOnTime(coefficient.value) ? signalsOf(coefficient, environment, window) : []))
    .filter(({ isConstant }) => !isConstant);
  if (signals.length === 0) return { kind: "constant" };
  // The period of all is a whole number of the slowest one's cycles.
  const [[mark, ...earlier]] = signals.map((signal) => signal.falls()).sort((a, b) => a.length - b.length);
  const period = earlier
    .slice(0, MOST.cycles)
    .map((time) => mark - time)
    .find((candidate) => 2 * candidate <= window.end && signals.every((signal) => signal.repeatsAfter(candidate)));
  if (period === undefined) return { kind: "aperiodic" };
  return {
    kind: "periodic",
    period: Number(period.toPrecision(12)),
    mark,
    isSharp: signals.some((signal) => signal.isSharp(period)),
  };
}
