/** How heavy the tail of each observable's estimator is, from the single trajectories of some islands. */
import { range, sum } from "../numerics/numbers.ts";
import { type NumberFunctions, ordinarySize } from "./bounded-expectations.ts";
import { type Estimators, type Slope, sizeOfParts } from "./estimators.ts";
import { FINITE_VARIANCE, paretoShape, tailLength } from "./pareto.ts";
import { checkedOutputs, EXPECTATIONS, type Tally } from "./tally.ts";

export interface Tail {
  readonly shape: number;
  readonly observable: string;
}

export interface Tails {
  /** How many values each fit used, and how many fits an output has. */
  readonly length: number;
  readonly fits: number;
  /** For each checked output, the heaviest tail. */
  readonly heaviest: readonly (Tail | null)[];
  /** The same among the heavy tails that point mostly one way. Not in files of the first release. */
  readonly oneSided?: readonly (Tail | null)[];
  /** For each output, the weight that could carry a revival. Only with a gauge, and not in files of the first release. */
  readonly winding?: readonly number[];
  /** With `winding`: its sum over the run, as a share of the weight that has gone half as far. */
  readonly deepShare?: number;
  /** With `winding`: the time from which a faint revival can bias the averages, if the run gets that far. */
  readonly faintFrom?: number | null;
  /** For each checked output, k̂ of |w| |αβ|². Only for a nonlinear model with no gauge, and not in files of the first release. */
  readonly pairs?: readonly number[];
  /** Only if parities or projectors are observed. */
  readonly numberFunctions?: NumberFunctions;
}

/** At every checked output, an island's samples hold the weight, the expectations in `units`, and any |w| |αβ|². */
interface Contributions {
  readonly islands: readonly { readonly island: { readonly filled: number }; readonly samples: Float32Array }[];
  readonly slots: number;
  readonly units: Float64Array;
  readonly hasPairs: boolean;
}

/** An estimator that scatters less than this, relative to its parts, shows only rounding. */
const NOISELESS = 1e-4;
/** Per-site observables are alike, so an even selection of them is fitted. */
const MOST_FITS = 32;
/** For a real observable: three in four of the outermost values lie on one side. */
const ONE_SIDED = 0.5;

/** Σ slope × (w O − ⟨O⟩ Re w) of each trajectory: its influence on the linearised observable. */
class Influences {
  readonly squares: Float64Array;
  private readonly re: Float64Array;
  private readonly im: Float64Array;

  constructor(private readonly kept: Contributions) {
    [this.squares, this.re, this.im] = range(3).map(() => new Float64Array(kept.islands.length * kept.slots));
  }

  /** Reads the output whose samples begin at `first`, and returns the largest size. */
  read(first: number, slopes: readonly Slope[]): number {
    const { squares } = this;
    const { islands, slots, units } = this.kept;
    const [re, im] = [this.re.fill(0), this.im.fill(0)];
    const weights = first * slots;
    for (const [number, { samples }] of islands.entries()) {
      for (const { place, value, byRe, byIm } of slopes) {
        const from = (first + 2 + place - EXPECTATIONS) * slots;
        const unit = units[place - EXPECTATIONS];
        for (let slot = 0, k = number * slots; slot < slots; slot++, k++) {
          const x = unit * samples[from + slot] - value.re * samples[weights + slot];
          const y = unit * samples[from + slots + slot] - value.im * samples[weights + slot];
          re[k] += byRe.re * x + byIm.re * y;
          im[k] += byRe.im * x + byIm.im * y;
        }
      }
    }
    let top = 0;
    for (let k = 0; k < squares.length; k++) {
      squares[k] = re[k] * re[k] + im[k] * im[k] || 0;
      if (squares[k] > top) top = squares[k];
    }
    return Math.sqrt(top);
  }

  /**
   * The size of the mean direction in the outer quarter of the tail: 0 if it points all ways, and 1 if it points one way.
   * The fit has moved the tail to the end of `squares`.
   */
  asymmetry(length: number): number {
    const { re, im } = this;
    const count = Math.ceil(length / 4);
    const least = this.squares.slice(-length).sort()[length - count];
    let [x, y] = [0, 0];
    for (let k = 0; k < re.length; k++) {
      const square = re[k] * re[k] + im[k] * im[k];
      if (square >= least && square > 0) [x, y] = [x + re[k] / Math.sqrt(square), y + im[k] / Math.sqrt(square)];
    }
    return Math.hypot(x, y) / count;
  }
}

/** `tally` holds just the islands that are kept. */
export function fitTails(
  estimators: Estimators,
  tally: Tally,
  kept: Contributions,
  { numberFunctions, weightedStart }: Pick<Tails, "numberFunctions"> & { weightedStart?: boolean },
): Tails {
  const { series, layout } = estimators;
  const { islands, slots, hasPairs } = kept;
  const outputs = checkedOutputs(tally.shape);
  const fits = Math.min(series.length, MOST_FITS);
  const chosen = range(fits).map((k) => series[Math.floor((k * series.length) / fits)]);
  const length = tailLength(sum(islands.map(({ island }) => island.filled)));
  const influences = new Influences(kept);
  const { squares } = influences;
  const stride = 2 + layout.span + Number(hasPairs);
  const fitted = outputs.map((output, check) => {
    const estimator = estimators.at(tally, output);
    const shapes = chosen.flatMap((each) => {
      const slopes = estimator.slopes(each);
      const top = influences.read(check * stride, slopes);
      const least = Math.max(NOISELESS * sizeOfParts(slopes), ordinarySize(estimators, numberFunctions, slopes));
      const shape = top > least ? paretoShape(squares, length, weightedStart) : null;
      if (shape === null) return [];
      const isOneSided = shape > FINITE_VARIANCE && influences.asymmetry(length) > ONE_SIDED;
      return [{ tail: { shape, observable: each.name }, isOneSided }];
    });
    return shapes.sort((a, b) => b.tail.shape - a.tail.shape);
  });
  const heaviest = fitted.map((all) => all[0]?.tail ?? null);
  const oneSided = fitted.map((all) => all.find(({ isOneSided }) => isOneSided)?.tail ?? null);
  if (!hasPairs) return { length, fits, heaviest, oneSided };
  const pairs = outputs.map((_, check) => {
    const start = ((check + 1) * stride - 1) * slots;
    for (const [number, { samples }] of islands.entries()) {
      for (let slot = 0; slot < slots; slot++) squares[number * slots + slot] = samples[start + slot] ** 2 || 0;
    }
    return paretoShape(squares, length, weightedStart) ?? 0;
  });
  return { length, fits, heaviest, oneSided, pairs };
}
