/** Whether a back end gives the interpreter's numbers on this machine, and how fast it is. */

import { messageOf } from "../core/errors.ts";
import type { Engine, Job } from "../runtime/backends/engine.ts";
import { openInterpreter } from "../runtime/backends/interpreter/engine.ts";
import { type ChosenBackend, isOnGpu, type Purpose, printAndOpen } from "./backends.ts";
import { prepareTrainingTrial, prepareTrial, relativeError, type Trial, trialWeights } from "./trial.ts";

export interface BackendCheck {
  readonly agrees: boolean;
  /** From the float64 interpreter on the same noise, relative to the largest sum or slope. Null if there was no number. */
  readonly difference: number | null;
  /** Steps of one trajectory; in training, forwards and backwards. */
  readonly stepsPerSecond: number | null;
  /** To build the kernels and run a first small job. */
  readonly startSeconds: number | null;
  /** Why there are no figures. */
  readonly error?: string;
}

const OSCILLATOR = {
  name: "oscillator.lind",
  text: `mode a
hamiltonian 0.5 * a'^2 * a^2 + 0.5 * (a + a')
dissipator D(a)
initial a = coherent(1)
observe field = <a>
`,
};

/** On a GPU the sites of a trajectory are shared by threads, which a single mode does not test. */
const RING = {
  name: "ring.lind",
  text: `lattice sites = chain(9, periodic)
mode a[sites]
hamiltonian sum(0.25 * a[i]'^2 * a[i]^2 + a[i] + a[i]' for i in sites)
hamiltonian sum(-0.3 * a[i]' * a[j] + h.c. for (i, j) in bonds(sites))
dissipator sum(D(a[i]) for i in sites)
observe density = mean(<a[i]' * a[i]> for i in sites)
`,
};

const GAUGE = { kind: "compact", hidden: 16, layers: 2, refresh: 1 } as const;
const DT = 0.02;
const STEPS = { checked: 8, timed: 32, betweenResamplings: 4 };
/** Far above the rounding of float32, and far below the effect of one wrong random number. */
const TOLERANCE = 1e-4;
const TIMING_SECONDS = 0.2;

/** Islands and slots, up to what a run has: a simulation is as wide as it likes, and a gradient has about 2,048 trajectories. */
const TIMED_SIZES: Readonly<Record<Purpose, readonly (readonly [number, number])[]>> = {
  simulation: [1, 4, 16, 64, 256, 1024, 4096].map((islands) => [islands, 256]),
  training: [64, 256, 1024].map((slots) => [2, slots]),
};

function trialOf(source: typeof RING, purpose: Purpose, steps: number): Trial {
  const windowSteps = STEPS.betweenResamplings;
  if (purpose === "training") {
    return prepareTrainingTrial(source, {
      gauge: GAUGE,
      dt: DT,
      windowSteps,
      windows: steps / windowSteps,
      resample: true,
    });
  }
  const resampleEvery = source === RING ? windowSteps * DT : undefined;
  return prepareTrial(source, { gauge: GAUGE, times: [0, steps * DT], dt: DT, stride: 8, resampleEvery });
}

/** An island's sums, or the gradient of a fixed combination of them. */
async function valuesOf(engine: Engine, job: Job, purpose: Purpose): Promise<Float64Array> {
  if (purpose === "simulation") return (await engine.simulate(job)).sums[0];
  const { sums, pullBack } = await engine.differentiate(job);
  return pullBack(trialWeights(sums[0].length));
}

async function secondsFor(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** Grows the job until it takes long enough to time. Each size is run twice, since the first may have to start threads. */
async function measureSpeed(engine: Engine, purpose: Purpose): Promise<number> {
  const trial = trialOf(OSCILLATOR, purpose, STEPS.timed);
  let best = 0;
  for (const [islands, slots] of TIMED_SIZES[purpose]) {
    const once = () => secondsFor(() => valuesOf(engine, trial.job(islands, slots), purpose));
    const seconds = Math.min(await once(), await once());
    best = Math.max(best, (islands * slots * trial.steps) / seconds);
    if (seconds > TIMING_SECONDS) break;
  }
  return best;
}

async function withEngine<Done>(
  source: typeof RING,
  purpose: Purpose,
  options: ChosenBackend,
  use: (engine: Engine, difference: number, startSeconds: number) => Promise<Done>,
): Promise<Done> {
  const trial = trialOf(source, purpose, STEPS.checked);
  const job = trial.job(1, 2 * trial.program.blockSize);
  const expected = await valuesOf(openInterpreter(trial.program), job, purpose);
  const start = performance.now();
  const engine = await printAndOpen(trial.program, options);
  try {
    const difference = relativeError(await valuesOf(engine, job, purpose), expected);
    return await use(engine, difference, (performance.now() - start) / 1000);
  } finally {
    engine.close();
  }
}

/** A failure is part of the answer, since a driver can fail in any way. */
export async function checkBackend(options: ChosenBackend, purpose: Purpose): Promise<BackendCheck> {
  try {
    const onRing = isOnGpu(options.backend) ? await withEngine(RING, purpose, options, async (_, off) => off) : 0;
    return await withEngine(OSCILLATOR, purpose, options, async (engine, onOscillator, startSeconds) => {
      const difference = Math.max(onOscillator, onRing);
      return {
        agrees: difference <= TOLERANCE,
        difference: Number.isFinite(difference) ? difference : null,
        stepsPerSecond: await measureSpeed(engine, purpose),
        startSeconds,
      };
    });
  } catch (error) {
    return { agrees: false, difference: null, stepsPerSecond: null, startSeconds: null, error: messageOf(error) };
  }
}
