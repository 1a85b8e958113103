/* Dense layers and their adjoints. Trajectories lie across the lanes and weights are broadcast. */
#include "runtime.h"

/* A product keeps this many packs of sums in registers. */
#if defined(AVX512) || defined(__aarch64__)
#define COLUMNS 12
#else
#define COLUMNS 6
#endif

/* A layer's gradient moves from float32 to float64 after this many packs. */
#define PACKS_PER_FLUSH 256

typedef struct {
  Layer shape;
  /* A narrow layer has a vector of partial sums for each weight. For a wide one those would not fit in the cache, so
   * it has its outputs across the lanes: [strip of PACK_LANES outputs][input, then the bias][way]. */
  int is_wide;
  vec *sums;
  int packs;
} Gradient;

typedef struct Network {
  /* At each layer's offset, panels of COLUMNS columns: of the bias and W, and of the transpose of W. */
  float *forward, *backward;
  Gradient *layers;
  int layer_count;
  double *gradient;
} Network;

enum Start { FROM_ZERO, FROM_BIAS, FROM_OUTPUT };

#define EACH_COLUMN _Pragma("GCC unroll 12") for (int column = 0; column < columns; column++)

/* output[column] = start + Σ_d scalars[d × depth_stride + column × column_stride] × input[d], in packs. */
INLINE void multiply_panel(int columns, enum Start start, const float *scalars, int depth_stride, int column_stride,
                           int depth, const vec *input, vec *output) {
  vec sums[COLUMNS][WAYS];
  EACH_COLUMN EACH(sums[column][k] = start == FROM_OUTPUT ? output[column * WAYS + k]
                                                          : splat(start == FROM_BIAS ? scalars[column - columns] : 0))
  const vec *const end = input + depth * WAYS;
  for (; input < end; input += WAYS, scalars += depth_stride) {
    LET(x, input[k])
    EACH_COLUMN EACH(sums[column][k] += x[k] * scalars[column * column_stride])
  }
  EACH_COLUMN EACH(output[column * WAYS + k] = sums[column][k])
}

/* Calls `panel` with each width as a constant. Widths are even shares, since a narrow panel leaves the units idle. */
#define WIDTH(width, panel) case width: if (width <= COLUMNS) { enum { columns = width }; panel; } break;
#define EACH_PANEL(count, panel)                                                                      \
  for (int first = 0, width; first < (count); first += width) {                                       \
    switch (width = panel_width((count) - first)) {                                                   \
      WIDTH(1, panel) WIDTH(2, panel) WIDTH(3, panel) WIDTH(4, panel) WIDTH(5, panel) WIDTH(6, panel) \
      WIDTH(7, panel) WIDTH(8, panel) WIDTH(9, panel) WIDTH(10, panel) WIDTH(11, panel)               \
      WIDTH(12, panel)                                                                                \
    }                                                                                                 \
  }

INLINE int panel_width(int left) { return left <= COLUMNS ? left : left < 2 * COLUMNS ? (left + 1) / 2 : COLUMNS; }

void dense(const Frame *frame, int offset, int inputs, int outputs, const vec *input, vec *output) {
  const float *panels = frame->network->forward + offset;
  EACH_PANEL(outputs, multiply_panel(columns, FROM_BIAS, panels + first * (inputs + 1) + columns, columns, 1, inputs,
                                     input, output + first * WAYS))
}

INLINE void add_products(int columns, const vec *input, const vec *adjoint, int outputs, vec *sums) {
  vec x[COLUMNS][WAYS];
  EACH_COLUMN EACH(x[column][k] = input[column * WAYS + k])
  for (int j = 0; j < outputs; j++) {
    LET(bar, adjoint[j * WAYS + k])
    EACH_COLUMN {
      vec sum = sums[column * outputs + j];
      EACH(sum += x[column][k] * bar[k])
      sums[column * outputs + j] = sum;
    }
  }
}

static void add_narrow_gradient(Gradient *layer, const vec *input, const vec *adjoint) {
  const int inputs = layer->shape.inputs, outputs = layer->shape.outputs;
  vec *sums = layer->sums;
  EACH_PANEL(inputs, add_products(columns, input + first * WAYS, adjoint, outputs, sums + first * outputs))
  for (int j = 0; j < outputs; j++) sums[inputs * outputs + j] += sum_of_ways(adjoint + j * WAYS);
}

#define LOW_HALVES(lane) (lane / 2 + lane % 2 * LANES)
#define HIGH_HALVES(lane) (LOW_HALVES(lane) + LANES / 2)

/* Transposes the square of LANES vectors that lie a pack apart, of which only the first `count` exist. */
INLINE void transpose(const vec *from, int count, vec *to) {
  vec rows[LANES], next[LANES];
#pragma GCC unroll 16
  for (int n = 0; n < LANES; n++) rows[n] = n < count ? from[n * WAYS] : splat(0);
#pragma GCC unroll 4
  for (int stage = 1; stage < LANES; stage *= 2) {
#pragma GCC unroll 8
    for (int n = 0; n < LANES / 2; n++) {
      next[2 * n] = SHUFFLE(rows[n], rows[n + LANES / 2], LOW_HALVES);
      next[2 * n + 1] = SHUFFLE(rows[n], rows[n + LANES / 2], HIGH_HALVES);
    }
#pragma GCC unroll 16
    for (int n = 0; n < LANES; n++) rows[n] = next[n];
  }
#pragma GCC unroll 16
  for (int n = 0; n < LANES; n++) to[n * WAYS] = rows[n];
}

static void add_wide_gradient(Gradient *layer, const vec *input, const vec *adjoint) {
  const int inputs = layer->shape.inputs, outputs = layer->shape.outputs;
  vec *sums = layer->sums;
  for (int strip = 0; strip < outputs; strip += PACK_LANES, sums += (inputs + 1) * WAYS) {
    vec by_lane[PACK_LANES * WAYS];
    for (int square = 0; square < WAYS * WAYS; square++) {
      const int way = square % WAYS, part = square / WAYS, j = strip + part * LANES;
      transpose(adjoint + j * WAYS + way, outputs - j, by_lane + way * LANES * WAYS + part);
    }
    EACH_PANEL(inputs, multiply_panel(columns, FROM_OUTPUT, (const float *)(input + first * WAYS), 1, PACK_LANES,
                                      PACK_LANES, by_lane, sums + first * WAYS))
    LET(bias, sums[inputs * WAYS + k])
    for (int lane = 0; lane < PACK_LANES; lane++) EACH(bias[k] += by_lane[lane * WAYS + k])
    EACH(sums[inputs * WAYS + k] = bias[k])
  }
}

static size_t size_of_sums(const Gradient *layer) {
  const size_t rows = layer->shape.inputs + 1, outputs = layer->shape.outputs;
  return rows * (layer->is_wide ? (outputs + PACK_LANES - 1) / PACK_LANES * WAYS : outputs);
}

static void flush(Gradient *layer, double *gradient) {
  const int rows = layer->shape.inputs + 1, outputs = layer->shape.outputs;
  const float *strips = (const float *)layer->sums;
  gradient += layer->shape.offset;
  for (int i = 0; i < rows; i++) {
    for (int j = 0; j < outputs; j++) {
      gradient[i * outputs + j] += layer->is_wide ? strips[(j / PACK_LANES * rows + i) * PACK_LANES + j % PACK_LANES]
                                                  : sum_of_lanes(layer->sums[i * outputs + j]);
    }
  }
  memset(layer->sums, 0, size_of_sums(layer) * sizeof(vec));
  layer->packs = 0;
}

void dense_adjoint(const Frame *frame, int offset, vec *input, vec *input_adjoint, int add, vec *adjoint, int ways) {
  Network *network = frame->network;
  Gradient *layer = network->layers;
  while (layer->shape.offset != offset) layer++;
  const int inputs = layer->shape.inputs, outputs = layer->shape.outputs;
  for (int way = ways; way < WAYS; way++) {
    for (int i = 0; i < inputs; i++) input[i * WAYS + way] = splat(0);
    for (int j = 0; j < outputs; j++) adjoint[j * WAYS + way] = splat(0);
  }
  if (layer->is_wide) add_wide_gradient(layer, input, adjoint);
  else add_narrow_gradient(layer, input, adjoint);
  if (++layer->packs == PACKS_PER_FLUSH) flush(layer, network->gradient);

  const float *panels = network->backward + offset;
  EACH_PANEL(inputs, multiply_panel(columns, add ? FROM_OUTPUT : FROM_ZERO, panels + first * outputs, columns, 1,
                                    outputs, adjoint, input_adjoint + first * WAYS))
}

static void pack_forward(Layer shape, const double *weights, float *panels) {
  for (int first = 0, width; first < shape.outputs; first += width) {
    width = panel_width(shape.outputs - first);
    for (int row = 0; row <= shape.inputs; row++) {
      const int i = row == 0 ? shape.inputs : row - 1;
      for (int j = first; j < first + width; j++) *panels++ = (float)weights[i * shape.outputs + j];
    }
  }
}

static void pack_backward(Layer shape, const double *weights, float *panels) {
  for (int first = 0, width; first < shape.inputs; first += width) {
    width = panel_width(shape.inputs - first);
    for (int j = 0; j < shape.outputs; j++) {
      for (int i = first; i < first + width; i++) *panels++ = (float)weights[i * shape.outputs + j];
    }
  }
}

Network *open_network(Worker *worker, int with_gradient) {
  const Job *job = worker->job;
  Network *network = allocate(worker, sizeof(Network));
  if (!network) return NULL;
  network->forward = allocate(worker, job->weight_count * sizeof(float));
  network->backward = allocate(worker, with_gradient ? job->weight_count * sizeof(float) : 0);
  network->layers = allocate(worker, job->layer_count * sizeof(Gradient));
  network->layer_count = job->layer_count;
  for (int number = 0; number < job->layer_count && !worker->is_out_of_memory; number++) {
    const Layer shape = job->layers[number];
    pack_forward(shape, job->weights + shape.offset, network->forward + shape.offset);
    if (!with_gradient) continue;
    pack_backward(shape, job->weights + shape.offset, network->backward + shape.offset);
    Gradient *layer = &network->layers[number];
    *layer = (Gradient){.shape = shape, .is_wide = shape.outputs >= 48};
    layer->sums = allocate(worker, size_of_sums(layer) * sizeof(vec));
  }
  return network;
}

void start_gradient(Network *network, double *gradient) { network->gradient = gradient; }

void finish_gradient(Network *network) {
  for (int number = 0; number < network->layer_count; number++) flush(&network->layers[number], network->gradient);
}
