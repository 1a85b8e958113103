/** How a run and its verdict compare with the exact solution. */
import type { Result } from "../../src/core/result.ts";
import { largest, sum } from "../../src/runtime/numerics/numbers.ts";

/** In standard errors: a reliable value past WRONG is a failure, and a run with none past RIGHT is right. */
export const WRONG = 5;
export const RIGHT = 4;

export interface Deviation {
  readonly observable: string;
  readonly output: number;
  /** In the errors of both results together; infinite where the run has no value. */
  readonly score: number;
  /** Whether the error is far above the exact solution's. Only then does the score test the error bar. */
  readonly isResolved: boolean;
}

export interface Score {
  /** Of the values that the verdict calls reliable. */
  readonly reliable: readonly Deviation[];
  readonly isRight: boolean;
  readonly isReliableToEnd: boolean;
}

/** The exact solution is trusted to this share of an observable's largest value. */
const EXACT_ERROR = 1e-5;

/** Of each real and imaginary part that the exact solution has settled, but for those that are zero by symmetry. */
export function deviationsOf({ time, observables }: Result, exact: Result): Deviation[] {
  return Object.entries(observables).flatMap(([observable, series]) => {
    const truth = exact.observables[observable];
    const floor = EXACT_ERROR * largest([...truth.re, ...truth.im].map((value) => Math.abs(value ?? 0)));
    return (["Re", "Im"] as const).flatMap((part) =>
      time.flatMap((t, output) => {
        const [value, right] = [series, truth].map((each) => each[part === "Re" ? "re" : "im"][output]);
        if (right === null || t > (exact.trust.reliableUntil ?? -1)) return [];
        if (value === 0 && Math.abs(right) <= floor) return [];
        const error = series[`err${part}`][output] ?? 0;
        const uncertainty = Math.hypot(floor, truth[`err${part}`][output] ?? 0);
        const score = value === null ? Number.POSITIVE_INFINITY : (value - right) / Math.hypot(error, uncertainty);
        return [{ observable, output, score, isResolved: error > 3 * uncertainty }];
      }),
    );
  });
}

export const worstOf = (all: readonly Deviation[]): number => largest(all.map(({ score }) => Math.abs(score)));

export function scoreOf(result: Result, exact: Result): Score {
  const { time, trust } = result;
  const all = deviationsOf(result, exact);
  return {
    reliable: all.filter(({ output, score }) => time[output] <= (trust.reliableUntil ?? -1) && Number.isFinite(score)),
    isRight: worstOf(all) <= RIGHT,
    isReliableToEnd: trust.reliableUntil === time[time.length - 1],
  };
}

export function summaryOf(scores: readonly Score[]) {
  const reliable = scores.flatMap((score) => score.reliable);
  const squares = reliable.filter(({ isResolved }) => isResolved).map(({ score }) => score ** 2);
  const right = scores.filter(({ isRight }) => isRight);
  return {
    runs: scores.length,
    values: reliable.length,
    wrong: reliable.filter(({ score }) => Math.abs(score) > WRONG).length,
    worst: worstOf(reliable),
    rms: Math.sqrt(sum(squares) / squares.length),
    right: right.length,
    recognised: right.filter(({ isReliableToEnd }) => isReliableToEnd).length,
  };
}

export function missedTargets(scores: readonly Score[]): string[] {
  const { wrong, rms, right, recognised } = summaryOf(scores);
  return [
    ...(wrong === 0 ? [] : [`No reliable value may be more than ${WRONG} errors off.`]),
    ...(rms >= 0.9 && rms <= 1.1 ? [] : ["The root-mean-square deviation should be 0.9 to 1.1."]),
    ...(recognised >= 0.85 * right ? [] : ["Of the runs that are right, 85 % should be called reliable to the end."]),
  ];
}
