/** How far the sampled moments are from obeying their exact equations, beyond what the step explains. */
import { largest, norm, range } from "../numerics/numbers.ts";
import { BEYOND_DOUBT, type Evidence, rounding } from "./evidence.ts";
import { rowLayout, type Tally, TRAJECTORIES } from "./tally.ts";

/** The twins give the step error only roughly, so it is allowed for with this margin. */
const STEP_MARGIN = 1.5;
const COARSE_MARGIN = 2;
/** Relative to a moment's largest value: a residual this small is put down to the step, with and without twins. */
const ALLOWANCE = { checked: 1e-4, unchecked: 2e-3 };

/** A residual this far below its moment's own sampling error changes nothing, however significant it is. */
const HARMLESS = 0.03;

/** One part of a moment, or of its residual, at one output: its sum in each bin. */
type Column = Float64Array;

/** As [output][2 × moment + part]. */
function columnsOf({ shape, bins }: Tally, first: number, count: number): Column[][] {
  const { length } = rowLayout(shape);
  return range(shape.outputs).map((output) =>
    range(count).map((part) => {
      const column = new Float64Array(bins.length);
      for (let bin = 0; bin < bins.length; bin++) column[bin] = bins[bin][output * length + first + part];
      return column;
    }),
  );
}

function addTo(target: Column, factor: number, other: Column): Column {
  for (let bin = 0; bin < target.length; bin++) target[bin] += factor * other[bin];
  return target;
}

/** The mean for one trajectory and its standard error, from the sums and the trajectories of each bin. */
function meanOf(sums: Column, counts: Column): { mean: number; error: number } {
  let total = 0;
  let count = 0;
  for (let bin = 0; bin < sums.length; bin++) {
    total += sums[bin];
    count += counts[bin];
  }
  const scatter = norm(addTo(sums.slice(), -total / count, counts));
  return { mean: total / count, error: (scatter / count) * Math.sqrt(sums.length / (sums.length - 1)) };
}

/** The residuals of a tally, which the verdict takes as they are and then summed. */
class Residuals {
  readonly counts: readonly Column[];
  readonly columns: readonly Column[][];

  constructor(tally: Tally) {
    this.counts = columnsOf(tally, TRAJECTORIES, 1).map(([column]) => column);
    this.columns = columnsOf(tally, rowLayout(tally.shape).residuals, 2 * tally.shape.moments.length);
  }

  /** Each bin's residuals become their sums over the outputs so far. */
  accumulate(): void {
    for (let output = 1; output < this.columns.length; output++) {
      for (const [part, column] of this.columns[output].entries()) addTo(column, 1, this.columns[output - 1][part]);
    }
  }
}

export interface Scores {
  /** In standard errors, as [output][2 × moment + part]. */
  readonly present: readonly number[][];
  /** The same for the sums over all outputs so far, which show a small residual that lasts. */
  readonly summed: readonly number[][];
}

export function residualScores({ tally, twins, steps, coarse: isCoarse }: Evidence): Scores {
  const parts = range(2 * tally.shape.moments.length);
  const [run, ...pair] = [tally, ...(twins?.tallies ?? [])].map((each) => new Residuals(each));
  const moments = columnsOf(tally, rowLayout(tally.shape).moments, parts.length).map((columns, output) =>
    columns.map((column) => meanOf(column, run.counts[output])),
  );
  const allowance = parts.map((part) => {
    // A moment's peak counts only beyond its own error, or spikes in a late failure would raise the allowance throughout.
    const sizes = moments.flatMap((here) => [here[part], here[part ^ 1]]);
    const peak = largest(sizes.map(({ mean, error }) => Math.abs(mean) - BEYOND_DOUBT * error));
    return peak * Math.max(ALLOWANCE[twins ? "checked" : "unchecked"], rounding(steps));
  });
  // A moment with no noise may be far larger between the outputs than at them, so its rounding is that of one quantum.
  const harmless = moments.map((here) => here.map(({ error }) => HARMLESS * error || rounding(steps)));
  const scores = (terms: (output: number) => number): number[][] => {
    const measured = run.columns.map((_, output) =>
      parts.map((part) => {
        if (!twins) return 0;
        const [coarse, fine] = pair.map((twin) => twin.columns[output][part]);
        const { mean, error } = meanOf(addTo(coarse.slice(), -1, fine), pair[0].counts[output]);
        return (
          STEP_MARGIN * twins.factor * (isCoarse ? Math.abs(mean) : Math.sqrt(Math.max(0, mean ** 2 - error ** 2)))
        );
      }),
    );
    // The error of integrating a fast oscillation oscillates too, and the twins may agree at one output by chance.
    // So with a coarse step the largest counts, noise and all.
    const peaks = parts.map((part) => COARSE_MARGIN * largest(measured.map((row) => row[part])));
    return run.columns.map((columns, output) => {
      const stepErrors = isCoarse ? peaks : measured[output];
      return parts.map((part) => {
        const { mean, error } = meanOf(columns[part], run.counts[output]);
        const excess =
          Math.abs(mean) -
          Math.hypot(stepErrors[part], stepErrors[part ^ 1]) -
          terms(output) * (allowance[part] + harmless[output][part]);
        return excess <= 0 ? 0 : (Math.sign(mean) * excess) / error;
      });
    });
  };
  const present = scores(() => 1);
  for (const residuals of [run, ...pair]) residuals.accumulate();
  return { present, summed: scores((output) => output + 1) };
}

/** The score that noise alone passes with probability `chance` in any of `tests` tests, with errors from `bins` bins. */
export function scoreLimit(tests: number, bins: number, chance: number): number {
  const logOdds = -2 * Math.log(chance / (2 * tests));
  const gaussian = logOdds - Math.log(2 * Math.PI * logOdds);
  const freedom = Math.max(3, bins - 1);
  return Math.sqrt(freedom * Math.expm1((gaussian * (freedom - 1.5)) / (freedom - 1) ** 2));
}
