/** What a drive c(t) adds to dx = (M x + c) dt over a stretch of time, however fast it changes there. */

import { evenSelection } from "../../core/curve.ts";
import { ComplexMatrix, phiFunctions } from "../numerics/complex-matrix.ts";
import { largest } from "../numerics/numbers.ts";

/** Gauss–Legendre on (0, 1), as [node, weight]. */
const RULE = [
  [0.2386191860831969, 0.467913934572691],
  [0.6612093864662645, 0.3607615730481386],
  [0.932469514203152, 0.1713244923791704],
].flatMap(([node, weight]) => [-node, node].map((x) => [(1 + x) / 2, weight / 2]));

/** A piece may hold this many edges of cells, and this much of M. The rule follows six radians to 1e-7. */
const [MOST_EDGES, LARGEST_EXPONENT] = [6, 4];
/** A piece must agree with its halves to this share of its width times the drive's size. */
const TOLERANCE = 1e-7;
/** For the tolerance alone, which a drive whose terms cancel would never meet. */
const MOST_HALVINGS = 8;
const MOST_REMEMBERED = 256;
const SIZE_SAMPLES = 1024;

/** A vector for each element, with real and imaginary parts side by side. */
type Vectors = Float64Array;

/** The number of ascending values that are below a time. */
function countBelow(values: readonly number[], time: number): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** target += factor × matrix × source, for each element. */
function addProducts(target: Vectors, factor: number, matrices: readonly ComplexMatrix[], source: Vectors): Vectors {
  for (let element = 0; element < matrices.length; element++) {
    const { size, values } = matrices[element];
    const first = 2 * size * element;
    for (let row = 0, entry = 0; row < 2 * size; row += 2) {
      for (let column = 0; column < 2 * size; column += 2, entry += 2) {
        const re = factor * source[first + column];
        const im = factor * source[first + column + 1];
        target[first + row] += values[entry] * re - values[entry + 1] * im;
        target[first + row + 1] += values[entry] * im + values[entry + 1] * re;
      }
    }
  }
  return target;
}

/** exp(M s) of each element. Equal elements share one. */
export class Exponentials {
  readonly norm: number;
  private readonly distinct: readonly ComplexMatrix[];
  private readonly kinds: readonly number[];
  private readonly known = new Map<number, ComplexMatrix[]>();

  constructor(matrices: readonly ComplexMatrix[]) {
    const keys = matrices.map(({ values }) => values.join());
    const byKey = new Map(keys.map((key, element) => [key, matrices[element]]));
    const numbers = new Map([...byKey.keys()].map((key, kind) => [key, kind]));
    this.distinct = [...byKey.values()];
    this.kinds = keys.map((key) => numbers.get(key) ?? 0);
    this.norm = largest(this.distinct.map((matrix) => matrix.norm()));
  }

  over(span: number): ComplexMatrix[] {
    const known = this.known.get(span);
    if (known) return known;
    if (this.known.size > MOST_REMEMBERED) this.known.clear();
    const results = this.distinct.map((matrix) => phiFunctions(ComplexMatrix.combine([span, matrix]))[0]);
    const all = this.kinds.map((kind) => results[kind]);
    this.known.set(span, all);
    return all;
  }
}

export class DriveIntegral {
  /** The largest part of any value so far. */
  private size = 0;

  /** The drive is nearly straight between neighbouring `edges`, so pieces that hold few of them miss no pulse. */
  constructor(
    private readonly driveAt: (time: number) => Vectors,
    private readonly edges: readonly number[],
  ) {
    for (const time of evenSelection(edges, SIZE_SAMPLES)) this.sample(time);
  }

  /** ∫ exp(M (start + width − t)) c(t) dt */
  over(flow: Exponentials, start: number, width: number): Vectors {
    const edges = countBelow(this.edges, start + width) - countBelow(this.edges, start);
    if (edges <= MOST_EDGES && !(flow.norm * width > LARGEST_EXPONENT))
      return this.refined(flow, start, width, this.byRule(flow, start, width), MOST_HALVINGS);
    const half = width / 2;
    return addProducts(this.over(flow, start + half, half), 1, flow.over(half), this.over(flow, start, half));
  }

  private refined(flow: Exponentials, start: number, width: number, whole: Vectors, halvings: number): Vectors {
    const half = width / 2;
    const [first, second] = [this.byRule(flow, start, half), this.byRule(flow, start + half, half)];
    const joined = addProducts(second.slice(), 1, flow.over(half), first);
    const tolerance = TOLERANCE * this.size * width;
    if (halvings === 0 || !joined.some((value, k) => Math.abs(value - whole[k]) > tolerance)) return joined;
    const earlier = this.refined(flow, start, half, first, halvings - 1);
    return addProducts(this.refined(flow, start + half, half, second, halvings - 1), 1, flow.over(half), earlier);
  }

  private byRule(flow: Exponentials, start: number, width: number): Vectors {
    let total: Vectors | undefined;
    for (const [node, weight] of RULE) {
      const drive = this.sample(start + node * width);
      total = addProducts(
        total ?? new Float64Array(drive.length),
        weight * width,
        flow.over((1 - node) * width),
        drive,
      );
    }
    return total as Vectors;
  }

  private sample(time: number): Vectors {
    const drive = this.driveAt(time);
    for (let k = 0; k < drive.length; k++) if (Math.abs(drive[k]) > this.size) this.size = Math.abs(drive[k]);
    return drive;
  }
}
