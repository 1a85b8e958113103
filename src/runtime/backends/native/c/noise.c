/* The noise of runtime/numerics/random.ts. It is made in passes over a few packs, each short enough for the processor
 * to overlap its turns. A pair of packs holds first the two words of random bits, and in the end the two numbers. */
#include "maths.h"
#include "runtime.h"

#define BRIDGE 0x80000000u
#define RESAMPLING_SOURCE 0xffffffffu
#define PARITY 0x1bd11bdau

#define PAIR (2 * WAYS)
/* The packs whose counters fill half of the registers. */
#define PACKS_AT_ONCE (LANES == 16 ? 4 : 2)

#define EACH_WAY(...) _Pragma("GCC unroll 16") for (int k = 0; k < packs * WAYS; k++) { __VA_ARGS__; }
#define ROUND(turn) EACH_WAY(x[k] += y[k]; y[k] = rotate(y[k], turn) ^ x[k])
#define INJECT(first, second) EACH_WAY(x[k] += first; y[k] += second)
#define EACH_PAIR _Pragma("GCC unroll 1") for (vec *pair = pairs, *end = pairs + draw->count * PAIR; pair < end; pair += PAIR)

INLINE uvec rotate(uvec bits, int turn) {
#if defined(AVX2)
  /* It has no rotation, but moves whole bytes in one instruction. */
  if (turn % 8 == 0) {
    const uvec bytes = (0x03020100u << turn | 0x03020100u >> (32 - turn)) + (uvec)(LANE_NUMBERS & 3) * 0x04040404u;
    return (uvec)BINARY("pshufb", (vec)bits, (vec)bytes);
  }
#endif
  return bits << turn | bits >> (32 - turn);
}

/* Threefry-2x32 with 13 rounds, in place on the counters x and y. Way k has the key (key, sources[k]). */
INLINE void threefry(int packs, uvec key, const uvec *sources, uvec *x, uvec *y) {
  INJECT(key, sources[k])
  ROUND(13) ROUND(15) ROUND(26) ROUND(6)
  INJECT(sources[k], (PARITY ^ key ^ sources[k]) + 1)
  ROUND(17) ROUND(29) ROUND(16) ROUND(24)
  INJECT(PARITY ^ key ^ sources[k], key + 2)
  ROUND(13) ROUND(15) ROUND(26) ROUND(6)
  INJECT(key, sources[k] + 3)
  ROUND(17)
}

INLINE uvec splat_bits(uint32_t bits) { return (uvec){0} + bits; }

INLINE vec to_uniform(uvec bits) { return to_float((ivec)(bits >> 1)) * 0x1p-31f + 0x1p-32f; }

/* The first `span` ways of a pack are vectors of trajectories at one element; the next are at the next element. */
INLINE void fill_bits(int packs, int span, int along, const Frame *frame, const Draw *draw, uint32_t step, vec *pairs) {
  const uint32_t streams = frame->stream_count;
  const uint32_t trajectory_gap = along == NEXT_BLOCKS ? span * LANES : 0;
  const uint32_t source_gap = along == NEXT_TILES ? WAYS / span * streams : 0;
  const uvec key = splat_bits(frame->key);
  uvec trajectories = (uvec)LANE_NUMBERS + (frame->first_trajectory + (uint32_t)draw->block * span * LANES);
  uvec source = splat_bits(draw->source);
#pragma GCC unroll 1
  for (const vec *end = pairs + draw->count * PAIR; pairs < end; pairs += packs * PAIR) {
    uvec x[PACKS_AT_ONCE * WAYS], y[PACKS_AT_ONCE * WAYS], sources[PACKS_AT_ONCE * WAYS];
    EACH_WAY(sources[k] = source + (k / WAYS * source_gap + k % WAYS / span * streams))
    EACH_WAY(x[k] = trajectories + (k / WAYS * trajectory_gap + k % span * LANES); y[k] = splat_bits(step))
    threefry(packs, key, sources, x, y);
    EACH_WAY(vec *first = pairs + k / WAYS * PAIR + k % WAYS; first[0] = to_uniform(x[k]); first[WAYS] = (vec)y[k])
    trajectories += packs * trajectory_gap;
    source += packs * source_gap;
  }
}

/* The first word of each pair is made uniform already. */
static __attribute__((noinline)) void draw_bits(const Frame *frame, const Draw *draw, uint32_t step, vec *pairs) {
  if (draw->count == 1) fill_bits(1, frame->span, NEXT_BLOCKS, frame, draw, step, pairs);
  else if (draw->along == NEXT_TILES && frame->span == 1) fill_bits(PACKS_AT_ONCE, 1, NEXT_TILES, frame, draw, step, pairs);
  else if (draw->along == NEXT_TILES) fill_bits(PACKS_AT_ONCE, WAYS, NEXT_TILES, frame, draw, step, pairs);
  else if (frame->span == 1) fill_bits(PACKS_AT_ONCE, 1, NEXT_BLOCKS, frame, draw, step, pairs);
  else fill_bits(PACKS_AT_ONCE, WAYS, NEXT_BLOCKS, frame, draw, step, pairs);
}

void draw_uniform(const Frame *frame, const Draw *draw, vec *pairs) {
  draw_bits(frame, draw, frame->step, pairs);
  EACH_PAIR EACH(pair[WAYS + k] = to_uniform((uvec)pair[WAYS + k]))
}

/* Box–Muller. With y as a fraction of a turn the angle is 2πy − π. Doubling y drops the nearest multiple of π, which
 * is an odd one, for the angle, unless the top two bits of y differ. */
static __attribute__((noinline)) void draw_whole(const Frame *frame, const Draw *draw, uint32_t step, vec *pairs) {
  draw_bits(frame, draw, step, pairs);
  EACH_PAIR {
    vec logarithm[WAYS];
    pack_log_positive(logarithm, pair);
    EACH(pair[k] = square_root(logarithm[k] * -2.0f))
  }
  EACH_PAIR {
    uvec y[WAYS];
    EACH(y[k] = (uvec)pair[WAYS + k])
    LET(radius, (vec)((uvec)pair[k] ^ (~(y[k] ^ (y[k] + y[k])) & 0x80000000u)))
    LET(angle, to_float((ivec)(y[k] + y[k])) * (3.14159265f * 0x1p-32f))
    vec sine[WAYS], cosine[WAYS];
    pack_sincos_acute(sine, cosine, angle);
    EACH(pair[k] = radius[k] * cosine[k]; pair[WAYS + k] = radius[k] * sine[k])
  }
}

static __attribute__((noinline)) void draw_halved(const Frame *frame, const Draw *draw, vec *pairs) {
  vec bridge[MOST_DRAWS * PAIR];
  draw_whole(frame, draw, frame->step / 2, pairs);
  draw_whole(frame, draw, frame->step / 2 + BRIDGE, bridge);
  const float sign = frame->step % 2 == 0 ? 1 : -1;
  for (int n = 0; n < draw->count * PAIR; n++) pairs[n] = (pairs[n] + sign * bridge[n]) * 0.707106781f;
}

void draw_normal(const Frame *frame, const Draw *draw, vec *pairs) {
  if (frame->halved) draw_halved(frame, draw, pairs);
  else draw_whole(frame, draw, frame->step, pairs);
}

double resampling_offset(uint32_t key, uint32_t island, uint32_t round) {
  uvec x[WAYS], y[WAYS], sources[WAYS];
  EACH(sources[k] = splat_bits(RESAMPLING_SOURCE); x[k] = splat_bits(island); y[k] = splat_bits(round))
  threefry(1, splat_bits(key), sources, x, y);
  return ((x[0][0] >> 1) + 0.5) * 0x1p-31;
}
