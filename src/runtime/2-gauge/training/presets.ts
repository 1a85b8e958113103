/** The constants of each attempt at training, from the model's scales. docs/method.md gives the reasons. */

import { type ConstantChanges, withChanges } from "../../../core/constants.ts";
import type { TrainSettings } from "../../../core/description.ts";
import type { NetworkShape } from "../../../core/recipe.ts";
import type { Inputs } from "../../inputs/inputs.ts";
import { changingParts, firstStep } from "../../inputs/time-scales.ts";
import { roundUp } from "../../numerics/numbers.ts";
import type { SdeProblem } from "../integrators.ts";
import type { TrainingPlan } from "./plan.ts";

export interface TrainingContext {
  readonly settings: TrainSettings;
  readonly problem: Pick<SdeProblem, "until" | "rates" | "constants">;
  readonly network: NetworkShape;
  /** What is trained on, and the number of modes that the gauge is meant for. */
  readonly patch: Inputs;
  readonly targetSize: number;
}

type Derived =
  "network" | "constants" | "runStrictness" | "objective" | "dt" | "windowSteps" | "windows" | "islands" | "slots";

/** What sets one attempt apart. Times are in units of 1/rate. */
interface Preset extends Omit<TrainingPlan, Derived> {
  readonly horizon: number;
  readonly window: number;
  /** For one mode. A larger system gets fewer. */
  readonly trajectories: number;
  readonly changes: ConstantChanges;
}

/** For driven modes. */
const FULL: Preset = {
  horizon: 12,
  window: 0.2,
  trajectories: 2048,
  iterations: 900,
  growth: 0.3,
  patience: 1,
  resample: true,
  optimiser: "soap",
  learningRate: 1e-2,
  floor: 1e-4,
  spreadWeight: 0.3,
  tailWeight: 0.2,
  changes: { limits: { freeze: 200 } },
};

/** For one undriven mode. Large amplitudes do no harm there, so a tail term would only add noise to the weights. */
const PLAIN: Preset = {
  ...FULL,
  horizon: 8,
  window: 0.1,
  iterations: 400,
  resample: false,
  optimiser: "adam",
  learningRate: 8e-3,
  floor: 1e-2,
  spreadWeight: 0.1,
  tailWeight: 0,
  changes: { limits: { freeze: 200 }, network: { clock: 1 } },
};

/** For divergences that survive the usual tail term: a stronger one, and a horizon that grows slowly. */
const STEEP: Preset = {
  ...FULL,
  iterations: 1200,
  growth: 0.75,
  patience: 0.02,
  spreadWeight: 0.5,
  tailWeight: 0.5,
  changes: { limits: { freeze: 200 }, loss: { tailPower: 5 }, tilt: { tiltPower: 3 } },
};

const LATTICE: Preset = {
  ...FULL,
  horizon: 4,
  window: 0.1,
  trajectories: 1536,
  iterations: 1500,
  tailWeight: 0.3,
  changes: {
    limits: { freeze: 1000, escape: 1e4 },
    network: { gate: 1 },
    tilt: { tiltPower: 3, tiltCap: 300 },
    loss: { tailPower: 5 },
  },
};

/** Cao and Zhong's: no resampling, no bound on G, and their optimiser, whose rate at width 256 is 5e-5. */
const PAPER: Preset = {
  ...PLAIN,
  trajectories: 6000,
  iterations: 900,
  optimiser: "rmsprop",
  learningRate: 4e-4,
  floor: 1e-4,
  changes: { limits: { freeze: 200 }, network: { lambdaTop: 10, realTop: 1e6, imaginaryTop: 1e6 } },
};

/** With more modes than this, an undamped drift gauge adds too much noise to their shared weight. */
const FEW_MODES = 4;
const MOST_STEPS = 1200;
/** In slots times modes. An island is never split, so this bounds the memory of a gradient. */
const LARGEST_ISLAND = 1200;

export function networkOf(settings: TrainSettings, modes: number): NetworkShape {
  const { network: kind = "compact", refresh = 1 } = settings;
  const hidden = settings.hidden ?? (kind === "compact" && modes === 1 ? 16 : 32);
  return { kind, hidden, layers: settings.layers ?? (kind === "compact" ? 2 : 1), refresh };
}

const isUndrivenMode = ({ problem: { rates }, patch, targetSize }: TrainingContext): boolean =>
  rates.drive + rates.coupling + rates.nonlinearLoss === 0 && targetSize === 1 && !patch.lowered.recipe.hasRoots;

function planOf(preset: Preset, context: TrainingContext): TrainingPlan {
  const { settings, problem, network, patch, targetSize } = context;
  const { horizon: settled, window, trajectories: forOne, changes, ...fixed } = preset;
  const { until, rates, constants } = problem;
  const { rate } = constants.scales;
  const { program, recipe } = patch.lowered;
  const dt = settings.dt ?? firstStep(rates, until);
  const varies = changingParts(recipe).length > 0;
  const horizon = settings.until ?? Math.min(until, varies ? until : settled / rate, MOST_STEPS * dt);
  const windowSteps = Math.max(1, Math.round(Math.min(settings.window ?? window / rate, horizon) / dt));
  const trajectories = settings.trajectories ?? Math.min(forOne / Math.sqrt(patch.size), (3 * forOne) / patch.size);
  const islands = roundUp(trajectories / Math.max(program.blockSize, LARGEST_ISLAND / patch.size), 2);
  // ln Ω gains noise from every site of the full lattice, so its term in the loss is scaled up from the patch.
  const missing = (1 + preset.tailWeight) * (targetSize / patch.size - 1);
  const clock = (varies ? 1 : (changes.network?.clock ?? 0)) / horizon;
  return {
    ...fixed,
    network,
    constants: withChanges(constants, { ...changes, network: { ...changes.network, clock } }),
    // Dropping an undriven mode for its large |α| would bias ⟨a⟩. A driven one that far out has left the trained region.
    runStrictness: isUndrivenMode(context) ? 1e-3 : 1,
    objective: settings.objective ?? "auto",
    dt,
    windowSteps,
    windows: Math.max(1, Math.round(horizon / (windowSteps * dt))),
    islands,
    slots: roundUp(trajectories / islands, program.blockSize),
    iterations: settings.iterations ?? preset.iterations,
    // A wide layer moves further for the same rate.
    learningRate: preset.learningRate * Math.min(1, 32 / network.hidden),
    spreadWeight: preset.spreadWeight + missing,
  };
}

function presetsFor(context: TrainingContext): Preset[] {
  const { settings, patch, targetSize } = context;
  if (settings.objective === "residual") return [PAPER];
  if (targetSize > FEW_MODES) return [LATTICE, { ...LATTICE, growth: 0.6, patience: 0.02 }];
  if (patch.lowered.recipe.hasRoots) return [STEEP, { ...STEEP, learningRate: 5e-3, horizon: 8 }, FULL];
  return isUndrivenMode(context)
    ? [PLAIN, FULL, STEEP]
    : [FULL, STEEP, { ...STEEP, learningRate: 5e-3, tailWeight: 1 }];
}

/** In the order in which they are tried. A user who sets the number of iterations gets just that many. */
export function plansFor(context: TrainingContext): TrainingPlan[] {
  const presets = presetsFor(context);
  return presets
    .slice(0, context.settings.iterations === undefined ? presets.length : 1)
    .map((preset) => planOf(preset, context));
}
