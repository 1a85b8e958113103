/** The mean of steady averages over samples of the disorder. */
import type { Result } from "../core/result.ts";
import { type SteadyState, seriesOf, type Value } from "../output/documents.ts";
import { largest } from "../runtime/numerics/numbers.ts";
import { meanSeries, scatterAcross } from "./disorder-average.ts";
import { steadyState } from "./steady.ts";

type Sample = Result & { readonly steady: SteadyState };

/** With fewer samples their scatter is too rough to test the mean with. */
export const FEW_REALISATIONS = 10;

/** The step's part of the error does not average out. It is taken to be the largest in the window. */
function meanValue(samples: readonly Sample[], name: string): Value {
  const rows = samples.map(({ time, observables, steady }) => {
    const value = steady.observables[name];
    const step = (part: "stepErrRe" | "stepErrIm", error: number | null): number[] => {
      const inWindow = time.map((t, row) => (t >= (steady.from ?? 0) ? (observables[name][part]?.[row] ?? 0) : 0));
      return [Math.min(error ?? 0, largest(inWindow))];
    };
    return {
      ...seriesOf([value]),
      stepErrRe: step("stepErrRe", value.errRe),
      stepErrIm: step("stepErrIm", value.errIm),
    };
  });
  const { re, im, errRe, errIm, truncErrRe, truncErrIm } = meanSeries(rows, false);
  const truncation = truncErrRe && truncErrIm && { truncErrRe: truncErrRe[0], truncErrIm: truncErrIm[0] };
  return { re: re[0], im: im[0], errRe: errRe[0], errIm: errIm[0], ...truncation };
}

function reasonsOf(samples: readonly Sample[], mean: Result, from: number): readonly string[] {
  const doubted = samples.filter(({ steady }) => steady.reasons.length > 0);
  if (doubted.length > 0) {
    const opening = `The steady averages of ${doubted.length} of ${samples.length} realisations cannot be trusted. What follows is for number ${samples.indexOf(doubted[0]) + 1}.`;
    return [opening, ...doubted[0].steady.reasons];
  }
  // A drift that hides in the noise of each sample can show in their mean.
  const isTestable = samples.length >= FEW_REALISATIONS && samples.every(({ steady }) => steady.period === undefined);
  return isTestable ? steadyState(mean, scatterAcross(samples), from).reasons : [];
}

/** `mean` is that of the samples in time, and `from` the start of the window that was asked for. */
export function meanSteadyState(samples: readonly Sample[], mean: Result, from: number): SteadyState {
  const [{ steady: first }] = samples;
  const isShared = samples.every(({ steady }) =>
    (["from", "until", "period"] as const).every((key) => steady[key] === first[key]),
  );
  return {
    ...(isShared ? { from: first.from, until: first.until } : { from, until: mean.time[mean.time.length - 1] }),
    ...(isShared && first.period !== undefined && { period: first.period }),
    observables: Object.fromEntries(Object.keys(first.observables).map((name) => [name, meanValue(samples, name)])),
    reasons: reasonsOf(samples, mean, from),
  };
}
