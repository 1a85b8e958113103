/** For each function of the language, its bounds from those of its argument. */
import { erf, floor } from "./functions.ts";
import {
  addBoxes,
  type Box,
  between,
  box,
  conjugateBox,
  cosBox,
  expBox,
  invertBox,
  isReal,
  logBox,
  modulus,
  multiplyBoxes,
  negateBox,
  powerBox,
  realBox,
  rising,
  scaleBox,
  sinBox,
} from "./interval.ts";
import type { BinaryName, FunctionName, Scalar } from "./scalar.ts";

/** Over a stretch of time: every value, and every derivative by time. */
export interface Bounds {
  readonly value: Box;
  readonly slope: Box;
}

interface Rule {
  readonly bounds: (argument: Bounds) => Bounds;
  /** It is constant between its jumps, so its argument is taken at one instant. */
  readonly isFlat?: true;
  /** The function jumps or has a kink where the real part of this changes sign. */
  readonly breaksAt?: (argument: Scalar) => Scalar;
}

const linear = (f: (z: Box) => Box): Rule => ({ bounds: ({ value, slope }) => ({ value: f(value), slope: f(slope) }) });

/** The chain rule. `derivative` gets the argument and the value. */
const smooth = (f: (z: Box) => Box, derivative: (z: Box, value: Box) => Box): Rule => ({
  bounds(argument) {
    const value = f(argument.value);
    return { value, slope: multiplyBoxes(derivative(argument.value, value), argument.slope) };
  },
});

/** tanh z = ±(2/(1 + exp(∓2z)) − 1), with the sign that cannot overflow. */
function tanhBox(z: Box): Box {
  if (isReal(z)) return box(rising(Math.tanh, z.re));
  if (z.re.low + z.re.high < 0) return negateBox(tanhBox(negateBox(z)));
  const logistic = invertBox(addBoxes(realBox(1), expBox(scaleBox(z, between(-2)))));
  return addBoxes(scaleBox(logistic, between(2)), realBox(-1));
}

/** |z|' = Re(conj(z) z')/|z|, which is never more than |z'|. */
function absBounds({ value, slope }: Bounds): Bounds {
  const size = modulus(value);
  if (isReal(value) && size.low > 0) return { value: box(size), slope: value.re.low > 0 ? slope : negateBox(slope) };
  const steepest = modulus(slope).high;
  return { value: box(size), slope: box(between(-steepest, steepest)) };
}

const stepBox = ({ re }: Box): Box => box(rising((x) => (Number.isNaN(x) ? x : x < 0 ? 0 : 1), re));

const realPart = ({ value, slope }: Bounds): Bounds => ({ value: box(value.re), slope: box(slope.re) });

/** A function that only rises or only falls, and whose derivative is a monotonic function of |x|. */
function monotonic(f: (x: number) => number, derivative: (size: number) => number): Rule {
  const image = (g: (x: number) => number, { low, high }: Box["re"]): Box =>
    box(between(Math.min(g(low), g(high)), Math.max(g(low), g(high))));
  const { bounds } = smooth(
    ({ re }) => image(f, re),
    (z) => image(derivative, modulus(z)),
  );
  return { bounds: (argument) => bounds(realPart(argument)) };
}

/** Loose bounds may reach past ±1, where the argument itself does not. */
const clamped = (x: number): number => Math.max(-1, Math.min(1, x));
/** An argument that is wholly past ±1 has no value. */
const onUnitInterval = ({ bounds }: Rule): Rule => ({
  bounds: (argument) =>
    modulus(box(argument.value.re)).low > 1
      ? { value: realBox(Number.NaN), slope: realBox(Number.NaN) }
      : bounds(argument),
});
const asinSlope = (size: number): number => 1 / Math.sqrt(1 - clamped(size) ** 2);

/** sin(πx) changes sign where x passes a whole number. */
const atWholeNumbers = (x: Scalar): Scalar => ({
  kind: "call",
  name: "sin",
  argument: { kind: "multiply", factors: [{ kind: "pi" }, { kind: "call", name: "real", argument: x }] },
});

export const FUNCTION_BOUNDS: Readonly<Record<FunctionName, Rule>> = {
  conj: linear(conjugateBox),
  real: linear(({ re }) => box(re)),
  imag: linear(({ im }) => box(im)),
  abs: { bounds: absBounds, breaksAt: (argument) => argument },
  sqrt: smooth(
    (z) => powerBox(z, 0.5),
    (_, root) => scaleBox(invertBox(root), between(0.5)),
  ),
  exp: smooth(expBox, (_, value) => value),
  log: smooth(logBox, invertBox),
  sin: smooth(sinBox, cosBox),
  cos: smooth(cosBox, (z) => negateBox(sinBox(z))),
  tanh: smooth(tanhBox, (_, value) => addBoxes(realBox(1), negateBox(powerBox(value, 2)))),
  step: { bounds: smooth(stepBox, () => realBox(0)).bounds, isFlat: true, breaksAt: (argument) => argument },
  floor: { ...monotonic(floor, () => 0), isFlat: true, breaksAt: atWholeNumbers },
  erf: monotonic(erf, (x) => (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x)),
  asin: onUnitInterval(monotonic((x) => Math.asin(clamped(x)), asinSlope)),
  acos: onUnitInterval(
    monotonic(
      (x) => Math.acos(clamped(x)),
      (x) => -asinSlope(x),
    ),
  ),
  atan: monotonic(Math.atan, (x) => 1 / (1 + x * x)),
};

interface BinaryRule {
  /** `middles` gives the arguments in the middle of the stretch. */
  readonly bounds: (left: Bounds, right: Bounds, middles: () => readonly number[]) => Bounds;
  /** It jumps or has a kink only where one of these changes sign. They hold both arguments. */
  readonly breaksAt: (left: Scalar, right: Scalar) => Scalar[];
}

const extreme = (pick: (x: number, y: number) => number): BinaryRule => ({
  bounds(left, right) {
    const [x, y] = [left.value.re, right.value.re];
    if (x.high < y.low || y.high < x.low) return realPart(pick(x.low, y.low) === x.low ? left : right);
    const [p, q] = [left.slope.re, right.slope.re];
    return {
      value: box(between(pick(x.low, y.low), pick(x.high, y.high))),
      slope: box(between(Math.min(p.low, q.low), Math.max(p.high, q.high))),
    };
  },
  breaksAt: (left, right) => [
    { kind: "add", terms: [left, { kind: "multiply", factors: [{ kind: "number", value: -1 }, right] }] },
  ],
});

export const BINARY_BOUNDS: Readonly<Record<BinaryName, BinaryRule>> = {
  min: extreme(Math.min),
  max: extreme(Math.max),
  // Between jumps it is x − n y, with one whole number n.
  mod: {
    bounds(left, right, middles) {
      const [x, y] = middles();
      const less = (a: Box, b: Box): Box => addBoxes(a, scaleBox(b, between(-floor(x / y))));
      return realPart({ value: less(left.value, right.value), slope: less(left.slope, right.slope) });
    },
    breaksAt: (numerator, denominator) => [atWholeNumbers({ kind: "divide", numerator, denominator })],
  },
  // Im log(x + iy)
  atan2: {
    bounds(y, x) {
      const z = { value: box(x.value.re, y.value.re), slope: box(x.slope.re, y.slope.re) };
      return FUNCTION_BOUNDS.imag.bounds(FUNCTION_BOUNDS.log.bounds(z));
    },
    breaksAt: (y, x) => [y, x],
  },
};
