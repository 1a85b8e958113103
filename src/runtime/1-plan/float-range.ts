/** Amplitudes count quanta, so no unit can be taken out of them. Their products must fit float32 as they are. */
import type { Description } from "../../core/description.ts";
import { LindcError } from "../../core/errors.ts";
import { expectationsIn } from "../../core/traverse.ts";
import { largest, sum } from "../numerics/numbers.ts";

/** float32 reaches 1e±38, and single trajectories need some room. */
const DECADES = 35;

/** `degrees` is as [expectation][term][mode], and `amplitudes` has each mode's largest |α|. */
export function checkFloatRange(
  { observables }: Description,
  degrees: readonly (readonly (readonly number[])[])[],
  amplitudes: readonly number[],
): void {
  for (const [id, terms] of degrees.entries()) {
    const decades = largest(
      terms.map((powers) => sum(powers.map((power, mode) => power && power * Math.log10(amplitudes[mode])))),
      -Infinity,
    );
    if (Math.abs(decades) <= DECADES || decades === -Infinity) continue;
    const name = observables.find(({ value }) => expectationsIn(value).includes(id))?.name;
    const advice = decades < 0 ? "Drive the model harder, or use `lindc exact`." : "Observe a lower power.";
    throw new LindcError(
      `The product of operators in ${name} is about 1e${Math.round(decades)}, and trajectories hold only 1e±${DECADES}. ${advice}`,
    );
  }
}
