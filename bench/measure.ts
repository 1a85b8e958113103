import { spawnSync } from "node:child_process";
import { join } from "node:path";
import type { Result } from "../src/core/result.ts";
import { packageRoot } from "../src/runtime/storage/package.ts";
import { type Case, KERR, pathOf } from "./cases.ts";

/** A line of the benchmark's table. `met` is left out where there is no target. */
export interface Line {
  readonly work: string;
  readonly measured: string;
  readonly target?: string;
  readonly met?: boolean;
}

/** An observable at each output time, with its standard errors. */
export interface Curve {
  readonly values: readonly number[];
  readonly errors: readonly number[];
}

export interface Finished {
  readonly seconds: number;
  readonly output: string;
  readonly complaints: string;
}

export interface Launch {
  readonly cwd?: string;
  /** By default a process is held to one core, where the system can do that. */
  readonly allCores?: boolean;
  /** Added to this process's own. */
  readonly environment?: Readonly<Record<string, string>>;
}

export const LINDC = join(packageRoot(), "dist/lindc.js");
export const PYTHON = process.env.PYTHON ?? "/usr/bin/python3";

const firstCore = spawnSync("taskset", ["-cp", `${process.pid}`])
  .stdout?.toString()
  .match(/: (\d+)/)?.[1];

/** Times a whole process. */
export function launch(words: readonly string[], { cwd, allCores, environment }: Launch = {}): Finished {
  const [command, ...rest] = firstCore && !allCores ? ["taskset", "-c", firstCore, ...words] : words;
  const start = performance.now();
  const { status, error, stdout, stderr } = spawnSync(command, rest, {
    cwd,
    env: { ...process.env, ...environment },
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`${words.join(" ")} failed: ${error?.message ?? stderr + stdout}`);
  return { seconds, output: stdout, complaints: stderr };
}

const REPORT_MEMORY = 'data:text/javascript,process.on("exit", () => console.error(process.resourceUsage().maxRSS))';

/** A Node process on all cores, with its peak memory. */
export function measureProcess(
  [node, ...rest]: readonly string[],
  environment?: Launch["environment"],
): Finished & { megabytes: number } {
  const finished = launch([node, "--import", REPORT_MEMORY, ...rest], { allCores: true, environment });
  return { ...finished, megabytes: Number(finished.complaints.trim().split("\n").at(-1)) / 1024 };
}

export const peakMegabytes = (words: readonly string[], environment?: Launch["environment"]): number =>
  measureProcess(words, environment).megabytes;

/** Other work on the machine only ever adds time, so the least of several tries is the best estimate. */
export const fastest = <Timed extends { seconds: number }>(tries: number, attempt: () => Timed): Timed =>
  Array.from({ length: tries }, attempt).reduce((best, next) => (next.seconds < best.seconds ? next : best));

/** The least seconds that each piece of work takes, in turns for about a second each. */
export async function leastSeconds(...works: readonly (() => Promise<unknown>)[]): Promise<number[]> {
  const least = works.map(() => Number.POSITIVE_INFINITY);
  for (const end = performance.now() + 1000 * works.length; performance.now() < end; ) {
    for (const [number, work] of works.entries()) {
      const start = performance.now();
      await work();
      least[number] = Math.min(least[number], (performance.now() - start) / 1000);
    }
  }
  return least;
}

export type Flags = Readonly<Record<string, string | number>>;

export const wordsOf = (flags: Flags): string[] =>
  Object.entries(flags).flatMap(([name, value]) => [`--${name}`, `${value}`]);

/** `lindc run` to t = 10 on one thread, with its verdict and its step check. */
export function runCommand(model: Case, flags: Flags): string[] {
  const all = { gauge: "none", until: 10, every: 1, threads: 1, backend: "native", ...flags };
  return [
    ...[process.execPath, LINDC, "run", pathOf(model), "--json", "--quiet"],
    ...Object.entries(model.overrides).flatMap(([name, value]) => ["--set", `${name}=${value}`]),
    ...wordsOf(all),
  ];
}

/** The model's first observable, from the fastest of `tries` runs. The first may have to build the kernels. */
export function runLindc(model: Case, flags: Flags, tries = 3, options: Launch = {}): Curve & { seconds: number } {
  const { seconds, output } = fastest(tries, () => launch(runCommand(model, flags), options));
  const [{ re, errRe }] = Object.values((JSON.parse(output) as Result).observables);
  const known = (value: number | null): number => value ?? Number.NaN;
  return { seconds, values: re.map(known), errors: errRe.map(known) };
}

export const benchModel = (name: string): string => join(packageRoot(), "bench/models", `${name}.lind`);

/** `lindc run` with the model's own settings, on one thread as the small run is. */
export const modelCommand = (path: string, ...flags: string[]): string[] => [
  ...[process.execPath, LINDC, "run", path, "--json", "--quiet", "--threads", "1"],
  ...flags,
];

/** The run of the row `start`, in which other rows count. */
export const smallRunSeconds = (): number =>
  fastest(4, () => launch(runCommand(KERR, { trajectories: 1000 }), { allCores: true })).seconds;

export const rootMeanSquare = (values: readonly number[]): number => Math.hypot(...values) / Math.sqrt(values.length);

export const figure = (value: number): string =>
  value >= 1e4 || value < 0.01 ? value.toExponential(1).replace("e+", "e") : `${Number(value.toPrecision(3))}`;

export const atLeast = (least: number, ratio: number, work: string, details: string): Line => ({
  work,
  measured: `**${figure(ratio)} ×** (${details})`,
  target: `≥ ${least} ×`,
  met: ratio >= least,
});

export const atMost = (most: number, ratio: number, work: string, details: string): Line => ({
  ...atLeast(most, ratio, work, details),
  target: `≤ ${most} ×`,
  met: ratio <= most,
});
