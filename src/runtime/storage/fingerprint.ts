import { createHash, type Hash } from "node:crypto";

export const newHash = (): Hash => createHash("sha256");
export const shortDigest = (hash: Hash): string => hash.digest("hex").slice(0, 24);

/** A short hash of anything that JSON can hold. */
export const fingerprint = (thing: unknown): string => shortDigest(newHash().update(JSON.stringify(thing)));

/** Settings in a form whose hash does not depend on their order, or on those that are left open. */
export const sortedEntries = (record: object): unknown[] =>
  Object.entries(record)
    .filter(([, value]) => value !== undefined)
    .sort();
