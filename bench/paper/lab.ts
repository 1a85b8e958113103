/** The paper's three models, and a store that lets every gauge and run be computed once. */
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { exact } from "../../src/api/exact.ts";
import { readModel } from "../../src/api/files.ts";
import { prepareGauge, run } from "../../src/api/run.ts";
import type { ModelSource } from "../../src/core/description.ts";
import type { Result } from "../../src/core/result.ts";
import type { Panel } from "../../src/report/charts.ts";
import type { RunOptions } from "../../src/runtime/1-plan/options.ts";
import { writeAtomically } from "../../src/runtime/storage/files.ts";
import { type GaugeFile, saveGauge } from "../../src/runtime/storage/gauge.ts";

export type ModelName = "kerr" | "kerr-driven" | "bh";
export type Gauge = "none" | "analytic" | "neural";
export type Row = Readonly<Record<string, string | number | null>>;

export interface Figure {
  readonly panels: readonly Panel[];
  readonly columns: number;
  /** One for each label of a curve, in the order in which they first appear. */
  readonly colours?: readonly string[];
  /** Everything that is drawn. */
  readonly data: unknown;
  /** The numbers that the paper's claims are judged by. */
  readonly tables: readonly (readonly Row[])[];
}

export interface Sizes {
  readonly trajectories: Readonly<Record<ModelName, number>>;
  readonly side: number;
  readonly train: RunOptions["train"];
  /** Trajectories in a histogram. */
  readonly samples: number;
  /** Of the comparison of trainers: CPU seconds for each, and trajectories in its test. */
  readonly seconds: number;
  readonly tested: number;
  /** The widths of the graph network that are trained, and those whose iterations are timed. */
  readonly widths: Readonly<Record<"trained" | "timed", readonly number[]>>;
}

export const FULL: Sizes = {
  trajectories: { kerr: 1e6, "kerr-driven": 4e6, bh: 2e4 },
  side: 16,
  train: undefined,
  samples: 2 ** 18,
  seconds: 30,
  tested: 2 ** 15,
  widths: { trained: [16, 64], timed: [16, 64, 256] },
};

export const QUICK: Sizes = {
  trajectories: { kerr: 4000, "kerr-driven": 25_600, bh: 256 },
  side: 3,
  train: { iterations: 8, trajectories: 128 },
  samples: 4096,
  seconds: 0.3,
  tested: 1024,
  widths: { trained: [16], timed: [16] },
};

/** A run that is bound to fail would shrink its step in vain, so the baselines have theirs fixed. */
export const STEP = 0.025;
/** A single mode's baselines have close outputs, to show when they fail. */
const EVERY = 0.25;

export class Lab {
  private readonly folder: string;

  constructor(
    out: string,
    readonly sizes: Sizes,
  ) {
    this.folder = join(out, "runs");
    mkdirSync(this.folder, { recursive: true });
  }

  model(name: ModelName): ModelSource {
    const path = fileURLToPath(new URL(`../../models/${name}.lind`, import.meta.url));
    return readModel(path, name === "bh" ? { L: this.sizes.side } : {});
  }

  /** The path of a file of the store, which `write` makes if it is missing. */
  async file(name: string, write: (path: string) => Promise<void>): Promise<string> {
    const path = join(this.folder, name);
    if (existsSync(path)) return path;
    console.error(`Computing ${name}`);
    await write(path);
    return path;
  }

  async stored<Content>(name: string, compute: () => Promise<Content>): Promise<Content> {
    const write = async (path: string) => writeAtomically(path, JSON.stringify(await compute()));
    return JSON.parse(readFileSync(await this.file(`${name}.json`, write), "utf8"));
  }

  /** The `gauge` option of a run. The neural one is what `lindc run` trains for the model. */
  async gauge(name: ModelName, gauge: Gauge): Promise<string> {
    if (gauge !== "neural") return gauge;
    const options = { gauge, trajectories: this.sizes.trajectories[name], train: this.sizes.train };
    return this.file(`${name}.gauge.json`, async (path) =>
      saveGauge(path, (await prepareGauge(this.model(name), options)) as GaugeFile),
    );
  }

  run(name: ModelName, gauge: Gauge, trajectories = this.sizes.trajectories[name]): Promise<Result> {
    return this.stored(`${name}-${gauge}-${trajectories}`, async () =>
      run(this.model(name), {
        gauge: await this.gauge(name, gauge),
        trajectories,
        dt: gauge === "neural" ? undefined : STEP,
        every: gauge === "neural" || name === "bh" ? undefined : EVERY,
      }),
    );
  }

  /** One after the other, since each uses every core. */
  async eachGauge<Done>(work: (gauge: Gauge) => Promise<Done>): Promise<Record<Gauge, Done>> {
    return { none: await work("none"), analytic: await work("analytic"), neural: await work("neural") };
  }

  exact(name: ModelName): Promise<Result> {
    return this.stored(`${name}-exact`, () => exact(this.model(name), { every: EVERY / 2 }));
  }
}
