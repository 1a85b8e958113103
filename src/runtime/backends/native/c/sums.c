/* Sums, Gram matrices and samples of a chunk of blocks, and their adjoints. A few vectors at most are added in float32
 * before the total goes on in float64. */
#include "runtime.h"

#define PACKS_PER_PARTIAL_SUM 16

INLINE int tile_of(const Job *job) { return WAYS / job->span; }
INLINE int elements_of(const Job *job, const Buffer *buffer) { return job->domain_sizes[buffer->domain]; }

/* Where channel 0 of an element is within a block. */
INLINE size_t position_of(const Job *job, const Buffer *buffer, int element) {
  const int tile = tile_of(job);
  return (size_t)(element / tile) * buffer->channels * WAYS + element % tile;
}

/* A sum over blocks waits for each addition, so a few channels are summed side by side. */
#define CHANNELS_AT_ONCE 4
#define EACH_CHANNEL _Pragma("GCC unroll 4") for (int n = 0; n < count; n++)

INLINE void add_channels(int count, int span, int blocks, size_t size, const vec *from, double *sums) {
  vec totals[CHANNELS_AT_ONCE] = {{0}};
  for (int block = 0; block < blocks; block++, from += size) {
    if (span == 1) EACH_CHANNEL totals[n] += from[n * WAYS];
    else EACH_CHANNEL totals[n] += sum_of_ways(from + n * WAYS);
  }
  EACH_CHANNEL sums[n] += sum_of_lanes(totals[n]);
}

void add_sum(const Worker *worker, const Buffer *buffer, const vec *values, double *sums) {
  const Job *job = worker->job;
  const int blocks = worker->frame.blocks, span = job->span, channels = buffer->channels;
  for (int element = 0; element < elements_of(job, buffer); element++, sums += channels) {
    const vec *first = values + position_of(job, buffer, element);
    int channel = 0;
    for (; channel + CHANNELS_AT_ONCE <= channels; channel += CHANNELS_AT_ONCE) {
      add_channels(CHANNELS_AT_ONCE, span, blocks, buffer->size, first + channel * WAYS, sums + channel);
    }
    for (; channel < channels; channel++) add_channels(1, span, blocks, buffer->size, first + channel * WAYS, sums + channel);
  }
}

void pull_back_sum(const Worker *worker, const Buffer *buffer, const double *seed, vec *adjoint) {
  const Job *job = worker->job;
  for (int element = 0; element < elements_of(job, buffer); element++) {
    vec *first = adjoint + position_of(job, buffer, element);
    for (int channel = 0; channel < buffer->channels; channel++, first += WAYS) {
      const vec gain = splat(*seed++);
      for (int block = 0; block < worker->frame.blocks; block++) {
        for (int way = 0; way < job->span; way++) first[(size_t)block * buffer->size + way] += gain;
      }
    }
  }
}

static void clear_padding(const Worker *worker, const Buffer *buffer, vec *values) {
  const Job *job = worker->job;
  for (int element = elements_of(job, buffer); element % tile_of(job) != 0; element++) {
    for (int block = 0; block < worker->frame.blocks; block++) {
      vec *first = values + (size_t)block * buffer->size + position_of(job, buffer, element);
      for (int channel = 0; channel < buffer->channels; channel++) first[channel * WAYS] = splat(0);
    }
  }
}

void add_gram(const Worker *worker, const Buffer *buffer, vec *values, double *sums) {
  clear_padding(worker, buffer, values);
  const int channels = buffer->channels;
  const size_t stride = channels * WAYS, size = (size_t)worker->frame.blocks * buffer->size;
  for (size_t first = 0; first < size; first += PACKS_PER_PARTIAL_SUM * stride) {
    const size_t limit = first + PACKS_PER_PARTIAL_SUM * stride, end = limit < size ? limit : size;
    for (int i = 0; i < channels; i++) {
      for (int j = 0; j <= i; j++) {
        LET(products, splat(0))
        for (const vec *z = values + first; z < values + end; z += stride) {
          EACH(products[k] += z[i * WAYS + k] * z[j * WAYS + k])
        }
        sums[j * channels + i] = sums[i * channels + j] += sum_of_lanes(sum_of_ways(products));
      }
    }
  }
}

/* The adjoint of z gains (S + Sᵀ) z. */
void pull_back_gram(const Worker *worker, const Buffer *buffer, const double *seed, const vec *values, vec *adjoint) {
  const int channels = buffer->channels;
  const size_t size = (size_t)worker->frame.blocks * buffer->size;
  for (int i = 0; i < channels; i++) {
    float row[channels];
    for (int j = 0; j < channels; j++) row[j] = (float)(seed[i * channels + j] + seed[j * channels + i]);
    for (size_t first = 0; first < size; first += channels * WAYS) {
      LET(total, adjoint[first + i * WAYS + k])
      for (int j = 0; j < channels; j++) EACH(total[k] += values[first + j * WAYS + k] * row[j])
      EACH(adjoint[first + i * WAYS + k] = total[k])
    }
  }
}

void copy_sample(const Worker *worker, const Buffer *buffer, const vec *values, float *samples) {
  const Job *job = worker->job;
  for (int element = 0; element < elements_of(job, buffer); element++) {
    const vec *first = values + position_of(job, buffer, element);
    for (int channel = 0; channel < buffer->channels; channel++, first += WAYS, samples += slots_of(job)) {
      for (int block = 0; block < worker->frame.blocks; block++) {
        memcpy(samples + block * block_lanes(job), first + (size_t)block * buffer->size, job->span * sizeof(vec));
      }
    }
  }
}
