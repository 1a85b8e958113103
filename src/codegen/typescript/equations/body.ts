/** Prints polynomials as expressions: plain arithmetic on real parameters, and the methods of Complex on the rest. */
import { groupBy } from "../../../core/group.ts";
import type { Factor, Term } from "../../../core/polynomial.ts";
import type { Condition, FunctionName, Scalar, Scope, Site } from "../../../core/scalar.ts";
import { freeIndices, operands } from "../../../core/traverse.ts";
import type { Model } from "../../../model/model.ts";
import { conditionIndices } from "../../../symbolic/algebra/conditions.ts";
import { indexNames } from "../../../symbolic/algebra/export.ts";
import { PLAIN } from "../../../symbolic/print/plain.ts";
import { factorsOf, ScalarPrinter, termsOf } from "../../../symbolic/print/scalars.ts";
import { isAllSites } from "../../lowering/builder.ts";
import { isOwnSite } from "../../lowering/context.ts";
import { identifierLike, type Vocabulary } from "./names.ts";

/** Whether `Math` has the function, and it is real wherever its argument is. */
const IN_MATH: Readonly<Record<FunctionName, boolean>> = {
  ...{ abs: true, exp: true, sin: true, cos: true, tanh: true, atan: true },
  ...{ floor: false, erf: false, asin: false, acos: false },
  ...{ conj: false, real: false, imag: false, sqrt: false, log: false, step: false },
};

const TESTS = { sameSite: "same", differentSites: "different", bond: "bond", neighbours: "neighbours" } as const;

/** An expression. Unless it `isComplex` it is a mere operand, which has no methods. */
export interface Code {
  readonly text: string;
  readonly isComplex: boolean;
}

const operand = (text: string): Code => ({ text, isComplex: false });
export const complexCode = (text: string): Code => ({ text, isComplex: true });

/** The identifier of each index in scope. */
type Indices = ReadonlyMap<string, string>;

/** Prints the expressions of one function, and notes which names they use. */
export class Body {
  readonly used = new Set<string>();
  /** The identifiers of the free indices. */
  readonly indices: Indices;
  private readonly numbers: ScalarPrinter;

  /** If `isOnOwnSite`, a variable without `at` stands for its value on the one free index. */
  constructor(
    private readonly model: Model,
    private readonly vocabulary: Vocabulary,
    private readonly free: Scope,
    private readonly isOnOwnSite = isAllSites(free),
  ) {
    this.indices = this.within(free, new Map());
    this.numbers = new ScalarPrinter(
      {
        ...PLAIN,
        pi: "Math.PI",
        symbol: (name) => this.local(name),
        siteCount: (lattice) => `${this.local(lattice)}.count`,
        fraction: (above, below) => `${above} / ${below}`,
        // JavaScript does not allow -x ** 2.
        power: (base, exponent) => `(${base} ** ${exponent})`,
        call: (name, argument) => `Math.${name}(${argument})`,
      },
      [],
    );
  }

  use(name: string): string {
    this.used.add(name);
    return name;
  }

  local(name: string): string {
    return this.use(this.vocabulary.local(name));
  }

  call(name: string, ...parts: readonly string[]): Code {
    return complexCode(`${this.use(name)}(${parts.join(", ")})`);
  }

  /** As the start of a chain of methods. */
  receiver({ text, isComplex }: Code): string {
    return isComplex ? text : this.call("complex", text).text;
  }

  product(factors: readonly Code[]): Code {
    const [first = operand("1"), ...rest] = factors.filter(({ text }) => text !== "1" && text !== "-1");
    const isNegated = factors.filter(({ text }) => text === "-1").length % 2 === 1;
    if (rest.length === 0 && !isNegated) return first;
    if (first.text === "1") return operand("-1");
    return complexCode(
      this.receiver(first) + rest.map(({ text }) => `.mul(${text})`).join("") + (isNegated ? ".neg()" : ""),
    );
  }

  /** The coefficient, then the variables, then the sum over other sites. */
  term({ scope, coefficient, factors }: Term): Code {
    const isBound = (names: Iterable<string>) => [...names].some((name) => scope.indices.some((x) => x.name === name));
    const summed = factors.filter(({ site }) => site !== null && isBound(freeIndices(site.position)));
    const inner = scope.conditions.filter((condition) => isBound(conditionIndices(condition)));
    const varies = isBound(freeIndices(coefficient));
    const sum = (): Code =>
      (varies ? null : this.sumOverNeighbours({ ...scope, conditions: inner }, summed)) ??
      this.sum({ ...scope, conditions: inner }, this.indices, (indices) =>
        this.product([...(varies ? this.factors(coefficient, indices) : []), ...this.variables(summed, indices)]),
      );
    const product = this.product([
      ...(varies ? [] : this.factors(coefficient, this.indices)),
      ...this.variables(factors.filter((factor) => !summed.includes(factor))),
      ...(scope.indices.length > 0 ? [sum()] : []),
    ]);
    const outer = scope.conditions.filter((condition) => !inner.includes(condition));
    return this.where(product, outer, this.indices);
  }

  variables(factors: readonly Factor[], indices = this.indices): Code[] {
    return factors.flatMap(({ mode, site, creation, annihilation }) =>
      [annihilation, creation].flatMap((power, side) => {
        if (power === 0) return [];
        const name = this.use(this.vocabulary.variable({ mode, adjoint: side === 1 }));
        const isHere = site === null || (this.isOnOwnSite && isOwnSite(site, this.free));
        return this.raised(isHere ? complexCode(name) : this.at(name, site, indices), String(power));
      }),
    );
  }

  position({ position }: Site, indices = this.indices): string {
    return this.scalar(position, indices).text;
  }

  test(condition: Condition, indices = this.indices): string {
    if (condition.kind === "compare") {
      const [left, right] = [condition.left, condition.right].map((side) => this.scalar(side, indices).text);
      return this.call("compare", left, `"${condition.comparison}"`, right).text;
    }
    const sides = [condition.left, condition.right].map((site) => this.position(site, indices));
    return `${this.local(condition.left.lattice)}.${TESTS[condition.kind]}(${sides.join(", ")})`;
  }

  private within({ indices }: Scope, outer: Indices): Indices {
    const all = new Map(outer);
    for (const { name } of indices) {
      const taken = [...this.vocabulary.taken, ...all.values()];
      const isUsable = identifierLike(name) === name && !taken.includes(name);
      all.set(name, isUsable ? name : indexNames(1, taken)[0]);
    }
    return all;
  }

  private at(value: string, site: Site, indices: Indices): Code {
    return complexCode(`${this.local(site.lattice)}.at(${value}, ${this.position(site, indices)})`);
  }

  private raised(base: Code, exponent: string): Code {
    if (exponent === "1") return base;
    return complexCode(this.receiver(base) + (exponent === "2" ? ".square()" : `.pow(${exponent})`));
  }

  private where(value: Code, conditions: readonly Condition[], indices: Indices): Code {
    if (conditions.length === 0) return value;
    const tests = conditions.map((condition) => this.test(condition, indices));
    return complexCode(`${this.receiver(value)}.where(${tests.join(", ")})`);
  }

  private sum(scope: Scope, outer: Indices, term: (indices: Indices) => Code): Code {
    const indices = this.within(scope, outer);
    return scope.indices.reduceRight(
      (body, { name, lattice }) => complexCode(`${this.local(lattice)}.sum((${indices.get(name)}) => ${body.text})`),
      this.where(term(indices), scope.conditions, indices),
    );
  }

  /** Null unless the sum is over the neighbours of the own site, of variables on the neighbour. */
  private sumOverNeighbours({ indices, conditions }: Scope, factors: readonly Factor[]): Code | null {
    const [tie] = conditions;
    if (!this.isOnOwnSite || indices.length !== 1 || conditions.length !== 1 || tie.kind !== "neighbours") return null;
    const isNeighbour = (site: Site | null): boolean => isOwnSite(site, { indices, conditions: [] });
    const ends = [tie.left, tie.right];
    const fits = ends.some(isNeighbour) && ends.some((site) => isOwnSite(site, this.free));
    if (!fits || !factors.every(({ site }) => isNeighbour(site))) return null;
    const product = this.product(this.variables(factors.map((factor) => ({ ...factor, site: null }))));
    return complexCode(`${this.local(tie.left.lattice)}.sumOverNeighbours(${product.text})`);
  }

  /** Whether JavaScript's own arithmetic gives it: it is real, and the same on all sites and at all times. */
  private isNumber(scalar: Scalar): boolean {
    const ofNumbers = (): boolean => operands(scalar).every((part) => this.isNumber(part));
    switch (scalar.kind) {
      case "number":
      case "pi":
      case "siteCount":
        return true;
      case "parameter":
        return (
          scalar.site === null && this.model.parameters.some(({ name, complex }) => name === scalar.name && !complex)
        );
      case "add":
      case "multiply":
      case "divide":
        return ofNumbers();
      case "power":
        return scalar.exponent.kind === "number" && Number.isInteger(scalar.exponent.value) && ofNumbers();
      case "call":
        return IN_MATH[scalar.name] && ofNumbers();
      case "imaginaryUnit":
      case "time":
      case "index":
      case "interpolation":
      case "binary":
      case "coordinate":
      case "sum":
      case "expectation":
        return false;
    }
  }

  /** A product as (i or 1) × a plain number × the factors above the line / those below. */
  private split(product: Scalar) {
    const [top, bottom] =
      product.kind === "divide"
        ? [factorsOf(product.numerator), factorsOf(product.denominator)]
        : [factorsOf(product), []];
    const unit = top.findIndex(({ kind }) => kind === "imaginaryUnit");
    const sides = [top.filter((_, k) => k !== unit), bottom];
    const [numerator, denominator] = sides.map(
      (side): Scalar => ({ kind: "multiply", factors: side.filter((x) => this.isNumber(x)) }),
    );
    const [above, below] = sides.map((side) => side.filter((x) => !this.isNumber(x)));
    const number: Scalar = { kind: "divide", numerator, denominator };
    return { isImaginary: unit >= 0, number, above, below };
  }

  /** The terms of a scalar, each as a number followed by other factors. Terms with the same factors are joined. */
  private terms(scalar: Scalar, indices: Indices): Code[][] {
    const products = termsOf(scalar).map((term) => this.split(term));
    return groupBy(products, ({ above, below }) => JSON.stringify([above, below])).map((alike) => {
      const [re, im] = [false, true].map((part) =>
        this.numbers
          .print({ kind: "add", terms: alike.filter((x) => x.isImaginary === part).map((x) => x.number) })
          .replace(/^\((\S+ \*\* \d+)\)$/, "$1"),
      );
      const [above, below] = [alike[0].above, alike[0].below].map((side) => side.map((x) => this.atom(x, indices)));
      const factors = [im === "0" ? operand(re) : this.call("complex", re, im), ...above];
      if (below.length === 0) return factors;
      return [complexCode(`${this.receiver(this.product(factors))}.div(${this.product(below).text})`)];
    });
  }

  private factors(scalar: Scalar, indices: Indices): Code[] {
    const terms = this.terms(scalar, indices);
    return terms.length === 1 ? terms[0] : [this.scalar(scalar, indices)];
  }

  /** As one would write it: t.mul(2).sub(1). */
  private scalar(scalar: Scalar, indices: Indices): Code {
    const [first, ...rest] = this.terms(scalar, indices).toSorted(
      (a, b) => Number(b.length > 1) - Number(a.length > 1),
    );
    const product = ([number, ...others]: readonly Code[]): Code =>
      this.product(number.isComplex || !others[0]?.isComplex ? [number, ...others] : [...others, number]);
    return rest.reduce((total, [number, ...others]) => {
      const isNegative = !number.isComplex && /^-(?!.* [+-] )/.test(number.text);
      const term = product([isNegative ? operand(number.text.slice(1)) : number, ...others]);
      return complexCode(`${this.receiver(total)}.${isNegative ? "sub" : "add"}(${term.text})`);
    }, product(first));
  }

  private atom(scalar: Scalar, indices: Indices): Code {
    switch (scalar.kind) {
      case "imaginaryUnit":
        return this.call("complex", "0", "1");
      case "time":
        return complexCode(this.use("t"));
      case "index":
        return complexCode(this.use(indices.get(scalar.name) as string));
      case "interpolation":
        return this.call(
          "interpolate",
          this.vocabulary.table(scalar.file, scalar.points),
          this.scalar(scalar.argument, indices).text,
        );
      case "parameter":
        if (scalar.site && scalar.column) {
          const sites = [scalar.site, scalar.column].flatMap((site) => [
            this.local(site.lattice),
            this.position(site, indices),
          ]);
          return this.call("entry", this.local(scalar.name), ...sites);
        }
        return scalar.site ? this.at(this.local(scalar.name), scalar.site, indices) : operand(this.local(scalar.name));
      case "coordinate": {
        const { site, axis } = scalar;
        return complexCode(`${this.local(site.lattice)}.coordinate(${this.position(site, indices)}, "${axis}")`);
      }
      case "power":
        return this.raised(this.scalar(scalar.base, indices), this.scalar(scalar.exponent, indices).text);
      case "call":
        return this.call(scalar.name, this.scalar(scalar.argument, indices).text);
      case "binary":
        return this.call(scalar.name, ...operands(scalar).map((side) => this.scalar(side, indices).text));
      case "sum":
        return this.sum(scalar.scope, indices, (inner) => this.scalar(scalar.body, inner));
      case "number":
      case "pi":
      case "siteCount":
      case "add":
      case "multiply":
      case "divide":
        return this.scalar(scalar, indices);
      case "expectation":
        throw new Error("An equation's coefficient holds an expectation value.");
    }
  }
}
