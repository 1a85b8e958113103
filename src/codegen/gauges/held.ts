import type { NoisePair } from "../../symbolic/equations.ts";
import { set } from "../lowering/builder.ts";
import { flatten } from "../lowering/complex-graph.ts";
import type { Context } from "../lowering/context.ts";
import type { PairGauge } from "../lowering/noise.ts";
import type { GaugeStage } from "../lowering/step.ts";
import { OUTPUTS_A_PAIR } from "./noise-groups.ts";

/** Moves a gauge to a kernel of its own, `refresh`. The step then uses the values that it last left. */
export function heldGauge(context: Context, stage: GaugeStage): GaugeStage {
  const { builder } = context;
  const held = builder.kernel("refresh", () =>
    [...stage(context.state)].map(([pair, { lambda, drift }]): [NoisePair, PairGauge] => {
      const domain = builder.domain(pair.free);
      const buffer = builder.buffer("gauge", domain, OUTPUTS_A_PAIR, "state");
      builder.map("Hold the gauge", domain, set(buffer, [...flatten(drift), lambda]));
      return [
        pair,
        { lambda: builder.load(buffer, 4), drift: [builder.loadPair(buffer, 0), builder.loadPair(buffer, 1)] },
      ];
    }),
  );
  return () => new Map(held);
}
