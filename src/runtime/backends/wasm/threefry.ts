import type { Body } from "../../../core/wasm/body.ts";
import type { V128 } from "../../../core/wasm/encoding.ts";
import { i32x4, v128 } from "../../../core/wasm/instructions.ts";
import { threefryOf } from "../tfjs/threefry.ts";

interface Way {
  readonly key: readonly V128[];
  readonly counter: readonly V128[];
}

/** Two random words in each lane of each way. The ways take each step in turn, so that the processor overlaps them. */
export function threefryOfVectors(body: Body, ways: readonly Way[]): V128[][] {
  const across = (part: keyof Way): V128[][] => [0, 1].map((word) => ways.map((way) => way[part][word]));
  const [x, y] = threefryOf<V128[]>(
    {
      literal: (value) => ways.map(() => i32x4.const(value)),
      add: (x, y) => ways.map((_, k) => body.let(i32x4.add(x[k], y[k]))),
      xor: (x, y) => ways.map((_, k) => body.let(v128.xor(x[k], y[k]))),
      rotate: (x, turn) => x.map((word) => v128.or(i32x4.shl(word, turn), i32x4.shrU(word, 32 - turn))),
    },
    across("key"),
    across("counter"),
  );
  return ways.map((_, k) => [x[k], y[k]]);
}
