/** Sums and copies along one axis of a tensor, which is seen as [outer, count, inner]. */

/** Four sums at once, as each addition must wait for the one before. */
function sumOf(values: Float32Array, start: number, end: number): number {
  let first = 0;
  let second = 0;
  let third = 0;
  let fourth = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    first += values[at];
    second += values[at + 1];
    third += values[at + 2];
    fourth += values[at + 3];
  }
  for (; at < end; at++) first += values[at];
  return first + second + third + fourth;
}

export function sumRuns(from: Float32Array, to: Float32Array, count: number, inner: number): void {
  if (inner === 1) {
    for (let outer = 0; outer < to.length; outer++) to[outer] = sumOf(from, outer * count, (outer + 1) * count);
    return;
  }
  const sums = new Float64Array(inner);
  for (let start = 0, read = 0; start < to.length; start += inner) {
    for (let k = 0; k < count; k++) for (let i = 0; i < inner; i++) sums[i] += from[read++];
    to.set(sums, start);
    sums.fill(0);
  }
}

export function gatherRuns(
  from: Float32Array,
  to: Float32Array,
  chosen: Int32Array,
  count: number,
  inner: number,
): void {
  for (let base = 0, write = 0; write < to.length; base += count * inner) {
    for (let k = 0; k < chosen.length; k++, write += inner) {
      const read = base + chosen[k] * inner;
      if (inner === 1) to[write] = from[read];
      else to.set(from.subarray(read, read + inner), write);
    }
  }
}

export function joinRuns(parts: readonly Float32Array[], to: Float32Array, outer: number): void {
  for (let run = 0, write = 0; run < outer; run++) {
    for (const part of parts) {
      const length = part.length / outer;
      to.set(part.subarray(run * length, (run + 1) * length), write);
      write += length;
    }
  }
}

export function splitRuns(from: Float32Array, parts: readonly Float32Array[], outer: number): void {
  for (let run = 0, read = 0; run < outer; run++) {
    for (const part of parts) {
      const length = part.length / outer;
      part.set(from.subarray(read, read + length), run * length);
      read += length;
    }
  }
}
