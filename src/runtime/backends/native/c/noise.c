/* The noise of runtime/numerics/random.ts, a pack at a time. */
#include "maths.h"
#include "runtime.h"

#define BRIDGE 0x80000000u
#define RESAMPLING_SOURCE 0xffffffffu
#define PARITY 0x1bd11bdau

#define MOST_WAYS (MOST_DRAWS * WAYS)
#define EACH_WAY(...) _Pragma("GCC unroll 16") for (int k = 0; k < packs * WAYS; k++) { __VA_ARGS__; }
#define ROUND(turn) EACH_WAY(x[k] += y[k]; y[k] = ((y[k] << turn) | (y[k] >> (32 - turn))) ^ x[k])
#define INJECT(first, second) EACH_WAY(x[k] += first; y[k] += second)

/* Threefry-2x32 with 13 rounds, in place on the counters x and y. Way k has the key (key, sources[k]). */
INLINE void threefry(int packs, uint32_t key, const uint32_t *sources, uvec *x, uvec *y) {
  INJECT(key, sources[k])
  ROUND(13) ROUND(15) ROUND(26) ROUND(6)
  INJECT(sources[k], (PARITY ^ key ^ sources[k]) + 1)
  ROUND(17) ROUND(29) ROUND(16) ROUND(24)
  INJECT(PARITY ^ key ^ sources[k], key + 2)
  ROUND(13) ROUND(15) ROUND(26) ROUND(6)
  INJECT(key, sources[k] + 3)
  ROUND(17)
}

/* The first `span` ways are vectors of trajectories at one element; the next are at the next element. */
INLINE void draw_bits(int packs, int span, const Frame *frame, const Draw *draw, uint32_t step, uvec *x, uvec *y) {
  const uint32_t first = frame->first_trajectory + (uint32_t)draw->block * span * LANES;
  const uint32_t trajectory_gap = draw->company == NEXT_BLOCKS ? span * LANES : 0;
  const uint32_t source_gap = draw->company == NEXT_TILES ? WAYS / span * frame->stream_count : 0;
  uint32_t sources[MOST_WAYS];
  EACH_WAY(sources[k] = draw->source + k / WAYS * source_gap + k % WAYS / span * frame->stream_count)
  EACH_WAY(x[k] = (uvec)LANE_NUMBERS + (first + k / WAYS * trajectory_gap + k % span * LANES))
  EACH_WAY(y[k] = (uvec){0} + step)
  threefry(packs, frame->key, sources, x, y);
}

INLINE vec to_uniform(uvec bits) { return to_float((ivec)(bits >> 1)) * 0x1p-31f + 0x1p-32f; }

void draw_uniform(const Frame *frame, const Draw *draw, vec *pairs) {
  const int packs = MOST_DRAWS;
  uvec x[MOST_WAYS], y[MOST_WAYS];
  draw_bits(packs, frame->span, frame, draw, frame->step, x, y);
  EACH_WAY(vec *pair = pairs + k / WAYS * WAYS + k; pair[0] = to_uniform(x[k]); pair[WAYS] = to_uniform(y[k]))
}

/* Box–Muller. With y as a fraction of a turn the angle is 2πy − π. Doubling y drops the nearest multiple of π, which
 * is an odd one, for the angle, unless the top two bits of y differ. */
INLINE void draw_packs(int packs, int span, const Frame *frame, const Draw *draw, uint32_t step, vec *pairs) {
  uvec x[MOST_WAYS], y[MOST_WAYS], turn[MOST_WAYS];
  vec uniform[MOST_WAYS], radius[MOST_WAYS], reduced[MOST_WAYS], sine[MOST_WAYS], cosine[MOST_WAYS];
  draw_bits(packs, span, frame, draw, step, x, y);
  EACH_WAY(uniform[k] = to_uniform(x[k]))
  EACH_WAY(if (k % WAYS == 0) pack_log_positive(radius + k, uniform + k))
  EACH_WAY(radius[k] = square_root(radius[k] * -2.0f))
  EACH_WAY(reduced[k] = to_float((ivec)(y[k] + y[k])) * (3.14159265f * 0x1p-32f))
  EACH_WAY(turn[k] = ~(y[k] ^ (y[k] + y[k])) & 0x80000000u)
  EACH_WAY(if (k % WAYS == 0) pack_sincos_reduced(sine + k, cosine + k, reduced + k, turn + k))
  EACH_WAY(vec *pair = pairs + k / WAYS * WAYS + k; pair[0] = radius[k] * cosine[k]; pair[WAYS] = radius[k] * sine[k])
}

static void draw_whole(const Frame *frame, const Draw *draw, uint32_t step, vec *pairs) {
  const int is_alone = draw->company == ALONE;
  if (frame->span == 1 && is_alone) draw_packs(1, 1, frame, draw, step, pairs);
  else if (frame->span == 1) draw_packs(MOST_DRAWS, 1, frame, draw, step, pairs);
  else if (is_alone) draw_packs(1, WAYS, frame, draw, step, pairs);
  else draw_packs(MOST_DRAWS, WAYS, frame, draw, step, pairs);
}

static __attribute__((noinline)) void draw_halved(const Frame *frame, const Draw *draw, vec *pairs) {
  vec bridge[2 * MOST_WAYS];
  draw_whole(frame, draw, frame->step / 2, pairs);
  draw_whole(frame, draw, frame->step / 2 + BRIDGE, bridge);
  const float sign = frame->step % 2 == 0 ? 1 : -1;
  const int count = 2 * (draw->company == ALONE ? WAYS : MOST_WAYS);
  for (int n = 0; n < count; n++) pairs[n] = (pairs[n] + sign * bridge[n]) * 0.707106781f;
}

void draw_normal(const Frame *frame, const Draw *draw, vec *pairs) {
  if (frame->halved) draw_halved(frame, draw, pairs);
  else draw_whole(frame, draw, frame->step, pairs);
}

double resampling_offset(uint32_t key, uint32_t island, uint32_t round) {
  uint32_t sources[WAYS];
  uvec x[WAYS], y[WAYS];
  EACH(sources[k] = RESAMPLING_SOURCE; x[k] = (uvec){0} + island; y[k] = (uvec){0} + round)
  threefry(1, key, sources, x, y);
  return ((x[0][0] >> 1) + 0.5) * 0x1p-31;
}
