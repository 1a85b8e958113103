/* Systematic resampling of an island, and its adjoint. A row is one channel of one element in every slot. */
#include "maths.h"
#include "runtime.h"

/* Marks the first child of each slot and then fills the gaps, which needs no unpredictable branch. */
static void choose_parents(const float *importance, int slots, double mean, double offset, int32_t *parents) {
  memset(parents, 0, slots * sizeof(int32_t));
  const double scale = 1 / mean;
  double running = 0;
  for (int slot = 0; slot < slots; slot++) {
    const double position = running * scale - offset;
    const int whole = (int)position, first_child = whole + (whole < position);
    if (importance[slot] > 0 && first_child < slots) parents[first_child] = slot;
    running += importance[slot];
  }
  for (int slot = 1, parent = parents[0]; slot < slots; slot++) {
    parent = parents[slot] > parent ? parents[slot] : parent;
    parents[slot] = parent;
  }
}

/* Where each slot's parent is within a row of this buffer. */
static void locate_parents(Worker *worker, const Buffer *buffer, const int32_t *parents) {
  const int slots = slots_of(worker->job), lanes = block_lanes(worker->job), shift = __builtin_ctz(lanes);
  const int stride = buffer->size * LANES;
  int32_t *positions = worker->positions;
  for (int slot = 0; slot < slots; slot++) positions[slot] = (parents[slot] >> shift) * stride + (parents[slot] & (lanes - 1));
}

static void copy_parents(Worker *worker, const Buffer *buffer, vec *values) {
  const Job *job = worker->job;
  const int slots = slots_of(job), span = job->span;
  const int32_t *positions = worker->positions;
  float *row = worker->row;
  for (vec *first = values; first < values + buffer->size; first += span) {
    for (int slot = 0; slot < slots; slot++) row[slot] = ((const float *)first)[positions[slot]];
    const vec *from = (const vec *)row;
    for (int block = 0; block < job->blocks; block++) {
      for (int way = 0; way < span; way++) first[(size_t)block * buffer->size + way] = *from++;
    }
  }
}

static void add_log_shares(Worker *worker, int buffer, double mean, const int32_t *parents) {
  const Job *job = worker->job;
  const int slots = slots_of(job);
  for (int slot = 0; slot < slots; slot++) worker->row[slot] = worker->importance[parents[slot]];
  vec *gains = (vec *)worker->row;
  for (int first = 0; first < slots / LANES; first += WAYS) {
    LET(ratio, (float)mean / gains[first + k])
    pack_log_positive(gains + first, ratio);
  }
  for (int bank = 0; bank < job->banks; bank++) {
    for (int block = 0; block < job->blocks; block++) {
      vec *shares = worker->whole[bank][buffer] + block * WAYS;
      for (int way = 0; way < job->span; way++) shares[way] += gains[block * job->span + way];
    }
  }
}

static double mean_of(const float *values, int count) {
  double sums[LANES] = {0}, total = 0;
  for (int first = 0; first < count; first += LANES) {
    for (int lane = 0; lane < LANES; lane++) sums[lane] += values[first + lane];
  }
  for (int lane = 0; lane < LANES; lane++) total += sums[lane];
  return total / count;
}

void resample(Worker *worker, const Instruction *instruction, int32_t *parents) {
  const Job *job = worker->job;
  const int slots = slots_of(job);
  const double mean = mean_of(worker->importance, slots);
  if (!(mean > 0 && __builtin_isfinite(mean))) {
    for (int slot = 0; slot < slots; slot++) parents[slot] = slot;
    return;
  }
  const double offset = resampling_offset(job->key, job->islands[worker->island].number, instruction->round);
  choose_parents(worker->importance, slots, mean, offset, parents);
  for (int number = 0; number < job->buffer_count; number++) {
    const Buffer *buffer = &job->buffers[number];
    if (buffer->role != STATE) continue;
    locate_parents(worker, buffer, parents);
    for (int bank = 0; bank < job->banks; bank++) copy_parents(worker, buffer, worker->whole[bank][number]);
  }
  add_log_shares(worker, instruction->log_share, mean, parents);
}

/* A parent's adjoint is the sum of its copies' adjoints. */
static void add_to_parents(Worker *worker, const Buffer *buffer, vec *adjoint) {
  const Job *job = worker->job;
  const int slots = slots_of(job), span = job->span;
  const int32_t *positions = worker->positions;
  float *row = worker->row;
  for (vec *first = adjoint; first < adjoint + buffer->size; first += span) {
    vec *to = (vec *)row;
    for (int block = 0; block < job->blocks; block++) {
      vec *from = first + (size_t)block * buffer->size;
      for (int way = 0; way < span; way++) *to++ = from[way], from[way] = splat(0);
    }
    for (int slot = 0; slot < slots; slot++) ((float *)first)[positions[slot]] += row[slot];
  }
}

void pull_back_resampling(Worker *worker, const int32_t *parents) {
  const Job *job = worker->job;
  for (const Buffer *buffer = job->buffers; buffer < job->buffers + job->buffer_count; buffer++) {
    if (buffer->role != STATE || buffer->adjoint == NONE) continue;
    locate_parents(worker, buffer, parents);
    add_to_parents(worker, buffer, worker->whole[0][buffer->adjoint]);
  }
}
