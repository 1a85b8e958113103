/** Evidence of a healthy run with outputs at t = 0, 1, …, 20, into which a test puts faults of an exact size. */
import { complex } from "../../../src/core/complex.ts";
import { tailLength } from "../../../src/runtime/5-statistics/pareto.ts";
import * as T from "../../../src/runtime/5-statistics/tally.ts";

const TIMES = Array.from({ length: 21 }, (_, t) => t);
/** The standard error of every residual. Residuals are given in this unit. */
const NOISE = 1e-3;

const HEALTHY = {
  diverged: 0,
  lostWeight: 0,
  /** The weight that could carry a revival. */
  winding: 0,
  /** k̂ of |αβ|². */
  pairsK: 0.2,
  /** The effective share of the trajectories. */
  ess: 1,
  meanWeight: 1,
  weightError: 0,
  /** Of ⟨a⟩, as the moment equations track it. */
  moment: 0,
  momentError: 0,
  /** Of the equations for ⟨1⟩ and ⟨a⟩, and the change of the latter when the step is halved. */
  traceResidual: 0,
  residual: 0,
  stepResidual: 0,
  /** Of the observable n. */
  paretoK: 0.2,
  isOneSided: true,
  value: 1,
  samplingError: 1e-4,
  stepError: 0,
  spike: 0.05,
};

/** ±1 by Walsh functions: the bins' scatter has mean zero, and is uncorrelated between outputs. */
const sign = (bin, output) => (-1) ** [...(bin & (output + 1)).toString(2)].filter((bit) => bit === "1").length;

function tallyOf(outputs, trajectories, momentCount) {
  const moments = Array.from({ length: momentCount }, (_, k) => ["1", "a"][k] ?? `a^${k}`);
  const shape = { outputs: outputs.length, expectations: [], controlled: false, moments };
  const layout = T.rowLayout(shape);
  const tally = T.emptyTally(shape, Math.min(128, trajectories));
  const count = tally.bins.length;
  for (const [bin, sums] of tally.bins.entries()) {
    for (const [output, here] of outputs.entries()) {
      const scatter = sign(bin, output) * Math.sqrt(count - 1);
      const means = new Float64Array(layout.length);
      means[T.TRAJECTORIES] = 1;
      means[T.WEIGHT] = here.meanWeight + here.weightError * sign(bin, output) * Math.sqrt(count);
      means[T.ABSOLUTE_WEIGHT] = here.meanWeight;
      means[T.SQUARED_WEIGHT] = here.meanWeight ** 2 / here.ess;
      means[T.DIVERGED] = here.diverged / trajectories;
      means[T.LOST_WEIGHT] = here.lostWeight;
      means[layout.moments + 2] = here.moment + here.momentError * scatter;
      means[layout.residuals] = NOISE * (here.traceResidual + scatter);
      means[layout.residuals + 2] = NOISE * (here.residual + scatter);
      sums.set(
        means.map((mean) => (mean * trajectories) / count),
        output * layout.length,
      );
    }
  }
  return tally;
}

/** The arguments of `judge`. `at` holds the faults by time, and `always` those of all times. */
export function madeUpEvidence({
  at = {},
  always = {},
  trajectories = 32768,
  weighting = "equal",
  deepShare = 0.01,
  faintFrom = 0,
  moments = 7,
  stepCheck = true,
  biasedFrom = null,
}) {
  const outputs = TIMES.map((t) => ({ ...HEALTHY, ...always, ...at[t] }));
  const tally = tallyOf(outputs, trajectories, moments);
  const halved = outputs.map((here) => ({ ...here, residual: here.residual - here.stepResidual }));
  const twins = stepCheck ? { tallies: [tally, tallyOf(halved, trajectories, moments)], factor: 1 } : null;
  const tails = {
    length: tailLength(Math.min(trajectories, 32768)),
    fits: 1,
    heaviest: outputs.map(({ paretoK }) => ({ shape: paretoK, observable: "n" })),
    oneSided: outputs.map(({ paretoK, isOneSided }) => (isOneSided ? { shape: paretoK, observable: "n" } : null)),
    pairs: outputs.map(({ pairsK }) => pairsK),
    winding: outputs.map(({ winding }) => winding),
    deepShare,
    faintFrom,
  };
  const values = outputs.map(({ value, samplingError, stepError, spike }) => ({
    value: complex(value),
    sampling: complex(samplingError),
    change: complex(stepError),
    step: complex(stepError),
    error: complex(Math.hypot(samplingError, stepError)),
    spike,
    resolution: samplingError,
  }));
  const evidence = { times: TIMES, steps: 100, weighting, biasedFrom, useControl: false, tally, twins, tails };
  return [evidence, [{ name: "n", unitAt: () => 1 }], [values]];
}
