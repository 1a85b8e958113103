/** Back-propagation through time, one section at a time: each is run again from its saved state, on tfjs's tape. */
import { type Batch, type Move, type SavedState, tensorsOf } from "./batch.ts";
import { useGradients } from "./gradients.ts";
import { expand, tf } from "./ops.ts";
import type { Session } from "./session.ts";

export interface TapeSection {
  readonly start: SavedState;
  readonly moves: readonly Move[];
}

/** Missing where nothing depends on the tensor. */
type Gradients = (tf.Tensor | undefined)[];

/** A scalar whose gradient with respect to each output is given. */
function seeded(outputs: readonly tf.Tensor[], gradients: Gradients): tf.Tensor {
  const given = gradients.filter((gradient) => gradient !== undefined);
  const operation = tf.customGrad(() => ({ value: tf.scalar(0), gradFunc: () => given.map((x) => tf.clone(x)) }));
  return operation(...outputs.filter((_, number) => gradients[number] !== undefined));
}

export class BackwardPass {
  private readonly weights: tf.Tensor[];
  private stateGradients: Gradients = [];
  private weightGradients: Gradients = [];
  /** The part of the seed that belongs to the sections still to come. */
  private seed: Float64Array;

  constructor(
    private readonly session: Session,
    private readonly batch: Batch,
    seed: Float64Array,
    private readonly guarded: boolean,
  ) {
    this.seed = seed;
    this.weights = [...batch.inputs.layers.values()].flatMap(({ matrix, bias }) => [matrix, bias]);
  }

  /** The gradient, laid out like the job's weights. */
  async run(sections: readonly TapeSection[]): Promise<Float64Array> {
    try {
      for (const section of this.weights.length > 0 ? sections.toReversed() : []) {
        this.session.work(() => tf.tidy(() => this.pullBack(section)));
        await this.session.pause();
      }
      return await this.collect();
    } finally {
      tf.dispose([...this.stateGradients, ...this.weightGradients]);
    }
  }

  private pullBack({ start, moves }: TapeSection): void {
    useGradients(this.guarded);
    const seeds: Gradients = [];
    const replay = (): tf.Tensor => {
      this.batch.restore(start);
      const sums = moves.flatMap((move) => this.batch.perform(move)).map(({ values }) => values);
      const end = tensorsOf(this.batch.snapshot());
      for (const { shape } of sums.toReversed()) seeds.push(this.takeSeed(shape));
      const result = seeded([...sums.toReversed(), ...end], [...seeds, ...this.stateGradients]);
      tf.dispose(end);
      return result;
    };
    const grads: Gradients = tf
      .engine()
      .gradients(replay, [...this.weights, ...tensorsOf(start)], undefined, true).grads;
    const earlier = this.weightGradients;
    const total = this.weights.map((_, k) =>
      grads[k] && earlier[k] ? tf.add(grads[k], earlier[k]) : (grads[k] ?? earlier[k]),
    );
    const keep = (gradient: tf.Tensor | undefined) => gradient && tf.keep(tf.clone(gradient));
    const stale = [...seeds, ...earlier, ...this.stateGradients];
    this.weightGradients = total.map(keep);
    this.stateGradients = grads.slice(this.weights.length).map(keep);
    tf.dispose(stale);
  }

  /** The last values of the seed, for every island; nothing if they are all zero. */
  private takeSeed([islands, length]: readonly number[]): tf.Tensor | undefined {
    const values = this.seed.subarray(-length);
    this.seed = this.seed.subarray(0, -length);
    if (values.every((value) => value === 0)) return undefined;
    return tf.keep(expand(tf.tensor(Float32Array.from(values), [1, length]), [islands, length]));
  }

  private async collect(): Promise<Float64Array> {
    const { layers, job } = this.batch.inputs;
    const laidOut = this.session.work(() =>
      tf.tidy(() => this.weights.map(({ shape }, k) => tf.transpose(expand(this.weightGradients[k] ?? 0, shape)))),
    );
    const parts = await this.session.take(laidOut);
    const gradient = new Float64Array(job.weights.length);
    for (const [number, offset] of [...layers.keys()].entries()) {
      gradient.set(parts[2 * number], offset);
      gradient.set(parts[2 * number + 1], offset + parts[2 * number].length);
    }
    return gradient;
  }
}
