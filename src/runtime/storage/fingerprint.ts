import { createHash } from "node:crypto";

/** A short hash of anything that JSON can hold. */
export const fingerprint = (thing: unknown): string =>
  createHash("sha256").update(JSON.stringify(thing)).digest("hex").slice(0, 24);
