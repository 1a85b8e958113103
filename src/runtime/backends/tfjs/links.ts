/** Sums over the entries of a relation. */
import type { RelationData } from "../engine.ts";
import type { Gatherer } from "./frame.ts";
import { tf } from "./ops.ts";

/** The entries of each element, as [entry, element at its other end]. */
type EntryLists = [entry: number, source: number][][];

/** Elements with up to `depth` entries, a power of two. Both lists are [depth × elements]. */
interface Bucket {
  readonly depth: number;
  readonly sources: tf.Tensor;
  readonly entries: tf.Tensor;
}

const indices = (values: readonly number[]): tf.Tensor => tf.keep(tf.tensor1d(Int32Array.from(values), "int32"));

/** A sparse matrix as a few dense gathers. Short rows are padded, at most to twice their length, from a row of zeros. */
class SparseMatrix {
  private readonly buckets: Bucket[];
  private readonly isPadded: boolean;
  /** Where each element's sum is among those of the buckets, if there are several. */
  private readonly order: tf.Tensor | undefined;

  constructor(rows: EntryLists, sourceCount: number) {
    const depths = rows.map(({ length }) => 2 ** Math.ceil(Math.log2(Math.max(length, 1))));
    const positions: number[] = [];
    let placed = 0;
    this.buckets = [...new Set(depths)].map((depth) => {
      const members = [...rows.keys()].filter((element) => depths[element] === depth);
      for (const element of members) positions[element] = placed++;
      const cells = Array.from({ length: depth }, (_, k) => members.map((e) => rows[e][k] ?? [0, sourceCount])).flat();
      return { depth, entries: indices(cells.map((cell) => cell[0])), sources: indices(cells.map((cell) => cell[1])) };
    });
    this.isPadded = rows.some(({ length }, element) => length < depths[element]);
    this.order = this.buckets.length > 1 ? indices(positions) : undefined;
  }

  times(values: tf.Tensor, weights: tf.Tensor | undefined): tf.Tensor {
    const axis = values.rank - 2;
    const zeros = (): tf.Tensor => tf.fill(values.shape.with(axis, 1), 0, "float32");
    const padded = this.isPadded ? tf.concat([values, zeros()], axis) : values;
    const sums = this.buckets.map(({ depth, sources, entries }) => {
      let terms = tf.gather(padded, sources, axis);
      if (weights) terms = tf.mul(terms, tf.gather(weights, entries));
      for (let left = depth; left > 1; left /= 2)
        terms = tf.add(...(tf.split(terms, 2, axis) as [tf.Tensor, tf.Tensor]));
      return terms;
    });
    return this.order ? tf.gather(tf.concat(sums, axis), this.order, axis) : sums[0];
  }

  dispose(): void {
    for (const { sources, entries } of this.buckets) tf.dispose([sources, entries]);
    this.order?.dispose();
  }
}

export class Links implements Gatherer {
  private readonly forward: SparseMatrix;
  private readonly transposed: SparseMatrix;

  constructor({ starts, sources }: RelationData, targetCount: number, sourceCount: number) {
    const [rows, columns] = [targetCount, sourceCount].map((length): EntryLists => Array.from({ length }, () => []));
    for (let target = 0; target < starts.length - 1; target++) {
      for (let entry = starts[target]; entry < starts[target + 1]; entry++) {
        rows[target].push([entry, sources[entry]]);
        columns[sources[entry]].push([entry, target]);
      }
    }
    this.forward = new SparseMatrix(rows, sourceCount);
    this.transposed = new SparseMatrix(columns, targetCount);
  }

  /** Its gradient is the gather the other way round, which every back end has, unlike a segment sum. */
  gather(values: tf.Tensor, weights?: tf.Tensor): tf.Tensor {
    return tf.customGrad((_, save) => {
      (save as tf.GradSaveFunc)(weights ? [weights] : []);
      return {
        value: this.forward.times(values, weights),
        gradFunc: (dy: tf.Tensor, saved: tf.Tensor[]) => this.transposed.times(dy, saved[0]),
      };
    })(values);
  }

  dispose(): void {
    this.forward.dispose();
    this.transposed.dispose();
  }
}
