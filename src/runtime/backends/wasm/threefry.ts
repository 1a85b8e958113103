import type { Body } from "../../../core/wasm/body.ts";
import type { V128 } from "../../../core/wasm/encoding.ts";
import { i32x4, v128 } from "../../../core/wasm/instructions.ts";
import { threefryOf } from "../tfjs/threefry.ts";

/** Two random words in each of four lanes. */
export const threefryOfVectors = (body: Body, key: readonly V128[], counter: readonly V128[]): V128[] =>
  threefryOf<V128>(
    {
      literal: i32x4.const,
      add: (x, y) => body.let(i32x4.add(x, y)),
      xor: (x, y) => body.let(v128.xor(x, y)),
      rotate: (x, turn) => v128.or(i32x4.shl(x, turn), i32x4.shrU(x, 32 - turn)),
    },
    key,
    counter,
  );
