import type { Complex } from "../../core/complex.ts";
import type { Factor, Polynomial, Term, Variable } from "../../core/polynomial.ts";
import { ONCE, type Scope } from "../../core/scalar.ts";
import { freeIndices } from "../../core/traverse.ts";
import { conditionIndices } from "../algebra/conditions.ts";
import type { Diffusion, Drift, Kick, MomentEquation, NoisePair } from "../equations.ts";
import type { Notation } from "./notation.ts";
import { joinSigned, ScalarPrinter, type Signed } from "./scalars.ts";

/** What the factors of a polynomial stand for. */
export type Meaning = "operators" | "averages" | "variables";

export interface PrintedEquation {
  readonly left: string;
  readonly right: readonly Signed[];
  /** The rows that it stands for; may be empty. */
  readonly rows: string;
}

export interface Section {
  readonly title: string;
  /** Whether the right sides add to the left ones. */
  readonly adds: boolean;
  readonly equations: readonly PrintedEquation[];
}

export interface Naming {
  /** Names that no index may be given. */
  readonly taken: readonly string[];
  /** Whether α and β carry the name of their mode. */
  readonly namesModes: boolean;
}

/** Lays out equations in a notation. */
export class Printer {
  readonly root: ScalarPrinter;

  constructor(
    readonly notation: Notation,
    private readonly naming: Naming = { taken: [], namesModes: true },
  ) {
    this.root = new ScalarPrinter(notation, naming.taken);
  }

  polynomial(polynomial: Polynomial, meaning: Meaning, free: Scope = ONCE): string {
    return joinSigned(this.terms(polynomial, meaning, free));
  }

  moment({ free, operator, rhs }: MomentEquation): PrintedEquation {
    const left = this.notation.rate(this.notation.average(this.polynomial(operator, "operators", free)));
    return this.equation(left, this.terms(rhs, "averages", free), free);
  }

  drift({ free, variable, rhs }: Drift): PrintedEquation {
    return this.equation(this.element("A", [variable]), this.terms(rhs, "variables", free), free);
  }

  diffusion({ free, row, column, value }: Diffusion): PrintedEquation {
    return this.equation(this.element("D", [row, column]), this.terms(value, "variables", free), free);
  }

  /** The pair's Wiener increments are numbered from `first`. */
  noise({ free, kicks }: NoisePair, first: number): PrintedEquation[] {
    const row = this.root.summation(free).indices.map(({ name }) => name);
    const increments = [first, first + 1].map((number) => this.notation.wiener(number, row));
    return kicks.map((kick) => {
      const left = this.notation.differential(this.variable(kick.variable));
      return this.equation(left, [this.kick(kick, increments, free)], free);
    });
  }

  equation(left: string, right: readonly Signed[], free: Scope): PrintedEquation {
    return { left, right, rows: this.notation.forEach(this.root.summation(free)) };
  }

  element(matrix: string, variables: readonly Variable[]): string {
    return matrix + this.notation.group(variables.map((variable) => this.variable(variable)).join(", "));
  }

  variable({ mode, site, adjoint }: Variable, scalars = this.root): string {
    return this.notation.variable(adjoint, this.naming.namesModes ? mode : null, scalars.site(site));
  }

  private kick({ factors, radicand, mix }: Kick, increments: readonly string[], free: Scope): Signed {
    const root = this.notation.call("sqrt", this.polynomial(radicand, "variables", free));
    const { negative, text } = this.mixture(mix, increments);
    return { negative, text: this.product([root, this.variables(factors, this.root), text]) };
  }

  /** ±dW, or (dW₁ ± i dW₂)/√2. */
  private mixture(mix: readonly Complex[], increments: readonly string[]): Signed {
    const { notation } = this;
    const terms = mix.flatMap(({ re, im }, k) =>
      re === 0 && im === 0
        ? []
        : { negative: re + im < 0, text: this.product([im === 0 ? "" : notation.imaginaryUnit, increments[k]]) },
    );
    if (terms.length === 1) return terms[0];
    const above = notation.stacksFractions ? joinSigned(terms) : notation.group(joinSigned(terms));
    return { negative: false, text: notation.fraction(above, notation.call("sqrt", "2")) };
  }

  terms(polynomial: Polynomial, meaning: Meaning, free: Scope): Signed[] {
    const outer = this.root.within(free);
    return polynomial.flatMap((term) => {
      const { scope, factors, coefficient } = term;
      const isConstant = factors.length + scope.indices.length + scope.conditions.length === 0;
      return isConstant ? outer.terms(coefficient) : this.term(term, meaning, outer.within(scope));
    });
  }

  /** What does not depend on the indices of a sum stands before it. */
  private term({ scope, coefficient, factors }: Term, meaning: Meaning, scalars: ScalarPrinter): Signed {
    const { notation } = this;
    const isBound = (names: Iterable<string>) => [...names].some((name) => scope.indices.some((x) => x.name === name));
    const conditions = scope.conditions.filter((condition) => isBound(conditionIndices(condition)));
    const indicators = scope.conditions
      .filter((condition) => !conditions.includes(condition))
      .map((condition) => notation.indicator(scalars.relation(condition)));
    const { negative, text } = scalars.prefactor(coefficient);
    const body = this.factors(factors, meaning, scalars);
    if (scope.indices.length === 0) return { negative, text: this.product([text, ...indicators, body]) };
    const [before, inside] = isBound(freeIndices(coefficient)) ? ["", text] : [text, ""];
    const sum = notation.sum(scalars.summation({ indices: scope.indices, conditions }), this.product([inside, body]));
    return { negative, text: this.product([before, ...indicators, sum]) };
  }

  product(parts: readonly string[]): string {
    return parts.filter((part) => part !== "").join(this.notation.times) || "1";
  }

  private factors(factors: readonly Factor[], meaning: Meaning, scalars: ScalarPrinter): string {
    if (factors.length === 0) return "";
    if (meaning === "variables") return this.variables(factors, scalars);
    const operators = this.operators(factors, scalars);
    return meaning === "averages" ? this.notation.average(operators) : operators;
  }

  private variables(factors: readonly Factor[], scalars: ScalarPrinter): string {
    const powers = factors.flatMap((factor) =>
      [factor.annihilation, factor.creation].flatMap((n, side) => {
        const variable = this.variable({ ...factor, adjoint: side === 1 }, scalars);
        return n === 0 ? [] : n === 1 ? variable : this.notation.power(variable, String(n));
      }),
    );
    return powers.join(this.notation.times);
  }

  /** In time-normal order: creation operators on the left, and the earlier ones outermost. */
  private operators(factors: readonly Factor[], scalars: ScalarPrinter): string {
    const side = (adjoint: boolean, earlier: boolean) =>
      factors.flatMap(({ mode, site, at, creation, annihilation }) => {
        const n = adjoint ? creation : annihilation;
        if (n === 0 || (at !== null) !== earlier) return [];
        const operator = this.notation.operator(mode, scalars.site(site), adjoint, n);
        return at ? this.notation.at(scalars.print(at), operator) : operator;
      });
    return this.product([...side(true, true), ...side(true, false), ...side(false, false), ...side(false, true)]);
  }
}
