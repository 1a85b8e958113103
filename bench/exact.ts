/** The speed of `exact`: against QuTiP's mesolve, against `run`, and with bright fields. */
import { fileURLToPath } from "node:url";
import { exact } from "../src/api/exact.ts";
import type { Result } from "../src/core/result.ts";
import {
  atLeast,
  atMost,
  fastest,
  figure,
  LINDC,
  type Line,
  launch,
  leastSeconds,
  PYTHON,
  smallRunSeconds,
} from "./measure.ts";

const pathTo = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
const SCRIPT = pathTo("peers/trimer.py");
const TRIMER = `lattice sites = chain(3)
mode a[sites]
hamiltonian sum(0.5 * a[i]'^2 * a[i]^2 + 0.4 * (a[i]' + a[i]) for i in sites)
hamiltonian sum(-0.5 * a[i]' * a[j] + h.c. for (i, j) in bonds(sites))
dissipator sum(D(a[i]) for i in sites)
observe n[i] = <a[i]' * a[i]> for i in sites
simulate until = 10, every = 1`;
/** The interaction shifts the resonance by half a line width, at about N bosons. */
const BRIGHT = `param N = 4
mode a
hamiltonian 0.25 / N * a'^2 * a^2 + sqrt(N / 2) * (a + a')
dissipator D(a)
observe n = <a' * a>
observe g2 = <a'^2 * a^2> / n^2`;
const GOAL = 1e-5;
const MOST_LEVELS = 10;

interface Solved {
  readonly seconds: number;
  readonly values: readonly number[];
}

async function ours(): Promise<Solved> {
  const start = process.cpuUsage();
  const { observables } = await exact({ name: "trimer.lind", text: TRIMER }, { threads: 1 });
  const { user, system } = process.cpuUsage(start);
  return { seconds: (user + system) / 1e6, values: Object.values(observables).flatMap(({ re }) => re.map(Number)) };
}

function theirs(levels: number, tolerance: number): Solved {
  const { output } = launch([PYTHON, SCRIPT, `${levels}`, `${tolerance}`]);
  return JSON.parse(output.slice(output.indexOf("{"))) as Solved;
}

/**
 * In processor time, without the start-up of either. lindc pays for its whole search. QuTiP pays for one run, with the
 * fewest levels and loosest steps that agree.
 */
export async function exactRace(): Promise<Line[]> {
  const { seconds, values } = await ours();
  const gap = (other: Solved): number => Math.max(...values.map((value, k) => Math.abs(value - other.values[k])));
  for (let levels = 5; levels <= MOST_LEVELS; levels++) {
    let peer = theirs(levels, 10 * GOAL);
    for (const tolerance of [GOAL, GOAL / 10]) {
      if (gap(peer) > GOAL && gap(peer) < 10 * GOAL) peer = theirs(levels, tolerance);
    }
    if (gap(peer) > GOAL) continue;
    const details = `${figure(seconds)} s against ${figure(peer.seconds)} s with ${levels} levels`;
    return [atLeast(5, peer.seconds / seconds, `\`exact\` on three driven sites to ${GOAL}, against mesolve`, details)];
  }
  throw new Error(`mesolve does not agree with exact to ${GOAL}`);
}

/** A whole process on all cores. */
function timed(words: readonly string[], environment?: Record<string, string>): { seconds: number; result: Result } {
  const { seconds, output } = launch([process.execPath, LINDC, ...words, "--json", "--quiet"], {
    allCores: true,
    environment,
  });
  return { seconds, result: JSON.parse(output) as Result };
}

/** `run` has a cache of its own, so it trains its gauge as it would for a user. */
export function exactLattice(folder: string): Line[] {
  const model = [pathTo("../models/bh.lind"), "--set", "L=3"];
  const { seconds, result } = timed(["exact", ...model]);
  const { re, errRe } = result.observables.g2;
  const error = Math.max(...re.map((value, k) => (value === null ? 0 : Number(errRe[k]) / value)));
  if (result.trust.reasons.length > 0 || !(error <= 1e-3)) throw new Error(`g2 is only within ${figure(error)}`);
  const simulated = timed(["run", ...model], { LINDC_CACHE: folder }).seconds;
  const details = `${figure(seconds)} s against ${figure(simulated)} s`;
  return [atMost(1, seconds / simulated, "`exact` on 3 × 3 sites with g2 to 0.1 %, against `run`", details)];
}

export async function exactBright(): Promise<Line[]> {
  const solving = (N: number) => async () => {
    const { observables, trust } = await exact({ name: "bright.lind", text: BRIGHT, overrides: { N } });
    if (trust.reasons.length > 0 || !(Number(observables.n.re.at(-1)) > N))
      throw new Error(`no solution with ${N} bosons`);
  };
  const [dim, bright] = await leastSeconds(solving(4), solving(400));
  const details = `${figure(1000 * bright)} ms against ${figure(1000 * dim)} ms`;
  return [atMost(10, bright / dim, "`exact` on one driven mode with 400 bosons, against 4", details)];
}

export function exactPulses(): Line[] {
  const { seconds, result } = fastest(3, () => timed(["exact", pathTo("models/pulse-train.lind")]));
  const shift = Number(result.observables.shift.re.at(-1));
  if (!(Math.abs(shift + 45.053) < 1e-3)) throw new Error(`the pulses leave a shift of ${shift}`);
  const small = smallRunSeconds();
  const details = `${figure(1000 * seconds)} ms against ${figure(1000 * small)} ms`;
  return [atMost(4, seconds / small, "`exact` on a train of 100 pulses, against a run of 1,000 trajectories", details)];
}
