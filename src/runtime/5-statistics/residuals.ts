/** How far the sampled moments are from obeying their exact equations, beyond what the step explains. */
import { largest, norm, range } from "../numerics/numbers.ts";
import { BEYOND_DOUBT, type Evidence, rounding } from "./evidence.ts";
import { EXPECTATIONS, rowLayout, rowsAt, type Tally, TRAJECTORIES } from "./tally.ts";

/** The twins give the step error only roughly, so it is allowed for with this margin. */
const STEP_MARGIN = 1.5;
/** Relative to a moment's largest value: a residual this small is put down to the step, with and without twins. */
const ALLOWANCE = { checked: 1e-4, unchecked: 2e-3 };

/** A residual this far below its moment's own sampling error changes nothing, however significant it is. */
const HARMLESS = 0.03;

type BinRows = ReturnType<typeof rowsAt>;

/** The mean for one trajectory of a quantity that is a sum over trajectories, and its standard error. */
function meanOf({ rows, total }: BinRows, quantity: (bin: number) => number): { mean: number; error: number } {
  const values = new Float64Array(rows.length);
  let sum = 0;
  for (let bin = 0; bin < rows.length; bin++) {
    values[bin] = quantity(bin);
    sum += values[bin];
  }
  const mean = sum / total[TRAJECTORIES];
  for (let bin = 0; bin < rows.length; bin++) values[bin] -= mean * rows[bin][TRAJECTORIES];
  return { mean, error: (norm(values) / total[TRAJECTORIES]) * Math.sqrt(rows.length / (rows.length - 1)) };
}

/** Each bin's residuals, summed over the outputs so far. */
function runningSums(outputs: readonly BinRows[]): BinRows[] {
  let before: BinRows | undefined;
  return outputs.map(({ rows, total }) => {
    const added = (row: Float64Array, old: Float64Array | undefined): Float64Array =>
      row.map((value, k) => value + (old && k >= EXPECTATIONS ? old[k] : 0));
    before = { rows: rows.map((row, bin) => added(row, before?.rows[bin])), total: added(total, before?.total) };
    return before;
  });
}

/** Each output's rows, cut down to the weight sums followed by the residuals. */
function residualRows(tally: Tally): BinRows[] {
  const { residuals, length } = rowLayout(tally.shape);
  const shorten = (row: Float64Array): Float64Array => {
    const short = new Float64Array(EXPECTATIONS + length - residuals);
    short.set(row.subarray(0, EXPECTATIONS));
    short.set(row.subarray(residuals), EXPECTATIONS);
    return short;
  };
  return range(tally.shape.outputs).map((output) => {
    const { rows, total } = rowsAt(tally, output);
    return { rows: rows.map(shorten), total: shorten(total) };
  });
}

export interface Scores {
  /** In standard errors, as [output][2 × moment + part]. */
  readonly present: readonly number[][];
  /** The same for the sums over all outputs so far, which show a small residual that lasts. */
  readonly summed: readonly number[][];
}

export function residualScores({ tally, twins, steps }: Evidence): Scores {
  const { moments } = rowLayout(tally.shape);
  const parts = range(2 * tally.shape.moments.length);
  const outputs = range(tally.shape.outputs).map((output) => rowsAt(tally, output));
  const allowance = parts.map((part) => {
    // A moment's peak counts only beyond its own error, or spikes in a late failure would raise the allowance throughout.
    const sureSize = (here: BinRows, place: number): number => {
      const { mean, error } = meanOf(here, (bin) => here.rows[bin][place]);
      return Math.abs(mean) - BEYOND_DOUBT * error;
    };
    const peak = largest(outputs.flatMap((here) => [part, part ^ 1].map((either) => sureSize(here, moments + either))));
    return peak * Math.max(ALLOWANCE[twins ? "checked" : "unchecked"], rounding(steps));
  });
  // A moment with no noise may be far larger between the outputs than at them, so its rounding is that of one quantum.
  const harmless = outputs.map((here) =>
    parts.map((part) => HARMLESS * meanOf(here, (bin) => here.rows[bin][moments + part]).error || rounding(steps)),
  );
  const scoresOf = ([run, ...pair]: readonly BinRows[][], terms: (output: number) => number): number[][] =>
    run.map((here, output) => {
      const stepErrors = parts.map((part) => {
        if (!twins) return 0;
        const [coarse, fine] = pair.map((twin) => twin[output]);
        const { mean, error } = meanOf(
          coarse,
          (bin) => coarse.rows[bin][EXPECTATIONS + part] - fine.rows[bin][EXPECTATIONS + part],
        );
        return STEP_MARGIN * twins.factor * Math.sqrt(Math.max(0, mean ** 2 - error ** 2));
      });
      return parts.map((part) => {
        const { mean, error } = meanOf(here, (bin) => here.rows[bin][EXPECTATIONS + part]);
        const excess =
          Math.abs(mean) -
          Math.hypot(stepErrors[part], stepErrors[part ^ 1]) -
          terms(output) * (allowance[part] + harmless[output][part]);
        return excess <= 0 ? 0 : (Math.sign(mean) * excess) / error;
      });
    });
  const all = [tally, ...(twins?.tallies ?? [])].map(residualRows);
  const sums = all.map((outputs) => runningSums(outputs));
  return { present: scoresOf(all, () => 1), summed: scoresOf(sums, (output) => output + 1) };
}

/** The score that noise alone passes with probability `chance` in any of `tests` tests, with errors from `bins` bins. */
export function scoreLimit(tests: number, bins: number, chance: number): number {
  const logOdds = -2 * Math.log(chance / (2 * tests));
  const gaussian = logOdds - Math.log(2 * Math.PI * logOdds);
  const freedom = Math.max(3, bins - 1);
  return Math.sqrt(freedom * Math.expm1((gaussian * (freedom - 1.5)) / (freedom - 1) ** 2));
}
