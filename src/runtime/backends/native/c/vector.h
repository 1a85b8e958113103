/* One hardware vector, and the few operations for which the compiler would not find the instruction itself.
 * They are inline assembly because reading <immintrin.h> takes longer than compiling most kernels.
 * All the C keeps to what GCC 8 has, which is the system's compiler on many clusters. */
#pragma once
#include <stddef.h>
#include <stdint.h>

#if defined(LINDC_PORTABLE)
#define LANES 4
#elif defined(__AVX512F__)
#define LANES 16
#define AVX512
#elif defined(__AVX2__)
#define LANES 8
#define AVX2
#elif defined(__SSE2__)
#define LANES 4
#define SSE2
#else
#define LANES 4
#endif

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef int32_t ivec __attribute__((vector_size(4 * LANES)));
typedef uint32_t uvec __attribute__((vector_size(4 * LANES)));

#define INLINE static inline __attribute__((always_inline))
#define EXPORT __attribute__((visibility("default")))

/* A pack is WAYS independent vectors. EACH repeats a statement for each way k, so that the processor always has work
 * while it waits for a result. Four ways run no faster and take twice as long to compile. */
#define WAYS 2
#define EACH(...) { { enum { k = 0 }; __VA_ARGS__; } { enum { k = 1 }; __VA_ARGS__; } }
#define LET(name, ...) vec name[WAYS]; EACH(name[k] = __VA_ARGS__)
#define PACK_LANES (WAYS * LANES)

#if LANES == 16
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#elif LANES == 8
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#else
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#endif
#define LANE_NUMBERS ((ivec){EACH_LANE()})

#define splat(x) ((float)(x) - (vec){0})

INLINE vec select_less(vec left, vec right, vec when_less, vec otherwise) {
#if defined(AVX512)
  uint16_t less;
  vec chosen;
  __asm__("vcmpltps %2, %1, %0" : "=Yk"(less) : "v"(left), "v"(right));
  __asm__("vblendmps %2, %1, %0%{%3%}" : "=v"(chosen) : "v"(otherwise), "v"(when_less), "Yk"(less));
  return chosen;
#else
  const ivec less = left < right;
  return (vec)((less & (ivec)when_less) | (~less & (ivec)otherwise));
#endif
}

INLINE int all_less(vec left, vec right) {
#if defined(AVX512)
  uint16_t less;
  __asm__("vcmpltps %2, %1, %0" : "=Yk"(less) : "v"(left), "v"(right));
  return less == 0xffff;
#elif defined(AVX2)
  return __builtin_ia32_movmskps256((vec)(left < right)) == 0xff;
#elif defined(SSE2)
  return __builtin_ia32_movmskps((vec)(left < right)) == 0xf;
#else
  const ivec less = left < right;
  return less[0] & less[1] & less[2] & less[3];
#endif
}

#if defined(AVX512) || defined(AVX2)
#define UNARY(instruction, x) ({ vec y_; __asm__("v" instruction " %1, %0" : "=v"(y_) : "v"(x)); y_; })
#define BINARY(instruction, x, y) ({ vec z_; __asm__("v" instruction " %2, %1, %0" : "=v"(z_) : "v"(x), "v"(y)); z_; })
#elif defined(SSE2)
#define UNARY(instruction, x) ({ vec y_; __asm__(instruction " %1, %0" : "=x"(y_) : "x"(x)); y_; })
#define BINARY(instruction, x, y) ({ vec z_ = x; __asm__(instruction " %1, %0" : "+x"(z_) : "x"(y)); z_; })
#endif

#if defined(UNARY)
INLINE vec minimum(vec x, vec y) { return BINARY("minps", x, y); }
INLINE vec maximum(vec x, vec y) { return BINARY("maxps", x, y); }
INLINE vec square_root(vec x) { return UNARY("sqrtps", x); }
INLINE vec to_float(ivec x) { return UNARY("cvtdq2ps", x); }
#else
INLINE vec minimum(vec x, vec y) { return select_less(x, y, x, y); }
INLINE vec maximum(vec x, vec y) { return select_less(y, x, x, y); }
#define ROOT_OF_LANE(lane) __builtin_sqrtf(x[lane])
INLINE vec square_root(vec x) { return (vec){EACH_LANE(ROOT_OF_LANE)}; }
#if defined(__aarch64__)
INLINE vec to_float(ivec x) { return ({ vec y; __asm__("scvtf %0.4s, %1.4s" : "=w"(y) : "w"(x)); y; }); }
#else
INLINE vec to_float(ivec x) { return (vec){x[0], x[1], x[2], x[3]}; }
#endif
#endif

/* AVX2's estimate has 11 bits, so it takes a Newton step. That is NaN at 0 and ∞, where the minimum keeps the estimate. */
INLINE vec rough_rsqrt(vec x) {
#if defined(AVX512)
  return UNARY("rsqrt14ps", x);
#elif defined(AVX2)
  const vec y = UNARY("rsqrtps", x);
  return y * minimum(1.5f - (x * y) * (0.5f * y), splat(2));
#else
  return 1.0f / square_root(x);
#endif
}

#if defined(__clang__)
#define SHUFFLE(x, y, index) __builtin_shufflevector(x, y, EACH_LANE(index))
#else
#define SHUFFLE(x, y, index) __builtin_shuffle(x, y, (ivec){EACH_LANE(index)})
#endif

/* The sum of the lanes, pairwise in float64. */
INLINE double sum_of_lanes(vec x) {
  double sums[LANES / 2];
  for (int lane = 0; lane < LANES / 2; lane++) sums[lane] = (double)x[lane] + (double)x[lane + LANES / 2];
#pragma GCC unroll 4
  for (int half = LANES / 4; half > 0; half /= 2) {
    for (int lane = 0; lane < half; lane++) sums[lane] += sums[lane + half];
  }
  return sums[0];
}

INLINE vec sum_of_ways(const vec *pack) { return pack[0] + pack[1]; }
