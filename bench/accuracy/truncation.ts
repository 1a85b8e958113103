/** `npm run truncation [COUNT [FIRST]]`: is the truncation error that Wigner runs report their real deviation from `exact`? */
import { exact } from "../../src/api/exact.ts";
import { run } from "../../src/api/run.ts";
import type { Result } from "../../src/core/result.ts";
import { loadModel } from "../../src/model/load.ts";
import { largest, median, range } from "../../src/runtime/numerics/numbers.ts";
import { OutOfReach } from "../../src/verify/exact/solve.ts";
import { printHead, printRow } from "./compare.ts";
import { randomModel } from "./random-models.ts";

const [COUNT = 96, FIRST = 1000] = process.argv.slice(2).map(Number);
const TRAJECTORIES = 100_000;
const MOST_WORK = 2e10;
const BANDS = [1, 3, 10, 30, 400];
/** In standard errors: a deviation this large is real. */
const RESOLVED = 4;
/** A model that is flagged although no value is off by this share is a false alarm. */
const HARMLESS = 0.02;

/** Of one complex value. */
interface Comparison {
  readonly deviation: number;
  readonly error: number;
  readonly truncation: number;
  /** What of the deviation sampling cannot explain, as a share of the observable's size. */
  readonly share: number;
  readonly isReliable: boolean;
}

function compare(result: Result, truth: Result): Comparison[] {
  return Object.entries(result.observables).flatMap(([name, series]) => {
    const { re, im } = truth.observables[name];
    const sizes = re.map((value, k) => Math.hypot(value ?? 0, im[k] ?? 0));
    return result.time.flatMap((time, k) => {
      if (series.re[k] === null || re[k] === null) return [];
      const deviation = Math.hypot(series.re[k] - re[k], (series.im[k] ?? 0) - (im[k] ?? 0));
      const error = Math.hypot(series.errRe[k] ?? 0, series.errIm[k] ?? 0);
      return {
        deviation,
        error,
        truncation: Math.hypot(series.truncErrRe?.[k] ?? 0, series.truncErrIm?.[k] ?? 0),
        share: Math.max(0, deviation - 3 * error) / Math.max(sizes[k], largest(sizes) / 2),
        isReliable: time <= (result.trust.reliableUntil ?? -1),
      };
    });
  });
}

const models: { bosons: number; values: Comparison[] }[] = [];
for (const seed of range(COUNT).map((k) => FIRST + k)) {
  const { bosons, source } = randomModel(seed);
  const every = (loadModel(source).simulate.until as number) / 10;
  const truth = await exact(source, { every, mostWork: MOST_WORK }).catch((error) => {
    if (error instanceof OutOfReach) return null;
    throw error;
  });
  if (!truth || truth.trust.reasons.length > 0) {
    console.error(`${source.name} has no exact solution within the budget, and is left out.`);
    continue;
  }
  const result = await run(source, { method: "wigner", every, seed, trajectories: TRAJECTORIES, exactCheck: false });
  models.push({ bosons, values: compare(result, truth) });
}

function summarise(title: string, chosen: typeof models): void {
  const flagged = chosen.filter(({ values }) => values.some(({ isReliable }) => !isReliable));
  const reliable = chosen.flatMap(({ values }) => values.filter(({ isReliable }) => isReliable));
  const ratios = reliable
    .filter(({ deviation, error }) => deviation > RESOLVED * error)
    .map(({ deviation, truncation }) => deviation / truncation)
    .sort((a, b) => a - b);
  const quantile = (share: number): string => ratios[Math.floor(share * ratios.length)].toFixed(2);
  printRow(
    title,
    chosen.length,
    flagged.length,
    flagged.filter(({ values }) => values.every(({ share }) => share < HARMLESS)).length,
    `${ratios.length} of ${reliable.length}`,
    ratios.length > 0 ? `${median(ratios).toFixed(2)} (${quantile(0.05)} to ${quantile(0.95)})` : "–",
    largest(reliable.map(({ deviation, error, truncation }) => deviation / Math.hypot(error, truncation))).toFixed(1),
    `${(100 * largest(reliable.map(({ share }) => share))).toFixed(1)} %`,
  );
}

printHead(
  "Bosons",
  "Models",
  "Flagged",
  "False alarms",
  "Resolved",
  "Deviation / estimate",
  "Worst, in errors",
  "Worst",
);
for (const [k, low] of BANDS.slice(0, -1).entries()) {
  summarise(
    `${low} to ${BANDS[k + 1]}`,
    models.filter(({ bosons }) => bosons >= low && bosons < BANDS[k + 1]),
  );
}
summarise("All", models);
