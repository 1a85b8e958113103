/** The constants of each attempt at training, from the model's scales. docs/method.md gives the reasons. */
import type { TrainSettings } from "../../core/description.ts";
import type { NetworkShape } from "../../core/recipe.ts";
import type { Inputs } from "../inputs/inputs.ts";
import { changingParts, firstStep } from "../inputs/time-scales.ts";
import { clamp, roundUp } from "../numerics/numbers.ts";
import type { Scales } from "../sampling/pilot.ts";
import type { TrainingPlan } from "./plan.ts";

export interface Circumstances {
  readonly settings: TrainSettings;
  readonly scales: Scales;
  readonly until: number;
  /** What is trained on, and the number of modes that the gauge is meant for. */
  readonly patch: Inputs;
  readonly targetSize: number;
}

/** What sets one attempt apart. Times are in units of 1/rate. */
interface Style {
  readonly horizon: number;
  readonly window: number;
  readonly modes: number;
  readonly iterations: number;
  readonly tuning: Partial<TrainingPlan["tuning"]>;
  readonly plan: Pick<
    TrainingPlan,
    "resample" | "optimiser" | "learningRate" | "floor" | "spreadWeight" | "tailWeight"
  >;
}

const FULL: Style = {
  horizon: 12,
  window: 0.2,
  modes: 2048,
  iterations: 900,
  tuning: { freeze: 200 },
  plan: { resample: true, optimiser: "soap", learningRate: 1e-2, floor: 1e-4, spreadWeight: 0.3, tailWeight: 0.2 },
};

const LATTICE: Style = {
  horizon: 4,
  window: 0.1,
  modes: 2304,
  iterations: 1500,
  tuning: { gate: 1, freeze: 1000, escape: 1e4, tiltPower: 3, tiltCap: 300, tailPower: 5 },
  plan: { ...FULL.plan, tailWeight: 0.3 },
};

const PAPER: Style = {
  horizon: 8,
  window: 0.1,
  modes: 6000,
  iterations: 900,
  tuning: { freeze: 200, lambdaTop: 10, realTop: 1e6, imaginaryTop: 1e6 },
  plan: { resample: false, optimiser: "rmsprop", learningRate: 5e-5, floor: 1e-4, spreadWeight: 0, tailWeight: 0 },
};

const ISLANDS = 2;
const MOST_STEPS = 1200;

export function networkOf(settings: TrainSettings, modes: number): NetworkShape {
  const { network: kind = "compact", refresh = 1 } = settings;
  const hidden = settings.hidden ?? (kind === "compact" && modes === 1 ? 16 : 32);
  return { kind, hidden, layers: settings.layers ?? (kind === "compact" ? 2 : 1), refresh };
}

function planOf(style: Style, { settings, scales, until, patch, targetSize }: Circumstances): TrainingPlan {
  const { rate } = scales.tuning;
  const { program, recipe } = patch.lowered;
  const dt = settings.dt ?? firstStep(scales.rates, until);
  const settled = changingParts(recipe).length === 0 ? style.horizon / rate : until;
  const horizon = settings.until ?? Math.min(until, settled, MOST_STEPS * dt);
  const windowSteps = Math.max(1, Math.round(Math.min(settings.window ?? style.window / rate, horizon) / dt));
  const trajectories =
    settings.trajectories ?? clamp(style.modes / Math.sqrt(patch.size), 0, (style.modes * 2) / patch.size);
  // The weight gathers noise from every site of the target, so its term also stands in for the sites that a patch lacks.
  const missing = (1 + style.plan.tailWeight) * (targetSize / patch.size - 1);
  return {
    ...style.plan,
    network: recipe.gauge as NetworkShape,
    tuning: { ...scales.tuning, ...style.tuning },
    objective: settings.objective ?? "auto",
    dt,
    windowSteps,
    windows: Math.max(1, Math.round(horizon / (windowSteps * dt))),
    islands: ISLANDS,
    slots: roundUp(trajectories / ISLANDS, program.blockSize),
    iterations: settings.iterations ?? style.iterations,
    spreadWeight: style.plan.spreadWeight + missing,
  };
}

/** In the order in which they are tried. */
export function plansFor(circumstances: Circumstances): TrainingPlan[] {
  const { settings, targetSize } = circumstances;
  const styles = settings.objective === "residual" ? [PAPER] : targetSize > 4 ? [LATTICE] : [FULL];
  return styles.map((style) => planOf(style, circumstances));
}
