/** The phase-space variables of a field, and their products, as IR values on a domain. */
import type { Factor } from "../../core/polynomial.ts";
import { ONCE, type Scope } from "../../core/scalar.ts";
import { place } from "../graph.ts";
import { plusOne } from "./coefficients.ts";
import type { Pair } from "./complex-graph.ts";
import { type Context, type Field, isOwnSite } from "./context.ts";

/** first × Π β^m α^n, through the powers of αβ so that neighbouring moments share their work. */
export function monomial(
  context: Context,
  factors: readonly Factor[],
  read: (factor: Factor, adjoint: boolean) => Pair,
  first: Pair = context.complex.one,
): Pair {
  const { complex } = context;
  return factors.reduce((total, factor) => {
    const pairs = Math.min(factor.creation, factor.annihilation);
    const repeat = (count: number, value: () => Pair): Pair[] => Array.from({ length: count }, value);
    return complex.product([
      total,
      ...repeat(factor.creation - pairs, () => read(factor, true)),
      ...repeat(factor.annihilation - pairs, () => read(factor, false)),
      ...repeat(pairs, () => complex.multiply(read(factor, false), read(factor, true))),
    ]);
  }, first);
}

export function gatherPair(
  context: Context,
  relation: number,
  weights: number | null,
  buffer: number,
  slot: number,
): Pair {
  const [re, im] = [0, 1].map((part) =>
    context.graph.node({ kind: "gather", relation, weights, place: place(buffer, 2 * slot + part) }),
  );
  return { re, im };
}

/** One variable of a field, as `fetch` gets it from a buffer. */
function fetchVariable(
  context: Context,
  field: Field,
  { mode, at }: Factor,
  adjoint: boolean,
  fetch: (buffer: number, slot: number) => Pair,
): Pair {
  const buffer = context.bufferOf(at === null ? field : context.savedAt(at, mode), context.groupOf(mode));
  const slot = context.slotOf(mode, field.mirrored ? !adjoint : adjoint);
  const value = context.readSlot(slot, (place) => fetch(buffer, place));
  return field.mirrored ? context.complex.conjugate(value) : value;
}

/** A variable on the one site that an element names. */
export function readVariable(context: Context, free: Scope, field: Field, factor: Factor, adjoint: boolean): Pair {
  const { builder } = context;
  const { site } = factor;
  return fetchVariable(context, field, factor, adjoint, (buffer, slot) => {
    if (site === null || isOwnSite(site, free)) return builder.loadPair(buffer, slot);
    const links = [{ free, scope: ONCE, value: plusOne, site }];
    const relation = builder.relation(builder.domain(free), builder.sites(site.lattice), { kind: "sites", links });
    return gatherPair(context, relation, null, buffer, slot);
  });
}

/** A factor of one power, summed over a relation whose source is the factor's lattice. */
export const gatherVariable = (
  context: Context,
  field: Field,
  factor: Factor,
  relation: number,
  weights: number | null = null,
): Pair =>
  fetchVariable(context, field, factor, factor.creation > 0, (buffer, slot) =>
    gatherPair(context, relation, weights, buffer, slot),
  );
