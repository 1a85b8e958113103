/** The noise of runtime/numerics/random.ts, for many packs at a time. */
import { WAYS } from "../../../core/blocks.ts";
import type { Body } from "../../../core/wasm/body.ts";
import { normalPairOf, uniformOf } from "../../../core/wasm/elementary.ts";
import { type Effect, type F64, type I32, type V128, VECTOR_BYTES } from "../../../core/wasm/encoding.ts";
import { DRAWS_AT_ONCE, type Draw, LANES, MOST_DRAWS, PACK_BYTES, PAIR_BYTES } from "../../../core/wasm/frame.ts";
import { f32x4, f64, i32, i32x4, v128 } from "../../../core/wasm/instructions.ts";
import { range } from "../../numerics/numbers.ts";
import { BRIDGE, RESAMPLING_SOURCE } from "../../numerics/random.ts";
import type { Context, Routine } from "./context.ts";
import { FRAME, job } from "./structs.ts";
import { threefryOfVectors } from "./threefry.ts";

/** The first vector of each pair among those that are drawn at once. The second is a pack further on. */
const FIRSTS = range(DRAWS_AT_ONCE * WAYS).map((n) => Math.floor(n / WAYS) * PAIR_BYTES + (n % WAYS) * VECTOR_BYTES);

export class Noise {
  /** For the second draw of a halved step. */
  private readonly bridge: number;

  constructor(private readonly context: Context) {
    this.bridge = context.reserve(MOST_DRAWS * PAIR_BYTES);
  }

  draw(frame: I32, { kind, stream, along, block, tile, count, to }: Draw): Effect {
    const { context } = this;
    const source = i32.add(i32.mul(tile, (WAYS / context.span) * context.program.streamCount), stream);
    const trajectory = i32.add(FRAME.at(frame).firstTrajectory, i32.mul(block, context.blockLanes));
    return this[kind](along)(frame, to, i32.mul(count, PAIR_BYTES), trajectory, source);
  }

  private uniform(along: Draw["along"]): Routine {
    const convert = this.converter("uniform", (_, x, y) => [x, y].map(uniformOf));
    return this.context.routine(`uniform along ${along}`, (body, frame, to, bytes, trajectory, source) => {
      body.do(this.bits(along)(to, bytes, trajectory, source, FRAME.at(frame).step));
      body.do(convert(to, bytes));
    });
  }

  private normal(along: Draw["along"]): Routine {
    const convert = this.converter("normal", normalPairOf);
    return this.context.routine(`normal along ${along}`, (body, frame, to, bytes, trajectory, source) => {
      const { step, halved } = FRAME.at(frame);
      const fill = (pairs: I32, wholeStep: I32): void => {
        body.do(this.bits(along)(pairs, bytes, trajectory, source, wholeStep));
        body.do(convert(pairs, bytes));
      };
      fill(to, i32.shrU(step, halved));
      body.if(halved, () => {
        const bridge = body.let(i32.add(frame, this.bridge));
        fill(bridge, i32.add(i32.shrU(step, 1), BRIDGE));
        const sign = body.let(i32x4.splat(i32.shl(step, 31)));
        body.for(0, bytes, VECTOR_BYTES, (at) => {
          const sum = f32x4.add(v128.load(i32.add(to, at)), v128.xor(v128.load(i32.add(bridge, at)), sign));
          body.do(v128.store(i32.add(to, at), f32x4.mul(sum, Math.SQRT1_2)));
        });
      });
    });
  }

  /** The first `span` ways of a pack are vectors of trajectories at one element; the next are at the next element. */
  private bits(along: Draw["along"]): Routine {
    const { span, blockLanes, program } = this.context;
    const sourceGap = along === "tiles" ? (WAYS / span) * program.streamCount : 0;
    const trajectoryGap = along === "blocks" ? blockLanes : 0;
    return this.context.routine(`random bits along ${along}`, (body, to, bytes, trajectory, source, step) => {
      const [key, steps, trajectories, sources] = [job.key, step, trajectory, source].map((x) =>
        body.let(i32x4.splat(x)),
      );
      body.for(to, i32.add(to, bytes), DRAWS_AT_ONCE * PAIR_BYTES, (pairs) => {
        const ways = FIRSTS.map((_, n) => {
          const [pack, way] = [Math.floor(n / WAYS), n % WAYS];
          const lanes = range(LANES).map((lane) => pack * trajectoryGap + (way % span) * LANES + lane);
          const gap = pack * sourceGap + Math.floor(way / span) * program.streamCount;
          const own = gap === 0 ? sources : body.let(i32x4.add(sources, gap));
          return { key: [key, own], counter: [i32x4.add(trajectories, i32x4.of(...lanes)), steps] };
        });
        storePairs(body, pairs, threefryOfVectors(body, ways));
        if (along === "tiles") body.set(sources, i32x4.add(sources, DRAWS_AT_ONCE * sourceGap));
        else body.set(trajectories, i32x4.add(trajectories, DRAWS_AT_ONCE * trajectoryGap));
      });
    });
  }

  /** Turns random bits into numbers, in place. */
  private converter(name: string, pairOf: (body: Body, x: V128, y: V128) => V128[]): Routine {
    return this.context.routine(`bits to ${name}`, (body, to, bytes) =>
      body.for(to, i32.add(to, bytes), DRAWS_AT_ONCE * PAIR_BYTES, (pairs) => {
        const words = FIRSTS.map((first) => [first, first + PACK_BYTES].map((at) => body.let(v128.load(pairs, at))));
        storePairs(
          body,
          pairs,
          words.map(([x, y]) => pairOf(body, x, y)),
        );
      }),
    );
  }
}

function storePairs(body: Body, to: I32, pairs: readonly V128[][]): void {
  for (const [n, pair] of pairs.entries()) {
    for (const [half, vector] of pair.entries()) body.do(v128.store(to, vector, FIRSTS[n] + half * PACK_BYTES));
  }
}

export function resamplingOffset(body: Body, island: I32, round: I32): F64 {
  const [key, source, ...counter] = [job.key, RESAMPLING_SOURCE, island, round].map((x) => body.let(i32x4.splat(x)));
  const [[bits]] = threefryOfVectors(body, [{ key: [key, source], counter }]);
  return f64.mul(f64.add(f64.convertI32S(i32.shrU(i32x4.extractLane(bits, 0), 1)), 0.5), 2 ** -31);
}
