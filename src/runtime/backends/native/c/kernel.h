/* The vocabulary of printed kernels. They are compiled with SPAN set to the frame's span. */
#pragma once
#include "frame.h"
#include "maths.h"

#define TILE (WAYS / SPAN)

/* EACH_ELEMENT repeats a statement for each element t of a tile, and OF_ELEMENT for each way k of that element. */
#if SPAN == 1
#define EACH_ELEMENT(...) EACH(enum { t = k }; __VA_ARGS__)
#define OF_ELEMENT(...) { __VA_ARGS__; }
#else
#define EACH_ELEMENT(...) { enum { t = 0 }; __VA_ARGS__; }
#define OF_ELEMENT EACH
#endif

/* Sums over elements start afresh after this many tiles, so that rounding errors stay small on a large lattice. */
#define BATCH 64

INLINE ptrdiff_t tiles_of(const Frame *frame, int domain) { return (frame->domain_sizes[domain] + TILE - 1) / TILE; }

INLINE ptrdiff_t batch_end(ptrdiff_t first, ptrdiff_t tiles) { return first + BATCH < tiles ? first + BATCH : tiles; }

/* The ways of a tile that are not padding. */
INLINE int real_ways(const Frame *frame, int domain, ptrdiff_t tile) {
  const ptrdiff_t left = frame->domain_sizes[domain] - tile * TILE;
  return SPAN == WAYS || left > WAYS ? WAYS : (int)left;
}

/* The vectors that one block of a buffer takes. */
INLINE size_t size_of(ptrdiff_t tiles, int channels) { return (size_t)tiles * channels * WAYS; }

/* The same with a gap, so that buffers whose sizes are powers of two do not compete for cache sets. */
INLINE size_t room_for(ptrdiff_t tiles, int channels) { return size_of(tiles, channels) + (tiles > 1 ? 11 : 0); }

INLINE const float *table_of(const Frame *frame, int table) {
  return frame->table_values + frame->tables[table].start + (ptrdiff_t)frame->tick * frame->tables[table].tick_stride;
}

INLINE const int32_t *starts_of(const Frame *frame, int relation) {
  return frame->relation_values + frame->relations[relation].starts;
}

INLINE const int32_t *sources_of(const Frame *frame, int relation) {
  return frame->relation_values + frame->relations[relation].sources;
}

/* Where channel 0 of an element is. */
INLINE size_t position_of(uint32_t element, int channels) { return size_of(element / TILE, channels) + element % TILE; }

INLINE vec is_filled(const Frame *frame, int block, int way) {
  const ivec slots = LANE_NUMBERS + (block * SPAN + way % SPAN) * LANES;
  return to_float(-(slots < frame->filled));
}

/* A pair of packs of noise. One call in MOST_DRAWS fills `pairs` for itself and the calls after it. */
INLINE const vec *draw(Drawing *drawing, const Frame *frame, int block, size_t tiles, size_t tile, int stream, vec *pairs) {
  const size_t call = tiles > 1 ? tile : (size_t)block;
  if (__builtin_expect(call % MOST_DRAWS == 0, 0)) {
    const size_t left = (tiles > 1 ? tiles : (size_t)frame->blocks) - call;
    const uint32_t source = (uint32_t)tile * TILE * frame->stream_count + stream;
    drawing(frame, &(Draw){block, left < MOST_DRAWS ? left : MOST_DRAWS, source, tiles > 1 ? NEXT_TILES : NEXT_BLOCKS}, pairs);
  }
  return pairs + call % MOST_DRAWS * 2 * WAYS;
}

/* Adds a pack, summed over the elements of its tile, to the SPAN vectors of a total. */
INLINE void add_elements(vec *total, const vec *pack, int ways) {
#if SPAN == 1
  total[0] += __builtin_expect(ways == WAYS, 1) ? sum_of_ways(pack) : pack[0];
#else
  (void)ways;
  EACH(total[k] += pack[k])
#endif
}

#define EXPORT_KERNEL                                 \
  EXPORT const Kernel *lindc_kernel(void) {           \
    static const Kernel kernel = {run, scratch_size}; \
    return &kernel;                                   \
  }
