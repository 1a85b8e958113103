/** Elementary functions of four floats, to about 2e-7. The polynomials are minimax fits that are exact at zero. */
import type { Body } from "./body.ts";
import type { V128 } from "./encoding.ts";
import { f32x4, i32x4, type Operand, v128 } from "./instructions.ts";

const { sub, mul, madd, nmadd } = f32x4;
type Floats = Operand<"v128">;

/** Adding 1.5 × 2²³ rounds to an integer, and leaves that integer in the low bits. */
const ROUNDER = 1.5 * 2 ** 23;

/** left < right ? whenLess : otherwise */
export const ifLess = (left: Floats, right: Floats, whenLess: Floats, otherwise: Floats): V128 =>
  i32x4.laneSelect(f32x4.const(whenLess), f32x4.const(otherwise), f32x4.lt(left, right));

/** Keeps a NaN. */
const clamp = (x: V128, low: number, high: number): V128 => f32x4.pmin(f32x4.pmax(x, low), high);

/** Horner's rule, from the highest power down. */
const polynomial = (x: V128, [highest, ...others]: readonly number[]): V128 =>
  others.reduce((sum, coefficient) => madd(sum, x, coefficient), f32x4.const(highest));

/** x = n period + rest, with n in the low bits of `bits`. The period is cut into parts whose multiples are exact. */
function reduce(body: Body, x: V128, period: number, cuts: readonly number[]): { bits: V128; rest: V128 } {
  const bits = body.let(madd(x, 1 / period, ROUNDER));
  const n = body.let(sub(bits, ROUNDER));
  const sums = [...cuts.map((digits) => Math.round(period * 2 ** digits) / 2 ** digits), period];
  const parts = sums.map((sum, k) => sum - (sums[k - 1] ?? 0));
  return { bits, rest: body.let(parts.reduce((rest, part) => nmadd(n, part, rest), x)) };
}

/** For x² = `square` ≤ ½. The even and the odd powers are summed side by side, which shortens the wait for the result. */
export function expOfSmall(x: V128, square: V128): V128 {
  const even = polynomial(square, [0.00141126635, 0.0416608584, 0.500000385]);
  const odd = polynomial(square, [0.000196014912, 0.00833633271, 0.166666076]);
  return f32x4.add(madd(square, madd(x, odd, even), x), 1);
}

export function exp(body: Body, x: V128): V128 {
  // At these ends the exponent's bits spell 0 and infinity.
  const { bits, rest } = reduce(body, body.let(clamp(x, -88, 89)), Math.LN2, [9]);
  return mul(i32x4.shl(i32x4.add(bits, 127), 23), expOfSmall(rest, body.let(mul(rest, rest))));
}

/** ln(x) = n ln(2) + ln(1 + r) with 1 + r between √½ and √2, for x positive, finite and not denormal. */
export function logOfNormal(body: Body, x: V128): V128 {
  const rootHalf = f32x4.const(Math.SQRT1_2);
  const shifted = body.let(i32x4.sub(x, rootHalf));
  const r = body.let(sub(i32x4.add(v128.and(shifted, 2 ** 23 - 1), rootHalf), 1));
  const quotient = polynomial(
    r,
    [0.0873484111, -0.14307521, 0.149179739, -0.165705083, 0.199620721, -0.250017552, 0.333339502, -0.499999916, 1],
  );
  return madd(quotient, r, mul(f32x4.convertI32x4S(i32x4.shrS(shifted, 23)), Math.LN2));
}

export function log(body: Body, x: V128): V128 {
  const tiny = ifLess(x, 0, Number.NaN, -Infinity);
  return ifLess(x, 2 ** -126, tiny, ifLess(x, Infinity, logOfNormal(body, x), x));
}

/** For x² = `square` ≤ ½. */
export const cosAndSinOfSmall = (x: V128, square: V128): V128[] => [
  polynomial(square, [-0.00136525311, 0.0416598351, -0.499999438, 1]),
  mul(polynomial(square, [-0.000195782785, 0.00833257282, -0.166666604, 1]), x),
];

/** For |x| ≤ π/2. */
export function cosAndSinOfAcute(body: Body, x: V128): V128[] {
  const square = body.let(mul(x, x));
  return [
    polynomial(square, [2.31943863e-5, -0.00138559272, 0.0416639895, -0.499999323, 1]),
    mul(polynomial(square, [2.60893266e-6, -0.000198111127, 0.00833308817, -0.166666605, 1]), x),
  ];
}

/** Both change sign with each π. */
export function cosAndSin(body: Body, x: V128): V128[] {
  const { bits, rest } = reduce(body, x, Math.PI, [8, 20]);
  const sign = body.let(i32x4.shl(bits, 31));
  return cosAndSinOfAcute(body, body.let(clamp(rest, -2, 2))).map((value) => v128.xor(value, sign));
}

/** The uniform number in (0, 1] that runtime/numerics/random.ts makes of 32 random bits. */
export const uniformOf = (bits: V128): V128 => madd(f32x4.convertI32x4S(i32x4.shrU(bits, 1)), 2 ** -31, 2 ** -32);

/**
 * Box–Muller. With y as a fraction of a turn the angle is 2πy − π. Doubling y drops the nearest multiple of π, which is an
 * odd one, for the angle, unless the top two bits of y differ.
 */
export function normalPairOf(body: Body, x: V128, y: V128): V128[] {
  const radius = f32x4.sqrt(mul(logOfNormal(body, body.let(uniformOf(x))), -2));
  const doubled = body.let(i32x4.add(y, y));
  const signed = body.let(v128.xor(radius, v128.andNot(2 ** 31, v128.xor(y, doubled))));
  const angle = body.let(mul(f32x4.convertI32x4S(doubled), Math.PI * 2 ** -32));
  return cosAndSinOfAcute(body, angle).map((direction) => mul(signed, direction));
}
