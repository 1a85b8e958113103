/* Takes one island through the instructions, forwards or backwards.
 *
 * Trajectories meet only in a resampling, so each chunk of blocks goes through all the instructions up to the next one
 * while it is in the cache. The tape holds the state that each adjoint kernel reads, the buffer of each Gram matrix, and
 * the parents of each resampling. */
#include "runtime.h"

static void select_chunk(Worker *worker, int first) {
  const Job *job = worker->job;
  const Island island = job->islands[worker->island];
  Frame *frame = &worker->frame;
  frame->blocks = job->blocks - first < job->chunk ? job->blocks - first : job->chunk;
  frame->filled = island.filled - first * block_lanes(job);
  frame->first_trajectory = (uint32_t)island.number * slots_of(job) + first * block_lanes(job);
  for (int bank = 0; bank < job->banks; bank++) {
    for (int number = 0; number < job->buffer_count; number++) {
      const Buffer *buffer = &job->buffers[number];
      const int is_whole = buffer->role == STATE || buffer->role == ADJOINT;
      worker->views[bank][number] = worker->whole[bank][number] + (is_whole ? (size_t)first * buffer->size : 0);
    }
  }
}

static void select_repeat(Worker *worker, int index, int repeat) {
  const Instruction *run = &worker->job->instructions[index];
  const Timing *timing = &worker->job->timings[index];
  Frame *frame = &worker->frame;
  frame->buffers = worker->views[run->bank];
  frame->step = (uint32_t)run->step + repeat;
  frame->halved = run->halved;
  frame->tick = run->tick + repeat * run->tick_stride;
  frame->time = (float)(timing->time + repeat * timing->dt);
  frame->dt = (float)timing->dt;
  for (int n = 0; n < 4; n++) frame->arguments[n] = (float)timing->arguments[n];
}

/* An instruction's stretch of the tape, from the block `first` on, if each block takes `size`. */
static vec *stretch_of(const Job *job, const Instruction *instruction, vec *tape, int first, size_t size) {
  return tape + (size_t)instruction->tape * job->blocks + first * size;
}

/* Copies the state before a repeat to the tape, or else points the views at that copy. */
static void exchange_state(Worker *worker, const Instruction *run, int first, int repeat, vec *tape, int is_writing) {
  const Job *job = worker->job;
  const uint8_t *taped = job->taped + (size_t)run->subject * job->buffer_count;
  for (int number = 0, blocks = worker->frame.blocks; number < job->buffer_count; number++) {
    if (!taped[number]) continue;
    const size_t size = job->buffers[number].size;
    vec *copy = stretch_of(job, run, tape, first, size * run->repeats) + size * blocks * repeat;
    if (is_writing) memcpy(copy, worker->views[0][number], bytes_of(blocks, size));
    else worker->views[0][number] = copy;
    tape += size * run->repeats * job->blocks;
  }
}

static void run_forwards(Worker *worker, int index, int first, vec *tape) {
  const Instruction *run = &worker->job->instructions[index];
  for (int repeat = 0; repeat < run->repeats; repeat++) {
    if (tape) exchange_state(worker, run, first, repeat, tape, 1);
    select_repeat(worker, index, repeat);
    worker->job->kernels[2 * run->subject]->run(&worker->frame);
  }
}

static void run_backwards(Worker *worker, int index, int first, vec *tape) {
  const Instruction *run = &worker->job->instructions[index];
  const Kernel *adjoint = worker->job->kernels[2 * run->subject + 1];
  for (int repeat = run->repeats - 1; adjoint && repeat >= 0; repeat--) {
    exchange_state(worker, run, first, repeat, tape, 0);
    select_repeat(worker, index, repeat);
    adjoint->run(&worker->frame);
  }
}

static void record(Worker *worker, const Instruction *instruction, int first) {
  const Job *job = worker->job;
  const Buffer *buffer = &job->buffers[instruction->subject];
  vec *values = worker->views[0][instruction->subject];
  if (instruction->kind == SAMPLE) {
    float *samples = job->samples + (size_t)worker->island * job->sample_count + instruction->record;
    copy_sample(worker, buffer, values, samples + first * block_lanes(job));
    return;
  }
  double *sums = job->sums + (size_t)worker->island * job->sum_count + instruction->record;
  if (instruction->kind == SUM) add_sum(worker, buffer, values, sums);
  else add_gram(worker, buffer, values, sums);
}

static void step_forwards(Worker *worker, int index, int first, vec *tape, int is_recording) {
  const Job *job = worker->job;
  const Instruction *instruction = &job->instructions[index];
  if (instruction->kind == RUN) return run_forwards(worker, index, first, tape);
  const Buffer *buffer = &job->buffers[instruction->subject];
  const vec *values = worker->views[0][instruction->subject];
  if (instruction->kind == RESAMPLE) return copy_sample(worker, buffer, values, worker->importance + first * block_lanes(job));
  if (is_recording) record(worker, instruction, first);
  if (tape && instruction->kind == GRAM) {
    memcpy(stretch_of(job, instruction, tape, first, buffer->size), values, bytes_of(worker->frame.blocks, buffer->size));
  }
}

static void step_backwards(Worker *worker, int index, int first, vec *tape) {
  const Job *job = worker->job;
  const Instruction *instruction = &job->instructions[index];
  if (instruction->kind == RUN) return run_backwards(worker, index, first, tape);
  const Buffer *buffer = &job->buffers[instruction->subject];
  if (buffer->adjoint == NONE) return;
  const double *seed = job->seed + instruction->record;
  vec *adjoint = worker->views[0][buffer->adjoint];
  if (instruction->kind == SUM) pull_back_sum(worker, buffer, seed, adjoint);
  if (instruction->kind == GRAM) {
    pull_back_gram(worker, buffer, seed, stretch_of(job, instruction, tape, first, buffer->size), adjoint);
  }
}

static void go_forwards(Worker *worker, int section, vec *tape, int is_recording) {
  const Job *job = worker->job;
  const int limit = job->sections[section + 1];
  for (int start = job->sections[section], end; start < limit; start = end) {
    end = start + 1;
    while (end < limit && job->instructions[end - 1].kind != RESAMPLE) end++;
    for (int first = 0; first < job->blocks; first += job->chunk) {
      select_chunk(worker, first);
      for (int index = start; index < end; index++) step_forwards(worker, index, first, tape, is_recording);
    }
    const Instruction *last = &job->instructions[end - 1];
    if (last->kind == RESAMPLE) resample(worker, last, tape ? (int32_t *)stretch_of(job, last, tape, 0, 0) : worker->parents);
  }
}

static void go_backwards(Worker *worker, int section, vec *tape) {
  const Job *job = worker->job;
  const int limit = job->sections[section];
  for (int end = job->sections[section + 1], start; end > limit; end = start) {
    start = end - 1;
    while (start > limit && job->instructions[start - 1].kind != RESAMPLE) start--;
    const Instruction *last = &job->instructions[end - 1];
    if (last->kind == RESAMPLE) pull_back_resampling(worker, (const int32_t *)stretch_of(job, last, tape, 0, 0));
    for (int first = 0; first < job->blocks; first += job->chunk) {
      select_chunk(worker, first);
      for (int index = end - 1; index >= start; index--) step_backwards(worker, index, first, tape);
    }
  }
}

static void clear(Worker *worker, enum Role role) {
  const Job *job = worker->job;
  for (int bank = 0; bank < job->banks; bank++) {
    for (int number = 0; number < job->buffer_count; number++) {
      const Buffer *buffer = &job->buffers[number];
      if (buffer->role == (int)role) memset(worker->whole[bank][number], 0, bytes_of(job->blocks, buffer->size));
    }
  }
}

static vec *tape_of(const Worker *worker) {
  return align(worker->job->memory) + (size_t)worker->island * worker->job->tape_size * worker->job->blocks;
}

/* Saves the state at the start of a section, or else restores it. */
static void exchange_checkpoint(Worker *worker, int section, int is_writing) {
  const Job *job = worker->job;
  vec *copy = align(job->memory) + ((size_t)worker->island * job->section_count + section) * job->state_size * job->blocks;
  for (int number = 0; number < job->buffer_count; number++) {
    const Buffer *buffer = &job->buffers[number];
    if (buffer->role != STATE) continue;
    vec *state = worker->whole[0][number];
    memcpy(is_writing ? copy : state, is_writing ? state : copy, bytes_of(job->blocks, buffer->size));
    copy += (size_t)job->blocks * buffer->size;
  }
}

static void roll_out(Worker *worker, int is_taping) {
  const int has_checkpoints = is_taping && worker->job->section_count > 1;
  clear(worker, STATE);
  for (int section = 0; section < worker->job->section_count; section++) {
    if (has_checkpoints) exchange_checkpoint(worker, section, 1);
    go_forwards(worker, section, is_taping && !has_checkpoints ? tape_of(worker) : NULL, 1);
  }
}

static void pull_back(Worker *worker) {
  const Job *job = worker->job;
  clear(worker, ADJOINT);
  start_gradient(worker->frame.network, job->gradients + (size_t)worker->island * job->weight_count);
  for (int section = job->section_count - 1; section >= 0; section--) {
    if (job->section_count > 1) {
      exchange_checkpoint(worker, section, 0);
      go_forwards(worker, section, worker->tape, 0);
    }
    go_backwards(worker, section, job->section_count > 1 ? worker->tape : tape_of(worker));
  }
  finish_gradient(worker->frame.network);
}

void work_on_island(Worker *worker, enum Pass pass) {
  if (pass == PULL_BACK) pull_back(worker);
  else roll_out(worker, pass == RECORD);
}
