/** One attempt at training: gradient descent through whole rollouts, on fresh noise at every iteration. */
import type { Layer, TrainingOutputs } from "../../../core/recipe.ts";
import type { Instruction } from "../../backends/engine.ts";
import type { Executable } from "../../compiled-model.ts";
import { clamp, norm, range } from "../../numerics/numbers.ts";
import { keyFor, normalPair } from "../../numerics/random.ts";
import { pack, unpack } from "../../storage/packing.ts";
import { Objective } from "./objective.ts";
import { Optimiser } from "./optimiser.ts";
import type { TrainingPlan } from "./plan.ts";
import { type Rollouts, rollouts } from "./rollout.ts";

export interface DescentState {
  readonly weights: string;
  readonly optimiser: readonly string[];
  readonly updates: number;
  readonly typicalSize: number;
  /** One entry an iteration; null where the rollout overflowed. */
  readonly loss: readonly (number | null)[];
}

/** The horizon starts at this share of its length. */
const FIRST_HORIZON = 0.08;
const WARM_UP = 20;
const LAST_RATE = 0.02;
/** Times the running mean of the gradient's norm. Clipping single trajectories instead would bias the gradient. */
const CLIP = 1.5;

function initialWeights(layers: readonly Layer[], count: number, key: number): Float64Array {
  const weights = new Float64Array(count);
  for (const { inputs, outputs, offset } of layers.filter(({ head }) => !head)) {
    for (let k = 0; k < (inputs + 1) * outputs; k++) {
      weights[offset + k] =
        (normalPair(key, 0, offset + k, 0)[0] * (k < inputs * outputs ? 1 : 0.5)) / Math.sqrt(inputs);
    }
  }
  return weights;
}

export class Descent {
  readonly weights: Float64Array;
  readonly loss: (number | null)[];
  private readonly optimiser: Optimiser;
  private readonly objective: Objective;
  private readonly rollouts: Rollouts;
  private instructions: readonly Instruction[] = [];
  private updates: number;
  private typicalSize: number;

  constructor(
    private readonly executable: Executable<TrainingOutputs>,
    private readonly plan: TrainingPlan,
    private readonly seed: number,
    stored: DescentState | null,
  ) {
    const { recipe, program } = executable.inputs.lowered;
    this.weights = stored
      ? unpack(stored.weights)
      : initialWeights(recipe.layers, program.weightCount, keyFor(seed, "weights"));
    this.optimiser = new Optimiser(recipe.layers, plan.optimiser, stored?.optimiser);
    this.loss = [...(stored?.loss ?? [])];
    this.updates = stored?.updates ?? 0;
    this.typicalSize = stored?.typicalSize ?? 0;
    this.objective = new Objective(executable.inputs, plan);
    this.rollouts = rollouts(executable.inputs, plan);
  }

  get isDone(): boolean {
    return this.loss.length >= this.plan.iterations;
  }

  /** The share of the work that is done: early iterations are short. */
  get fraction(): number {
    const work = (iterations: number): number => range(iterations).reduce((total, k) => total + this.windowsAt(k), 0);
    return work(this.loss.length) / work(this.plan.iterations);
  }

  store(): DescentState {
    const { updates, typicalSize, loss } = this;
    return { weights: pack(this.weights), optimiser: this.optimiser.store(), updates, typicalSize, loss };
  }

  async iterate(): Promise<void> {
    const iteration = this.loss.length;
    const { loss, gradient } = await this.measure(iteration);
    const size = gradient ? norm(gradient) : Number.NaN;
    this.loss.push(Number.isFinite(loss) ? Number(loss.toPrecision(5)) : null);
    if (!gradient || !Number.isFinite(size) || size === 0) return;
    this.typicalSize ||= size;
    const clipped = Math.min(size, CLIP * this.typicalSize);
    this.typicalSize += 0.05 * (clipped - this.typicalSize);
    const cosine = (1 + Math.cos((Math.PI * (iteration + 1)) / this.plan.iterations)) / 2;
    const rate =
      this.plan.learningRate * Math.min(1, (iteration + 1) / WARM_UP) * (LAST_RATE + (1 - LAST_RATE) * cosine);
    this.optimiser.step(
      this.weights,
      gradient.map((value) => (value * clipped) / size),
      ++this.updates,
      rate,
    );
  }

  private windowsAt(iteration: number): number {
    const { windows, iterations, growth } = this.plan;
    const share = FIRST_HORIZON + ((1 - FIRST_HORIZON) * (iteration + 1)) / (iterations * growth);
    return clamp(Math.round(windows * share), Math.min(2, windows), windows);
  }

  private async measure(iteration: number): Promise<{ loss: number; gradient: Float64Array | null }> {
    const { plan, weights, rollouts } = this;
    const windows = rollouts.windows.slice(0, this.windowsAt(iteration));
    const { instructionCount, sumCount } = windows[windows.length - 1];
    if (this.instructions.length !== instructionCount)
      this.instructions = rollouts.instructions.slice(0, instructionCount);
    const rollout = await this.executable.engine.differentiate({
      binding: rollouts.binding,
      instructions: this.instructions,
      weights,
      key: keyFor(this.seed, "training", iteration),
      slots: plan.slots,
      islands: range(plan.islands).map((number) => ({ number, filled: plan.slots })),
    });
    const sums = new Float64Array(sumCount);
    for (const island of rollout.sums) for (let k = 0; k < sumCount; k++) sums[k] += island[k];
    const { loss, seed } = this.objective.evaluate(windows, sums);
    return { loss, gradient: Number.isFinite(loss) ? await rollout.pullBack(seed) : null };
  }
}
