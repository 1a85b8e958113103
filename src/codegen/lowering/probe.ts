/** The moments whose exact equations a simulation watches, and the kernel that sums both sides of them. */

import { SINGLE } from "../../core/kernel.ts";
import type { Factor, Polynomial, Term } from "../../core/polynomial.ts";
import type { Expansion, SimulationOutputs, Tracked } from "../../core/recipe.ts";
import { joinScopes, ONCE, type Scope } from "../../core/scalar.ts";
import { dependsOnTime } from "../../core/traverse.ts";
import type { Model } from "../../model/model.ts";
import type { MomentEquation } from "../../symbolic/equations.ts";
import { printMoment, printPolynomial } from "../../symbolic/text.ts";
import { isAllSites, keyOf, named, productKey, set } from "./builder.ts";
import { isUniform, plusOne } from "./coefficients.ts";
import { flatten } from "./complex-graph.ts";
import { type Context, isOwnSite } from "./context.ts";
import { evaluate } from "./polynomial.ts";
import { liveWeight, shared } from "./weights.ts";

export interface Product {
  readonly free: Scope;
  readonly scope: Scope;
  readonly factors: readonly Factor[];
}

const adjointOf = (product: Product): Product => ({
  ...product,
  factors: product.factors.map((factor) => ({
    ...factor,
    creation: factor.annihilation,
    annihilation: factor.creation,
  })),
});

export const keyOfProduct = ({ free, scope, factors }: Product): string =>
  `${keyOf([free, scope], free, scope)} ${productKey(factors, free, scope)}`;

/** The product of a term, as it is tracked: one that sits on a single site stands for its mean over all sites. */
export function productOf(free: Scope, { scope, factors }: Term): Product {
  const sites = new Set(factors.map(({ site }) => keyOf(site)));
  const site = factors[0]?.site ?? null;
  if (factors.every((factor) => factor.site === null)) return { free: ONCE, scope: ONCE, factors };
  if (sites.size > 1 || site === null) {
    return {
      free: joinScopes(free, scope),
      scope: ONCE,
      factors,
    };
  }
  const everywhere = { lattice: site.lattice, position: { kind: "index", name: "i" } } as const;
  return {
    free: { indices: [{ name: "i", lattice: site.lattice }], conditions: [] },
    scope: ONCE,
    factors: factors.map((factor) => ({ ...factor, site: everywhere })),
  };
}

const isOnOneSite = ({ free, factors }: Product): boolean => factors.every(({ site }) => isOwnSite(site, free));
const isConstantTerm = (term: Term): boolean =>
  isUniform({ scope: term.scope, value: term.coefficient }) && !dependsOnTime(term.coefficient);

class Watchlist {
  readonly products: Product[] = [];
  private readonly numbers = new Map<string, number>();

  /** With its adjoint. */
  add(product: Product): void {
    for (const each of [product, adjointOf(product)]) {
      if (!this.numbers.has(keyOfProduct(each))) this.numbers.set(keyOfProduct(each), this.products.push(each) - 1);
    }
  }

  numberOf(product: Product): number | undefined {
    return this.numbers.get(keyOfProduct(product));
  }

  /** The tracked moment that a term of an equation is a constant multiple of. */
  closing(free: Scope, term: Term): number | undefined {
    const isHere = term.factors.every(({ site }) => site === null || isOwnSite(site, free));
    return isHere && isConstantTerm(term) ? this.numberOf(productOf(free, term)) : undefined;
  }

  expand(free: Scope, operator: Polynomial): Expansion | null {
    const isTracked = ({ scope, coefficient, factors }: Term): boolean =>
      isUniform({ scope: ONCE, value: coefficient }) &&
      (factors.length > 0 || isOwnSite(null, scope)) &&
      (isAllSites(scope) || isOwnSite(null, scope)) &&
      factors.every(({ site }) => isOwnSite(site, scope));
    if (!isOwnSite(null, free) || !operator.every(isTracked)) return null;
    return operator.map((term) => ({
      moment: this.numberOf(productOf(free, term)) as number,
      adjoint: this.numberOf(adjointOf(productOf(free, term))) as number,
      coefficient: term.coefficient,
    }));
  }
}

/** Watches the channels, and whatever the observables need that is as cheap: products on one site. */
export function watchlistOf(
  model: Model,
  channels: readonly MomentEquation[],
  observed: readonly Polynomial[],
): Watchlist {
  const list = new Watchlist();
  list.add({ free: ONCE, scope: ONCE, factors: [] });
  for (const { free, operator } of channels) for (const term of operator) list.add(productOf(free, term));
  for (const [number, operator] of observed.entries()) {
    const products = operator.map((term) => productOf(model.expectations[number].free, term));
    for (const product of products.filter(isOnOneSite)) list.add(product);
  }
  return list;
}

export function writeProbe(
  context: Context,
  channels: readonly MomentEquation[],
  observed: readonly Polynomial[],
  momentOf: (free: Scope, operator: Polynomial) => MomentEquation,
): Pick<SimulationOutputs, "tracked" | "expansions" | "probe"> {
  const { builder, model, state: field } = context;
  const list = watchlistOf(model, channels, observed);
  const count = list.products.length;
  const probe = builder.buffer("probe", SINGLE, 4 * count, "output");
  const tracked = builder.kernel("probe", () => {
    const weight = shared(context, liveWeight(context));
    const rows = list.products.map(({ free, scope, factors }, number) => {
      const equation = momentOf(free, [{ scope, coefficient: plusOne, factors }]);
      const open = equation.rhs.filter((term) => list.closing(free, term) === undefined);
      const [moment, rate] = [
        evaluate(context, equation.operator, { free, field, weight, dimension: "number" }),
        evaluate(context, open, { free, field, weight }),
      ];
      const closed = equation.rhs.flatMap((term) => {
        const target = list.closing(free, term);
        return target === undefined ? [] : [{ moment: target, coefficient: term.coefficient }];
      });
      const formula = {
        name: `moment${number}`,
        comment: `${printMoment(equation)}\nThe weight times the moment, and times those terms on the right that are not tracked moments.`,
        inputs: named([["weight", weight]]),
        outputs: named([
          ["moment", moment],
          ["open", rate],
        ]),
      };
      const stores = [
        ...set(probe, flatten([moment]), 2 * number),
        ...set(probe, flatten([rate]), 2 * (count + number)),
      ];
      const entry: Tracked = { name: printPolynomial(equation.operator), domain: builder.domain(free), closed };
      return { entry, stores, formula };
    });
    for (const domain of new Set(rows.map(({ entry }) => entry.domain))) {
      const here = rows.filter(({ entry }) => entry.domain === domain);
      const formulas = here.map(({ formula }) => formula);
      builder.map(
        "Both sides of the moment equations",
        domain,
        here.flatMap(({ stores }) => stores),
        formulas,
      );
    }
    return rows.map(({ entry }) => entry);
  });
  return {
    probe,
    tracked,
    expansions: observed.map((operator, id) => list.expand(model.expectations[id].free, operator)),
  };
}
