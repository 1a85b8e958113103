/* What a kernel sees of the job.
 *
 * A kernel works on blocks of trajectories. The ways of a pack are either `span` = WAYS vectors of trajectories at one
 * element of a domain, or `span` = 1 vector at each of a tile of WAYS elements, which keeps a block of a large lattice
 * in the cache. A buffer is laid out as [block][tile][channel][way]. The last tile may be padded with garbage. */
#pragma once
#include "vector.h"

typedef struct Frame Frame;
typedef struct { int32_t start, tick_stride; } Table;
typedef struct { int32_t starts, sources; } Relation;

/* Noise is long chains of quick steps, which overlap only if many draws are made at once. */
#define MOST_DRAWS 8

/* Asks for `count` pairs of packs of noise: that of the tile whose first element has this `source`, and then those of
 * the next tiles or blocks. There must be room for MOST_DRAWS pairs. */
typedef struct {
  int block, count;
  uint32_t source;
  enum { NEXT_TILES, NEXT_BLOCKS } along;
} Draw;

typedef void Drawing(const Frame *, const Draw *, vec *pairs);

/* The fixed routines, which are compiled once for all models. */
typedef struct {
  Drawing *draw_normal, *draw_uniform;
  void (*dense)(const Frame *, int offset, int inputs, int outputs, const vec *input, vec *output);
  /* Only the first `ways` are real; the others of `input` and `output_adjoint` are set to zero. */
  void (*dense_adjoint)(const Frame *, int offset, vec *input, vec *input_adjoint, int add, vec *output_adjoint, int ways);
} Routines;

struct Frame {
  Routines routines;
  struct Network *network;
  const int32_t *domain_sizes;
  const Table *tables;
  const float *table_values;
  const Relation *relations;
  const int32_t *relation_values;
  int32_t span, stream_count;
  uint32_t key;

  /* The blocks to work on. `filled` counts trajectories from the first of them. */
  vec *const *buffers;
  vec *scratch;
  int32_t blocks, filled;
  uint32_t first_trajectory;

  /* The repeat of the running instruction. */
  uint32_t step;
  int32_t halved, tick;
  float time, dt, arguments[4];
};

typedef struct {
  void (*run)(const Frame *);
  /* In vectors. */
  size_t (*scratch_size)(const Frame *);
} Kernel;
