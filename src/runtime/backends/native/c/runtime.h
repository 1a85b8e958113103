/* A job as fused/job.ts packs it, and the state of a thread that works on it. Sizes are in vectors, for one block. */
#pragma once
#include <string.h>
#include "frame.h"

enum Role { STATE, OUTPUT, SCRATCH, ADJOINT };
enum Kind { RUN, SUM, GRAM, SAMPLE, RESAMPLE };
enum Pass { SIMULATE, RECORD, PULL_BACK };
enum { NONE = -1, BANKS = 2 };

typedef struct { int32_t role, domain, channels, size, adjoint; } Buffer;
typedef struct { int32_t offset, inputs, outputs; } Layer;
typedef struct { int32_t number, filled; } Island;

typedef struct {
  int32_t kind;
  /* The kernel of a run; the buffer that the other kinds read. */
  int32_t subject;
  /* Where on the section's tape it writes, and where in the island's sums or samples. */
  int32_t tape, record;
  int32_t bank, repeats, step, halved, tick, tick_stride;
  int32_t log_share, round;
} Instruction;

typedef struct { double time, dt, arguments[4]; } Timing;

typedef struct {
  /* Two for each kernel of the program: itself and its adjoint. Null if the job does not need it. */
  const Kernel *const *kernels;
  /* [kernel][buffer]: whether the kernel's adjoint reads this state. */
  const uint8_t *taped;
  const Buffer *buffers;
  const Layer *layers;
  const int32_t *domain_sizes;
  const Table *tables;
  const float *table_values;
  const Relation *relations;
  const int32_t *relation_values;
  const Instruction *instructions;
  const Timing *timings;
  /* Section w is the instructions from sections[w] up to sections[w + 1]. */
  const int32_t *sections;
  const Island *islands;
  const double *weights, *seed;
  /* One stretch for each island. */
  double *sums, *gradients;
  float *samples;
  /* With one section, each island's tape. With more, each island's state at the start of each section. */
  float *memory;
  int32_t kernel_count, buffer_count, layer_count, section_count, island_count, weight_count, stream_count;
  int32_t sum_count, sample_count, state_size, tape_size;
  /* An island is `blocks` blocks, of which `chunk` at a time go through the instructions between two resamplings. */
  int32_t span, blocks, chunk, banks, threads;
  uint32_t key;
} Job;

typedef struct Allocation { struct Allocation *next; } Allocation;

typedef struct {
  const Job *job;
  Frame frame;
  /* Each buffer's memory, and the part of it for the current chunk, by bank. Outputs hold only one chunk. */
  vec **whole[BANKS], **views[BANKS];
  /* One value for each slot. */
  float *importance, *row;
  int32_t *parents, *positions;
  /* The tape of the section that is being worked out again. */
  vec *tape;
  int island;
  Allocation *allocations;
  int is_out_of_memory;
} Worker;

INLINE int block_lanes(const Job *job) { return job->span * LANES; }
INLINE int slots_of(const Job *job) { return job->blocks * block_lanes(job); }
INLINE size_t bytes_of(size_t blocks, size_t size) { return blocks * size * sizeof(vec); }
INLINE vec *align(void *memory) { return (vec *)(((uintptr_t)memory + 63) & ~(uintptr_t)63); }

/* Zeroed memory that lasts as long as the worker, or null. */
void *allocate(Worker *, size_t bytes);

Drawing draw_normal, draw_uniform;
double resampling_offset(uint32_t key, uint32_t island, uint32_t round);

struct Network *open_network(Worker *, int with_gradient);
void dense(const Frame *, int offset, int inputs, int outputs, const vec *input, vec *output);
void dense_adjoint(const Frame *, int offset, vec *input, vec *input_adjoint, int add, vec *output_adjoint, int ways);
void start_gradient(struct Network *, double *gradient);
void finish_gradient(struct Network *);

/* These work on the frame's blocks of a buffer. */
void add_sum(const Worker *, const Buffer *, const vec *values, double *sums);
void add_gram(const Worker *, const Buffer *, vec *values, double *sums);
void copy_sample(const Worker *, const Buffer *, const vec *values, float *samples);
void pull_back_sum(const Worker *, const Buffer *, const double *seed, vec *adjoint);
void pull_back_gram(const Worker *, const Buffer *, const double *seed, const vec *values, vec *adjoint);

void resample(Worker *, const Instruction *, int32_t *parents);
void pull_back_resampling(Worker *, const int32_t *parents);

void work_on_island(Worker *, enum Pass);
