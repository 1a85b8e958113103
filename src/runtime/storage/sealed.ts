/** Stored files that carry a checksum of their content, so that damage is noticed and never computed with. */
import { LindcError } from "../../core/errors.ts";
import { readVersioned, writeAtomically } from "./files.ts";
import { fingerprint } from "./fingerprint.ts";

export function writeSealed(path: string, content: { readonly format: string }): void {
  writeAtomically(path, `${JSON.stringify({ ...content, checksum: fingerprint(content) })}\n`);
}

export function readSealed<Content extends { readonly format: string }>(
  path: string,
  format: Content["format"],
  what: string,
): Content {
  const { checksum, ...content } = readVersioned(path, format, what);
  if (checksum !== fingerprint(content)) {
    throw new LindcError(`${path}: this ${what} is damaged or was edited: its checksum does not match its content.`);
  }
  return content as unknown as Content;
}
