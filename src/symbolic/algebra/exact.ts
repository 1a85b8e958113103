/** Complex rational numbers. */

/** (re + i im) / denominator in lowest terms, with a positive denominator. */
export interface Exact {
  readonly re: bigint;
  readonly im: bigint;
  readonly denominator: bigint;
}

export const magnitude = (n: bigint): bigint => (n < 0n ? -n : n);

function gcd(a: bigint, b: bigint): bigint {
  let [x, y] = [magnitude(a), magnitude(b)];
  while (y !== 0n) [x, y] = [y, x % y];
  return x;
}

export function exact(re: bigint, im = 0n, denominator = 1n): Exact {
  const common = gcd(gcd(denominator, re), im);
  return { re: re / common, im: im / common, denominator: denominator / common };
}

export const ONE = exact(1n);
export const MINUS_ONE = exact(-1n);
export const I = exact(0n, 1n);
export const HALF = exact(1n, 0n, 2n);

/** The value of the shortest decimal form: 0.1 is 1/10. */
export function fromNumber(value: number): Exact {
  const [mantissa, exponent] = value.toExponential().split("e");
  const [whole, fraction = ""] = mantissa.split(".");
  const shift = BigInt(Number(exponent) - fraction.length);
  const digits = BigInt(whole + fraction);
  return shift >= 0n ? exact(digits * 10n ** shift) : exact(digits, 0n, 10n ** -shift);
}

const digitCount = (n: bigint): number => magnitude(n).toString().length;

/** The nearest double to the quotient, even where its two parts are beyond the range of doubles. */
export function quotient(numerator: bigint, denominator: bigint): number {
  const shift = Math.max(0, 25 + digitCount(denominator) - digitCount(numerator));
  return Number(`${(numerator * 10n ** BigInt(shift)) / denominator}e-${shift}`);
}

export const size = (a: Exact): number => Math.max(...[a.re, a.im, a.denominator].map(digitCount));
export const isZero = (a: Exact): boolean => a.re === 0n && a.im === 0n;
export const equals = (a: Exact, b: Exact): boolean =>
  a.re === b.re && a.im === b.im && a.denominator === b.denominator;
export const isInteger = (a: Exact): boolean => a.im === 0n && a.denominator === 1n;
/** True for exactly one of a and −a, unless a is zero. */
export const isNegative = (a: Exact): boolean => (a.re === 0n ? a.im < 0n : a.re < 0n);
export const conjugate = (a: Exact): Exact => ({ ...a, im: -a.im });

export const add = (a: Exact, b: Exact): Exact =>
  exact(
    a.re * b.denominator + b.re * a.denominator,
    a.im * b.denominator + b.im * a.denominator,
    a.denominator * b.denominator,
  );

export const multiply = (a: Exact, b: Exact): Exact =>
  exact(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re, a.denominator * b.denominator);

export const reciprocal = (a: Exact): Exact =>
  exact(a.re * a.denominator, -a.im * a.denominator, a.re * a.re + a.im * a.im);

export function binomial(n: number, k: number): bigint {
  let result = 1n;
  for (let j = 0; j < k; j++) result = (result * BigInt(n - j)) / BigInt(j + 1);
  return result;
}

export const factorial = (n: number): bigint => (n < 2 ? 1n : BigInt(n) * factorial(n - 1));
