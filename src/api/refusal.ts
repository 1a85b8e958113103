import { LindcError } from "../core/errors.ts";
import { Interrupted } from "../runtime/monitor.ts";

function passOver(error: unknown): undefined {
  if (error instanceof LindcError && !(error instanceof Interrupted)) return undefined;
  throw error;
}

/** For work that nobody asked for: if lindc refuses it or cannot finish it, there is no outcome and no error. */
export function unlessRefused<Done>(attempt: () => Promise<Done>): Promise<Done | undefined>;
export function unlessRefused<Done>(attempt: () => Done): Done | undefined;
export function unlessRefused(attempt: () => unknown): unknown {
  try {
    const done = attempt();
    return done instanceof Promise ? done.catch(passOver) : done;
  } catch (error) {
    return passOver(error);
  }
}
