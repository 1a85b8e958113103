/* Elementary functions of a pack, to about 2e-7. The polynomials are minimax fits that are exact at zero. */
#pragma once
#include "vector.h"

/* Adding 1.5 × 2^23 rounds to an integer, and leaves that integer in the low bits. */
#define ROUNDER 12582912.0f

#define HORNER(polynomial, x, coefficient) EACH(polynomial[k] = polynomial[k] * x[k] + coefficient)

/* Whether the squares are below ½ in every lane. One step's exponents nearly always are, and then need no reduction. */
INLINE int are_small(const vec *squares) { return all_less(sum_of_ways(squares), splat(0.5f)); }

/* For x² ≤ ½. The even and the odd powers are summed side by side, which shortens the wait for the result. */
INLINE void pack_exp_small(vec *result, const vec *x, const vec *square) {
  LET(even, square[k] * 0.00141126635f + 0.0416608584f)
  LET(odd, square[k] * 0.000196014912f + 0.00833633271f)
  HORNER(even, square, 0.500000385f)
  HORNER(odd, square, 0.166666076f)
  EACH(result[k] = 1.0f + (x[k] + square[k] * (even[k] + x[k] * odd[k])))
}

/* exp(x) = 2^n exp(r) */
INLINE void pack_exp(vec *result, const vec *x) {
  LET(square, x[k] * x[k])
  if (__builtin_expect(are_small(square), 1)) return pack_exp_small(result, x, square);
  LET(rounded, x[k] * 1.44269504f + ROUNDER)
  LET(n, rounded[k] - ROUNDER)
  LET(r, x[k] - n[k] * 0.693359375f)
  EACH(r[k] += n[k] * 2.12194440e-4f)
  EACH(square[k] = r[k] * r[k])
  pack_exp_small(result, r, square);
  EACH(result[k] = (vec)((uvec)result[k] + ((uvec)rounded[k] << 23)))
}

/* ln(x) = n ln(2) + ln(1 + r) with 1 + r between √½ and √2, for x positive and finite. */
INLINE void pack_log_positive(vec *result, const vec *x) {
  const int32_t root_half = 0x3f3504f3;
  ivec shifted[WAYS];
  EACH(shifted[k] = (ivec)((uvec)x[k] - (uint32_t)root_half))
  LET(r, (vec)((shifted[k] & 0x007fffff) + root_half) - 1.0f)
  LET(p, r[k] * 0.0873484111f - 0.14307521f)
  HORNER(p, r, 0.149179739f)
  HORNER(p, r, -0.165705083f)
  HORNER(p, r, 0.199620721f)
  HORNER(p, r, -0.250017552f)
  HORNER(p, r, 0.333339502f)
  HORNER(p, r, -0.499999916f)
  HORNER(p, r, 1.0f)
  LET(whole, to_float(shifted[k] >> 23) * 0.693147181f)
  EACH(result[k] = p[k] * r[k] + whole[k])
}

/* The logarithm of 0 is −∞, that of ∞ is ∞, and that of a NaN or a negative number is a NaN. */
INLINE void pack_log(vec *result, const vec *x) {
  pack_log_positive(result, x);
#if defined(AVX512)
  const ivec by_class = (ivec){0} + 0x03530421;
  EACH(__asm__("vfixupimmps $0, %2, %1, %0" : "+v"(result[k]) : "v"(x[k]), "v"(by_class)))
#else
  const vec infinity = splat(__builtin_inff());
  EACH(result[k] = select_less(splat(0), x[k], result[k], -infinity))
  EACH(result[k] = select_less(x[k], infinity, result[k], x[k]))
  EACH(result[k] = select_less(x[k], splat(0), splat(__builtin_nanf("")), result[k]))
#endif
}

/* For |r| ≤ π/2. */
INLINE void pack_sincos_acute(vec *sine, vec *cosine, const vec *r) {
  LET(square, r[k] * r[k])
  LET(s, square[k] * 2.60893266e-06f - 0.000198111127f)
  LET(c, square[k] * 2.31943863e-05f - 0.00138559272f)
  HORNER(s, square, 0.00833308817f)
  HORNER(c, square, 0.0416639895f)
  HORNER(s, square, -0.166666605f)
  HORNER(c, square, -0.499999323f)
  HORNER(s, square, 1.0f)
  EACH(cosine[k] = c[k] * square[k] + 1.0f)
  EACH(sine[k] = s[k] * r[k])
}

/* For x² ≤ ½. */
INLINE void pack_sincos_small(vec *sine, vec *cosine, const vec *x, const vec *square) {
  LET(s, square[k] * -0.000195782785f + 0.00833257282f)
  LET(c, square[k] * -0.00136525311f + 0.0416598351f)
  HORNER(s, square, -0.166666604f)
  HORNER(c, square, -0.499999438f)
  HORNER(s, square, 1.0f)
  EACH(cosine[k] = c[k] * square[k] + 1.0f)
  EACH(sine[k] = s[k] * x[k])
}

/* x = nπ + r. π is taken off in pieces short enough for their products with n to be exact. */
INLINE void pack_sincos(vec *sine, vec *cosine, const vec *x) {
  LET(square, x[k] * x[k])
  if (__builtin_expect(are_small(square), 1)) return pack_sincos_small(sine, cosine, x, square);
  LET(rounded, x[k] * 0.318309886f + ROUNDER)
  LET(n, rounded[k] - ROUNDER)
#if defined(__FP_FAST_FMAF)
  LET(r, x[k] - n[k] * 3.14159274f)
  EACH(r[k] += n[k] * 8.74227766e-8f)
#else
  LET(r, x[k] - n[k] * 3.140625f)
  EACH(r[k] -= n[k] * 9.67502594e-4f)
  EACH(r[k] -= n[k] * 1.50995799e-7f)
#endif
  pack_sincos_acute(sine, cosine, r);
  EACH(sine[k] = (vec)((uvec)sine[k] ^ (uvec)rounded[k] << 31))
  EACH(cosine[k] = (vec)((uvec)cosine[k] ^ (uvec)rounded[k] << 31))
}
