/** What a trained gauge adds to the drift of one mode, ΔA = −B R_λ G, at the points that positive-P trajectories reach. */

import { chooseBackend } from "../../src/api/auto.ts";
import { printAndOpen } from "../../src/api/backends.ts";
import { compactGauge } from "../../src/codegen/gauges/compact.ts";
import { finish } from "../../src/codegen/lower.ts";
import { set } from "../../src/codegen/lowering/builder.ts";
import { flatten } from "../../src/codegen/lowering/complex-graph.ts";
import { Context } from "../../src/codegen/lowering/context.ts";
import { amplitude, mixed, rotate } from "../../src/codegen/lowering/noise.ts";
import { writeStart } from "../../src/codegen/lowering/start.ts";
import { gaugedNoise, writeStep } from "../../src/codegen/lowering/step.ts";
import { type Complex, complex } from "../../src/core/complex.ts";
import { groupConstants } from "../../src/core/constants.ts";
import type { ModelSource } from "../../src/core/description.ts";
import { SINGLE } from "../../src/core/kernel.ts";
import type { NetworkShape } from "../../src/core/recipe.ts";
import { loadModel } from "../../src/model/load.ts";
import type { Model } from "../../src/model/model.ts";
import { InstructionList } from "../../src/runtime/4-sampling/instruction-list.ts";
import { Inputs } from "../../src/runtime/inputs/inputs.ts";
import { range } from "../../src/runtime/numerics/numbers.ts";
import { keyFor } from "../../src/runtime/numerics/random.ts";
import type { GaugeFile } from "../../src/runtime/storage/gauge.ts";
import { requirePhaseSpace } from "../../src/symbolic/require.ts";
import { STEP } from "./lab.ts";
import { UNBOUNDED } from "./trajectories.ts";

export interface Arrow {
  readonly at: Complex;
  readonly drift: Complex;
}

const SLOTS = 1024;

/** The ungauged step, and a kernel `drift` that puts out α, β, ΔA_α and ΔA_β. */
function lowerDrift(model: Model, network: NetworkShape) {
  const phaseSpace = requirePhaseSpace(model);
  const context = new Context(model, true);
  const { builder, complex, state: field } = context;
  writeStart(context);
  writeStep(
    context,
    phaseSpace,
    gaugedNoise(context, phaseSpace, () => new Map()),
  );
  const output = builder.buffer("drift", SINGLE, 8, "output");
  builder.kernel("drift", () => {
    const [[pair, { lambda, drift }]] = compactGauge(context, phaseSpace, network)(field);
    const shift = rotate(context, lambda, drift).map((value) => complex.scale(value, -1));
    const added = pair.kicks.map((kick) =>
      complex.multiply(amplitude(context, kick, { free: pair.free, field }), mixed(context, kick, shift)),
    );
    builder.map("ΔA", SINGLE, set(output, flatten([...context.values(field, context.groups[0]), ...added])));
  });
  return finish(context, phaseSpace, network, output);
}

/** The arrows in the plane of α, then those in the plane of β. */
export async function gaugeDrift(
  source: ModelSource,
  gauge: GaugeFile,
  time: number,
  count: number,
): Promise<Arrow[][]> {
  const model = loadModel(source);
  const lowered = lowerDrift(model, gauge.network);
  const list = new InstructionList(new Inputs(model, lowered));
  list.call("start", 0);
  list.advance({ start: 0, dt: STEP, firstStep: 0 }, 0, Math.round(time / STEP));
  list.call("drift", time);
  list.sample(lowered.outputs);
  const engine = await printAndOpen(lowered.program, { backend: await chooseBackend() });
  try {
    const { samples } = await engine.simulate({
      binding: list.bind(groupConstants({ ...gauge.tuning, ...UNBOUNDED })),
      instructions: list.instructions,
      weights: Float64Array.from(gauge.weights),
      key: keyFor(1, "simulation"),
      slots: SLOTS,
      islands: range(Math.ceil(count / SLOTS)).map((number) => ({ number, filled: SLOTS })),
    });
    return [0, 1].map((variable) =>
      samples.flatMap((island) =>
        range(SLOTS).map((slot) => {
          const read = (pair: number) =>
            complex(island[2 * pair * SLOTS + slot], island[(2 * pair + 1) * SLOTS + slot]);
          return { at: read(variable), drift: read(2 + variable) };
        }),
      ),
    );
  } finally {
    engine.close();
  }
}
