import { expect, test } from "vitest";
import { printWasm } from "../../../../src/codegen/wasm/print.ts";
import { openInterpreter } from "../../../../src/runtime/backends/interpreter/engine.ts";
import { openWasm } from "../../../../src/runtime/backends/wasm/engine.ts";
import { mismatch, networkJob, networkProgram, scattered } from "../native/programs.ts";
const open = ({ program }, options) => openWasm(program, printWasm(program), options);
async function differentiate(engine, job) {
  const { sums, pullBack } = await engine.differentiate(job);
  return { sums, gradient: await pullBack(scattered(sums[0].length, 1)) };
}
test.each([{ sites: 3, slots: 160 },{ sites: 67, slots: 16 }])("%o", async (shape) => {
  const network = networkProgram(11);
  const engines = [await open(network), openInterpreter(network.program)];
  const twins = networkJob(network, { ...shape, twin: true });
  const [records, expected] = await Promise.all(engines.map((engine) => engine.simulate(twins)));
  for (const island of [0, 1]) {
    expect(mismatch(records.sums[island], expected.sums[island])).toBeLessThan(1e-4);
    expect(mismatch(records.samples[island], expected.samples[island])).toBeLessThan(2e-4);
  }
  const [actual, exact] = await Promise.all(engines.map((engine) => differentiate(engine, networkJob(network, shape))));
  expect(mismatch(actual.gradient, exact.gradient)).toBeLessThan(5e-4);
});
