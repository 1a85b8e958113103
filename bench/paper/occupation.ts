/** Figure 3: the distribution of the occupation's estimator Ω̃ α β, without a gauge, with half of one and with all of it. */

import { multiply } from "../../src/core/complex.ts";
import { linePanel, PANEL, type Panel } from "../../src/report/charts.ts";
import { ticks } from "../../src/report/ticks.ts";
import { contributions, density, squares, tailOf, widthOf } from "./distribution.ts";
import type { Figure, Lab } from "./lab.ts";
import { byMethod, coloursOf, complexPlane, METHODS } from "./plots.ts";
import { trajectories } from "./trajectories.ts";

const TIME = 3;
const BINS = { low: -9.5, high: 9.5, count: 81 };

function distributionOf(lab: Lab, method: "none" | "diffusion" | "neural") {
  return lab.stored(`kerr-${method}-occupations`, async () => {
    const [sample] = await trajectories(lab, "kerr", method, [TIME]);
    const values = contributions(sample, multiply);
    const joint = squares(values, (value) => value, BINS).map(({ x, y, members }) => ({
      x,
      y,
      density: members.length / (values.length * widthOf(BINS) ** 2),
    }));
    const [re, im] = (["re", "im"] as const).map((part) => values.map((value) => value[part]));
    const diverged = sample.weight.re.filter((weight) => weight === 0).length / values.length;
    return { joint, re: density(re, BINS), im: density(im, BINS), tail: { ...tailOf(values), diverged } };
  });
}

/** All three share one range of colours, which the report's heat panel would fit to each. */
function jointPanel(title: string, cells: readonly { x: number; y: number; density: number }[]): Panel {
  const side = PANEL.height;
  return {
    width: side,
    height: side,
    title,
    data: { values: [...cells] },
    mark: { type: "square", size: (side / BINS.count + 0.3) ** 2, opacity: 1 },
    encoding: {
      ...complexPlane("Ωαβ", BINS),
      fill: {
        field: "density",
        type: "quantitative",
        scale: { type: "log", domain: [1e-4, 1], scheme: "viridis", clamp: true },
        legend:
          title === METHODS.neural.label ? { orient: "right", gradientLength: 150, ...ticks([1e-4, 1], true) } : null,
      },
    },
  };
}

export async function occupation(lab: Lab): Promise<Figure> {
  const distributions = {
    none: await distributionOf(lab, "none"),
    diffusion: await distributionOf(lab, "diffusion"),
    neural: await distributionOf(lab, "neural"),
  };
  const entries = byMethod(distributions).map(([method, found]) => ({ label: METHODS[method].label, ...found }));
  const marginal = (part: "re" | "im", xTitle: string): Panel => ({
    ...linePanel(
      entries.map((each) => ({ label: each.label, ...each[part] })),
      { xTitle, yTitle: "density", yLog: true, yDomain: [1e-5, 5] },
    ),
    width: PANEL.height,
  });
  return {
    panels: [
      ...entries.map(({ label, joint }) => jointPanel(label, joint)),
      marginal("re", "Re Ωαβ"),
      marginal("im", "Im Ωαβ"),
    ],
    columns: 3,
    colours: coloursOf(distributions),
    data: { time: TIME, distributions },
    tables: [entries.map(({ label, tail }) => ({ method: label, ...tail }))],
  };
}
