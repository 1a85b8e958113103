/** A failure that the user can mend: the command prints the message alone and exits with 1. */
export class LindcError extends Error {
  override name = "LindcError";
}

/** An option with a value that makes no sense: exit status 2. */
export class UsageError extends LindcError {
  override name = "UsageError";
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
