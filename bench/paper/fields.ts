/** Figure 4: the drift that the gauge adds, and one trajectory with and without the gauge on the same noise. */
import { abs, type Complex, complex, divide } from "../../src/core/complex.ts";
import { outputTimes } from "../../src/core/times.ts";
import { PANEL, type Panel } from "../../src/report/charts.ts";
import { median, range, sum } from "../../src/runtime/numerics/numbers.ts";
import { readGauge } from "../../src/runtime/storage/gauge.ts";
import { entry, squares } from "./distribution.ts";
import { type Arrow, gaugeDrift } from "./gauge-drift.ts";
import { type Figure, type Lab, STEP } from "./lab.ts";
import { byMethod, coloursOf, complexPlane, METHODS } from "./plots.ts";
import { trajectories } from "./trajectories.ts";

const TIME = 3;
const FRAME = { low: -5, high: 5, count: 17 };
const RINGS = [0, 0.5, 1, 2, 3, 5];
const CANDIDATES = 256;
const VARIABLES = ["α", "β"];

const meanOf = (values: readonly Complex[]): Complex =>
  complex(sum(values.map(({ re }) => re)) / values.length, sum(values.map(({ im }) => im)) / values.length);

/** ΔA_α also depends on β, so a square of the plane of α shows the mean over its points. */
const fieldOf = (arrows: readonly Arrow[]) =>
  squares(arrows, ({ at }) => at, FRAME).map(({ x, y, members }) => {
    const mean = meanOf(members.map(({ drift }) => drift));
    return { x, y, size: abs(mean), bearing: (Math.atan2(mean.re, mean.im) * 180) / Math.PI };
  });

/** ΔA / α splits into a rate of growth and a rate of turning. */
const ringsOf = (arrows: readonly Arrow[]) =>
  RINGS.slice(1).map((outer, k) => {
    const inside = arrows.filter(({ at }) => abs(at) > RINGS[k] && abs(at) <= outer);
    const rates = inside.map(({ at, drift }) => divide(drift, at));
    return {
      radius: `${RINGS[k]} to ${outer}`,
      "median size": median(inside.map(({ drift }) => abs(drift))),
      "mean growth rate": meanOf(rates).re,
      "mean turning rate": meanOf(rates).im,
      "share inward": rates.filter(({ re }) => re < 0).length / rates.length,
    };
  });

const isOutside = ({ re, im }: Complex): boolean => Math.max(Math.abs(re), Math.abs(im)) > FRAME.high;

/** As [trajectory][variable][time]. */
async function pathsOf(lab: Lab, gauge: "none" | "neural"): Promise<Complex[][][]> {
  const samples = await trajectories(lab, "kerr", gauge, outputTimes(TIME, STEP), CANDIDATES);
  return range(CANDIDATES).map((k) => [0, 1].map((v) => samples.map(({ variables }) => entry(variables[v], k))));
}

/** The path shown is the first that leaves the frame without a gauge, whatever it does with one. */
async function survey(lab: Lab) {
  const gauge = readGauge(await lab.gauge("kerr", "neural"));
  const planes = await gaugeDrift(lab.model("kerr"), gauge, TIME, lab.sizes.samples);
  const [plain, gauged] = [await pathsOf(lab, "none"), await pathsOf(lab, "neural")];
  const leaves = (path: readonly Complex[][]): boolean => path.flat().some(isOutside);
  const leaving = range(CANDIDATES).filter((k) => leaves(plain[k]));
  return {
    fields: planes.map(fieldOf),
    rings: ringsOf(planes[0]),
    paths: { none: plain[leaving[0]], neural: gauged[leaving[0]] },
    counts: {
      trajectories: CANDIDATES,
      "leave without the gauge": leaving.length,
      "leave with it": gauged.filter(leaves).length,
    },
  };
}

function planePanel({ fields, paths }: Awaited<ReturnType<typeof survey>>, variable: number): Panel {
  const place = complexPlane(VARIABLES[variable], FRAME);
  const color = { field: "label", type: "nominal", title: null, sort: null } as const;
  const points = byMethod(paths).flatMap(([method, variables]) => {
    const exit = variables[variable].findIndex(isOutside);
    const path = exit < 0 ? variables[variable] : variables[variable].slice(0, exit + 1);
    const { label } = METHODS[method];
    return path.map(({ re, im }, step) => ({ label, x: re, y: im, step, isEnd: step === path.length - 1 }));
  });
  const strength = { field: "size", type: "quantitative" } as const;
  return {
    width: PANEL.width,
    height: PANEL.width,
    layer: [
      {
        data: { values: fields[variable] },
        mark: { type: "point", shape: "arrow", filled: true, color: "#555", opacity: 0.7 },
        encoding: {
          ...place,
          angle: { field: "bearing", type: "quantitative", scale: { domain: [-180, 180], range: [-180, 180] } },
          size: { ...strength, title: "|ΔA|", scale: { range: [4, 330] }, legend: { orient: "right", columns: 1 } },
        },
      },
      {
        data: { values: points },
        mark: { type: "line", strokeWidth: 1.2, clip: true },
        encoding: { ...place, color, order: { field: "step" } },
      },
      {
        data: { values: points.filter(({ step, isEnd }) => step === 0 || isEnd) },
        mark: { type: "point", size: 50, opacity: 1, clip: true, fill: "white", stroke: "black" },
        encoding: { ...place, shape: { field: "isEnd", type: "nominal", legend: null } },
      },
    ],
  };
}

export async function fields(lab: Lab): Promise<Figure> {
  const data = await lab.stored("kerr-fields", () => survey(lab));
  return {
    panels: [0, 1].map((variable) => planePanel(data, variable)),
    columns: 2,
    colours: coloursOf(data.paths),
    data,
    tables: [data.rings, [data.counts]],
  };
}
