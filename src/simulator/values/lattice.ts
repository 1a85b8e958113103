/** How a compiled simulator's equations reach other sites. */
import type { Environment } from "../../core/environment.ts";
import { LindcError } from "../../core/errors.ts";
import { latticeOf } from "../../core/evaluate.ts";
import type { Scope, Site } from "../../core/scalar.ts";
import type { SiteCondition } from "../../symbolic/algebra/conditions.ts";
import { index } from "../../symbolic/algebra/scalars.ts";
import {
  Complex,
  type ComplexNumber,
  coefficientOf,
  complex,
  conditionsOf,
  fromScalar,
  type Operand,
  summed,
  Test,
} from "./complex.ts";
import { allSites, commonRows, type Dependencies, INDEPENDENT, ownIndex, together } from "./expression.ts";

/** A parameter with one value a site. */
export type SiteValues = readonly (number | ComplexNumber)[];

const areSiteValues = (value: Operand | SiteValues): value is SiteValues => Array.isArray(value);

/** The same, but with no rows of its own: they have been checked against those that it is used on. */
function movedFrom(rows: Scope, { dependencies }: Complex): { dependencies: Dependencies } {
  commonRows(rows, dependencies.rows);
  return { dependencies: { ...dependencies, rows: null } };
}

/** The sites of a lattice, numbered from 0. A tensor on it has one row for each. */
export class Lattice {
  readonly count: number;
  /** The number of the site that an equation is for: the i of its formula. */
  readonly index: Complex;
  /** @internal */
  readonly name: string;
  /** @internal */
  readonly dependencies: Dependencies;
  /** @internal */
  readonly parameterNames: ReadonlyMap<object, string>;
  private named = 0;

  /** @internal `parameterNames` tells the model's own lists of values from any others. */
  constructor(name: string, environment: Environment, parameterNames: ReadonlyMap<object, string>) {
    this.name = name;
    this.parameterNames = parameterNames;
    this.dependencies = { ...INDEPENDENT, environment };
    this.count = latticeOf(environment, name).siteCount;
    this.index = this.indexNamed(ownIndex(name), { rows: allSites(name) });
  }

  /** A value on the given site. Positions wrap on a periodic chain; off the lattice, a variable is 0. */
  at(value: Operand | SiteValues, position: Operand): Complex {
    const where = complex(position);
    const site = this.site(where);
    if (areSiteValues(value)) return this.entry(value, site, where);
    const field = complex(value);
    const dependencies = together([this, movedFrom(allSites(this.name), field), where]);
    return new Complex({ kind: "at", site, operand: field.expression }, dependencies);
  }

  /** Σ over all sites j. */
  sum(term: (j: Complex) => Operand): Complex {
    const name = this.freshName();
    const body = complex(term(this.indexNamed(name, { indices: [name] })));
    const all = together([this, body]);
    const scope = { indices: [{ name, lattice: this.name }], conditions: [] };
    return new Complex(summed(scope, body.expression), {
      ...all,
      indices: all.indices.filter((open) => open !== name),
    });
  }

  /** Σ over the sites j that share a bond with i, of the value on j. */
  sumOverNeighbours(value: Operand): Complex {
    return this.sum((j) => this.at(value, j).where(this.neighbours(this.index, j)));
  }

  coordinate(position: Operand, axis: "x" | "y" | "z"): Complex {
    const where = complex(position);
    return fromScalar({ kind: "coordinate", site: this.site(where), axis }, [this, where]);
  }

  same(left: Operand, right: Operand): Test {
    return this.test("sameSite", left, right);
  }

  different(left: Operand, right: Operand): Test {
    return this.test("differentSites", left, right);
  }

  /** (left, right) is one of the bonds, in that order. */
  bond(left: Operand, right: Operand): Test {
    return this.test("bond", left, right);
  }

  /** The two share a bond, in either order. */
  neighbours(left: Operand, right: Operand): Test {
    return this.test("neighbours", left, right);
  }

  /** @internal */
  site(position: Complex): Site {
    return { lattice: this.name, position: coefficientOf(position, "a site") };
  }

  /** @internal */
  indexNamed(name: string, dependencies: Partial<Dependencies>): Complex {
    return new Complex({ kind: "scalar", value: index(name) }, { ...this.dependencies, ...dependencies });
  }

  private freshName(): string {
    return `${this.name} ${this.named++}`;
  }

  private test(kind: SiteCondition["kind"], ...positions: readonly Operand[]): Test {
    const sides = positions.map((position) => complex(position));
    return new Test({ kind, left: this.site(sides[0]), right: this.site(sides[1]) }, [this, ...sides]);
  }

  private entry(values: SiteValues, site: Site, where: Complex): Complex {
    const known = this.parameterNames.get(values);
    if (known !== undefined) return fromScalar({ kind: "parameter", name: known, site }, [this, where]);
    if (values.length !== this.count) {
      throw new LindcError(`A list has ${values.length} values, but ${this.name} has ${this.count} sites.`);
    }
    const name = this.freshName();
    const entries = values.map((value) => (typeof value === "number" ? { re: value, im: 0 } : value));
    const environment = { lattices: new Map(), parameters: new Map([[name, entries]]) };
    return fromScalar({ kind: "parameter", name, site }, [
      this,
      where,
      { dependencies: { ...INDEPENDENT, environment } },
    ]);
  }
}

/** The entry in row i and column j of one of the model's matrices. */
export function entry(matrix: readonly SiteValues[], rows: Lattice, i: Operand, columns: Lattice, j: Operand): Complex {
  const name = rows.parameterNames.get(matrix);
  if (name === undefined) throw new LindcError("entry takes a matrix that is a parameter of the model");
  const [row, column] = [complex(i), complex(j)];
  return fromScalar({ kind: "parameter", name, site: rows.site(row), column: columns.site(column) }, [
    rows,
    row,
    column,
  ]);
}

/** One for each lattice. */
type Indices<Lattices extends readonly Lattice[]> = { readonly [Place in keyof Lattices]: Complex };

/** Combinations of sites, such as the bonds. A tensor on them has one row for each, in lexicographic order. */
export interface Rows<Lattices extends readonly Lattice[] = readonly Lattice[]> {
  readonly indices: Indices<Lattices>;
  /** Adds each row's value to the site that the row names, or with no site, adds up all rows. */
  scatter(value: Operand, lattice?: Lattice, position?: Operand): Complex;
}

/** One index on each of the lattices, with the values that pass the tests. */
export function rowsOf<const Lattices extends readonly Lattice[]>(
  lattices: Lattices,
  choose: (...indices: Indices<Lattices>) => readonly Test[] = () => [],
): Rows<Lattices> {
  const named = lattices.map(({ name }, k) => ({ name: `row  ${k}`, lattice: name }));
  const indicesWith = (dependencies: Partial<Dependencies>) =>
    lattices.map((lattice, k) => lattice.indexNamed(named[k].name, dependencies)) as Indices<Lattices>;
  const tests = choose(...indicesWith({}));
  const rows: Scope = { indices: named, conditions: conditionsOf(tests) };
  const own = { dependencies: together([...lattices, ...tests]) };
  if (own.dependencies.rows) throw new LindcError("the tests of rowsOf can use only its own indices");
  return {
    indices: indicesWith({ ...own.dependencies, rows }),
    scatter(value, lattice, position) {
      const [operand, where] = [complex(value), complex(position ?? (lattice ? Number.NaN : 0))];
      const parts = [own, movedFrom(rows, operand), movedFrom(rows, where), ...(lattice ? [lattice.index] : [])];
      const site = lattice?.site(where) ?? null;
      return new Complex({ kind: "scatter", rows, site, operand: operand.expression }, together(parts));
    },
  };
}
