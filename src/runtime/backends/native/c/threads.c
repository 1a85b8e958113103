/* The entry points. Threads take islands one by one, and an island's result does not depend on which thread took it. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include "runtime.h"

#define STACK_BYTES (16 << 20)

enum Status { DONE, NO_MEMORY, NO_THREAD };

typedef struct {
  const Job *job;
  enum Pass pass;
  atomic_int next_island;
} Queue;

/* Large lattices and tapes otherwise spend much of their time on page faults and address translation. */
static void prefer_huge_pages(void *memory, size_t bytes) {
#if defined(MADV_HUGEPAGE)
  const uintptr_t page = 2 << 20, first = ((uintptr_t)memory + page - 1) & -page, end = ((uintptr_t)memory + bytes) & -page;
  if (first < end) madvise((void *)first, end - first, MADV_HUGEPAGE);
#endif
}

/* Aligned memory that lasts as long as the worker, with room to work on a whole pack at its end. Nothing is touched
 * until all of a worker's memory has been granted. */
static void *reserve(Worker *worker, size_t bytes, int is_zeroed) {
  const size_t total = sizeof(Allocation) + 64 + bytes + WAYS * sizeof(vec);
  Allocation *allocation = is_zeroed ? calloc(1, total) : malloc(total);
  if (!allocation) {
    worker->is_out_of_memory = 1;
    return NULL;
  }
  prefer_huge_pages(allocation, bytes);
  allocation->next = worker->allocations;
  worker->allocations = allocation;
  return align(allocation + 1);
}

void *allocate(Worker *worker, size_t bytes) { return reserve(worker, bytes, 1); }

static void allocate_buffers(Worker *worker, enum Pass pass) {
  const Job *job = worker->job;
  for (int bank = 0; bank < job->banks; bank++) {
    worker->views[bank] = allocate(worker, job->buffer_count * sizeof(vec *));
    worker->whole[bank] = allocate(worker, job->buffer_count * sizeof(vec *));
    for (int number = 0; number < job->buffer_count && !worker->is_out_of_memory; number++) {
      const Buffer *buffer = &job->buffers[number];
      const int is_whole = buffer->role == STATE || (buffer->role == ADJOINT && pass == PULL_BACK);
      const int blocks = is_whole ? job->blocks : buffer->role == OUTPUT ? job->chunk : 0;
      const int is_shared = bank > 0 && buffer->role != STATE;
      worker->whole[bank][number] = is_shared ? worker->whole[0][number] : allocate(worker, bytes_of(blocks, buffer->size));
    }
  }
}

/* Kernels keep nothing in their scratch, so they share it. */
static vec *allocate_scratch(Worker *worker) {
  size_t most = 0;
  for (int number = 0; number < 2 * worker->job->kernel_count; number++) {
    const Kernel *kernel = worker->job->kernels[number];
    const size_t size = kernel ? kernel->scratch_size(&worker->frame) : 0;
    if (size > most) most = size;
  }
  return reserve(worker, bytes_of(1, most), 0);
}

static void open_worker(Worker *worker, const Job *job, enum Pass pass) {
  *worker = (Worker){.job = job};
  worker->frame = (Frame){
    .routines = {draw_normal, draw_uniform, dense, dense_adjoint},
    .domain_sizes = job->domain_sizes,
    .tables = job->tables,
    .table_values = job->table_values,
    .relations = job->relations,
    .relation_values = job->relation_values,
    .span = job->span,
    .stream_count = job->stream_count,
    .key = job->key,
  };
  worker->frame.network = open_network(worker, pass == PULL_BACK);
  worker->frame.scratch = allocate_scratch(worker);
  allocate_buffers(worker, pass);
  const size_t row_bytes = bytes_of(job->blocks, job->span);
  worker->importance = allocate(worker, row_bytes);
  worker->row = allocate(worker, row_bytes);
  worker->parents = allocate(worker, row_bytes);
  worker->positions = allocate(worker, row_bytes);
  if (pass == PULL_BACK && job->section_count > 1) worker->tape = reserve(worker, bytes_of(job->blocks, job->tape_size), 0);
}

static void close_worker(Worker *worker) {
  for (Allocation *allocation = worker->allocations, *next; allocation; allocation = next) {
    next = allocation->next;
    free(allocation);
  }
}

/* A decaying amplitude passes through the denormal numbers, on which some processors are a hundred times slower. */
static void flush_denormals(void) {
#if defined(__SSE2__)
  const uint32_t flush_to_zero = 0x8000, denormals_are_zero = 0x40;
  __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | flush_to_zero | denormals_are_zero);
#elif defined(__aarch64__)
  uint64_t control;
  __asm__ volatile("mrs %0, fpcr" : "=r"(control));
  __asm__ volatile("msr fpcr, %0" : : "r"(control | 1 << 24));
#endif
}

/* A thread that gets no memory leaves the islands to the others. */
static void *work(void *argument) {
  Queue *queue = argument;
  Worker worker;
  flush_denormals();
  open_worker(&worker, queue->job, queue->pass);
  while (!worker.is_out_of_memory && (worker.island = queue->next_island++) < queue->job->island_count) {
    work_on_island(&worker, queue->pass);
  }
  close_worker(&worker);
  return NULL;
}

EXPORT int lindc_lanes(void) { return LANES; }

/* The caller only waits: its stack may be small, and its floating-point mode is not ours to change. */
EXPORT int lindc_execute(const Job *job, enum Pass pass) {
  Queue queue = {job, pass, 0};
  if (pass == RECORD && job->section_count == 1) {
    prefer_huge_pages(job->memory, job->island_count * bytes_of(job->blocks, job->tape_size));
  }
  pthread_t threads[job->threads];
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
  int started = 0;
  while (started < job->threads && pthread_create(&threads[started], &attributes, work, &queue) == 0) started++;
  for (int number = 0; number < started; number++) pthread_join(threads[number], NULL);
  pthread_attr_destroy(&attributes);
  return started == 0 ? NO_THREAD : queue.next_island < job->island_count ? NO_MEMORY : DONE;
}
