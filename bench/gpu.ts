/** What each WebGPU path asks of the device for one step. These are counts, so a software adapter will do. */

import { readFileSync } from "node:fs";
import { openTfjs } from "../src/api/tfjs.ts";
import { prepareTrial } from "../src/api/trial.ts";
import { printWgsl } from "../src/codegen/wgsl/print.ts";
import { openWebGpu } from "../src/runtime/backends/webgpu/engine.ts";
import { packageRoot } from "../src/runtime/storage/package.ts";
import { atLeast, figure, type Line } from "./measure.ts";

export async function gpuTraffic(): Promise<Line[]> {
  const gauge = { kind: "compact", hidden: 16, layers: 2, refresh: 1 } as const;
  const source = { name: "kerr.lind", text: readFileSync(`${packageRoot()}/models/kerr.lind`, "utf8") };
  const { program, steps, job } = prepareTrial(source, {
    gauge,
    times: [0, 0.25, 0.5],
    dt: 0.025,
    stride: 5,
    resampleEvery: 0.25,
  });
  const perStep = [];
  for (const open of [() => openWebGpu(program, printWgsl(program)), () => openTfjs(program, "tfjs-webgpu")]) {
    const engine = await open();
    await engine.simulate(job(1, 256));
    perStep.push({ dispatches: engine.traffic.dispatches / steps, bytes: engine.traffic.bytesReadBack / steps });
    engine.close();
  }
  const [fused, tfjs] = perStep;
  return [
    atLeast(
      50,
      tfjs.dispatches / fused.dispatches,
      "GPU dispatches a step, tfjs-webgpu over webgpu",
      `${figure(tfjs.dispatches)} against ${figure(fused.dispatches)}`,
    ),
    {
      work: "Bytes read back from the GPU a step, for an island",
      measured: `${figure(tfjs.bytes)} on tfjs-webgpu, ${figure(fused.bytes)} on webgpu`,
    },
  ];
}
