/** Float64 arrays inside JSON, bit for bit: base64 of their little-endian bytes. */

export const pack = ({ buffer, byteOffset, byteLength }: Float64Array): string =>
  Buffer.from(buffer, byteOffset, byteLength).toString("base64");

export function unpack(text: string): Float64Array {
  const bytes = Buffer.from(text, "base64");
  const values = new Float64Array(bytes.length >> 3);
  bytes.copy(new Uint8Array(values.buffer));
  return values;
}
