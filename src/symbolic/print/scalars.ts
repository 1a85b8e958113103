import type { Condition, Scalar, Scope, Site } from "../../core/scalar.ts";
import { conditionOperands } from "../../core/traverse.ts";
import { indexNames } from "../algebra/export.ts";
import type { Notation, Relation, Summation } from "./notation.ts";

/** A term of a sum. Its text binds at least as tightly as a product. */
export interface Signed {
  readonly negative: boolean;
  readonly text: string;
}

export const joinSigned = (terms: readonly Signed[]): string =>
  terms
    .map(({ negative, text }, k) => (k === 0 ? `${negative ? "-" : ""}${text}` : ` ${negative ? "-" : "+"} ${text}`))
    .join("") || "0";

export const factorsOf = (x: Scalar): readonly Scalar[] => (x.kind === "multiply" ? x.factors.flatMap(factorsOf) : [x]);
export const termsOf = (x: Scalar): readonly Scalar[] => (x.kind === "add" ? x.terms.flatMap(termsOf) : [x]);

/** Plain symbols come before functions, and sums last. */
const PLACES: Partial<Record<Scalar["kind"], number>> = {
  imaginaryUnit: 0,
  pi: 1,
  parameter: 2,
  call: 4,
  binary: 4,
  interpolation: 4,
  sum: 5,
};
const placeOf = (x: Scalar): number => PLACES[x.kind === "power" ? x.base.kind : x.kind] ?? 3;

/** The function that data/pulse.csv holds is called pulse_csv. */
export const tableName = (file: string): string => file.replace(/.*[/\\]/, "").replace(/\W/g, "_");

export class ScalarPrinter {
  /** `shown` has the printed name of each index in scope. */
  constructor(
    readonly notation: Notation,
    private readonly taken: readonly string[],
    private readonly shown: ReadonlyMap<string, string> = new Map(),
  ) {}

  /** The printer for the inside of a sum. Indices that the algebra named get a letter. */
  within({ indices }: Scope): ScalarPrinter {
    const letters = indexNames(indices.length, [...this.taken, ...this.shown.values()]);
    const named = indices.map(({ name }, k) => [name, name.startsWith("$") ? letters[k] : name] as const);
    return new ScalarPrinter(this.notation, this.taken, new Map([...this.shown, ...named]));
  }

  print(x: Scalar): string {
    return joinSigned(this.terms(x));
  }

  site(site: Site | null): string | null {
    return site && this.print(site.position);
  }

  /** The scalar as the first factor of a product. The text of ±1 is empty. */
  prefactor(x: Scalar): Signed {
    const terms = this.terms(x);
    if (terms.length === 1) return terms[0].text === "1" ? { ...terms[0], text: "" } : terms[0];
    const negative = terms.every((term) => term.negative);
    const inner = negative ? terms.map(({ text }) => ({ negative: false, text })) : terms;
    return { negative, text: this.notation.group(joinSigned(inner)) };
  }

  terms(x: Scalar): Signed[] {
    const terms = termsOf(x).map((term) => this.product(term));
    const first = terms.findIndex(({ negative }) => !negative);
    return first > 0 ? [terms[first], ...terms.toSpliced(first, 1)] : terms;
  }

  relation(condition: Condition): Relation {
    const [left, right] = conditionOperands(condition).map((side) => this.print(side));
    return { condition, left, right };
  }

  summation({ indices, conditions }: Scope): Summation {
    return {
      indices: indices.map(({ name, lattice }) => ({ name: this.index(name), lattice })),
      relations: conditions.map((condition) => this.relation(condition)),
    };
  }

  private index(name: string): string {
    return this.notation.symbol(this.shown.get(name) ?? name, null);
  }

  private product(x: Scalar): Signed {
    const { notation } = this;
    const [top, bottom] = x.kind === "divide" ? [factorsOf(x.numerator), factorsOf(x.denominator)] : [factorsOf(x), []];
    const numeric = (factors: readonly Scalar[]) =>
      factors.reduce((n, f) => (f.kind === "number" ? n * f.value : n), 1);
    const symbolic = (factors: readonly Scalar[]) =>
      factors
        .filter(({ kind }) => kind !== "number")
        .sort((a, b) => placeOf(a) - placeOf(b))
        .map((factor) => this.factor(factor));
    const [value, divisor] = [numeric(top), numeric(bottom)];
    // Halves and quarters of a symbol are written as fractions.
    const hasSymbol = top.some(({ kind }) => kind !== "number" && kind !== "imaginaryUnit");
    const scale = (hasSymbol && [1, 2, 4].find((n) => Number.isInteger(value * n))) || 1;
    const withNumber = (n: number, rest: string[]) =>
      Math.abs(n) === 1 ? rest : [notation.number(Math.abs(n)), ...rest];
    const above = withNumber(value * scale, symbolic(top)).join(notation.times) || "1";
    const below = withNumber(divisor * scale, symbolic(bottom));
    const negative = value * divisor < 0;
    if (below.length === 0) return { negative, text: above };
    const denominator = below.join(notation.times);
    const isBare = notation.stacksFractions || below.length === 1;
    return { negative, text: notation.fraction(above, isBare ? denominator : notation.group(denominator)) };
  }

  private factor(x: Scalar): string {
    const { notation } = this;
    switch (x.kind) {
      case "imaginaryUnit":
        return notation.imaginaryUnit;
      case "pi":
        return notation.pi;
      case "time":
        return "t";
      case "index":
        return this.index(x.name);
      case "parameter":
        return notation.symbol(x.name, x.column ? `${this.site(x.site)}, ${this.site(x.column)}` : this.site(x.site));
      case "interpolation":
        return notation.symbol(tableName(x.file), null) + notation.group(this.print(x.argument));
      case "coordinate":
        return notation.coordinate(this.print(x.site.position), x.axis);
      case "siteCount":
        return notation.siteCount(x.lattice);
      case "power": {
        const isBare = x.base.kind !== "power" && !(x.base.kind === "number" && x.base.value < 0);
        const base = isBare && x.base.kind !== "number" ? this.factor(x.base) : notation.group(this.print(x.base));
        return notation.power(base, this.print(x.exponent));
      }
      case "call":
        return notation.call(x.name, this.print(x.argument));
      case "binary":
        return notation.call(x.name, `${this.print(x.left)}, ${this.print(x.right)}`);
      case "sum": {
        if (x.scope.indices.length === 0 && x.scope.conditions.length > 0 && this.print(x.body) === "1")
          return x.scope.conditions
            .map((condition) => notation.indicator(this.relation(condition)))
            .join(notation.times);
        const inner = this.within(x.scope);
        const { negative, text } = inner.prefactor(x.body);
        const sum = notation.sum(inner.summation(x.scope), negative ? notation.group(`-${text || 1}`) : text || "1");
        return notation.stacksFractions ? notation.group(sum) : sum;
      }
      case "expectation":
        return notation.symbol(`#${x.id}`, x.indices.map((index) => this.print(index)).join(", ") || null);
      default:
        return notation.group(this.print(x));
    }
  }
}
