/** Bounds a scalar and its derivative over a stretch of time with no jump. Unlike samples, bounds cannot miss a pulse. */
import { type Complex, complex } from "./complex.ts";
import { compileScope } from "./enumerate.ts";
import type { Environment } from "./environment.ts";
import { compileScalar, type Row } from "./evaluate.ts";
import { BINARY_BOUNDS, type Bounds, FUNCTION_BOUNDS } from "./function-bounds.ts";
import { interpolationBounds } from "./interpolation.ts";
import {
  addBoxes,
  between,
  box,
  diameter,
  intersectBoxes,
  invertBox,
  isReal,
  middle,
  modulus,
  multiplyBoxes,
  negateBox,
  pointBox,
  powerBox,
  realBox,
  scaleBox,
} from "./interval.ts";
import type { Scalar } from "./scalar.ts";
import { dependsOnTime } from "./traverse.ts";

/**
 * Bounds in units of exp(level + growth × s), where s runs from −1 to 1 over the stretch. With the exponentials kept
 * apart, exp(x)/(1 + exp(x)) neither overflows nor loses sight of the fact that its two parts grow together.
 */
interface Scaled extends Bounds {
  readonly level: number;
  readonly growth: number;
}

type Bounder<Found> = (row: Row, from: number, to: number) => Found;

const [FLAT, UNIT] = [realBox(0), realBox(1)];
const unscaled = ({ value, slope }: Bounds): Scaled => ({ value, slope, level: 0, growth: 0 });

function rescaled(x: Scaled, level = 0, growth = 0): Bounds {
  if (x.level === level && x.growth === growth) return x;
  const [centre, reach] = [x.level - level, Math.abs(x.growth - growth)];
  const factor = between(Math.exp(centre - reach), Math.exp(centre + reach));
  return { value: scaleBox(x.value, factor), slope: scaleBox(x.slope, factor) };
}

const logSize = ({ level, value }: Scaled): number => level + Math.log(modulus(value).high);

function add(a: Scaled, b: Scaled): Scaled {
  const { level, growth } = a.level === b.level || logSize(a) >= logSize(b) ? a : b;
  const [x, y] = [rescaled(a, level, growth), rescaled(b, level, growth)];
  return { value: addBoxes(x.value, y.value), slope: addBoxes(x.slope, y.slope), level, growth };
}

const multiply = (a: Scaled, b: Scaled): Scaled => ({
  value: multiplyBoxes(a.value, b.value),
  slope: addBoxes(multiplyBoxes(a.slope, b.value), multiplyBoxes(a.value, b.slope)),
  level: a.level + b.level,
  growth: a.growth + b.growth,
});

/** Across a pole at which the sign changes, the mean slope can be anything. */
const acrossPole = (x: Scaled): Scaled =>
  x.value.re.low === -Infinity && x.value.re.high === Infinity ? { ...x, slope: x.value } : x;

function invert(x: Scaled): Scaled {
  const value = invertBox(x.value);
  const slope = negateBox(multiplyBoxes(multiplyBoxes(x.slope, value), value));
  return acrossPole({ value, slope, level: -x.level, growth: -x.growth });
}

const raise = (x: Scaled, exponent: number): Scaled =>
  acrossPole({
    value: powerBox(x.value, exponent),
    slope: exponent === 0 ? FLAT : scaleBox(multiplyBoxes(powerBox(x.value, exponent - 1), x.slope), between(exponent)),
    level: x.level * exponent,
    growth: x.growth * exponent,
  });

function exponential({ value, slope }: Bounds, width: number): Scaled {
  const { exp } = FUNCTION_BOUNDS;
  if (!Number.isFinite(value.re.low + value.re.high)) return unscaled(exp.bounds({ value, slope }));
  const isStraight = slope.re.high - slope.re.low === 0;
  const rest = exp.bounds({ value: box(between(isStraight ? 0 : value.re.low - value.re.high, 0), value.im), slope });
  const [level, growth] = isStraight ? [middle(value.re), (slope.re.low * width) / 2] : [value.re.high, 0];
  return { value: rest.value, slope: rest.slope, level, growth };
}

function compileScaled(scalar: Scalar, environment: Environment, indexNames: readonly string[]): Bounder<Scaled> {
  const compile = (operand: Scalar): Bounder<Scaled> => compileScaled(operand, environment, indexNames);
  const fold = (operands: readonly Scalar[], join: (a: Scaled, b: Scaled) => Scaled): Bounder<Scaled> =>
    operands.map(compile).reduce((left, right) => (row, from, to) => join(left(row, from, to), right(row, from, to)));
  const constant = (): Bounder<Scaled> => {
    const at = compileScalar(scalar, environment, indexNames);
    return (row) => unscaled({ value: pointBox(at(row, 0)), slope: FLAT });
  };
  if (!dependsOnTime(scalar)) return constant();
  switch (scalar.kind) {
    case "time":
      return (_, from, to) => unscaled({ value: box(between(from, to)), slope: UNIT });
    case "add": {
      const total = fold(scalar.terms, add);
      return scalar.terms.filter(dependsOnTime).length > 1 ? centred(total) : total;
    }
    case "multiply":
      return fold(scalar.factors, multiply);
    case "divide":
      return fold([scalar.numerator, scalar.denominator], (a, b) => multiply(a, invert(b)));
    case "power": {
      const [base, exponent] = [compile(scalar.base), compile(scalar.exponent)];
      return (row, from, to) => {
        const [x, y] = [base(row, from, to), rescaled(exponent(row, from, to))];
        if (isReal(y.value) && diameter(y.value) === 0 && modulus(y.slope).high === 0) return raise(x, y.value.re.low);
        return exponential(multiply(unscaled(FUNCTION_BOUNDS.log.bounds(rescaled(x))), unscaled(y)), to - from);
      };
    }
    case "call": {
      const [argument, { bounds, isFlat }] = [compile(scalar.argument), FUNCTION_BOUNDS[scalar.name]];
      if (scalar.name === "exp") return (row, from, to) => exponential(rescaled(argument(row, from, to)), to - from);
      if (isFlat) return (row, from, to) => unscaled(bounds(rescaled(argument(row, (from + to) / 2, (from + to) / 2))));
      return (row, from, to) => unscaled(bounds(rescaled(argument(row, from, to))));
    }
    case "interpolation": {
      const argument = compile(scalar.argument);
      return (row, from, to) => {
        const inner = rescaled(argument(row, from, to));
        const { value, slope } = interpolationBounds(scalar.points, inner.value.re);
        return unscaled({ value: box(value), slope: scaleBox(box(inner.slope.re), slope) });
      };
    }
    case "binary": {
      const sides = [compile(scalar.left), compile(scalar.right)];
      return (row, from, to) => {
        const [left, right] = sides.map((side) => rescaled(side(row, from, to)));
        const half = (from + to) / 2;
        const middles = () => sides.map((side) => middle(rescaled(side(row, half, half)).value.re));
        return unscaled(BINARY_BOUNDS[scalar.name].bounds(left, right, middles));
      };
    }
    case "sum": {
      const visit = compileScope(scalar.scope, environment, indexNames);
      const names = [...indexNames, ...scalar.scope.indices.map(({ name }) => name)];
      const body = compileScaled(scalar.body, environment, names);
      return (row, from, to) => {
        let total = unscaled({ value: FLAT, slope: FLAT });
        visit(row, (inner) => {
          total = add(total, body(inner, from, to));
        });
        return total;
      };
    }
    default:
      return constant();
  }
}

/** Terms that cancel, as in t² − 2t + 1, are bounded far better by f(middle) + f′ × (t − middle). */
function centred(bounder: Bounder<Scaled>): Bounder<Scaled> {
  return (row, from, to) => {
    const whole = bounder(row, from, to);
    if (from === to || whole.level !== 0 || whole.growth !== 0) return whole;
    const half = (to - from) / 2;
    const centre = rescaled(bounder(row, from + half, from + half)).value;
    const value = intersectBoxes(whole.value, addBoxes(centre, scaleBox(whole.slope, between(-half, half))));
    return unscaled({ value, slope: whole.slope });
  };
}

export function compileBounds(
  scalar: Scalar,
  environment: Environment,
  indexNames: readonly string[] = [],
): Bounder<Bounds> {
  const scaled = compileScaled(scalar, environment, indexNames);
  return (row, from, to) => rescaled(scaled(row, from, to));
}

/** The one value that bounds over an instant allow. */
export const valueWithin = ({ value }: Bounds): Complex => complex(middle(value.re), middle(value.im));
