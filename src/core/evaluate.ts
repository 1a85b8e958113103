import { compileBounds, valueWithin } from "./bounds.ts";
import { add, type Complex, complex, divide, I, isFiniteNumber, multiply, ONE, ZERO } from "./complex.ts";
import { compileScope } from "./enumerate.ts";
import type { Environment } from "./environment.ts";
import { BINARIES, FUNCTIONS, power } from "./functions.ts";
import { interpolate } from "./interpolation.ts";
import type { Lattice } from "./lattice.ts";
import type { Scalar, Site } from "./scalar.ts";
import { dependsOnTime, expectationsIn, freeIndices, operands } from "./traverse.ts";

/** The values of the indices, in the order of their names. */
export type Row = ArrayLike<number>;
export type Compiled = (
  row: Row,
  time: number,
  expectation?: (id: number, indices: readonly number[]) => Complex,
) => Complex;

const MISSING = complex(Number.NaN, Number.NaN);
const NO_INDICES: readonly number[] = [];

export const latticeOf = (environment: Environment, name: string): Lattice => environment.lattices.get(name) as Lattice;

/** What the model calls a site: on a range, sites need not count from 0. */
export const siteLabel = (environment: Environment, lattice: string, site: number): number =>
  site + (environment.lattices.get(lattice)?.first ?? 0);

/** The site's number, or −1 if it is off its lattice. */
export function compileSite(
  { lattice, position }: Site,
  environment: Environment,
  indexNames: readonly string[] = [],
): (row: Row) => number {
  const { siteCount, wraps } = latticeOf(environment, lattice);
  const value = compileScalar(position, environment, indexNames);
  return (row) => {
    const { re, im } = value(row, 0);
    const site = Math.round(re);
    if (im !== 0 || !(Math.abs(re - site) < 1e-9)) return -1;
    if (wraps) return ((site % siteCount) + siteCount) % siteCount;
    return site >= 0 && site < siteCount ? site + 0 : -1;
  };
}

const mayOverflow = (scalar: Scalar): boolean =>
  (scalar.kind === "call" && scalar.name === "exp") || scalar.kind === "power" || operands(scalar).some(mayOverflow);

/** An overflow on the way, as in exp(x)/(1 + exp(x)), is worked out again with the exponents kept apart. */
export function compileScalar(scalar: Scalar, environment: Environment, indexNames: readonly string[] = []): Compiled {
  const direct = compileDirect(scalar, environment, indexNames);
  if (!dependsOnTime(scalar) || !mayOverflow(scalar)) return direct;
  let bounds: ReturnType<typeof compileBounds> | undefined;
  return (row, time, expectation) => {
    const value = direct(row, time, expectation);
    if (isFiniteNumber(value)) return value;
    bounds ??= compileBounds(scalar, environment, indexNames);
    return valueWithin(bounds(row, time, time));
  };
}

/** Within a function of several indices, a part that uses at most one is worked out once for each of its values. */
function compileOperand(operand: Scalar, environment: Environment, indexNames: readonly string[]): Compiled {
  const direct = compileDirect(operand, environment, indexNames);
  const [name, other] = freeIndices(operand);
  if (other || operands(operand).length === 0 || dependsOnTime(operand) || expectationsIn(operand).length > 0)
    return direct;
  const [place, known] = [indexNames.lastIndexOf(name), [] as Complex[]];
  return (row, time) => (known[place < 0 ? 0 : row[place]] ??= direct(row, time));
}

function compileDirect(scalar: Scalar, environment: Environment, indexNames: readonly string[]): Compiled {
  const isMultiple = indexNames.length > 1 && freeIndices(scalar).size > 1;
  const compile = (operand: Scalar): Compiled =>
    (isMultiple ? compileOperand : compileDirect)(operand, environment, indexNames);
  const fixed =
    (value: Complex): Compiled =>
    () =>
      value;
  const fold = (operands: readonly Scalar[], join: (a: Complex, b: Complex) => Complex, empty = ZERO): Compiled => {
    const parts = operands.map(compile);
    return (row, time, expectation) => {
      let total = parts.length === 0 ? empty : parts[0](row, time, expectation);
      for (let k = 1; k < parts.length; k++) total = join(total, parts[k](row, time, expectation));
      return total;
    };
  };
  switch (scalar.kind) {
    case "number":
      return fixed(complex(scalar.value));
    case "imaginaryUnit":
      return fixed(I);
    case "pi":
      return fixed(complex(Math.PI));
    case "time":
      return (_, time) => complex(time);
    case "siteCount":
      return fixed(complex(latticeOf(environment, scalar.lattice).siteCount));
    case "index": {
      const place = indexNames.lastIndexOf(scalar.name);
      return (row) => complex(row[place]);
    }
    case "parameter": {
      const values = environment.parameters.get(scalar.name) as readonly Complex[];
      const site = scalar.site && compileSite(scalar.site, environment, indexNames);
      if (site && scalar.column) {
        const column = compileSite(scalar.column, environment, indexNames);
        const width = latticeOf(environment, scalar.column.lattice).siteCount;
        return (row) => (column(row) < 0 ? MISSING : (values[site(row) * width + column(row)] ?? MISSING));
      }
      return site ? (row) => values[site(row)] ?? MISSING : fixed(values[0]);
    }
    case "coordinate": {
      const lattice = latticeOf(environment, scalar.site.lattice);
      const site = compileSite(scalar.site, environment, indexNames);
      return (row) => (site(row) < 0 ? MISSING : complex(lattice.coordinates(site(row))["xyz".indexOf(scalar.axis)]));
    }
    case "add":
      return fold(scalar.terms, add);
    case "multiply":
      return fold(scalar.factors, multiply, ONE);
    case "divide":
      return fold([scalar.numerator, scalar.denominator], divide);
    case "power":
      return fold([scalar.base, scalar.exponent], power);
    case "call": {
      const argument = compile(scalar.argument);
      return (row, time, expectation) => FUNCTIONS[scalar.name](argument(row, time, expectation));
    }
    case "interpolation": {
      const argument = compile(scalar.argument);
      return (row, time, expectation) => complex(interpolate(scalar.points, argument(row, time, expectation).re));
    }
    case "binary":
      return fold([scalar.left, scalar.right], (x, y) => complex(BINARIES[scalar.name](x.re, y.re)));
    case "sum": {
      const visit = compileScope(scalar.scope, environment, indexNames);
      const body = compileDirect(scalar.body, environment, [
        ...indexNames,
        ...scalar.scope.indices.map(({ name }) => name),
      ]);
      return (row, time, expectation) => {
        let total = ZERO;
        visit(row, (inner) => {
          total = add(total, body(inner, time, expectation));
        });
        return total;
      };
    }
    case "expectation": {
      const indices = scalar.indices.map(compile);
      if (indices.length === 0) return (_row, _time, expectation) => expectation?.(scalar.id, NO_INDICES) ?? MISSING;
      return (row, time, expectation) =>
        expectation?.(
          scalar.id,
          indices.map((index) => index(row, time).re),
        ) ?? MISSING;
    }
  }
}

export const evaluateConstant = (scalar: Scalar, environment: Environment): Complex =>
  compileScalar(scalar, environment)([], 0);
