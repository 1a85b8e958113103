/** For each function of the language, its bounds from those of its argument. */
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
import type { FunctionName, Scalar } from "./scalar.ts";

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
};
