import { normalPair, uniformPair } from "../../numerics/random.ts";
import { type Device, type Draw, MEBIBYTE } from "./device.ts";
import { tf } from "./ops.ts";

function draw({ kind, key, stream, streamCount, elements, trajectories, step }: Draw): tf.Tensor[] {
  const numbers = trajectories.dataSync();
  const halves = [0, 1].map(() => new Float32Array(elements * numbers.length));
  const pair = kind === "normal" ? normalPair : uniformPair;
  for (let at = 0; at < halves[0].length; at++) {
    const source = Math.floor(at / numbers.length) * streamCount + stream;
    [halves[0][at], halves[1][at]] = pair(key, source, numbers[at % numbers.length], step);
  }
  return halves.map((half) => tf.tensor(half, [elements, numbers.length]));
}

/** tfjs in plain JavaScript. */
export async function openCpu(): Promise<Device> {
  // A bundler would drop a static import that binds no name.
  await import("@tensorflow/tfjs-backend-cpu");
  await tf.setBackend("cpu");
  // Its first operation would print an advertisement for another package.
  Object.assign(tf.findBackend("cpu"), { firstUse: false });
  return {
    backend: "tfjs-cpu",
    name: "cpu",
    batchValues: 8192,
    memoryBudget: 512 * MEBIBYTE,
    memoryLimit: Infinity,
    draw,
  };
}
