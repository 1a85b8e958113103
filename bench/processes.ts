/** lindc against itself, as whole processes. */
import { join } from "node:path";
import type { Result } from "../src/core/result.ts";
import { KERR, lattice, pathOf } from "./cases.ts";
import {
  atLeast,
  atMost,
  fastest,
  figure,
  LINDC,
  type Line,
  launch,
  modelCommand,
  peakMegabytes,
  runCommand,
  runLindc,
} from "./measure.ts";

const dt = 0.025;

/** What the weights are makes no difference to the time, so a few iterations will do. */
export function networkCost(folder: string): Line[] {
  const gauge = join(folder, "gauge.json");
  launch([process.execPath, LINDC, "train", pathOf(KERR), "--iterations", "20", "--out", gauge], { allCores: true });
  const [plain, gauged] = ["none", gauge].map((gauge) => runLindc(KERR, { gauge, dt, trajectories: 1e6 }, 2).seconds);
  const details = `${figure(gauged)} s against ${figure(plain)} s`;
  return [atMost(3, gauged / plain, "`kerr-weak`, compact network at every step against no gauge", details)];
}

export function twoThreads(): Line[] {
  const [one, two] = [1, 2].map(
    (threads) => runLindc(KERR, { dt, threads, trajectories: 5e6 }, 2, { allCores: true }).seconds,
  );
  return [atLeast(1.85, one / two, "Two threads against one", `${figure(two)} s against ${figure(one)} s`)];
}

export function latticeScaling(): Line[] {
  const trajectorySites = 2 ** 23;
  const [small, large] = [16, 128].map((side) => {
    const { seconds } = runLindc(lattice(side), { dt, until: 5, trajectories: trajectorySites / side ** 2 }, 2);
    return (1e9 * seconds) / (trajectorySites * (5 / dt));
  });
  const details = `${figure(large)} ns against ${figure(small)} ns`;
  return [atMost(1.5, large / small, "Cost of a site-step, 128 × 128 against 16 × 16", details)];
}

export function peakMemory(): Line[] {
  const [few, many] = [1e5, 1e7].map((trajectories) =>
    peakMegabytes(runCommand(KERR, { dt, trajectories, threads: 2 })),
  );
  const details = `${figure(many)} MB against ${figure(few)} MB`;
  const line = atMost(1.1, many / few, "Peak memory, 1e7 against 1e5 trajectories", details);
  return [{ ...line, target: `${line.target}, < 300 MB`, met: line.met && many < 300 }];
}

/** The run is a short one, timed to its end. */
export function startUp(): Line[] {
  const seconds = (words: readonly string[]): number => fastest(10, () => launch(words, { allCores: true })).seconds;
  const bare = seconds([process.execPath, "-e", "0"]);
  const line = (most: number, work: string, words: readonly string[]): Line => {
    const taken = seconds(words);
    const details = `${figure(1000 * taken)} ms against ${figure(1000 * bare)} ms`;
    return atMost(most, taken / bare, `${work} against \`node -e 0\``, details);
  };
  return [
    line(4, "`lindc check`", [process.execPath, LINDC, "check", pathOf(KERR)]),
    line(8, "`lindc run` of 1,000 trajectories, kernels cached,", runCommand(KERR, { trajectories: 1000 })),
  ];
}

/** At the smallest power of two of trajectories that gets the exact check, where it takes the largest share. */
export function witnessCost(): Line[] {
  return ["kerr-weak", "opo", "pulse", "shg"].map((name) => {
    const command = (trajectories: number): string[] =>
      modelCommand(pathOf({ name, overrides: {} }), "--gauge", "none", "--trajectories", `${trajectories}`);
    const isChecked = (trajectories: number): boolean =>
      (JSON.parse(launch(command(trajectories)).output) as Result).trust.exactCheck !== undefined;
    const trajectories = [12, 13, 14, 15, 16, 17, 18, 19, 20, 21].map((power) => 2 ** power).find(isChecked);
    if (trajectories === undefined) throw new Error(`no run of ${name} gets the exact check`);
    const [checked, plain] = [[], ["--no-exact-check"]].map(
      (flags) => fastest(4, () => launch([...command(trajectories), ...flags])).seconds,
    );
    const work = `\`${name}\` with the exact check, against without, on ${trajectories} trajectories`;
    return atMost(1.2, checked / plain, work, `${figure(checked)} s against ${figure(plain)} s`);
  });
}
