/** The shape k̂ of a generalised Pareto fit to a tail. Below 0.5 the variance is finite; above 1, not even the mean. */

export const FINITE_VARIANCE = 0.5;
const FEWEST_IN_TAIL = 20;

/** How many of the largest values make the tail. */
export const tailLength = (count: number): number => Math.ceil(Math.min(count / 5, 3 * Math.sqrt(count)));

/** The `count` largest values in ascending order, by quickselect. It reorders `values`. */
function largestOf(values: Float64Array, count: number): Float64Array {
  const first = values.length - count;
  for (let low = 0, high = values.length - 1; low < high; ) {
    const pivot = values[first];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const kept = values[left];
      values[left++] = values[right];
      values[right--] = kept;
    }
    if (right < first) low = left;
    if (first < left) high = right;
  }
  return values.slice(first).sort();
}

/** The profile-likelihood average of Zhang and Stephens (2009), for sorted excesses over a threshold. */
function fitShape(excesses: Float64Array): number {
  const count = excesses.length;
  const shapeAt = (theta: number): number => {
    let total = 0;
    for (let k = 0; k < count; k++) total += Math.log(1 - theta * excesses[k]);
    return total / count;
  };
  const gridSize = 20 + Math.floor(Math.sqrt(count));
  const grid = Array.from({ length: gridSize }, (_, j) => {
    const theta = 1 / excesses[count - 1] + (1 - Math.sqrt(gridSize / (j + 0.5))) / (3 * excesses[count >> 2]);
    const shape = shapeAt(theta);
    return { theta, likelihood: count * (Math.log(-theta / shape) - shape - 1) };
  });
  const best = Math.max(...grid.map(({ likelihood }) => likelihood));
  let [total, weights] = [0, 0];
  for (const { theta, likelihood } of grid) {
    total += theta * Math.exp(likelihood - best);
    weights += Math.exp(likelihood - best);
  }
  return shapeAt(total / weights);
}

/**
 * k̂ of the sizes whose squares are given, or null if the tail is too short or too flat to fit. It reorders `squares`.
 * The fit takes a step between two levels for a tail. So where there `mayStep`, sizes whose 20 largest lie within a factor
 * of 2 are flat, which a tail of shape 0.7 is once in 7,000 fits.
 */
export function paretoShape(squares: Float64Array, length: number, mayStep = false): number | null {
  if (length < FEWEST_IN_TAIL) return null;
  const top = largestOf(squares, length + 1).map(Math.sqrt);
  if (mayStep && top[length] < 2 * top[length + 1 - FEWEST_IN_TAIL]) return null;
  const shapeOf = (tail: Float64Array): number => fitShape(tail.subarray(1).map((size) => size - tail[0]));
  const shape = shapeOf(top);
  if (!(shape > FINITE_VARIANCE)) return Number.isFinite(shape) ? shape : null;
  // The fit mistakes a pile-up at the threshold, as in g2 of thermal light, for a heavy tail. Hill's estimate does not,
  // nor does a fit further out. Both err low elsewhere, so they only cap k̂, with a margin.
  const hill = top.reduce((total, size) => total + Math.log(size / top[0]), 0) / length;
  const outer = length >> 2;
  const further =
    outer < FEWEST_IN_TAIL ? shape : shapeOf(top.subarray(length - outer)) + (1 + FINITE_VARIANCE) / Math.sqrt(outer);
  return Math.min(shape, 2 * hill, further || shape);
}
