/** How far the sampled moments are from obeying their exact equations, beyond what the step explains. */
import { largest, norm, range } from "../numerics/numbers.ts";
import { type Evidence, rounding } from "./evidence.ts";
import { rowLayout, rowsAt, TRAJECTORIES } from "./tally.ts";

/** Halving the step gives its error only roughly. */
const STEP_MARGIN = 1.5;
/** Relative to a moment's largest value: a residual this small is put down to the step, with and without twins. */
const FORGIVEN = { checked: 1e-4, unchecked: 2e-3 };

type Rows = ReturnType<typeof rowsAt>;

/** The mean for one trajectory of a quantity that is a sum over trajectories, and its standard error. */
function meanOf({ rows, total }: Rows, quantity: (bin: number) => number): { mean: number; error: number } {
  const values = Float64Array.from(rows, (_, bin) => quantity(bin));
  const mean = values.reduce((a, b) => a + b) / total[TRAJECTORIES];
  const scatter = norm(values.map((value, bin) => value - mean * rows[bin][TRAJECTORIES]));
  return { mean, error: (scatter / total[TRAJECTORIES]) * Math.sqrt(rows.length / (rows.length - 1)) };
}

/** In standard errors, as [output][2 × moment + part]. */
export function residualScores({ tally, twins, times, steps }: Evidence): number[][] {
  const layout = rowLayout(tally.shape);
  const parts = range(2 * tally.shape.moments.length);
  const outputs = times.map((_, output) => rowsAt(tally, output));
  const peaks = parts.map((part) => {
    const place = layout.moments + part - (part % 2);
    return largest(outputs.map(({ total }) => Math.hypot(total[place], total[place + 1]) / total[TRAJECTORIES]));
  });
  const forgiven = Math.max(FORGIVEN[twins ? "checked" : "unchecked"], rounding(steps));
  return outputs.map((here, output) => {
    const pair = twins?.tallies.map((twin) => rowsAt(twin, output));
    const stepError = (place: number): number => {
      if (!twins || !pair) return 0;
      const { mean, error } = meanOf(pair[0], (bin) => pair[0].rows[bin][place] - pair[1].rows[bin][place]);
      return STEP_MARGIN * twins.factor * Math.sqrt(Math.max(0, mean ** 2 - (2 * error) ** 2));
    };
    const stepErrors = parts.map((part) => stepError(layout.residuals + part));
    return parts.map((part) => {
      const { mean, error } = meanOf(here, (bin) => here.rows[bin][layout.residuals + part]);
      const allowed = Math.hypot(stepErrors[part], stepErrors[part ^ 1]) + forgiven * peaks[part];
      const excess = Math.abs(mean) - allowed;
      return excess <= 0 ? 0 : (Math.sign(mean) * excess) / error;
    });
  });
}

/** The score that noise alone passes with probability `chance` in any of `tests` tests, with errors from `bins` bins. */
export function scoreLimit(tests: number, bins: number, chance: number): number {
  const logOdds = -2 * Math.log(chance / (2 * tests));
  const gaussian = logOdds - Math.log(2 * Math.PI * logOdds);
  const freedom = Math.max(3, bins - 1);
  return Math.sqrt(freedom * Math.expm1((gaussian * (freedom - 1.5)) / (freedom - 1) ** 2));
}
