/** How heavy the tail of each observable's estimator is, from the single trajectories of some islands. */
import { abs } from "../../core/complex.ts";
import { range, sum } from "../numerics/numbers.ts";
import type { Estimators, Slope } from "./estimators.ts";
import { paretoShape, tailLength } from "./pareto.ts";
import { checkedOutputs, EXPECTATIONS, type Tally } from "./tally.ts";

export interface Tails {
  /** How many values each fit used, and how many fits an output has. */
  readonly length: number;
  readonly fits: number;
  /** For each checked output, the heaviest tail. */
  readonly heaviest: readonly ({ readonly shape: number; readonly observable: string } | null)[];
  /** For each output, the weight that could carry a revival. Only with a gauge, and not in files of the first release. */
  readonly winding?: readonly number[];
  /** For each checked output, k̂ of |αβ|². Only for a nonlinear model with no gauge, and not in files of the first release. */
  readonly pairs?: readonly number[];
}

interface IslandSamples {
  readonly island: { readonly filled: number };
  readonly samples: Float32Array;
}

/** An estimator that scatters less than this, relative to its parts, shows only rounding. */
const NOISELESS = 1e-4;
/** Per-site observables are alike, so an even selection of them is fitted. */
const MOST_FITS = 32;

/** |Σ slope × (w O − ⟨O⟩ Re w)|² of each trajectory: its squared influence on the linearised observable. Returns the largest. */
function influences(
  squares: Float64Array,
  islands: readonly IslandSamples[],
  first: number,
  slopes: readonly Slope[],
  units: Float64Array,
): number {
  const slots = squares.length / islands.length;
  const [re, im] = [new Float64Array(slots), new Float64Array(slots)];
  let top = 0;
  for (const [number, { samples }] of islands.entries()) {
    re.fill(0);
    im.fill(0);
    const weights = first * slots;
    for (const { place, value, byRe, byIm } of slopes) {
      const from = (first + 2 + place - EXPECTATIONS) * slots;
      const unit = units[place - EXPECTATIONS];
      for (let slot = 0; slot < slots; slot++) {
        const x = unit * samples[from + slot] - value.re * samples[weights + slot];
        const y = unit * samples[from + slots + slot] - value.im * samples[weights + slot];
        re[slot] += byRe.re * x + byIm.re * y;
        im[slot] += byRe.im * x + byIm.im * y;
      }
    }
    for (let slot = 0; slot < slots; slot++) {
      const square = re[slot] * re[slot] + im[slot] * im[slot];
      squares[number * slots + slot] = square || 0;
      if (square > top) top = square;
    }
  }
  return Math.sqrt(top);
}

/** `tally` holds just these islands, and their samples are the contributions in these units, then any |αβ|², at every checked output. */
export function fitTails(
  estimators: Estimators,
  tally: Tally,
  islands: readonly IslandSamples[],
  slots: number,
  units: Float64Array,
): Tails {
  const { series, layout } = estimators;
  const outputs = checkedOutputs(tally.shape);
  const fits = Math.min(series.length, MOST_FITS);
  const chosen = range(fits).map((k) => series[Math.floor((k * series.length) / fits)]);
  const length = tailLength(sum(islands.map(({ island }) => island.filled)));
  const squares = new Float64Array(islands.length * slots);
  const stride = islands[0].samples.length / (slots * outputs.length);
  const heaviest = outputs.map((output, check) => {
    const estimator = estimators.at(tally, output);
    const shapes = chosen.flatMap((each) => {
      const slopes = estimator.slopes(each);
      const top = influences(squares, islands, check * stride, slopes, units);
      const scale = sum(slopes.map(({ value, byRe, byIm }) => abs(value) * Math.max(abs(byRe), abs(byIm))));
      const shape = top > NOISELESS * scale ? paretoShape(squares, length) : null;
      return shape === null ? [] : [{ shape, observable: each.name }];
    });
    return shapes.sort((a, b) => b.shape - a.shape)[0] ?? null;
  });
  if (stride === 2 + layout.span) return { length, fits, heaviest };
  const pairs = outputs.map((_, check) => {
    const start = ((check + 1) * stride - 1) * slots;
    for (const [number, { samples }] of islands.entries()) {
      for (let slot = 0; slot < slots; slot++) squares[number * slots + slot] = samples[start + slot] ** 2 || 0;
    }
    return paretoShape(squares, length) ?? 0;
  });
  return { length, fits, heaviest, pairs };
}
