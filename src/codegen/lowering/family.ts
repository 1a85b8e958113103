import type { Factor } from "../../core/polynomial.ts";
import type { Component } from "../../core/recipe.ts";
import { ONCE } from "../../core/scalar.ts";
import type { Pair } from "./complex-graph.ts";
import type { Context, Field } from "./context.ts";
import { gatherPair, gatherVariable, readVariable } from "./variables.ts";

/** The tuples of sites of one family of a factorisation, with the gathers to and from them. */
export class Family {
  readonly domain: number;
  /** The domain of the factor's columns. */
  readonly rank: number;

  constructor(
    private readonly context: Context,
    private readonly factorisation: number,
    private readonly family: number,
  ) {
    this.domain = context.builder.domain({ factorisation, family });
    this.rank = context.builder.domain({ factorisation, family: null });
  }

  /** A factor of one power, on the site that each tuple has in a place. */
  variable(field: Field, factor: Factor, place: number): Pair {
    const { context } = this;
    if (factor.site === null) return readVariable(context, ONCE, field, factor, factor.creation > 0);
    return gatherVariable(context, field, factor, this.relation(place, true, context.groupOf(factor.mode).domain));
  }

  /** For each element of a domain, the sum of a buffer over the tuples that have that element in a place. */
  total(buffer: number, place: number, domain: number): Pair {
    return gatherPair(this.context, this.relation(place, false, domain), null, buffer, 0);
  }

  /** F, or with `toTuples` false Fᵀ, times what `gather` sums. */
  weighted(toTuples: boolean, isReal: boolean, gather: (relation: number, weights: number) => Pair): Pair {
    const { builder, complex } = this.context;
    const relation = this.relation(null, toTuples, this.rank);
    const part = (component: Component): Pair =>
      gather(relation, builder.table("factor", { relation }, { kind: "relativeEntries", relation, component }));
    return isReal ? part("re") : complex.multiply(complex.literal({ re: 0, im: 1 }), part("im"), part("re"));
  }

  /** Each tuple's entry on the diagonal of F Fᵀ. */
  diagonal(): Pair {
    const { factorisation, family, domain } = this;
    const [re, im] = (["re", "im"] as const).map((component) =>
      this.context.builder.tableNode("diagonal", { domain }, { kind: "diagonal", factorisation, family, component }),
    );
    return { re, im };
  }

  private relation(place: number | null, toTuples: boolean, other: number): number {
    const { factorisation, family, domain } = this;
    const [target, source] = toTuples ? [domain, other] : [other, domain];
    return this.context.builder.relation(target, source, { kind: "factor", factorisation, family, place, toTuples });
  }
}
