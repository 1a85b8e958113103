/** Whether runs from the mean field's attractors settle where the model's own start did. */
import { NEGLIGIBLE } from "../core/units.ts";
import type { Branch, SteadyState, Value } from "../output/documents.ts";
import { largest } from "../runtime/numerics/numbers.ts";

/** A run from one attractor. */
export interface Trial extends Branch {
  readonly isReliable: boolean;
}

/** Two values differ if they are this many standard errors, and this share of their size, apart. */
const APART = { errors: 6, share: 2e-3 };
/** An unreliable run says nothing if its error is above this share of the value. */
const VAGUE = 0.1;

const size = ({ re, im }: Value): number => Math.hypot(re ?? Number.NaN, im ?? Number.NaN);
const errorOf = ({ errRe, errIm }: Value): number => Math.hypot(errRe ?? Number.NaN, errIm ?? Number.NaN);
const gap = (a: Value, b: Value): number =>
  Math.hypot((a.re ?? Number.NaN) - (b.re ?? Number.NaN), (a.im ?? 0) - (b.im ?? 0));

const differ = (a: Value, b: Value, unit: number): boolean =>
  gap(a, b) >
  Math.max(
    APART.errors * Math.hypot(errorOf(a), errorOf(b)),
    APART.share * Math.max(size(a), size(b)),
    NEGLIGIBLE * unit,
  );

/**
 * The member of a family that shows the value not to be the steady one. The steady state weighs the members alike, so
 * where they differ among themselves, as ±α do, a value is wrong only if it sides with one of them.
 */
function dissenter(own: Value, family: readonly Trial[], name: string, unit: number): Trial | undefined {
  const gapTo = (value: Value) => (trial: Trial) => gap(value, trial.observables[name]);
  const [farthest] = family.toSorted((a, b) => gapTo(own)(b) - gapTo(own)(a));
  const far = farthest.observables[name];
  if (!differ(own, far, unit)) return undefined;
  const isSplit = family.some(({ observables }) => differ(observables[name], far, unit));
  const spread = largest(family.map(gapTo(far)));
  return !isSplit || family.some((trial) => gapTo(own)(trial) < spread / 4) ? farthest : undefined;
}

/** `units` has the natural size of each observable that is to be compared. */
export function withBranches(
  steady: SteadyState,
  families: readonly (readonly Trial[])[],
  units: ReadonlyMap<string, number>,
): SteadyState {
  const compared = [...units].filter(([name]) => steady.observables[name].re !== null);
  const found = families
    .flatMap((family) => {
      const dissents = compared.flatMap(([name, unit]) => {
        const trial = dissenter(steady.observables[name], family, name, unit);
        return trial ? { name, trial } : [];
      });
      return dissents.slice(0, 1);
    })
    .filter(({ trial }, k, all) =>
      all
        .slice(0, k)
        .every((earlier) =>
          compared.some(([name, unit]) => differ(earlier.trial.observables[name], trial.observables[name], unit)),
        ),
    );
  if (found.length > 0) {
    const [{ name }] = found;
    const doubt = found.some(({ trial }) => !trial.isReliable) ? " That run is itself not reliable to the end." : "";
    const reason = `The steady state was not reached: from another start, ${name} settles elsewhere.${doubt} One of these states is metastable, and \`lindc exact --steady\` can tell which.`;
    const branches = found.map(({ trial: { observables } }) => ({ observables }));
    return { ...steady, branches, reasons: [...steady.reasons, reason] };
  }
  const isVague = ({ observables, isReliable }: Trial): boolean =>
    !isReliable &&
    compared.some(
      ([name]) =>
        !(
          errorOf(observables[name]) <=
          Math.max(VAGUE * size(steady.observables[name]), 30 * errorOf(steady.observables[name]))
        ),
    );
  return families.flat().some(isVague) ? undecided(steady, "a run from there is not reliable") : steady;
}

export const undecided = (steady: SteadyState, why: string): SteadyState => ({
  ...steady,
  reasons: [...steady.reasons, `This may not be the steady state: the mean field has another attractor, and ${why}.`],
});
