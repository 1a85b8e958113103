/** Gives a parsed equation its meaning in the algebra. */
import type { BinaryName, Condition, FunctionName, Scalar } from "../../core/scalar.ts";
import { dependsOnTime, freeIndices } from "../../core/traverse.ts";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import type { Span } from "../../diagnostics/span.ts";
import type { Model } from "../../model/model.ts";
import {
  descendants,
  type Expression,
  type Item,
  isName,
  itemsOf,
  type Node,
  nodesOf,
} from "../../parser/latex/syntax.ts";
import { spanOf } from "../../parser/latex/tokens.ts";
import * as C from "../../symbolic/algebra/coefficient.ts";
import * as Q from "../../symbolic/algebra/exact.ts";
import { type Algebra, scaled } from "../../symbolic/algebra/operators.ts";
import { index } from "../../symbolic/algebra/scalars.ts";
import type { Index, Sum } from "../../symbolic/algebra/terms.ts";
import { applyAdjoint } from "../../symbolic/generator.ts";
import {
  BINARIES,
  FUNCTIONS,
  inverseNamed,
  isBracketed,
  leadingDerivative,
  scriptsOf,
  superscriptFactors,
  withoutTimeArgument,
} from "./patterns.ts";
import {
  candidateIndices,
  isIndexLike,
  limitConditions,
  namesIn,
  rangeConditions,
  relationCondition,
  type Sites,
} from "./ranges.ts";
import { indicator, type Symbols } from "./symbols.ts";
import { conjugate, numberValue, plus, scalarOf, times, type Value } from "./values.ts";

const MAX_POWER = 64;

interface Place {
  /** The indices of the sums around, by their names in the notes. */
  readonly bound: ReadonlyMap<string, Index>;
  /** Within a subscript, where i is a site and not √−1: the lattice. */
  readonly lattice?: string;
  /** Within d/dt, where a new index makes the equation stand for every site. */
  readonly inRate?: boolean;
}

const OUTSIDE: Place = { bound: new Map() };

export class EquationReader {
  readonly free: Index[] = [];
  /** The operators whose rates of change have been read. */
  readonly differentiated: Sum[] = [];

  constructor(
    private readonly model: Model,
    private readonly algebra: Algebra,
    private readonly symbols: Symbols,
    private readonly text: string,
  ) {}

  /** The value of a side, with the derived right-hand side put in for each d/dt. */
  side(expression: Expression, place: Place = OUTSIDE): Value {
    const { algebra } = this;
    return expression.reduce<Value>(
      (total, { negative, factors }) => {
        const isConjugate = factors.length === 1 && isName(factors[0], "h.c.");
        const { kind, sum } = isConjugate ? conjugate(algebra, total) : this.product(factors, place);
        return plus(algebra, total, { kind, sum: negative ? scaled(sum, Q.MINUS_ONE) : sum }, spanOf(factors));
      },
      { kind: "number", sum: [] },
    );
  }

  remark(item: Item): Condition[] {
    const condition = relationCondition(item, this.sites(OUTSIDE, spanOf(nodesOf(item))));
    return condition ? [condition] : [];
  }

  private product(factors: readonly Node[], place: Place): Value {
    const infix = factors.findLastIndex((node) => isName(node, "bmod"));
    if (infix > 0 && infix < factors.length - 1) {
      const [left, right] = [factors.slice(0, infix), factors.slice(infix + 1)].map((side) =>
        scalarOf(this.product(side, place), spanOf(side)),
      );
      return this.number({ kind: "binary", name: "mod", left, right });
    }
    let total = this.number(C.number(1));
    for (let rest = factors; rest.length > 0; ) {
      const { span } = rest[0];
      const divides = isName(rest[0], "/");
      if (divides || isName(rest[0], "*")) rest = rest.slice(1);
      if (rest.length === 0) throw new Refusal(span, "nothing follows this sign");
      const [value, after] = this.leading(rest, place);
      total = times(this.algebra, total, divides ? this.reciprocal(value, span) : value, span);
      rest = after;
    }
    return total;
  }

  /** The value of the first factor, with all that it acts on, and the factors that are left. */
  private leading(factors: readonly Node[], place: Place): [Value, readonly Node[]] {
    const [first, ...rest] = factors;
    const derivative = leadingDerivative(factors);
    if (derivative)
      return [this.rate(this.product(derivative.operand, { ...place, inRate: true }), first.span), derivative.rest];
    const { base, above } = scriptsOf(first);
    if (isName(base, "sum")) return [this.sum(first, rest, place), []];
    const word = base.kind === "name" && !this.symbols.has(base.name) ? base.name : "";
    const binary = BINARIES.get(word);
    if (binary) {
      const list = scriptsOf(rest[0] ?? first);
      return [this.raise(this.binary(binary, list.base, place), [...above, ...list.above], place), rest.slice(1)];
    }
    const inverse = inverseNamed(word, above);
    const name = inverse ?? FUNCTIONS.get(word);
    if (name && rest.length > 0) {
      // cos(ωt) takes the bracket, Re⟨a⟩ the average, and cos ωt all up to the next average.
      const end = rest.findIndex((node) => descendants(node).some((x) => x.kind === "group" && x.bracket === "angle"));
      const count = isBracketed(rest[0]) || end === 0 ? 1 : end < 0 ? rest.length : end;
      const bracket = isBracketed(rest[0]) ? scriptsOf(rest[0]) : undefined;
      const argument = this.product(bracket ? [bracket.base] : rest.slice(0, count), place);
      return [
        this.raise(
          this.call(name, argument, first.span),
          [...(inverse ? [] : above), ...(bracket?.above ?? [])],
          place,
        ),
        rest.slice(count),
      ];
    }
    const timed = withoutTimeArgument(first, rest[0]);
    return [this.factor(timed ?? first, place), rest.slice(timed ? 1 : 0)];
  }

  private factor(node: Node, place: Place): Value {
    const { base, below, above } = scriptsOf(node);
    if (isName(base, "e") && !this.symbols.has("e") && below.length === 0 && above.length > 0) {
      return this.raise(this.call("exp", this.factor(above[0], place), node.span), above.slice(1), place);
    }
    const isRate = base.kind === "accent" && base.accent === "dot";
    if (!isRate) return this.raise(this.subscripted(base, below, node, place), above, place);
    const inner = scriptsOf(base.operand);
    const operand: Node = {
      kind: "scripted",
      base: inner.base,
      below: [...inner.below, ...below],
      above: inner.above,
      span: node.span,
    };
    return this.raise(this.rate(this.factor(operand, { ...place, inRate: true }), node.span), above, place);
  }

  private subscripted(base: Node, below: readonly Node[], whole: Node, place: Place): Value {
    const own = base.kind === "name" && below.length === 0 ? this.indexNamed(base.name, place) : undefined;
    if (own) return this.number(index(own.name));
    const locate = (subscript: Expression, lattice: string) => this.position(subscript, { ...place, lattice });
    const isStray =
      place.lattice !== undefined && base.kind === "name" && isIndexLike(base.name) && !this.symbols.has(base.name);
    if (isStray) throw new Refusal(base.span, "this index is neither on the left side nor summed over");
    const symbol = this.symbols.find(base, below, locate);
    if (symbol) return symbol;
    if (base.kind === "accent" && base.accent === "bar") {
      const { base: inner, below: innerBelow, above } = scriptsOf(base.operand);
      return conjugate(
        this.algebra,
        this.raise(this.subscripted(inner, [...innerBelow, ...below], whole, place), above, place),
      );
    }
    if (below.length === 0 || (base.kind === "group" && below.length === 1 && isName(below[0], "t"))) {
      if (base.kind === "number") return this.number(C.number(base.value));
      if (base.kind === "group") return this.group(base, place);
      if (base.kind === "accent" && base.accent === "sqrt")
        return this.call("sqrt", this.factor(base.operand, place), base.span);
      if (base.kind === "fraction") {
        const divisor = this.reciprocal(this.factor(base.below, place), base.below.span);
        return times(this.algebra, this.product([base.above], place), divisor, base.span);
      }
    }
    throw this.symbols.unknown(whole, this.text);
  }

  private group({ bracket, items, span }: Extract<Node, { kind: "group" }>, place: Place): Value {
    const condition = items.length === 1 && items[0].relation && relationCondition(items[0], this.sites(place, span));
    if (condition && bracket === "square") return indicator(this.algebra, condition);
    const isCommutator = bracket === "square" && items.length === 2;
    if (items.some(({ relation }) => relation) || (items.length > 1 && !isCommutator)) {
      throw new Refusal(
        span,
        "these brackets hold a list or a relation, where a single value should be",
        "write decimals with a point",
      );
    }
    const [value, other] = items.map(({ left }) => this.side(left, place));
    if (isCommutator) return { kind: "operator", sum: this.algebra.commutator(value.sum, other.sum) };
    if (bracket === "bars") return this.call("abs", value, span);
    if (bracket !== "angle") return value;
    if (value.kind === "average") throw new Refusal(span, "this average holds another");
    return { kind: "average", sum: value.sum };
  }

  /** Each superscript is a power, a dagger or star, or both. */
  private raise(base: Value, scripts: readonly Node[], place: Place): Value {
    return scripts.reduce((value, script) => {
      const factors = superscriptFactors(script);
      const powers = factors.filter((factor) => !isName(factor, "dagger", "*"));
      const turned = (factors.length - powers.length) % 2 === 1 ? conjugate(this.algebra, value) : value;
      return powers.length === 0
        ? turned
        : this.power(turned, scalarOf(this.product(powers, place), script.span), script.span);
    }, base);
  }

  private power(base: Value, exponent: Scalar, span: Span): Value {
    if (base.kind === "number") return this.number({ kind: "power", base: scalarOf(base, span), exponent });
    const n = exponent.kind === "number" ? exponent.value : Number.NaN;
    if (!Number.isInteger(n) || n < 0 || n > MAX_POWER)
      throw new Refusal(span, `the power of an operator must be a whole number up to ${MAX_POWER}`);
    return new Array<Value>(n).fill(base).reduce((a, b) => times(this.algebra, a, b, span), this.number(C.number(1)));
  }

  private call(name: FunctionName, argument: Value, span: Span): Value {
    const { algebra } = this;
    if (name !== "real" && name !== "imag")
      return this.number({ kind: "call", name, argument: scalarOf(argument, span) });
    // Re X = X/2 + c.c. and Im X = X/2i + c.c.
    const half = scaled(argument.sum, name === "real" ? Q.HALF : Q.exact(0n, -1n, 2n));
    return { kind: argument.kind, sum: algebra.add(half, algebra.adjoint(half)) };
  }

  private binary(name: BinaryName, list: Node, place: Place): Value {
    const items = list.kind === "group" && !list.items.some(({ relation }) => relation) ? list.items : [];
    if (items.length < 2 || (items.length > 2 && name !== "min" && name !== "max"))
      throw new Refusal(list.span, `\`${name}\` needs two numbers in brackets`, `write \\operatorname{${name}}(x, y)`);
    const values = items.map(({ left }) => scalarOf(this.side(left, place), list.span));
    return this.number(values.reduce((left, right) => ({ kind: "binary", name, left, right })));
  }

  private rate({ kind, sum }: Value, span: Span): Value {
    if (kind === "number")
      throw new Refusal(span, "this derivative acts on no operator", "write \\frac{d}{dt}\\langle a \\rangle");
    if (sum.some(({ weight }) => dependsOnTime(C.toScalar([weight]))))
      throw new Refusal(span, "the operator under d/dt cannot depend on t");
    this.differentiated.push(sum);
    return { kind, sum: applyAdjoint(this.algebra, this.model, sum) };
  }

  private sum(sign: Node, body: readonly Node[], place: Place): Value {
    const { below, above } = scriptsOf(sign);
    const items = below.flatMap(itemsOf);
    const isNew = (name: string) =>
      !this.visible(name, place) && (!this.symbols.has(name) || this.subscriptLattice(name, body));
    const fresh = [...new Set(items.flatMap(candidateIndices))].filter(isNew);
    const fallback = this.symbols.mainLattice;
    if (fresh.length === 0 || fallback === undefined) {
      throw new Refusal(
        sign.span,
        "this sum names no new index over sites",
        "write \\sum_j, or \\sum_{j \\sim i} for the neighbours of i",
      );
    }
    const indices = fresh.map((name) => this.algebra.freshIndex(this.subscriptLattice(name, body) ?? fallback));
    const inner = {
      ...place,
      bound: new Map([...place.bound, ...fresh.map((name, k) => [name, indices[k]] as const)]),
    };
    const sites = this.sites(inner, sign.span);
    const ranged = above.length > 0 ? limitConditions(items[0], above[0], indices[0], sites) : undefined;
    const anchor = this.free.length === 1 ? this.free[0].name : undefined;
    const conditions = ranged ?? items.flatMap((item) => rangeConditions(item, fresh, anchor, sites));
    const { kind, sum } = this.product(body, inner);
    return { kind, sum: this.algebra.bind({ indices, conditions }, sum) };
  }

  private subscriptLattice(name: string, body: readonly Node[]): string | undefined {
    const carriers = body
      .flatMap(descendants)
      .map(scriptsOf)
      .filter(({ below }) => namesIn(below).includes(name));
    return carriers.flatMap(({ base }) => this.symbols.latticeOf(base) ?? [])[0];
  }

  private sites(place: Place, span: Span): Sites {
    const main = this.symbols.mainLattice;
    if (main === undefined) throw new Refusal(span, "this is a condition on sites, but the model has no lattice");
    const known = [...this.free, ...place.bound.values()];
    return {
      position: (expression) => this.position(expression, { ...place, lattice: main }),
      site: (position) => ({
        lattice: known.find(({ name }) => freeIndices(position).has(name))?.lattice ?? main,
        position,
      }),
      index: (name) => index(this.visible(name, place)?.name ?? name),
      isIndex: (name) => this.visible(name, place) !== undefined,
      isKnown: (name) => this.visible(name, place) !== undefined || this.symbols.has(name),
      isSiteCount: (count, lattice) => this.symbols.isSiteCount(count, lattice),
    };
  }

  /** In a sum over the steps δ to the neighbours, i + δ is the neighbour. */
  private position(subscript: Expression, place: Place): Scalar {
    const nodes = nodesOf({ left: subscript });
    const step = place.bound.get("delta");
    if (step && nodes.length === 2 && isName(nodes[1], "delta")) return index(step.name);
    return scalarOf(this.side(subscript, place), spanOf(nodes));
  }

  private visible(name: string, { bound }: Place): Index | undefined {
    return bound.get(name) ?? this.free.find((entry) => entry.name === name);
  }

  private indexNamed(name: string, place: Place): Index | undefined {
    const { lattice } = place;
    if (lattice === undefined) return name === "i" || this.symbols.has(name) ? undefined : this.visible(name, place);
    if (this.visible(name, place) || !place.inRate || !isIndexLike(name) || this.symbols.isParameter(name))
      return this.visible(name, place);
    this.free.push(this.algebra.declare({ name, lattice }));
    return this.free.at(-1);
  }

  private reciprocal(value: Value, span: Span): Value {
    if (value.sum.length === 0) throw new Refusal(span, "this divides by zero");
    return this.number({ kind: "divide", numerator: C.number(1), denominator: scalarOf(value, span) });
  }

  private number(x: Scalar): Value {
    return numberValue(this.algebra, x);
  }
}
