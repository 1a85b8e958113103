/** The binary format of WebAssembly: values, numbers and lists. */

export const TYPE_CODES = { i32: 0x7f, f32: 0x7d, f64: 0x7c, v128: 0x7b };
export type Type = keyof typeof TYPE_CODES;

/** Bytes, nested so that joining them copies nothing. The objects become bytes when a function is encoded. */
export type Code =
  | number
  | readonly Code[]
  /** One spelling with relaxed SIMD, and one without. */
  | { readonly relaxed: Code; readonly strict: Code }
  /** The four 32-bit words of a vector constant. */
  | { readonly words: readonly number[] }
  /** The index of a variable. */
  | { readonly variable: number }
  /** No bytes: it tells which variables must last through a loop. */
  | { readonly loop: "start" | "end" };

/** Instructions that leave one value on the stack. They run again wherever the value is used: see `Body.let`. */
export interface Value<Of extends Type | "none" = Type> {
  readonly type: Of;
  readonly code: Code;
}

export type I32 = Value<"i32">;
export type F64 = Value<"f64">;
export type V128 = Value<"v128">;

/** Instructions that leave nothing, such as a store. */
export type Effect = Value<"none">;

export const VECTOR_BYTES = 16;

/** LEB128. */
export const unsigned = (n: number): number[] => (n < 128 ? [n] : [(n % 128) + 128, ...unsigned(n >>> 7)]);
export const signed = (n: number): number[] => (n >= -64 && n < 64 ? [n & 127] : [(n & 127) + 128, ...signed(n >> 7)]);

const bits = new DataView(new ArrayBuffer(8));

export function wordOfFloat(x: number): number {
  bits.setFloat32(0, x);
  return bits.getInt32(0);
}

/** The low word first. */
export function wordsOfDouble(x: number): number[] {
  bits.setFloat64(0, x);
  return [bits.getInt32(4), bits.getInt32(0)];
}

export const wordBytes = (words: readonly number[]): number[] =>
  words.flatMap((word) => [word & 255, (word >> 8) & 255, (word >> 16) & 255, word >>> 24]);
