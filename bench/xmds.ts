/** Races against XMDS2. Its code generation and compiling are not timed, and nor are lindc's first builds. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Case, KERR, lattice, pathOf } from "./cases.ts";
import {
  atLeast,
  type Curve,
  fastest,
  figure,
  type Line,
  launch,
  PYTHON,
  rootMeanSquare,
  runLindc,
} from "./measure.ts";

interface Race {
  readonly title: string;
  readonly script: "kerr" | "lattice" | "wigner";
  readonly model: Case;
  /** About two seconds of work for lindc at 400 steps. */
  readonly trajectories: number;
}

const ONE_MODE: Race = { title: "`kerr-weak`", script: "kerr", model: KERR, trajectories: 2e6 };
const LATTICE: Race = {
  title: "16 × 16 lattice",
  script: "lattice",
  model: lattice(16),
  trajectories: 4096,
};
const WIGNER: Race = { ...LATTICE, title: "Truncated Wigner, 16 × 16 lattice", script: "wigner", trajectories: 16384 };
const UNTIL = 10;
/** The total error to reach, as the root mean square over the output times of the error in n. */
const GOAL = 4e-4;
/** In seconds. */
const LONGEST_RUN = 20;

type Tool = (steps: number, trajectories: number, tries: number) => Curve & { seconds: number };

const lindc =
  ({ model, script }: Race): Tool =>
  (steps, trajectories, tries) =>
    runLindc(model, { dt: UNTIL / steps, trajectories, ...(script === "wigner" && { method: script }) }, tries + 1);

const READ_OUTPUT = `import h5py, json, sys
group = h5py.File(sys.argv[1])["1"]
print(json.dumps({"values": list(group["mean_n"]), "errors": list(group["stderr_n"])}))`;

const xmds =
  ({ script }: Race, folder: string): Tool =>
  (steps, trajectories, tries) => {
    const cwd = join(folder, `${script}-${steps}`);
    if (!existsSync(cwd)) {
      const text = readFileSync(new URL(`peers/${script}.xmds`, import.meta.url), "utf8");
      mkdirSync(cwd);
      writeFileSync(join(cwd, "script.xmds"), text.replace('steps="400"', `steps="${steps}"`));
      launch(["xmds2", "script.xmds"], { cwd });
    }
    const { seconds } = fastest(tries, () => launch([`./${script}`, `--trajectories=${trajectories}`], { cwd }));
    return { seconds, ...JSON.parse(launch([PYTHON, "-c", READ_OUTPUT, `${script}.h5`], { cwd }).output) };
  };

const distance = (curve: Curve, reference: readonly number[]): number =>
  rootMeanSquare(curve.values.map((value, output) => value - reference[output]));

/** XMDS2 has next to no start-up, so fewer trajectories give its rate. */
function sameStep(race: Race, least: number, folder: string, share = 8): Line[] {
  const ours = lindc(race)(400, race.trajectories, 2);
  const theirs = xmds(race, folder)(400, race.trajectories / share, 2);
  if (!(distance(ours, theirs.values) < 0.01)) throw new Error(`lindc and XMDS2 disagree on ${race.title}`);
  const [ourRate, theirRate] = [race.trajectories / ours.seconds, race.trajectories / share / theirs.seconds];
  const details = `${figure(ourRate)} against ${figure(theirRate)} trajectories/s`;
  return [atLeast(least, ourRate / theirRate, `${race.title}, no gauge, same step, against XMDS2`, details)];
}

export const kerrRace = (folder: string): Line[] => sameStep(ONE_MODE, 8, folder);
export const wignerRace = (folder: string): Line[] => sameStep(WIGNER, 8, folder, 16);
export const latticeRace = (folder: string): Line[] => sameStep(LATTICE, 8, folder);

/**
 * Two coarse steps show the step error, c / steps^p. Time goes as steps × trajectories, and is least when the step error
 * is goal / √(2p + 1). The tool then runs with that step, and with the trajectories that the rest of the goal needs.
 * With `mayScale`, for a tool that has no start-up, a long run's time is scaled from a short one.
 */
function timeToGoal(tool: Tool, race: Race, reference: readonly number[], mayScale: boolean) {
  const trials = race.trajectories / 2;
  const [coarse, fine] = [20, 40].map((steps) => distance(tool(steps, trials, 1), reference));
  const order = Math.max(1, Math.log2(coarse / fine));
  const stepErrorAt = (steps: number): number => fine * (40 / steps) ** order;
  const steps = UNTIL * Math.ceil((40 * ((fine * Math.sqrt(2 * order + 1)) / GOAL) ** (1 / order)) / UNTIL);
  const few = trials / 32;
  const trial = tool(steps, few, 1);
  const growth = rootMeanSquare(trial.errors) ** 2 / (GOAL ** 2 - stepErrorAt(steps) ** 2);
  const describe = (seconds: number, remark: string) => ({
    seconds,
    details: `${figure(seconds)} s at dt = ${figure(UNTIL / steps)}, ${remark}`,
  });
  if (mayScale && growth * trial.seconds > LONGEST_RUN)
    return describe(growth * trial.seconds, "scaled from a shorter run");
  const run = tool(steps, Math.ceil(growth * few), 1);
  return describe(run.seconds, `off by ${figure(distance(run, reference))}`);
}

/** The lattice has no exact solution, so its reference is a long run at a small step. */
function referenceOf(race: Race): readonly number[] {
  if (race === LATTICE) return lindc(race)(400, 8 * race.trajectories, 0).values;
  return JSON.parse(readFileSync(pathOf(race.model, "json"), "utf8")).observables.n.re;
}

export function equalErrorRaces(folder: string): Line[] {
  return [ONE_MODE, LATTICE].map((race) => {
    const reference = referenceOf(race);
    const ours = timeToGoal(lindc(race), race, reference, false);
    const theirs = timeToGoal(xmds(race, folder), race, reference, true);
    const work = `${race.title}, time to an error of ${figure(GOAL)} in n, against XMDS2`;
    return atLeast(10, theirs.seconds / ours.seconds, work, `${ours.details}; against ${theirs.details}`);
  });
}
