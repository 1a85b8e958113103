/** The kernels that draw the initial Wigner function, and that nudge the copies for two-time averages. */
import type { Store } from "../../core/kernel.ts";
import { memo } from "../../core/memo.ts";
import { copyName, NUDGE } from "../../symbolic/wigner/two-times.ts";
import { keyOf } from "../lowering/builder.ts";
import type { Pair } from "../lowering/complex-graph.ts";
import { initialTable, writeStart } from "../lowering/start.ts";
import type { Draw } from "../lowering/weighted-start.ts";
import type { WignerContext } from "./context.ts";

/** The states that are not refused have a Gaussian Wigner function. A copy starts where the trajectory does. */
export function writeWignerStart(context: WignerContext, more: readonly Store[]): void {
  const { builder, complex, original } = context;
  const drawn = new Map<string, Pair>();
  const drawAlpha = (mode: string, domain: number): Pair => {
    const [z1, z2] = builder.draw("normal");
    const [centre, first, second] = (["centre", "wigner1", "wigner2"] as const).map((quantity) =>
      initialTable(context, mode, domain, quantity),
    );
    return complex.add(centre, complex.times(first, z1), complex.times(second, z2));
  };
  const draw = (_: unknown, mode: string, domain: number): Draw => {
    const { name } = original.modes[context.modeNumber(mode) % original.modes.length];
    const alpha = memo(drawn, name, () => drawAlpha(name, domain));
    return { values: [alpha, complex.conjugate(alpha)], logWeight: complex.zero };
  };
  writeStart(context, draw, more);
}

/** Keeps α, and for the copy of this time α − δ/2h²; that copy goes on from α + δ. See symbolic/wigner/two-times.ts. */
export function writeWignerSaves(context: WignerContext): void {
  const { builder, complex, state, copies } = context;
  for (const [number, { time, field }] of context.saved.entries()) {
    const copy = copies.findIndex((each) => keyOf(each.time) === keyOf(time));
    builder.kernel(`save${number}`, () => {
      for (const group of context.groups) {
        const [saved, next] = [context.values(state, group), context.values(state, group)];
        const nudged = group.modes.filter(({ name }) => copies[copy]?.nudged.has(name));
        for (const { name } of nudged) {
          const [re, im] = builder.draw("normal");
          const delta = complex.scale({ re, im }, NUDGE * Math.SQRT1_2);
          const slot = context.slotOf(copyName(name, copy), false);
          next[slot] = complex.add(next[slot], delta);
          saved[slot] = complex.subtract(saved[slot], complex.scale(delta, 0.5 / NUDGE ** 2));
        }
        builder.map("Keep the state for two-time averages, and nudge its copy", group.domain, [
          ...context.stores(field, group, saved),
          ...(nudged.length > 0 ? context.stores(state, group, next) : []),
        ]);
      }
    });
  }
}
