/* The noise of runtime/random.ts, a pack at a time. */
#include "maths.h"
#include "runtime.h"

#define BRIDGE 0x80000000u
#define RESAMPLING_SOURCE 0xffffffffu
#define PARITY 0x1bd11bdau

#define ROUND(turn) EACH(x[k] += y[k]) EACH(y[k] = ((y[k] << turn) | (y[k] >> (32 - turn))) ^ x[k])
#define INJECT(first, second) EACH(x[k] += first) EACH(y[k] += second)

/* Threefry-2x32 with 13 rounds, in place on the counters x and y. Way k has the key (key, sources[k]). */
INLINE void threefry(uint32_t key, const uint32_t *sources, uvec *x, uvec *y) {
  INJECT(key, sources[k])
  ROUND(13) ROUND(15) ROUND(26) ROUND(6)
  INJECT(sources[k], (PARITY ^ key ^ sources[k]) + 1)
  ROUND(17) ROUND(29) ROUND(16) ROUND(24)
  INJECT(PARITY ^ key ^ sources[k], key + 2)
  ROUND(13) ROUND(15) ROUND(26) ROUND(6)
  INJECT(key, sources[k] + 3)
  ROUND(17)
}

INLINE void draw_bits(const Frame *frame, int span, int block, uint32_t source, uint32_t step, uvec *x, uvec *y) {
  const uvec trajectories = (uvec)LANE_NUMBERS + (frame->first_trajectory + (uint32_t)block * span * LANES);
  uint32_t sources[WAYS];
  EACH(sources[k] = source + (uint32_t)(k / span) * frame->stream_count)
  EACH(x[k] = trajectories + (uint32_t)(k % span * LANES))
  EACH(y[k] = (uvec){0} + step)
  threefry(frame->key, sources, x, y);
}

INLINE vec to_uniform(uvec bits) { return to_float((ivec)(bits >> 1)) * 0x1p-31f + 0x1p-32f; }

void draw_uniform(const Frame *frame, int block, uint32_t source, vec *pair) {
  uvec x[WAYS], y[WAYS];
  draw_bits(frame, frame->span, block, source, frame->step, x, y);
  EACH(pair[k] = to_uniform(x[k]))
  EACH(pair[WAYS + k] = to_uniform(y[k]))
}

/* Box–Muller. With y as a fraction of a turn the angle is 2πy − π. Doubling y drops the nearest multiple of π, which
 * is an odd one, for the angle, unless the top two bits of y differ. */
INLINE void box_muller(const Frame *frame, int span, int block, uint32_t source, uint32_t step, vec *pair) {
  uvec x[WAYS], y[WAYS], turn[WAYS];
  vec logarithm[WAYS], sine[WAYS], cosine[WAYS];
  draw_bits(frame, span, block, source, step, x, y);
  LET(uniform, to_uniform(x[k]))
  pack_log_positive(logarithm, uniform);
  LET(radius, square_root(logarithm[k] * -2.0f))
  LET(reduced, to_float((ivec)(y[k] + y[k])) * (3.14159265f * 0x1p-32f))
  EACH(turn[k] = ~(y[k] ^ (y[k] + y[k])) & 0x80000000u)
  pack_sincos_reduced(sine, cosine, reduced, turn);
  EACH(pair[k] = radius[k] * cosine[k])
  EACH(pair[WAYS + k] = radius[k] * sine[k])
}

static void draw_whole(const Frame *frame, int block, uint32_t source, uint32_t step, vec *pair) {
  if (frame->span == 1) box_muller(frame, 1, block, source, step, pair);
  else box_muller(frame, WAYS, block, source, step, pair);
}

static __attribute__((noinline)) void draw_halved(const Frame *frame, int block, uint32_t source, vec *pair) {
  vec bridge[2 * WAYS];
  draw_whole(frame, block, source, frame->step / 2, pair);
  draw_whole(frame, block, source, frame->step / 2 + BRIDGE, bridge);
  const float sign = frame->step % 2 == 0 ? 1 : -1;
  for (int n = 0; n < 2 * WAYS; n++) pair[n] = (pair[n] + sign * bridge[n]) * 0.707106781f;
}

void draw_normal(const Frame *frame, int block, uint32_t source, vec *pair) {
  if (frame->halved) draw_halved(frame, block, source, pair);
  else draw_whole(frame, block, source, frame->step, pair);
}

double resampling_offset(uint32_t key, uint32_t island, uint32_t round) {
  uint32_t sources[WAYS];
  uvec x[WAYS], y[WAYS];
  EACH(sources[k] = RESAMPLING_SOURCE; x[k] = (uvec){0} + island; y[k] = (uvec){0} + round)
  threefry(key, sources, x, y);
  return ((x[0][0] >> 1) + 0.5) * 0x1p-31;
}
