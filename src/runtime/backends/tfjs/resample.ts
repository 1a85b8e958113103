/** Systematic resampling, all on the device. */
import { select, tf } from "./ops.ts";

export interface Resampling {
  /** For each trajectory of the batch, the one that it copies. */
  readonly parents: tf.Tensor;
  /** ln(mean(q) / q[parent]) */
  readonly logShare: tf.Tensor;
}

const pick = (values: tf.Tensor, positions: tf.Tensor): tf.Tensor => tf.gather(values, tf.cast(positions, "int32"));

/**
 * `importance` is [islands, slots], `offsets` has a u for each island, and `counting` is 0, 1, 2, … as far as either.
 * Each slot walks down a tree of partial sums to its parent. Unlike a search in float32 running sums, the walk cannot
 * end on a slot whose q is zero.
 */
export function chooseParents(importance: tf.Tensor, offsets: tf.Tensor, counting: tf.Tensor): Resampling {
  const [islands, slots] = importance.shape;
  const leaves = 2 ** Math.ceil(Math.log2(slots));
  const largest = tf.max(importance, 1, true);
  const q = select(0, largest, tf.div(importance, largest), 1);
  const padded = leaves > slots ? tf.concat([q, tf.fill([islands, leaves - slots], 0, "float32")], 1) : q;
  const levels = [tf.reshape(padded, [-1])];
  while (levels[0].size > islands) levels.unshift(tf.sum(tf.reshape(levels[0], [-1, 2]), 1));

  const island = tf.reshape(tf.slice(counting, 0, islands), [islands, 1]);
  const slot = tf.reshape(tf.slice(counting, 0, slots), [1, slots]);
  const mean = tf.div(tf.reshape(levels[0], [islands, 1]), slots);
  let rest = tf.mul(tf.add(slot, tf.reshape(offsets, [islands, 1])), mean);
  let node = tf.add(island, tf.zerosLike(slot));
  for (const level of levels.slice(1)) {
    const first = tf.mul(node, 2);
    const [left, right] = [pick(level, first), pick(level, tf.add(first, 1))];
    const goesRight = select(rest, left, 0, select(0, right, 1, 0));
    rest = tf.sub(rest, tf.mul(goesRight, left));
    node = tf.add(first, goesRight);
  }
  const found = tf.sub(node, tf.mul(island, leaves - slots));
  const parents = select(0, largest, found, tf.add(tf.mul(island, slots), slot));
  const logShare = select(0, largest, tf.sub(tf.log(mean), tf.log(pick(levels[levels.length - 1], node))), 0);
  return { parents: tf.cast(tf.reshape(parents, [-1]), "int32"), logShare: tf.reshape(logShare, [1, -1]) };
}

/** Copies trajectories. A parent's gradient is the sum of its copies' gradients. */
export function inherit(values: tf.Tensor, parents: tf.Tensor): tf.Tensor {
  return tf.customGrad((_, save) => {
    (save as tf.GradSaveFunc)([parents]);
    return {
      value: tf.gather(values, parents, values.rank - 1),
      gradFunc: (dy: tf.Tensor, [chosen]: tf.Tensor[]) => {
        const rows = tf.transpose(tf.reshape(dy, [-1, chosen.size]));
        return tf.reshape(tf.transpose(tf.scatterND(tf.reshape(chosen, [-1, 1]), rows, rows.shape)), dy.shape);
      },
    };
  })(values);
}
