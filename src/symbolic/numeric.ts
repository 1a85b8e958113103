/** Equations with numbers for parameters and time, and one for each single site. */

import type { Complex } from "../core/complex.ts";
import type { Environment } from "../core/environment.ts";
import { LindcError } from "../core/errors.ts";
import { compileSite, type Row } from "../core/evaluate.ts";
import { groupBy } from "../core/group.ts";
import type { Factor, Polynomial, Variable } from "../core/polynomial.ts";
import { ONCE, type Scalar, type Scope } from "../core/scalar.ts";
import { number } from "./algebra/coefficient.ts";
import type { Diffusion, Drift, MomentEquation, NoisePair, PhaseSpace } from "./equations.ts";
import {
  collectNumeric,
  compileFactors,
  expand,
  indexNamesOf,
  type NumericFactor,
  type NumericTerm,
  rowsOf,
} from "./expand.ts";
import type { Liouvillian } from "./operator.ts";

export function scalarOf({ re, im }: Complex): Scalar {
  if (!Number.isFinite(re + im)) {
    throw new LindcError("a coefficient is not a finite number here; choose another --time, or other parameters");
  }
  const imaginary: Scalar = { kind: "multiply", factors: [number(im), { kind: "imaginaryUnit" }] };
  if (im === 0) return number(re);
  return re === 0 ? imaginary : { kind: "add", terms: [number(re), imaginary] };
}

export class Instantiation {
  private readonly lattices: ReadonlyMap<string, string | null>;

  constructor(
    { modes }: Liouvillian,
    readonly environment: Environment,
    readonly time: number,
  ) {
    this.lattices = new Map(modes.map(({ name, lattice }) => [name, lattice]));
  }

  moments({ free, operator, rhs }: MomentEquation): MomentEquation[] {
    const [left, right] = [this.expand(operator, free), this.expand(rhs, free)];
    return this.rows(free).map((row) => ({
      free: ONCE,
      operator: this.polynomial(left(row)),
      rhs: this.polynomial(right(row)),
    }));
  }

  phaseSpace({ drift, diffusion, noise }: PhaseSpace): PhaseSpace {
    return {
      drift: this.drift(drift),
      diffusion: this.diffusion(diffusion),
      noise: noise.flatMap((pair) => this.noise(pair)),
    };
  }

  drift(drift: readonly Drift[]): Drift[] {
    return drift.flatMap(({ free, variable, rhs }) => {
      const [place, value] = [this.variable(variable, free), this.expand(rhs, free)];
      return this.rows(free).map((row) => ({ free: ONCE, variable: place(row), rhs: this.polynomial(value(row)) }));
    });
  }

  /** Each pair of variables comes once, in the order of the modes and sites, with α before β. */
  private diffusion(diffusion: readonly Diffusion[]): Diffusion[] {
    const modes = [...this.lattices.keys()];
    const siteOf = ({ site }: Variable) => (site?.position.kind === "number" ? site.position.value : 0);
    const order = (x: Variable, y: Variable) =>
      modes.indexOf(x.mode) - modes.indexOf(y.mode) || siteOf(x) - siteOf(y) || Number(x.adjoint) - Number(y.adjoint);
    const parts = diffusion.flatMap(({ free, row, column, value }) => {
      const [places, terms] = [[row, column].map((x) => this.variable(x, free)), this.expand(value, free)];
      return this.rows(free).map((sites) => ({
        pair: places.map((place) => place(sites)).sort(order),
        terms: terms(sites),
      }));
    });
    return groupBy(parts, ({ pair }) => JSON.stringify(pair))
      .map((like) => {
        const [row, column] = like[0].pair;
        return { free: ONCE, row, column, value: this.polynomial(collectNumeric(like.flatMap(({ terms }) => terms))) };
      })
      .filter(({ value }) => value.length > 0)
      .sort((a, b) => order(a.row, b.row) || order(a.column, b.column));
  }

  private noise({ free, kicks }: NoisePair): NoisePair[] {
    const compiled = kicks.map(({ variable, factors, radicand, mix }) => {
      const [place, root] = [this.variable(variable, free), this.expand(radicand, free)];
      const outside = compileFactors(factors, this.environment, indexNamesOf(free));
      return (row: Row) => ({
        variable: place(row),
        factors: (outside(row) ?? []).map((factor) => this.factor(factor)),
        radicand: this.polynomial(root(row)),
        mix,
      });
    });
    return this.rows(free)
      .map((row) => ({
        free: ONCE,
        kicks: compiled.map((kick) => kick(row)).filter(({ radicand }) => radicand.length > 0),
      }))
      .filter((pair) => pair.kicks.length > 0);
  }

  rows(free: Scope): Row[] {
    return rowsOf(free, this.environment);
  }

  expand(polynomial: Polynomial, free: Scope): (row: Row) => NumericTerm[] {
    return expand(polynomial, free, this.environment, this.time);
  }

  variable({ mode, site, adjoint }: Variable, free: Scope): (row: Row) => Variable {
    if (!site) return () => ({ mode, site, adjoint });
    const place = compileSite(site, this.environment, indexNamesOf(free));
    return (row) => ({ mode, site: { lattice: site.lattice, position: number(place(row)) }, adjoint });
  }

  private factor({ site, at, ...powers }: NumericFactor): Factor {
    const lattice = this.lattices.get(powers.mode);
    return {
      ...powers,
      site: site !== null && lattice ? { lattice, position: number(site) } : null,
      at: at === null ? null : number(at),
    };
  }

  polynomial(terms: readonly NumericTerm[]): Polynomial {
    return terms.map(({ coefficient, factors }) => ({
      scope: ONCE,
      coefficient: scalarOf(coefficient),
      factors: factors.map((factor) => this.factor(factor)),
    }));
  }
}
