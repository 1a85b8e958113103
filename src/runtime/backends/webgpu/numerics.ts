/** WGSL functions that need no bindings: the noise of runtime/numerics/random.ts, and functions that WGSL's built-ins do loosely. */

import { ROTATIONS, ROUNDS } from "../../numerics/random.ts";

function threefryRound(round: number): string {
  const turn = ROTATIONS[round % ROTATIONS.length];
  const mix = `  x += y; y = ((y << ${turn}u) | (y >> ${32 - turn}u)) ^ x;`;
  const injection = (round + 1) / 4;
  return round % 4 === 3 ? `${mix}\n  x += key${injection % 3}; y += key${(injection + 1) % 3} + ${injection}u;` : mix;
}

/** Defines `sinCos`, `preciseLog`, `isLess`, and `uniformPair` and `normalPair` of (key, source, trajectory, step). */
export const WGSL_NUMERICS = /* wgsl */ `
fn threefry(key0: u32, key1: u32, counter0: u32, counter1: u32) -> vec2u {
  let key2 = 0x1bd11bdau ^ key0 ^ key1;
  var x = counter0 + key0;
  var y = counter1 + key1;
${Array.from({ length: ROUNDS }, (_, round) => threefryRound(round)).join("\n")}
  return vec2u(x, y);
}

// The Taylor series for |r| <= pi/4, turned by a number of right angles.
fn turnedSinCos(r: f32, quarters: i32) -> vec2f {
  let s = r * r;
  let sine = r + r * s * (-1.0 / 6.0 + s * (1.0 / 120.0 + s * (-1.0 / 5040.0 + s * (1.0 / 362880.0))));
  let cosine = 1.0 + s * (-0.5 + s * (1.0 / 24.0 + s * (-1.0 / 720.0 + s * (1.0 / 40320.0))));
  let turned = select(vec2f(sine, cosine), vec2f(cosine, -sine), (quarters & 1) != 0);
  return select(turned, -turned, (quarters & 2) != 0);
}

// pi/2 is taken away in three parts, of which the first two multiply exactly (Cody and Waite).
fn sinCos(x: f32) -> vec2f {
  let quarters = round(x * 0.6366197723675814);
  let r = fma(quarters, -7.549789954891882e-8, fma(quarters, -4.837512969970703e-4, fma(quarters, -1.5703125, x)));
  return turnedSinCos(r, i32(quarters));
}

// ln(1 + d) = 2 artanh(d / (2 + d)), for -0.3 < d < 0.42.
fn logNearOne(d: f32) -> f32 {
  let t = d / (2.0 + d);
  let s = t * t;
  return 2.0 * t * (1.0 + s * (1.0 / 3.0 + s * (0.2 + s * (1.0 / 7.0 + s * (1.0 / 9.0)))));
}

// The built-in has only an absolute error bound near 1.
fn preciseLog(x: f32) -> f32 {
  return select(log(x), logNearOne(x - 1.0), x > 0.71 && x < 1.41);
}

// A driver may assume that there are no NaNs when it compares floats, so they are told by their bits.
fn isLess(x: f32, y: f32) -> bool {
  return (x < y) & (max(bitcast<u32>(x) & 0x7fffffffu, bitcast<u32>(y) & 0x7fffffffu) <= 0x7f800000u);
}

fn toUniform(bits: vec2u) -> vec2f {
  return (vec2f(bits >> vec2u(1u)) + 0.5) * 0x1p-31f;
}

fn uniformPair(key: u32, source: u32, trajectory: u32, step: u32) -> vec2f {
  return toUniform(threefry(key, source, trajectory, step));
}

// Box-Muller. Near u = 1 the logarithm comes from 1 - u, which the complement of the bits gives without rounding.
fn normalPair(key: u32, source: u32, trajectory: u32, step: u32) -> vec2f {
  let bits = threefry(key, source, trajectory, step);
  let u = toUniform(bits);
  let radius = sqrt(-2.0 * select(log(u.x), logNearOne(-toUniform(~bits).x), u.x > 0.71));
  let quarters = round(4.0 * u.y);
  return radius * turnedSinCos((4.0 * u.y - quarters) * 1.5707963267948966, i32(quarters) + 2).yx;
}
`;
