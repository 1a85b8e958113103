/** Without a byte-order mark, UTF-16 shows in the zero that is every second byte of Latin text. */
function utf16Order(bytes: Uint8Array): "utf-16le" | "utf-16be" | null {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const zeros = [0, 0];
  for (const [offset, byte] of bytes.entries()) if (byte === 0) zeros[offset % 2]++;
  if (Math.max(...zeros) <= bytes.length / 8) return null;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

/**
 * The text of a saved file. Nothing tells one legacy code page from another, so bytes that are not UTF-8 become U+FFFD:
 * harmless in a comment, and a located error anywhere else.
 */
export function decodeSource(bytes: Uint8Array): string {
  return new TextDecoder(utf16Order(bytes) ?? "utf-8").decode(bytes);
}
