/** Figure 5: n and g2 of the driven mode, how the error of g2 falls with the number of trajectories, and k̂. */

import { abs, multiply } from "../../src/core/complex.ts";
import type { Result } from "../../src/core/result.ts";
import { type Curve, linePanel } from "../../src/report/charts.ts";
import { tickLabel } from "../../src/report/ticks.ts";
import { paretoShape, tailLength } from "../../src/runtime/5-statistics/pareto.ts";
import { largest, median, range } from "../../src/runtime/numerics/numbers.ts";
import { contributions } from "./distribution.ts";
import type { Figure, Gauge, Lab } from "./lab.ts";
import { byMethod, coloursOf, errorCurve, inTime, METHODS, resultPanel } from "./plots.ts";
import { summary } from "./summary.ts";
import { trajectories } from "./trajectories.ts";

const SHARES = [0.01, 0.1, 1];
const LATE = 10;
const TAIL_TIMES = range(20).map((k) => k + 1);

const lateError = ({ time, observables }: Result): number =>
  median(observables.g2.errRe.flatMap((error, row) => (time[row] >= LATE && error !== null ? [error] : [])));

/** k̂ of |Ω̃ α² β²| itself: a run's own k̂ is of the trajectories that it kept, whose tail is cut off. */
const tailShapes = (lab: Lab, gauge: Gauge) =>
  lab.stored(`kerr-driven-${gauge}-tails`, async () => {
    const samples = await trajectories(lab, "kerr-driven", gauge, TAIL_TIMES, lab.sizes.samples / 2);
    return samples.map((sample) => {
      const pairs = contributions(sample, (alpha, beta) => multiply(multiply(alpha, beta), multiply(alpha, beta)));
      return paretoShape(
        Float64Array.from(pairs, (pair) => abs(pair) ** 2),
        tailLength(pairs.length),
      );
    });
  });

export async function driven(lab: Lab): Promise<Figure> {
  const runs = await lab.eachGauge((gauge) => lab.run("kerr-driven", gauge));
  const exact = await lab.exact("kerr-driven");
  const counts = SHARES.map((share) => share * lab.sizes.trajectories["kerr-driven"]);
  const series = { none: [] as Result[], neural: [] as Result[] };
  for (const gauge of ["none", "neural"] as const)
    for (const count of counts) series[gauge].push(await lab.run("kerr-driven", gauge, count));

  const results = { none: runs.none, analytic: runs.analytic, exact, neural: runs.neural };
  const errors = byMethod(series).flatMap(([method, each]) =>
    each.map((result) => errorCurve(METHODS[method].label, result, "g2")),
  );
  const shapes = await lab.eachGauge((gauge) => tailShapes(lab, gauge));
  const tails = byMethod(shapes).map(([method, y]): Curve => ({ label: METHODS[method].label, x: TAIL_TIMES, y }));
  const levels = [0.5, 1].map((level): Curve => {
    const x = [0, exact.time[exact.time.length - 1]];
    return { label: METHODS.exact.label, x, y: [level, level], dashed: true };
  });
  return {
    panels: [
      resultPanel(results, "n", "re", inTime("n", [0, 0.3])),
      resultPanel(results, "g2", "re", inTime("g2", [-0.2, 1.2])),
      linePanel(errors, {
        xTitle: "t",
        yTitle: "standard error of g2",
        yLog: true,
        yDomain: [1e-4, 1],
        title: `N = ${counts.map((count) => tickLabel(count, 0)).join(", ")}`,
      }),
      linePanel([...tails, ...levels], inTime("Pareto k of |Ωα²β²|", [-0.5, 3])),
    ],
    columns: 2,
    colours: coloursOf(results),
    data: { results, series, tails },
    tables: [
      byMethod(runs).map(([method, result]) => ({
        method: METHODS[method].label,
        ...summary(result, exact, ["n", "g2"]),
      })),
      counts.map((trajectories, k) => ({
        trajectories,
        [`median error of g2 from t = ${LATE}: positive-P`]: lateError(series.none[k]),
        "neural gauge": lateError(series.neural[k]),
      })),
      tails.map(({ label, y }) => ({
        method: label,
        "k̂ > 0.5 from": TAIL_TIMES.find((_, k) => (y[k] ?? 0) > 0.5) ?? null,
        "k̂ > 1 from": TAIL_TIMES.find((_, k) => (y[k] ?? 0) > 1) ?? null,
        "largest k̂": largest(y.map((shape) => shape ?? 0)),
      })),
    ],
  };
}
