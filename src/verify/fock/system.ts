/** A model with numbers for its parameters, and a number for each mode on each site. */

import { compileScope, enumerate } from "../../core/enumerate.ts";
import { bindDefinitions, type Environment } from "../../core/environment.ts";
import { compileScalar, compileSite, latticeOf, type Row, siteLabel } from "../../core/evaluate.ts";
import { ONCE, type Scope, type Site } from "../../core/scalar.ts";
import type { Coefficient } from "../../core/times.ts";
import { dependsOnTime, freeIndices } from "../../core/traverse.ts";
import { coefficientsOf as coefficientsIn, dissipatorCoefficients } from "../../model/checks/finite.ts";
import type { Liouvillian, Operator } from "../../symbolic/operator.ts";
import { dagger, number, product, sum, type Tree } from "./tree.ts";

/** L ρ M† − ½{M† L, ρ}, with the rate inside L = `left`. */
export interface Jump {
  readonly left: Tree;
  readonly right: Tree;
}

export const namesOf = ({ indices }: Scope): string[] => indices.map(({ name }) => name);

export class System {
  readonly environment: Environment;
  /** Such as `b` or `a[3]`, by number. */
  readonly modeNames: readonly string[];
  private readonly firstModes = new Map<string, number>();

  constructor(private readonly liouvillian: Liouvillian) {
    this.environment = bindDefinitions(liouvillian);
    let count = 0;
    this.modeNames = liouvillian.modes.flatMap(({ name, lattice }) => {
      const length = lattice === null ? 1 : latticeOf(this.environment, lattice).siteCount;
      this.firstModes.set(name, count);
      count += length;
      return Array.from({ length }, (_, site) =>
        lattice === null ? name : `${name}[${siteLabel(this.environment, lattice, site)}]`,
      );
    });
  }

  modeNumber(mode: string, site: number | null): number {
    return site === -1 ? -1 : (this.firstModes.get(mode) as number) + (site ?? 0);
  }

  /** The mode's number on a row, or −1 off its lattice. */
  compileMode({ mode, site }: { mode: string; site: Site | null }, names: readonly string[]): (row: Row) => number {
    const locate = site && compileSite(site, this.environment, names);
    return (row) => this.modeNumber(mode, locate?.(row) ?? null);
  }

  rows(scope: Scope): Row[] {
    const { count, row } = enumerate(scope, this.environment);
    return Array.from({ length: count }, (_, k) => row(k));
  }

  hamiltonian(): Tree {
    return sum(this.liouvillian.hamiltonian.map(({ operator }) => this.compile(operator, [])([])));
  }

  jumps(): Jump[] {
    return this.liouvillian.dissipators.flatMap(({ scope, rate, left, right }) => {
      const rated = this.compile({ kind: "product", factors: [{ kind: "scalar", value: rate }, left] }, namesOf(scope));
      const partner = this.compile(right, namesOf(scope));
      return this.rows(scope).map((row) => ({ left: rated(row), right: partner(row) }));
    });
  }

  compile(operator: Operator, names: readonly string[]): (row: Row) => Tree {
    const all = (operands: readonly Operator[], join: (trees: Tree[]) => Tree) => {
      const compiled = operands.map((operand) => this.compile(operand, names));
      return (row: Row) => join(compiled.map((operand) => operand(row)));
    };
    switch (operator.kind) {
      case "scalar": {
        const value = compileScalar(operator.value, this.environment, names);
        if (!dependsOnTime(operator.value)) return (row) => ({ kind: "number", value: value(row, 0) });
        const [formula, free] = [JSON.stringify(operator.value), freeIndices(operator.value)];
        return (row) => {
          const kept = Array.from(row);
          const key = `${formula} ${names.flatMap((name, k) => (free.has(name) ? `${name}=${kept[k]}` : []))}`;
          return { kind: "varying", value: (time) => value(kept, time), key };
        };
      }
      case "mode": {
        const locate = this.compileMode(operator, names);
        return (row) => (locate(row) < 0 ? number(0) : { kind: "ladder", mode: locate(row), raises: false });
      }
      case "numberFunction": {
        const locate = this.compileMode(operator.operand, names);
        const quanta = operator.quanta && compileScalar(operator.quanta, this.environment, names);
        return (row) => ({ kind: "numberFunction", mode: locate(row), quanta: quanta ? quanta(row, 0).re : null });
      }
      case "adjoint":
        return all([operator.operand], ([operand]) => dagger(operand));
      case "add":
        return all(operator.terms, sum);
      case "product":
        return all(operator.factors, product);
      case "power":
        return all([operator.base], ([base]) => product(Array.from({ length: operator.exponent }, () => base)));
      case "sum": {
        const visit = compileScope(operator.scope, this.environment, names);
        const body = this.compile(operator.body, [...names, ...namesOf(operator.scope)]);
        return (row) => {
          const terms: Tree[] = [];
          visit(row, (inner) => terms.push(body(inner)));
          return sum(terms);
        };
      }
      case "at": {
        const time = compileScalar(operator.time, this.environment, names);
        const operand = this.compile(operator.operand, names);
        return (row) => ({ kind: "at", time: time(row, 0).re, operands: [operand(row)] });
      }
    }
  }
}

export const coefficientsOf = ({ hamiltonian, dissipators }: Liouvillian): Coefficient[] => [
  ...hamiltonian.flatMap(({ operator }) => coefficientsIn(operator, ONCE)),
  ...dissipators.flatMap(dissipatorCoefficients),
];
