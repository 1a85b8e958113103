/** SIMD loops for what tfjs's WebAssembly does one value at a time, and for the noise. */
import { SELECT_LESS } from "../ops.ts";
import { threefryOf } from "../threefry.ts";
import { type Code, float, instruction, integer, Loop, small } from "./assembler.ts";

const [abs, neg, sqrt, nearMin, nearMax] = [0xe0, 0xe1, 0xe3, 0xea, 0xeb].map(instruction);
const [add, sub, mul, div, min, max] = [0xe4, 0xe5, 0xe6, 0xe7, 0xe8, 0xe9].map(instruction);
const [less, and, or, xor, choose] = [0x43, 0x4e, 0x50, 0x51, 0x52].map(instruction);
const [splat, shiftLeft, shiftSigned, shiftRight] = [0x11, 0xab, 0xac, 0xad].map(instruction);
const [addIntegers, subIntegers, toFloat] = [0xae, 0xb1, 0xfa].map(instruction);

const ifLess = (left: Code, right: Code, whenLess: Code, otherwise: Code): Code =>
  choose(whenLess, otherwise, less(left, right));

/** Keeps a NaN. */
const clamp = (x: Code, low: number, high: number): Code => nearMin(nearMax(x, float(low)), float(high));

/** Σ coefficient(k) xᵏ for k below `terms`, by Horner's rule. */
function series(x: Code, terms: number, coefficient: (k: number) => number): Code {
  let sum = float(coefficient(terms - 1));
  for (let k = terms - 2; k >= 0; k--) sum = add(mul(sum, x), float(coefficient(k)));
  return sum;
}

const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));

/** x = k period + rest, with k in the low bits of `bits`. The period is cut into parts whose multiples are exact. */
function reduce(loop: Loop, x: Code, period: number): { bits: Code; rest: Code } {
  const rounder = float(1.5 * 2 ** 23);
  const bits = loop.let(add(mul(x, float(1 / period)), rounder));
  const k = loop.let(sub(bits, rounder));
  const [coarse, fine] = [2 ** 8, 2 ** 20].map((scale) => Math.round(period * scale) / scale);
  const parts = [coarse, fine - coarse, period - fine];
  return { bits, rest: loop.let(parts.reduce((rest, part) => sub(rest, mul(k, float(part))), x)) };
}

function exp(loop: Loop, x: Code): Code {
  // At these ends the exponent's bits spell 0 and infinity.
  const { bits, rest } = reduce(loop, loop.let(clamp(x, -88, 89)), Math.LN2);
  const power = shiftLeft(addIntegers(bits, integer(127)), small(23));
  return mul(
    power,
    series(rest, 8, (k) => 1 / factorial(k)),
  );
}

/** For normal positive x = 2ᵉ m with m near 1: e ln 2 + 2 artanh((m − 1)/(m + 1)). */
function logOfNormal(loop: Loop, x: Code): Code {
  const shifted = loop.let(subIntegers(x, float(Math.SQRT1_2)));
  const m = loop.let(addIntegers(and(shifted, integer(2 ** 23 - 1)), float(Math.SQRT1_2)));
  const s = loop.let(div(sub(m, float(1)), add(m, float(1))));
  const exponent = toFloat(shiftSigned(shifted, small(23)));
  return add(
    mul(exponent, float(Math.LN2)),
    mul(
      s,
      series(loop.let(mul(s, s)), 5, (k) => 2 / (2 * k + 1)),
    ),
  );
}

function log(loop: Loop, x: Code): Code {
  const tiny = ifLess(x, float(0), float(Number.NaN), float(-Infinity));
  return ifLess(x, float(2 ** -126), tiny, ifLess(x, float(Infinity), logOfNormal(loop, x), x));
}

/** Both change sign with each π. */
function cosAndSin(loop: Loop, x: Code): [Code, Code] {
  const { bits, rest } = reduce(loop, x, Math.PI);
  const angle = loop.let(clamp(rest, -2, 2));
  const square = loop.let(mul(angle, angle));
  const sign = shiftLeft(bits, small(31));
  const taylor = (first: number): Code => series(square, 7, (k) => (-1) ** k / factorial(2 * k + first));
  return [xor(taylor(0), sign), xor(mul(angle, taylor(1)), sign)];
}

/** By tfjs's kernel names: the names of the inputs, and the formula. */
export const ELEMENTWISE: Readonly<Record<string, [inputs: string, formula: (loop: Loop, ...inputs: Code[]) => Code]>> =
  {
    Add: ["a b", (_, a, b) => add(a, b)],
    Sub: ["a b", (_, a, b) => sub(a, b)],
    Multiply: ["a b", (_, a, b) => mul(a, b)],
    RealDiv: ["a b", (_, a, b) => div(a, b)],
    Minimum: ["a b", (_, a, b) => min(a, b)],
    Maximum: ["a b", (_, a, b) => max(a, b)],
    Abs: ["x", (_, x) => abs(x)],
    Neg: ["x", (_, x) => neg(x)],
    Square: ["x", (_, x) => mul(x, x)],
    Sqrt: ["x", (_, x) => sqrt(x)],
    Reciprocal: ["x", (_, x) => div(float(1), x)],
    Exp: ["x", exp],
    Log: ["x", log],
    Cos: ["x", (loop, x) => cosAndSin(loop, x)[0]],
    Sin: ["x", (loop, x) => cosAndSin(loop, x)[1]],
    [SELECT_LESS]: [
      "left right whenLess otherwise",
      (_, ...inputs) => ifLess(inputs[0], inputs[1], inputs[2], inputs[3]),
    ],
  };

/** Parameters: the result's start and end, then each input's address and stride. */
function elementwise([inputs, formula]: (typeof ELEMENTWISE)[string]): Loop {
  const names = inputs.split(" ");
  const loop = new Loop(2 + 2 * names.length);
  loop.write(0, formula(loop, ...names.map((_, k) => loop.read(2 + 2 * k, loop.parameter(3 + 2 * k)))));
  return loop;
}

/** Parameters: start and end of the first halves, start of the second halves and of the trajectories, key, source, step. */
function noise(kind: "normal" | "uniform"): Loop {
  const loop = new Loop(7);
  const [key, source, step] = [4, 5, 6].map((number) => splat(loop.parameter(number)));
  const words = threefryOf(
    {
      literal: integer,
      add: (x, y) => loop.let(addIntegers(x, y)),
      xor: (x, y) => loop.let(xor(x, y)),
      rotate: (x, turn) => or(shiftLeft(x, small(turn)), shiftRight(x, small(32 - turn))),
    },
    [key, source],
    [loop.read(3), step],
  );
  let pair = words.map((bits) => loop.let(mul(add(toFloat(shiftRight(bits, small(1))), float(0.5)), float(2 ** -31))));
  if (kind === "normal") {
    const radius = loop.let(sqrt(mul(float(-2), logOfNormal(loop, pair[0]))));
    const angle = loop.let(mul(float(2 * Math.PI), sub(pair[1], float(0.5))));
    pair = cosAndSin(loop, angle).map((direction) => mul(radius, direction));
  }
  loop.write(0, pair[0]);
  loop.write(2, pair[1]);
  return loop;
}

export const allLoops = (): Record<string, Loop> => ({
  ...Object.fromEntries(Object.entries(ELEMENTWISE).map(([name, kernel]) => [name, elementwise(kernel)])),
  normal: noise("normal"),
  uniform: noise("uniform"),
});
