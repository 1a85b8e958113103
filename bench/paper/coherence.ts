/** Figure 2: G1 of the undriven Kerr mode, and the distribution of the trajectories' contributions to it. */
import { abs } from "../../src/core/complex.ts";
import { linePanel } from "../../src/report/charts.ts";
import { contributions, density, tailOf } from "./distribution.ts";
import type { Figure, Gauge, Lab } from "./lab.ts";
import { byMethod, coloursOf, inTime, METHODS, resultPanel } from "./plots.ts";
import { summary } from "./summary.ts";
import { trajectories } from "./trajectories.ts";

const TIMES = [1, 2, 3, 10];
const DECADES = { low: -3, high: 6, count: 72 };
const RE_RANGE = [-0.15, 1.05] as const;

function distributionsOf(lab: Lab, gauge: Gauge) {
  return lab.stored(`kerr-${gauge}-amplitudes`, async () => {
    const samples = await trajectories(lab, "kerr", gauge, TIMES);
    return samples.map((sample) => {
      const values = contributions(sample, (alpha) => alpha);
      const logarithms = values.map((value) => Math.log10(abs(value)));
      return { ...density(logarithms, DECADES), tail: tailOf(values) };
    });
  });
}

export async function coherence(lab: Lab): Promise<Figure> {
  const runs = await lab.eachGauge((gauge) => lab.run("kerr", gauge));
  const distributions = await lab.eachGauge((gauge) => distributionsOf(lab, gauge));
  const exact = await lab.exact("kerr");
  const results = { none: runs.none, analytic: runs.analytic, exact, neural: runs.neural };
  const histograms = TIMES.map((time, k) =>
    linePanel(
      byMethod(distributions).map(([method, atTimes]) => ({ label: METHODS[method].label, ...atTimes[k] })),
      { xTitle: "log |Ωα|, base 10", yTitle: "density", yLog: true, yDomain: [2e-5, 10], title: `t = ${time}` },
    ),
  );
  return {
    panels: [
      resultPanel(results, "G1", "re", inTime("Re G1", RE_RANGE)),
      resultPanel(results, "G1", "im", inTime("Im G1", [-0.5, 0.2])),
      ...histograms,
    ],
    columns: 2,
    colours: coloursOf(results),
    data: { results, times: TIMES, distributions },
    tables: [
      byMethod(runs).map(([method, result]) => ({ method: METHODS[method].label, ...summary(result, exact, ["G1"]) })),
      byMethod(distributions).flatMap(([method, atTimes]) =>
        atTimes.map(({ tail }, k) => ({ method: METHODS[method].label, t: TIMES[k], ...tail })),
      ),
    ],
  };
}

/** The first panel alone, for the README. */
export async function kerr(lab: Lab): Promise<Figure> {
  const results = {
    none: await lab.run("kerr", "none"),
    exact: await lab.exact("kerr"),
    neural: await lab.run("kerr", "neural"),
  };
  const axes = { xTitle: "time, in units of 1/U", yTitle: "Re ⟨a†(0) a(t)⟩", yDomain: RE_RANGE };
  const panel = { ...resultPanel(results, "G1", "re", axes), width: 520, height: 220 };
  return { panels: [panel], columns: 1, colours: coloursOf(results), data: { results }, tables: [] };
}
