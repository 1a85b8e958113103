import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { LindcError, messageOf } from "../../core/errors.ts";
import { Interrupted, type Monitor } from "../monitor.ts";
import { cacheDirectory } from "./cache.ts";
import { fingerprint } from "./fingerprint.ts";
import { readSealed, writeSealed } from "./sealed.ts";

const FORMATS = ["lindc-checkpoint/2", "lindc-checkpoint/1"] as const;

export interface CheckpointPlan {
  /** Null for the cache, under a hash of the job. */
  readonly path: string | null;
  readonly resume: boolean;
  /** The back end was left to lindc, so it may change to that of the checkpoint. */
  readonly onAnyBackend: boolean;
}

/** For a part of the work that has a checkpoint of its own. */
export const withSuffix = (plan: CheckpointPlan, suffix: string): CheckpointPlan => ({
  ...plan,
  path: plan.path === null ? null : `${plan.path}.${suffix}`,
});

interface Stored<State> {
  readonly format: (typeof FORMATS)[number];
  readonly job: string;
  readonly state: State;
}

const pathInCache = (hash: string): string => join(cacheDirectory("checkpoints"), `${hash}.json`);

export function hasCheckpoint(job: unknown, { path }: CheckpointPlan): boolean {
  const hash = fingerprint(job);
  if (path === null) return existsSync(pathInCache(hash));
  return existsSync(path) && readSealed<Stored<unknown>>(path, FORMATS, "checkpoint").job === hash;
}

/** The wait between saves doubles from the first to the last. */
const WAIT_MILLISECONDS = { first: 1000, last: 30_000 };
/** Of the time that saving a very large state may take. */
const LARGEST_SHARE = 1 / 30;
/** Roughly, for packing, hashing and writing. */
const NUMBERS_A_MILLISECOND = 1e4;

/** The checkpoint of one job: saved now and then and on interruption, and removed when the job is done. */
export class Checkpoint<State> {
  /** What an earlier attempt left, if this one resumes. */
  readonly restored: State | null = null;
  private readonly job: string;
  private chosenPath: string | null;
  private wait = WAIT_MILLISECONDS.first;
  private due = performance.now() + this.wait;

  constructor(
    job: unknown,
    { path, resume }: CheckpointPlan,
    private readonly monitor: Monitor,
  ) {
    this.job = fingerprint(job);
    this.chosenPath = path;
    if (path === null && !resume) return;
    if (!existsSync(this.path)) {
      if (resume) monitor.onNotice?.("There is no checkpoint of this work to resume, so it starts from the beginning.");
      return;
    }
    const stored = readSealed<Stored<State>>(this.path, FORMATS, "checkpoint");
    if (stored.job !== this.job) {
      throw new LindcError(
        `${this.path}: this checkpoint belongs to another model, back end or set of options. ` +
          "Repeat the command that made it, or name another file.",
      );
    }
    if (resume) this.restored = stored.state;
  }

  private get path(): string {
    this.chosenPath ??= pathInCache(this.job);
    return this.chosenPath;
  }

  /** Puts the first save off if the state holds so many numbers that it would take too large a share. */
  expect(numbers: number): void {
    this.due = Math.max(this.due, performance.now() + numbers / NUMBERS_A_MILLISECOND / LARGEST_SHARE);
  }

  /** Call it between pieces of work. A save that fails leaves the last good one, and the work goes on. */
  offer(state: () => State, version: 1 | 2 = 1): void {
    const stopping = this.monitor.signal?.aborted ?? false;
    if (!stopping && performance.now() < this.due) return;
    const began = performance.now();
    let saved = true;
    try {
      const stored: Stored<State> = { format: `lindc-checkpoint/${version}`, job: this.job, state: state() };
      writeSealed(this.path, stored);
    } catch (error) {
      saved = false;
      this.monitor.onNotice?.(`No checkpoint was saved: ${messageOf(error)}`);
    }
    if (stopping) throw new Interrupted(saved ? this.path : null);
    this.wait = Math.min(2 * this.wait, WAIT_MILLISECONDS.last);
    const now = performance.now();
    this.due = now + Math.max(this.wait, (now - began) / LARGEST_SHARE);
  }

  /** Runs work that has no checkpoint of its own, and saves this one if the work is interrupted. */
  async guard<Done>(state: () => State, work: () => Promise<Done>): Promise<Done> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof Interrupted) this.offer(state);
      throw error;
    }
  }

  discard(): void {
    if (this.chosenPath !== null) rmSync(this.chosenPath, { force: true });
  }
}
