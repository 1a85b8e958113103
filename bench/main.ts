/** `npm run bench [-- ROW…]` prints the Markdown table of docs/performance.md. */
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { Builder } from "../src/runtime/backends/native/build.ts";
import { availableThreads } from "../src/runtime/backends/threads.ts";
import { exactBright, exactLattice, exactPulses, exactRace } from "./exact.ts";
import { folderWithCompiler, folderWithoutCompiler, wasmMemory, wasmThreads } from "./folder.ts";
import { gpuTraffic } from "./gpu.ts";
import { networkRate, siteSteps, trainingStep, wignerStep } from "./kernels.ts";
import { cooling, fastDrives, manyOutputs } from "./long-runs.ts";
import { LINDC, type Line } from "./measure.ts";
import { latticeScaling, networkCost, peakMemory, startUp, twoThreads, witnessCost } from "./processes.ts";
import { qutipRace } from "./qutip.ts";
import { comb, momentum } from "./sums.ts";
import { equalErrorRaces, kerrRace, latticeRace, wignerRace } from "./xmds.ts";

const ROWS: Record<string, (folder: string) => Line[] | Promise<Line[]>> = {
  kerr: kerrRace,
  lattice: latticeRace,
  wigner: wignerRace,
  "wigner-step": wignerStep,
  error: equalErrorRaces,
  qutip: qutipRace,
  exact: exactRace,
  "exact-lattice": exactLattice,
  "exact-bright": exactBright,
  "exact-pulses": exactPulses,
  gauge: networkCost,
  witness: witnessCost,
  threads: twoThreads,
  scaling: latticeScaling,
  memory: peakMemory,
  start: startUp,
  momentum,
  comb,
  drives: fastDrives,
  cooling,
  outputs: manyOutputs,
  folder: folderWithCompiler,
  wasm: folderWithoutCompiler,
  "wasm-threads": wasmThreads,
  "wasm-memory": wasmMemory,
  steps: siteSteps,
  training: trainingStep,
  network: networkRate,
  gpu: gpuTraffic,
};

function print({ work, measured, target = "", met }: Line): void {
  console.log(`| ${work} | ${measured} | ${target} | ${met === undefined ? "" : met ? "yes" : "**no**"} |`);
}

/** A row that cannot run, as without its peer, is reported and the others go on. */
async function benchmark(names: readonly string[], folder: string): Promise<void> {
  const machine = `${cpus()[0].model}, ${availableThreads()} cores`;
  console.log(`${machine}; Node ${process.versions.node}; ${await new Builder().describeCompiler()}\n`);
  console.log("| Work | Measured | Target | Met |\n| --- | --- | --- | --- |");
  for (const name of names) {
    try {
      (await ROWS[name](folder)).forEach(print);
    } catch (error) {
      console.error(`The row "${name}" did not run: ${(error as Error).message}`);
      process.exitCode = 1;
    }
  }
}

const asked = process.argv.slice(2);
if (!asked.every((name) => Object.hasOwn(ROWS, name))) {
  console.error(`The rows are: ${Object.keys(ROWS).join(", ")}.`);
  process.exit(2);
}
if (!existsSync(LINDC)) console.error("Most rows time the built command: run `npm run build` first.");
const folder = mkdtempSync(join(tmpdir(), "lindc-bench-"));
try {
  await benchmark(asked.length > 0 ? asked : Object.keys(ROWS), folder);
} finally {
  rmSync(folder, { recursive: true });
}
