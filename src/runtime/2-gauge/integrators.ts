/** The integrator that goes with each kind of gauge. */

import { ESCAPE, groupConstants, type KernelConstants, withChanges } from "../../core/constants.ts";
import type { SimulationOutputs } from "../../core/recipe.ts";
import type { Integrator, IntegratorSettings } from "../4-sampling/integrator.ts";
import { tallyShape } from "../4-sampling/reducer.ts";
import { areTrajectoriesIdentical } from "../4-sampling/shared-blocks.ts";
import { MOST_STEPS } from "../4-sampling/timeline.ts";
import { binLength } from "../5-statistics/tally.ts";
import type { CompiledModel } from "../compiled-model.ts";
import { VERY_LONG, worthwhileCoarseStep } from "../inputs/coarse-step.ts";
import type { Inputs } from "../inputs/inputs.ts";
import { firstStep, probeStride, type Rates } from "../inputs/time-scales.ts";
import type { GaugeFile } from "../storage/gauge.ts";

/** The equations to solve, the times that are asked for, and the scales that the pilot found. */
export interface SdeProblem {
  readonly compiled: CompiledModel;
  readonly times: readonly number[];
  /** Those of the times that the user asked for. An average over whole periods adds more. */
  readonly askedTimes: readonly number[];
  readonly until: number;
  /** A step that the user has fixed. */
  readonly fixedDt: number | null;
  /** Whether twins will measure the step's error. */
  readonly isStepChecked: boolean;
  readonly rates: Rates;
  readonly constants: KernelConstants;
}

/** In the gauge's unit of time. */
const RESAMPLE_EVERY = 0.5;
/** A run of more than `all` outputs checks only `some` of them. */
const CHECKED_OUTPUTS = { all: 1025, some: 64 };
/** In first guesses of the step. */
const CLOSEST_PROBES = 1 / 16;
/** Islands that share a block record each trajectory apart, if that takes no more values than this. */
const MOST_SHARED_VALUES = 2 ** 23;

/** Whether the run has too many steps unless they are coarse, which those of a gauge never are. */
export const isTooLongForGauge = ({ until, fixedDt, rates }: SdeProblem): boolean =>
  until / (fixedDt ?? firstStep(rates, until)) > MOST_STEPS;

function settingsFor(
  { compiled, times, until, fixedDt, rates }: SdeProblem,
  constants: KernelConstants,
): IntegratorSettings {
  const dt = fixedDt ?? firstStep(rates, until);
  // A Wigner probe costs as much as a step, and has no boundary terms to look for.
  const stride = probeStride(rates, compiled.method === "wigner" ? dt / 2 : dt);
  const checks = times.length > CHECKED_OUTPUTS.all && {
    checkEvery: Math.ceil(times.length / CHECKED_OUTPUTS.some),
    closestProbes: CLOSEST_PROBES * dt,
  };
  return { times, dt, stride, resampleEvery: null, constants, ...checks };
}

/** Only a run without a gauge saves in these ways, since a gauge is trained and validated at the usual step. */
function plainSettings(problem: SdeProblem, inputs: Inputs<SimulationOutputs>): IntegratorSettings {
  const { times, until, fixedDt, isStepChecked, constants } = problem;
  const identical = areTrajectoriesIdentical(inputs, until);
  const dt =
    isStepChecked || fixedDt !== null
      ? worthwhileCoarseStep(inputs, until, constants.scales.occupation, times.length, fixedDt)
      : null;
  const settings = {
    ...settingsFor({ ...problem, fixedDt: dt ?? fixedDt }, constants),
    ...(identical && { identical }),
  };
  if (dt === null) return settings;
  const values = binLength(tallyShape(inputs, settings)) * inputs.lowered.program.blockSize;
  const sharesBlocks = !identical && until / dt > VERY_LONG && values <= MOST_SHARED_VALUES;
  return { ...settings, coarse: true, ...(sharesBlocks && { sharesBlocks }) };
}

export async function untrainedIntegrator(problem: SdeProblem, kind: "none" | "analytic"): Promise<Integrator> {
  // Under the analytic gauge a trajectory with a large |α| keeps its weight, so dropping it would bias the averages.
  const constants = withChanges(problem.constants, { limits: { strictness: 1e-6 } });
  const executable = await problem.compiled.executable({ kind }, "simulation");
  const settings = kind === "none" ? plainSettings(problem, executable.inputs) : settingsFor(problem, constants);
  return { executable, weights: new Float64Array(0), settings };
}

export async function trainedIntegrator(
  problem: SdeProblem,
  gauge: Pick<GaugeFile, "network" | "tuning" | "weights" | "resample" | "escape" | "resampleEvery">,
  diffusionOnly = false,
): Promise<Integrator> {
  const { occupation, rate } = problem.constants.scales;
  // The limits count in the occupations of the training, which may be lower than this model's.
  const limit =
    (gauge.escape ?? ESCAPE) * Math.max(1, ...occupation.map((size, mode) => size / gauge.tuning.occupation[mode]));
  const constants = withChanges(groupConstants(gauge.tuning), {
    limits: { freeze: limit, escape: limit },
    network: { driftGain: diffusionOnly ? 0 : 1 },
  });
  return {
    executable: await problem.compiled.executable(gauge.network, "simulation"),
    weights: Float64Array.from(gauge.weights),
    settings: {
      ...settingsFor(problem, constants),
      resampleEvery: gauge.resample ? (gauge.resampleEvery ?? RESAMPLE_EVERY) / rate : null,
    },
  };
}
