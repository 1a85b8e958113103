/** Progress, notices and cancellation. They travel beside the plan, and change no result. */
import { LindcError } from "../core/errors.ts";

export interface Progress {
  /** What is being done, such as "training" or "simulating". */
  readonly phase: string;
  /** From 0 to 1 within the phase. */
  readonly fraction: number;
}

export interface Monitor {
  readonly onProgress?: (progress: Progress) => void;
  /** A sentence for the user that is no part of the result. */
  readonly onNotice?: (message: string) => void;
  /** Aborting saves a checkpoint and rejects with `Interrupted`. */
  readonly signal?: AbortSignal;
}

export const monitorOf = ({ onProgress, onNotice, signal }: Monitor): Monitor => ({ onProgress, onNotice, signal });

/** The work was stopped on request. */
export class Interrupted extends LindcError {
  override name = "Interrupted";

  constructor(readonly checkpoint: string | null = null) {
    super(
      checkpoint === null
        ? "Interrupted."
        : `Interrupted. The work so far is kept in ${checkpoint}; add --resume to the same command to go on.`,
    );
  }
}
