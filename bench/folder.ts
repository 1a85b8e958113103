/** The folder that `lindc compile` writes, with and without a C compiler, as whole processes on all cores. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Result } from "../src/core/result.ts";
import { pathOf } from "./cases.ts";
import {
  atLeast,
  atMost,
  type Flags,
  fastest,
  figure,
  LINDC,
  type Line,
  launch,
  peakMegabytes,
  wordsOf,
} from "./measure.ts";

/** Each takes a few seconds on wasm. */
const MODELS = {
  kerr: {
    plain: { until: 1, every: 0.25, dt: 0.005, trajectories: 1_000_000 },
    gauged: { until: 4, dt: 0.025, trajectories: 400_000 },
    training: { until: 4, iterations: 12 },
  },
  bh: {
    plain: { until: 2, dt: 0.01, trajectories: 4000 },
    gauged: { until: 2, dt: 0.02, trajectories: 1000 },
    training: { until: 4, iterations: 10 },
  },
};
type Model = keyof typeof MODELS;

const TITLES = { plain: "simulating", gauged: "simulating with a network", training: "training" };
type Work = keyof typeof TITLES;

interface Runner {
  readonly program: "folder" | "lindc";
  readonly backend: "native" | "wasm";
  readonly environment?: Readonly<Record<string, string>>;
}

const LINDC_ITSELF: Runner = { program: "lindc", backend: "native" };
const C_OF_128_BITS: Runner = { ...LINDC_ITSELF, environment: { LINDC_CFLAGS: "-march=nehalem -DLINDC_PORTABLE" } };
const FOLDER_WITH_C: Runner = { program: "folder", backend: "native" };
const FOLDER_WITHOUT_C: Runner = { program: "folder", backend: "wasm", environment: { CC: "false" } };

/** One model's folder, and a gauge for it. What the weights are makes no difference to the time. */
class Simulator {
  private readonly path: string;
  private readonly folder: string;
  private readonly gauge: string;

  constructor(
    private readonly model: Model,
    scratch: string,
  ) {
    this.path = pathOf({ name: model, overrides: {} });
    this.folder = join(scratch, `${model}-folder`);
    this.gauge = join(scratch, `${model}-gauge.json`);
    if (existsSync(this.gauge)) return;
    const lindc = (command: string, flags: Flags): unknown =>
      launch([process.execPath, LINDC, command, this.path, ...wordsOf(flags)], { allCores: true });
    lindc("compile", { out: this.folder });
    lindc("train", { iterations: 2, until: 0.5, out: this.gauge });
  }

  /** The first try may have to build the kernels. */
  seconds(runner: Runner, work: Work, flags: Flags = {}, tries = 2): number {
    const options = { allCores: true, environment: runner.environment };
    const { seconds, output } = fastest(tries, () => launch(this.command(runner, work, flags), options));
    const backend = work === "training" ? runner.backend : (JSON.parse(output) as Result).run.backend;
    if (backend !== runner.backend) throw new Error(`it ran on ${backend}, and not on ${runner.backend}`);
    return seconds;
  }

  megabytes(runner: Runner, work: Work): number {
    return peakMegabytes(this.command(runner, work, { threads: 2 }), runner.environment);
  }

  private command({ program }: Runner, work: Work, flags: Flags): string[] {
    const verb = work === "training" ? "train" : "run";
    const start = program === "folder" ? [join(this.folder, "main.js"), verb] : [LINDC, verb, this.path];
    const own: Flags =
      work === "training" ? { out: `${this.gauge}.timed.json` } : { gauge: work === "plain" ? "none" : this.gauge };
    return [
      process.execPath,
      ...start,
      "--json",
      "--quiet",
      ...wordsOf({ ...MODELS[this.model][work], ...own, ...flags }),
    ];
  }
}

const eachCase = (
  scratch: string,
  works: readonly Work[],
  measure: (simulator: Simulator, work: Work, title: string, model: Model) => Line,
): Line[] =>
  (["kerr", "bh"] as const).flatMap((model) =>
    works.map((work) => measure(new Simulator(model, scratch), work, `\`${model}\`, ${TITLES[work]}`, model)),
  );

const against = (first: number, second: number, unit: string): string =>
  `${figure(first)} ${unit} against ${figure(second)} ${unit}`;

export const folderWithoutCompiler = (scratch: string): Line[] =>
  eachCase(scratch, ["plain", "gauged", "training"], (simulator, work, title) => {
    const [wasm, c] = [FOLDER_WITHOUT_C, C_OF_128_BITS].map((runner) => simulator.seconds(runner, work));
    return atMost(1.5, wasm / c, `${title}: the folder on wasm against 128-bit C`, against(wasm, c, "s"));
  });

export const folderWithCompiler = (scratch: string): Line[] =>
  eachCase(scratch, ["gauged", "training"], (simulator, work, title) => {
    const [folder, lindc] = [FOLDER_WITH_C, LINDC_ITSELF].map((runner) => simulator.seconds(runner, work, {}, 3));
    return atMost(1.2, folder / lindc, `${title}: the folder on native against lindc`, against(folder, lindc, "s"));
  });

/** Longer runs, since starting up is not shared out. */
export const wasmThreads = (scratch: string): Line[] =>
  eachCase(scratch, ["gauged"], (simulator, work, title, model) => {
    const trajectories = 5 * MODELS[model].gauged.trajectories;
    const [one, two] = [1, 2].map((threads) => simulator.seconds(FOLDER_WITHOUT_C, work, { threads, trajectories }, 1));
    return atLeast(1.7, one / two, `${title}: wasm on two threads against one`, against(two, one, "s"));
  });

export const wasmMemory = (scratch: string): Line[] =>
  eachCase(scratch, ["gauged", "training"], (simulator, work, title) => {
    const [wasm, native] = [FOLDER_WITHOUT_C, FOLDER_WITH_C].map((runner) => simulator.megabytes(runner, work));
    return atMost(2, wasm / native, `${title}: peak memory of wasm against native`, against(wasm, native, "MB"));
  });
