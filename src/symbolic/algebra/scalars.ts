import type {
  Condition,
  Definitions,
  FunctionName,
  LatticeDefinition,
  Scalar,
  Scope,
  Site,
} from "../../core/scalar.ts";
import { dependsOnTime } from "../../core/traverse.ts";
import type { Coefficient, Monomial } from "./coefficient.ts";
import * as C from "./coefficient.ts";
import * as Q from "./exact.ts";
import { Reality } from "./reality.ts";

/** How a scalar is read. */
export interface Reading {
  /** What to put in for indices. The others stay. */
  readonly bindings: ReadonlyMap<string, Scalar>;
  readonly conjugated: boolean;
  /** Within a function, where (t − t₀)² is not multiplied out. */
  readonly inArgument: boolean;
  /** The number of indices that enclosing scalar sums bind. They are renamed $0, $1, … */
  readonly depth: number;
}

export const AS_IS: Reading = { bindings: new Map(), conjugated: false, inArgument: false, depth: 0 };

export const index = (name: string): Scalar => ({ kind: "index", name });
export const siteAt = (name: string, lattice: string): Site => ({ lattice, position: index(name) });
export const withBindings = (entries: Iterable<readonly [string, Scalar]>, outer: Reading = AS_IS): Reading => ({
  ...outer,
  bindings: new Map([...outer.bindings, ...entries]),
});

const call = (name: FunctionName, argument: Scalar): Scalar => ({ kind: "call", name, argument });

/** With `siteCounts`, results need hold for those sizes only, so i and i + 1 are known to differ on a ring. */
export interface SizedDefinitions extends Definitions {
  readonly siteCounts?: ReadonlyMap<string, number>;
}

/** Brings scalars, sites and conditions to a normal form, in which equal things mostly look the same. */
export class Scalars {
  private readonly reality: Reality;
  private readonly lattices: ReadonlyMap<string, LatticeDefinition>;

  constructor(private readonly definitions: SizedDefinitions) {
    this.reality = new Reality(definitions);
    this.lattices = new Map(definitions.lattices.map((lattice) => [lattice.name, lattice]));
  }

  /** Whether positions wrap around: only on a periodic chain. */
  wraps(lattice: string): boolean {
    const definition = this.lattices.get(lattice);
    return definition?.shape === "chain" && definition.periodic;
  }

  siteCount(lattice: string): Coefficient {
    return this.read({ kind: "siteCount", lattice });
  }

  knownSiteCount(lattice: string): bigint | undefined {
    const given = this.definitions.siteCounts?.get(lattice);
    const count = given === undefined ? C.valueIn(this.siteCount(lattice))?.re : BigInt(given);
    return count !== undefined && count > 0n ? count : undefined;
  }

  read(x: Scalar, reading: Reading = AS_IS): Coefficient {
    switch (x.kind) {
      case "number":
        return Number.isFinite(x.value) ? C.constant(Q.fromNumber(x.value)) : [C.opaque(x)];
      case "imaginaryUnit":
        return C.constant(reading.conjugated ? Q.conjugate(Q.I) : Q.I);
      case "pi":
      case "time":
        return [C.opaque({ kind: x.kind })];
      case "index": {
        const bound = reading.bindings.get(x.name);
        return bound ? this.read(bound, { ...AS_IS, depth: reading.depth }) : [C.opaque(index(x.name))];
      }
      case "parameter": {
        const column = x.column && { column: this.site(x.column, reading) };
        return this.atom(
          { kind: x.kind, name: x.name, site: x.site && this.site(x.site, reading), ...column },
          reading,
        );
      }
      case "interpolation":
        return [
          C.opaque({ kind: x.kind, file: x.file, points: x.points, argument: this.argument(x.argument, reading) }),
        ];
      case "coordinate":
        return [C.opaque({ kind: x.kind, site: this.site(x.site, reading), axis: x.axis })];
      case "siteCount": {
        const definition = this.lattices.get(x.lattice);
        if (definition?.shape === "chain") return this.read(definition.sizes[0]);
        return [C.opaque({ kind: x.kind, lattice: x.lattice })];
      }
      case "add":
        return C.sum(x.terms.flatMap((term) => this.read(term, reading)));
      case "multiply":
        return x.factors.map((factor) => this.read(factor, reading)).reduce(C.multiply, C.whole(1));
      case "divide":
        return C.multiply(this.read(x.numerator, reading), C.power(this.read(x.denominator, reading), -1));
      case "power":
        return this.power(x.base, x.exponent, reading);
      case "call":
        return this.call(x.name, x.argument, reading);
      case "binary": {
        const [left, right] = [this.argument(x.left, reading), this.argument(x.right, reading)];
        return [C.opaque({ kind: x.kind, name: x.name, left, right })];
      }
      case "sum":
        return this.sum(x.scope, x.body, reading);
      case "expectation":
        return this.atom({ ...x, indices: x.indices.map((entry) => this.argument(entry, reading)) }, reading);
    }
  }

  /** The monomial with other indices, or its conjugate. */
  reread(monomial: Monomial, reading: Reading): Monomial {
    const value = reading.conjugated ? Q.conjugate(monomial.value) : monomial.value;
    return monomial.powers.reduce<Monomial>(
      (result, [atom, n]) => {
        const changes = reading.conjugated || [...atom.indices].some((name) => reading.bindings.has(name));
        const base = changes ? this.read(atom.scalar, reading) : [{ value: Q.ONE, powers: [[atom, 1] as const] }];
        return C.multiplyMonomials(result, C.monomialPower(C.asMonomial(base), n));
      },
      { value, powers: [] },
    );
  }

  site({ lattice, position }: Site, reading: Reading = AS_IS): Site {
    const value = this.read(position, { ...reading, conjugated: false });
    if (!this.wraps(lattice)) return { lattice, position: C.toScalar(value) };
    const unwrapped = C.sum(value.flatMap((monomial) => this.unwrap(monomial, lattice, reading.depth)));
    const [fixed, count] = [C.valueIn(unwrapped), this.knownSiteCount(lattice)];
    if (!fixed || !count || !Q.isInteger(fixed)) return { lattice, position: C.toScalar(unwrapped) };
    return { lattice, position: C.number(Number(((fixed.re % count) + count) % count)) };
  }

  condition(condition: Condition, reading: Reading): Condition {
    if (condition.kind !== "compare") {
      const [left, right] = [this.site(condition.left, reading), this.site(condition.right, reading)];
      return { kind: condition.kind, left, right };
    }
    const [left, right] = [this.argument(condition.left, reading), this.argument(condition.right, reading)];
    return { kind: "compare", comparison: condition.comparison, left, right };
  }

  argument(x: Scalar, reading: Reading): Scalar {
    return C.toScalar(this.read(x, { ...reading, conjugated: false, inArgument: true }));
  }

  /** Within a position on a ring, the number of site i + 1 is as good as i + 1. */
  private unwrap(monomial: Monomial, lattice: string, depth: number): Coefficient {
    if (monomial.powers.length !== 1 || !Q.isInteger(monomial.value)) return [monomial];
    const [[{ scalar }, n]] = monomial.powers;
    if (n !== 1 || scalar.kind !== "coordinate" || scalar.axis !== "x" || scalar.site.lattice !== lattice) {
      return [monomial];
    }
    return C.scale(this.read(scalar.site.position, { ...AS_IS, depth }), monomial.value);
  }

  private atom(x: Scalar, { conjugated }: Reading): Coefficient {
    return [C.opaque(conjugated && !this.reality.isReal(x) ? call("conj", x) : x)];
  }

  private power(base: Scalar, exponent: Scalar, reading: Reading): Coefficient {
    const n = C.valueIn(this.read(exponent, { ...reading, conjugated: false }));
    if (n && Q.isInteger(n)) {
      const value = this.read(base, reading);
      // Multiplied out, a power of t − t₀ would be lost to rounding.
      const isTimed = value.some(({ powers }) => powers.some(([{ scalar }]) => dependsOnTime(scalar)));
      return C.power((reading.inArgument || isTimed) && n.re > 1n ? C.sum([C.asMonomial(value)]) : value, Number(n.re));
    }
    if (n && Q.equals(n, Q.HALF)) return this.call("sqrt", base, reading);
    const power: Scalar = {
      kind: "power",
      base: this.argument(base, reading),
      exponent: this.argument(exponent, reading),
    };
    return this.atom(power, reading);
  }

  private call(name: FunctionName, x: Scalar, reading: Reading): Coefficient {
    if (name === "conj") return this.read(x, { ...reading, conjugated: !reading.conjugated });
    // f(z)* = f(z*) for these; the root and the logarithm have a cut.
    const reflects = name === "exp" || name === "sin" || name === "cos" || name === "tanh";
    const value = this.read(x, { ...reading, conjugated: reflects && reading.conjugated, inArgument: true });
    const argument = C.toScalar(value);
    if (name === "exp") return exponential(value);
    if (reflects) return [C.opaque(call(name, argument))];
    if (name === "real" && this.reality.isReal(argument)) return value;
    if (name === "imag" && this.reality.isReal(argument)) return [];
    const result = call(name, argument);
    if (name !== "sqrt" || (reading.conjugated && !this.reality.isReal(result))) return this.atom(result, reading);
    return [C.opaque(result, { square: value })];
  }

  private sum(scope: Scope, body: Scalar, reading: Reading): Coefficient {
    const indices = scope.indices.map(({ lattice }, k) => ({ name: `$${reading.depth + k}`, lattice }));
    const renamed = scope.indices.map(({ name }, k) => [name, index(indices[k].name)] as const);
    const inner = { ...withBindings(renamed, reading), depth: reading.depth + indices.length };
    const conditions = scope.conditions.map((condition) => this.condition(condition, inner));
    return [C.opaque({ kind: "sum", scope: { indices, conditions }, body: C.toScalar(this.read(body, inner)) })];
  }
}

/** exp(x) and exp(−x) are powers of one atom, so that they cancel. */
function exponential(x: Coefficient): Coefficient {
  if (x.length === 0) return C.whole(1);
  const flipped = Q.isNegative(x[0].value);
  const logarithm = flipped ? C.negate(x) : x;
  return [C.monomialPower(C.opaque(call("exp", C.toScalar(logarithm)), { logarithm }), flipped ? -1 : 1)];
}
