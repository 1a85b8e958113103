/** Stored files that carry a checksum of their content, so that damage is noticed and never computed with. */
import { LindcError } from "../../core/errors.ts";
import { readVersioned, writeAtomically } from "./files.ts";
import { fingerprint, newHash, shortDigest } from "./fingerprint.ts";
import { jsonPieces } from "./packing.ts";

function* sealed(content: object): Generator<string> {
  const hash = newHash();
  let last = "";
  for (const piece of jsonPieces(content)) {
    hash.update(piece);
    yield last;
    last = piece;
  }
  yield `${last.slice(0, -1)},"checksum":"${shortDigest(hash)}"}\n`;
}

/** A Float64Array in the content is packed. */
export function writeSealed(path: string, content: { readonly format: string }): void {
  writeAtomically(path, sealed(content));
}

export function readSealed<Content extends { readonly format: string }>(
  path: string,
  format: Content["format"] | readonly Content["format"][],
  what: string,
): Content {
  const { checksum, ...content } = readVersioned(path, format, what);
  if (checksum !== fingerprint(content)) {
    throw new LindcError(`${path}: this ${what} is damaged or was edited: its checksum does not match its content.`);
  }
  return content as unknown as Content;
}
