/** Races `exact` against QuTiP's mesolve in processor time, without the start-up of either. */
import { fileURLToPath } from "node:url";
import { exact } from "../src/api/exact.ts";
import { atLeast, figure, type Line, launch, PYTHON } from "./measure.ts";

const SCRIPT = fileURLToPath(new URL("peers/trimer.py", import.meta.url));
const TRIMER = `lattice sites = chain(3)
mode a[sites]
hamiltonian sum(0.5 * a[i]'^2 * a[i]^2 + 0.4 * (a[i]' + a[i]) for i in sites)
hamiltonian sum(-0.5 * a[i]' * a[j] + h.c. for (i, j) in bonds(sites))
dissipator sum(D(a[i]) for i in sites)
observe n[i] = <a[i]' * a[i]> for i in sites
simulate until = 10, every = 1`;
const GOAL = 1e-5;
const MOST_LEVELS = 10;

interface Solved {
  readonly seconds: number;
  readonly values: readonly number[];
}

async function ours(): Promise<Solved> {
  const start = process.cpuUsage();
  const { observables } = await exact({ name: "trimer.lind", text: TRIMER });
  const { user, system } = process.cpuUsage(start);
  return { seconds: (user + system) / 1e6, values: Object.values(observables).flatMap(({ re }) => re.map(Number)) };
}

function theirs(levels: number, tolerance: number): Solved {
  const { output } = launch([PYTHON, SCRIPT, `${levels}`, `${tolerance}`]);
  return JSON.parse(output.slice(output.indexOf("{"))) as Solved;
}

/** lindc pays for its whole search. QuTiP pays for one run, with the fewest levels and loosest steps that agree. */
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
    return [atLeast(1, peer.seconds / seconds, `\`exact\` on three driven sites to ${GOAL}, against mesolve`, details)];
  }
  throw new Error(`mesolve does not agree with exact to ${GOAL}`);
}
