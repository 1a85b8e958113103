/** What a letter with its subscripts means in a model. */

import type { Environment } from "../../core/environment.ts";
import { evaluateConstant, latticeOf } from "../../core/evaluate.ts";
import type { Condition, Scalar, Site } from "../../core/scalar.ts";
import { freeIndices } from "../../core/traverse.ts";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import type { Model } from "../../model/model.ts";
import { type Expression, type Item, itemsOf, type Node, plainFactors, spelling } from "../../parser/latex/syntax.ts";
import { number } from "../../symbolic/algebra/coefficient.ts";
import { type Algebra, monomial } from "../../symbolic/algebra/operators.ts";
import { withBindings } from "../../symbolic/algebra/scalars.ts";
import type { Sum } from "../../symbolic/algebra/terms.ts";
import type { OperatorFamily } from "../../symbolic/operator.ts";
import { numberValue, type Value } from "./values.ts";
import type { Vocabulary } from "./vocabulary.ts";

/** The value of a subscript that names a site of the lattice. */
export type Locate = (subscript: Expression, lattice: string) => Scalar;

const CONSTANTS = new Map<string, Scalar>([
  ["i", { kind: "imaginaryUnit" }],
  ["im", { kind: "imaginaryUnit" }],
  ["pi", { kind: "pi" }],
  ["t", { kind: "time" }],
  ["hbar", number(1)],
  ["e", { kind: "call", name: "exp", argument: number(1) }],
]);

export const indicator = (algebra: Algebra, condition: Condition): Value => ({
  kind: "number",
  sum: algebra.collect([{ ...monomial([]), conditions: [condition] }]),
});

const spellingOf = (item: Item): string | undefined => {
  const parts = plainFactors([item])?.map(spelling);
  return parts?.every((part) => part !== undefined) ? parts.join("") : undefined;
};

/** In J_{ij} each letter is a site. */
function sitesIn(items: readonly Item[]): Expression[] {
  const factors = items.length === 1 ? plainFactors(items) : undefined;
  if (!factors?.every(({ kind }) => kind === "name")) return items.map(({ left }) => left);
  return factors.map((factor) => [{ negative: false, factors: [factor] }]);
}

export class Symbols {
  constructor(
    private readonly model: Model,
    private readonly environment: Environment,
    private readonly vocabulary: Vocabulary,
    private readonly algebra: Algebra,
  ) {}

  /** The lattice of an index that nothing else decides. */
  get mainLattice(): string | undefined {
    return this.model.modes.find(({ lattice }) => lattice !== null)?.lattice ?? this.model.lattices[0]?.name;
  }

  has(name: string): boolean {
    return this.vocabulary.find(name) !== undefined;
  }

  isParameter(name: string): boolean {
    return this.model.parameters.some((parameter) => parameter.name === name);
  }

  isSiteCount(count: Scalar, lattice: string): boolean {
    const { environment } = this;
    return (
      freeIndices(count).size === 0 &&
      evaluateConstant(count, environment).re === latticeOf(environment, lattice).siteCount
    );
  }

  latticeOf(base: Node): string | undefined {
    const name = this.vocabulary.find(spelling(base) ?? "?");
    return name && this.vocabulary.meaning(name, 1)?.free.indices[0].lattice;
  }

  /** The first subscript may belong to the name, as in γ_a; the others are sites. */
  find(base: Node, below: readonly Node[], locate: Locate): Value | undefined {
    const stem = spelling(base);
    if (stem === undefined) return undefined;
    const items = below.flatMap(itemsOf);
    const label = items.length > 0 ? spellingOf(items[0]) : undefined;
    const whole = label === undefined ? undefined : this.declared(`${stem}_${label}`, sitesIn(items.slice(1)), locate);
    return whole ?? this.declared(stem, sitesIn(items), locate) ?? this.customary(stem, items, locate);
  }

  unknown(node: Node, text: string): Refusal {
    const sites = this.mainLattice === undefined ? "" : " (a mode on a lattice needs its site, as in a_i)";
    const hint = `the model has ${this.vocabulary.names.join(", ")}${sites}; \`% lindc: skip\` leaves an equation out`;
    return new Refusal(
      node.span,
      `\`${text.slice(node.span.start, node.span.end)}\` means nothing in this model`,
      hint,
    );
  }

  private declared(written: string, sites: readonly Expression[], locate: Locate): Value | undefined {
    const name = this.vocabulary.find(written);
    const family = name === undefined ? undefined : this.vocabulary.meaning(name, sites.length);
    return family && this.instance(family, sites, locate);
  }

  private instance({ free, operator }: OperatorFamily, sites: readonly Expression[], locate: Locate): Value {
    const reading = withBindings(free.indices.map(({ name, lattice }, k) => [name, locate(sites[k], lattice)]));
    const sum = this.algebra.normalOrder(operator, reading);
    return { kind: sum.some(({ letters }) => letters.length > 0) ? "operator" : "number", sum };
  }

  /** What physicists write without declaring it: i, n̂, Ĥ, δ_ij, J_ij, the adjacency A_ij, a site's coordinates and the number of sites. */
  private customary(stem: string, items: readonly Item[], locate: Locate): Value | undefined {
    const { algebra, model, mainLattice: lattice } = this;
    const constant = items.length === 0 ? CONSTANTS.get(stem) : undefined;
    if (constant) return numberValue(algebra, constant);
    if (stem === "H" && items.length === 0) {
      return {
        kind: "operator",
        sum: algebra.collect(model.hamiltonian.flatMap(({ operator }) => algebra.normalOrder(operator))),
      };
    }
    if (stem === "n") return this.occupation(items, locate);
    if (lattice === undefined) return undefined;
    const counted = model.lattices.find(
      ({ name }) => stem === "N" && items.length === 1 && spellingOf(items[0]) === name,
    );
    if (counted) return numberValue(algebra, { kind: "siteCount", lattice: counted.name });
    const subscripts = sitesIn(items);
    const site = (k: number): Site => algebra.scalars.site({ lattice, position: locate(subscripts[k], lattice) });
    if (subscripts.length === 1 && (stem === "x" || stem === "y" || stem === "z")) {
      return numberValue(algebra, { kind: "coordinate", site: site(0), axis: stem });
    }
    if (subscripts.length !== 2) return undefined;
    if (stem === "delta") return indicator(algebra, { kind: "sameSite", left: site(0), right: site(1) });
    const hopping = this.declared(stem, [], locate) ?? (stem === "A" ? numberValue(algebra, number(1)) : undefined);
    if (hopping?.kind !== "number") return undefined;
    const adjacent = indicator(algebra, { kind: "neighbours", left: site(0), right: site(1) });
    return { kind: "number", sum: algebra.multiply(hopping.sum, adjacent.sum) };
  }

  /** n or n_i if there is one mode, and n_b or n_{b,i} for the mode b. */
  private occupation(items: readonly Item[], locate: Locate): Value | undefined {
    const { modes } = this.model;
    const label = items.length > 0 ? spellingOf(items[0]) : undefined;
    const named = modes.find(({ name }) => name === label);
    const mode = named ?? (modes.length === 1 ? modes[0] : undefined);
    const lower: Sum | undefined = mode && this.declared(mode.name, sitesIn(items.slice(named ? 1 : 0)), locate)?.sum;
    return lower && { kind: "operator", sum: this.algebra.multiply(this.algebra.adjoint(lower), lower) };
  }
}
