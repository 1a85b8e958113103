import { expect, onTestFinished } from "vitest";
import { printC } from "../../../../src/codegen/c/print.ts";
import { printWasm } from "../../../../src/codegen/wasm/print.ts";
import { openInterpreter } from "../../../../src/runtime/backends/interpreter/engine.ts";
import { openNative } from "../../../../src/runtime/backends/native/engine.ts";
import { openWasm } from "../../../../src/runtime/backends/wasm/engine.ts";
import { mismatch, networkJob, scattered } from "../native/programs.ts";

export const FUSED = ["native", "wasm"];

export async function open(backend, { program }, options = {}) {
  const engine =
    backend === "wasm"
      ? openWasm(program, printWasm(program), options)
      : await openNative(program, printC(program), options);
  onTestFinished(() => engine.close());
  return engine;
}

export async function differentiate(engine, job) {
  const { sums, pullBack } = await engine.differentiate(job);
  return { sums, gradient: await pullBack(scattered(sums[0].length, 1)) };
}

export async function expectAgreement(backend, network, shape) {
  const engines = [await open(backend, network), openInterpreter(network.program)];
  const twins = networkJob(network, { ...shape, twin: true });
  const [records, expected] = await Promise.all(engines.map((engine) => engine.simulate(twins)));
  for (const island of [0, 1]) {
    expect(mismatch(records.sums[island], expected.sums[island])).toBeLessThan(1e-4);
    expect(mismatch(records.samples[island], expected.samples[island])).toBeLessThan(2e-4);
  }
  const [actual, exact] = await Promise.all(engines.map((engine) => differentiate(engine, networkJob(network, shape))));
  expect(Math.max(...exact.gradient)).toBeGreaterThan(1);
  expect(mismatch(actual.gradient, exact.gradient)).toBeLessThan(5e-4);
}

export const withIslands = (job, count, filled) => ({
  ...job,
  islands: Array.from({ length: count }, (_, number) => ({ number, filled })),
});
