/**
 * Interval arithmetic, real and complex. Bounds are not rounded outwards, so they hold to rounding. An infinite end
 * stands for an overflow or a pole, and NaN for a value that does not exist.
 */
import type { Complex } from "./complex.ts";

export interface Interval {
  readonly low: number;
  readonly high: number;
}

/** A rectangle in the complex plane. */
export interface Box {
  readonly re: Interval;
  readonly im: Interval;
}

export const between = (low: number, high = low): Interval => ({ low, high });
const NOUGHT = between(0);
const EVERYTHING = between(-Infinity, Infinity);

const isNought = ({ low, high }: Interval): boolean => low === 0 && high === 0;
export const middle = ({ low, high }: Interval): number => (low === high ? low : (low + high) / 2);
const hull = (a: number, b: number): Interval => between(Math.min(a, b), Math.max(a, b));
export const rising = (f: (x: number) => number, { low, high }: Interval): Interval => between(f(low), f(high));
const plus = (a: Interval, b: Interval): Interval => between(a.low + b.low, a.high + b.high);
const negative = ({ low, high }: Interval): Interval => between(-high, -low);

/** Zero times an overflow is zero. */
const product = (a: number, b: number): number => ((a === 0 || b === 0) && !Number.isNaN(a + b) ? 0 : a * b);

function times(a: Interval, b: Interval): Interval {
  const p = product(a.low, b.low);
  const q = product(a.low, b.high);
  const r = product(a.high, b.low);
  const s = product(a.high, b.high);
  return between(Math.min(p, q, r, s), Math.max(p, q, r, s));
}

const magnitude = ({ low, high }: Interval): Interval => between(Math.max(0, low, -high), Math.max(-low, high, 0));

function inverse(a: Interval): Interval {
  if (isNought(a)) return between(Number.NaN);
  if (a.low < 0 && a.high > 0) return EVERYTHING;
  return between(a.high === 0 ? -Infinity : 1 / a.high, a.low === 0 ? Infinity : 1 / a.low);
}

/** cos(x − shift) */
function cosine({ low, high }: Interval, shift = 0): Interval {
  if (high - low >= 2 * Math.PI || Math.abs(low) === Infinity) return between(-1, 1);
  const ends = hull(Math.cos(low - shift), Math.cos(high - shift));
  const holds = (angle: number): boolean =>
    Math.ceil((low - angle) / (2 * Math.PI)) <= Math.floor((high - angle) / (2 * Math.PI));
  return between(holds(shift + Math.PI) ? -1 : ends.low, holds(shift) ? 1 : ends.high);
}

const sine = (a: Interval): Interval => (isNought(a) ? a : cosine(a, Math.PI / 2));

export const box = (re: Interval, im = NOUGHT): Box => ({ re, im });
export const pointBox = ({ re, im }: Complex): Box => box(between(re), between(im));
export const realBox = (value: number): Box => box(between(value));
export const isReal = ({ im }: Box): boolean => isNought(im);
export const addBoxes = (a: Box, b: Box): Box => box(plus(a.re, b.re), plus(a.im, b.im));
export const negateBox = ({ re, im }: Box): Box => box(negative(re), negative(im));
export const conjugateBox = ({ re, im }: Box): Box => box(re, negative(im));
export const scaleBox = (a: Box, factor: Interval): Box =>
  box(times(a.re, factor), isReal(a) ? NOUGHT : times(a.im, factor));

/** The largest distance between two of its points, or a little more. */
export const diameter = ({ re, im }: Box): number => re.high - re.low + (im.high - im.low);

export function modulus({ re, im }: Box): Interval {
  if (isNought(im)) return magnitude(re);
  const [x, y] = [magnitude(re), magnitude(im)];
  return between(Math.hypot(x.low, y.low), Math.hypot(x.high, y.high));
}

/** Where either is unknown, the other. */
export function intersectBoxes(a: Box, b: Box): Box {
  const both = (x: Interval, y: Interval): Interval =>
    hull(
      y.low > x.low || Number.isNaN(x.low) ? y.low : x.low,
      y.high < x.high || Number.isNaN(x.high) ? y.high : x.high,
    );
  return box(both(a.re, b.re), both(a.im, b.im));
}

export function multiplyBoxes(a: Box, b: Box): Box {
  if (isReal(b)) return scaleBox(a, b.re);
  if (isReal(a)) return scaleBox(b, a.re);
  return box(plus(times(a.re, b.re), negative(times(a.im, b.im))), plus(times(a.re, b.im), times(a.im, b.re)));
}

export function invertBox(a: Box): Box {
  if (isReal(a)) return box(inverse(a.re));
  const factor = inverse(modulus(a));
  return scaleBox(scaleBox(conjugateBox(a), factor), factor);
}

const polar = (size: Interval, angle: Interval): Box =>
  isNought(angle) ? box(size) : scaleBox(box(cosine(angle), sine(angle)), size);

/** The principal argument. Over a box that does not meet the cut, its extremes are at corners. */
function argument({ re, im }: Box): Interval {
  if (isNought(im)) return between(re.high < 0 ? Math.PI : 0, re.low < 0 ? Math.PI : 0);
  if (re.low < 0 && im.low < 0 && im.high >= 0) return between(-Math.PI, Math.PI);
  const corners = [re.low, re.high].flatMap((x) => [im.low, im.high].map((y) => Math.atan2(y + 0, x)));
  return between(Math.min(...corners), Math.max(...corners));
}

export const expBox = ({ re, im }: Box): Box => polar(rising(Math.exp, re), im);
export const logBox = (a: Box): Box => box(rising(Math.log, modulus(a)), argument(a));

export function powerBox(a: Box, exponent: number): Box {
  if (exponent < 0) return invertBox(powerBox(a, -exponent));
  const raise = (x: number): number => x ** exponent;
  if (!isReal(a) || !Number.isInteger(exponent))
    return polar(rising(raise, modulus(a)), times(argument(a), between(exponent)));
  return box(rising(raise, exponent % 2 === 0 ? magnitude(a.re) : a.re));
}

const cosh = (a: Interval): Interval => rising(Math.cosh, magnitude(a));

export const sinBox = ({ re, im }: Box): Box =>
  isNought(im) ? box(sine(re)) : box(times(sine(re), cosh(im)), times(cosine(re), rising(Math.sinh, im)));

export const cosBox = ({ re, im }: Box): Box =>
  isNought(im) ? box(cosine(re)) : box(times(cosine(re), cosh(im)), negative(times(sine(re), rising(Math.sinh, im))));
