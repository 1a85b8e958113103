/** Coefficients: sums of complex rationals times whole powers of opaque atoms. */
import type { Scalar } from "../../core/scalar.ts";
import { freeIndices } from "../../core/traverse.ts";
import type { Exact } from "./exact.ts";
import * as Q from "./exact.ts";

/** A scalar that the algebra does not look into: a parameter, its conjugate, a function of time, and so on. */
export interface Atom {
  readonly key: string;
  readonly scalar: Scalar;
  readonly indices: ReadonlySet<string>;
  /** x, if the atom is √x. */
  readonly square?: Coefficient;
  /** x, if the atom is exp x. */
  readonly logarithm?: Coefficient;
}

export type Power = readonly [atom: Atom, exponent: number];

export interface Monomial {
  readonly value: Exact;
  /** In the order of their keys. */
  readonly powers: readonly Power[];
}

/** Like monomials are collected and sorted, and none is zero. */
export type Coefficient = readonly Monomial[];

/** Past these sizes a product or power is kept whole, as an atom. */
const MAX_MONOMIALS = 256;
const MAX_DIGITS = 1000;
const MAX_EXPONENT = 64;

export const compareKeys = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
export const powersKey = (powers: readonly Power[]): string => powers.map(([atom, n]) => `${atom.key}^${n}`).join("");

export const constant = (value: Exact): Coefficient => (Q.isZero(value) ? [] : [{ value, powers: [] }]);
export const whole = (value: number | bigint): Coefficient => constant(Q.exact(BigInt(value)));

export function opaque(scalar: Scalar, meaning: Pick<Atom, "square" | "logarithm"> = {}): Monomial {
  const atom = { key: JSON.stringify(scalar), scalar, indices: freeIndices(scalar), ...meaning };
  return { value: Q.ONE, powers: [[atom, 1]] };
}

/** The value, if the coefficient is a plain number. */
export function valueIn(a: Coefficient): Exact | undefined {
  if (a.length === 0) return Q.exact(0n);
  return a.length === 1 && a[0].powers.length === 0 ? a[0].value : undefined;
}

export function sum(monomials: readonly Monomial[]): Coefficient {
  const like = new Map<string, Monomial>();
  for (const monomial of monomials) {
    const key = powersKey(monomial.powers);
    const earlier = like.get(key);
    like.set(key, earlier ? { ...earlier, value: Q.add(earlier.value, monomial.value) } : monomial);
  }
  return [...like]
    .sort(([a], [b]) => Number(a === "") - Number(b === "") || compareKeys(a, b))
    .map(([, monomial]) => monomial)
    .filter(({ value }) => !Q.isZero(value));
}

export const scale = (a: Coefficient, factor: Exact): Coefficient =>
  a.map(({ value, powers }) => ({ value: Q.multiply(value, factor), powers }));
export const negate = (a: Coefficient): Coefficient => scale(a, Q.MINUS_ONE);
export const subtract = (a: Coefficient, b: Coefficient): Coefficient => sum([...a, ...negate(b)]);

export function multiplyMonomials(a: Monomial, b: Monomial): Monomial {
  const powers = new Map(a.powers.map((power) => [power[0].key, power]));
  for (const [atom, n] of b.powers) powers.set(atom.key, [atom, n + (powers.get(atom.key)?.[1] ?? 0)]);
  return {
    value: Q.multiply(a.value, b.value),
    powers: [...powers.values()].filter(([, n]) => n !== 0).sort(([x], [y]) => compareKeys(x.key, y.key)),
  };
}

/** (√x)² = x. */
function withoutSquaredRoots(monomial: Monomial): Coefficient {
  for (const [atom, n] of monomial.powers) {
    if (!atom.square || Math.abs(n) < 2) continue;
    const pairs = Math.trunc(n / 2);
    const rest = multiplyMonomials(monomial, { value: Q.ONE, powers: [[atom, -2 * pairs]] });
    return multiply([rest], power(atom.square, pairs));
  }
  return [monomial];
}

export function multiply(a: Coefficient, b: Coefficient): Coefficient {
  if (a.length * b.length > MAX_MONOMIALS) return [multiplyMonomials(asMonomial(a), asMonomial(b))];
  return sum(a.flatMap((x) => b.flatMap((y) => withoutSquaredRoots(multiplyMonomials(x, y)))));
}

/** A sum of several monomials becomes one atom. */
export const asMonomial = (a: Coefficient): Monomial =>
  a.length > 1 ? opaque(toScalar(a)) : (a[0] ?? { value: Q.exact(0n), powers: [] });

export function monomialPower(base: Monomial, n: number): Monomial {
  const count = Math.abs(n);
  if (count * (Q.size(base.value) - 1) > MAX_DIGITS || count > MAX_EXPONENT || (n < 0 && Q.isZero(base.value))) {
    return opaque({ kind: "power", base: toScalar([base]), exponent: number(n) });
  }
  const factor = n < 0 ? Q.reciprocal(base.value) : base.value;
  let value = Q.ONE;
  for (let k = 0; k < count; k++) value = Q.multiply(value, factor);
  return { value, powers: n === 0 ? [] : base.powers.map(([atom, m]) => [atom, m * n]) };
}

export function power(base: Coefficient, n: number): Coefficient {
  if (n < 0 || base.length < 2 || base.length ** n > MAX_MONOMIALS) {
    return sum(withoutSquaredRoots(monomialPower(asMonomial(base), n)));
  }
  return Array.from({ length: n }, () => base).reduce(multiply, whole(1));
}

export const number = (value: number): Scalar => ({ kind: "number", value });

const product = (factors: readonly Scalar[]): Scalar =>
  factors.length > 1 ? { kind: "multiply", factors } : (factors[0] ?? number(1));

function powerScalar([{ scalar, logarithm }, n]: Power): Scalar {
  if (n === 1) return scalar;
  if (logarithm) return { kind: "call", name: "exp", argument: toScalar(scale(logarithm, Q.exact(BigInt(n)))) };
  return { kind: "power", base: scalar, exponent: number(n) };
}

/** The number as a decimal over 1 if that is exact or nothing is, else as a ratio of whole numbers. */
function ratio(value: Exact): readonly [number, number] {
  const decimal = Q.quotient(value.re, value.denominator);
  const isDecimal = Number.isFinite(decimal) && Q.equals(Q.fromNumber(decimal), value);
  const parts = [Number(value.re), Number(value.denominator)] as const;
  return isDecimal || !parts.every(Number.isSafeInteger) ? [decimal, 1] : parts;
}

function partScalar(value: Exact, imaginary: boolean, powers: readonly Power[]): Scalar {
  const [top, bottom] = ratio(value);
  const isBelow = ([atom, n]: Power) => n < 0 && !atom.logarithm;
  const numerator = product([
    ...(top === 1 ? [] : [number(top)]),
    ...(imaginary ? [{ kind: "imaginaryUnit" } as const] : []),
    ...powers.filter((entry) => !isBelow(entry)).map(powerScalar),
  ]);
  const below = [
    ...(bottom === 1 ? [] : [number(bottom)]),
    ...powers.filter(isBelow).map(([atom, n]) => powerScalar([atom, -n])),
  ];
  return below.length === 0 ? numerator : { kind: "divide", numerator, denominator: product(below) };
}

/** A sum of products: a real number, then the imaginary unit if there is one, then the atoms. */
export function toScalar(a: Coefficient): Scalar {
  const part = (imaginary: boolean) =>
    a.flatMap(({ value, powers }) => {
      const top = imaginary ? value.im : value.re;
      return top === 0n ? [] : [partScalar(Q.exact(top, 0n, value.denominator), imaginary, powers)];
    });
  const terms = [...part(false), ...part(true)];
  return terms.length > 1 ? { kind: "add", terms } : (terms[0] ?? number(0));
}
