/**
 * WebAssembly's instructions, under the names of the specification. A number stands for a constant of the operand's type,
 * and in a vector instruction for that constant in every lane.
 */
import {
  type Code,
  type Effect,
  type F64,
  type I32,
  signed,
  type Type,
  unsigned,
  type V128,
  type Value,
  wordBytes,
  wordOfFloat,
  wordsOfDouble,
} from "./encoding.ts";

export type Operand<Of extends Type> = Value<Of> | number;

/** A type of operand or result, and how its constants are written. */
interface Kind<Of extends Type> {
  readonly type: Of;
  constant(value: number): Code;
}

const spread = (word: number): Code => ({ words: [word, word, word, word] });

const INT: Kind<"i32"> = { type: "i32", constant: (n) => [0x41, signed(n | 0)] };
const SINGLE: Kind<"f32"> = { type: "f32", constant: (x) => [0x43, wordBytes([wordOfFloat(x)])] };
const DOUBLE: Kind<"f64"> = { type: "f64", constant: (x) => [0x44, wordBytes(wordsOfDouble(x))] };
const INTS: Kind<"v128"> = { type: "v128", constant: (n) => spread(n | 0) };
const SINGLES: Kind<"v128"> = { type: "v128", constant: (x) => spread(wordOfFloat(x)) };
const DOUBLES: Kind<"v128"> = { type: "v128", constant: (x) => ({ words: [x, x].flatMap(wordsOfDouble) }) };

const simd = (opcode: number): Code => [0xfd, unsigned(opcode)];

const codeOf = <Of extends Type>(kind: Kind<Of>, operand: Operand<Of>): Code =>
  typeof operand === "number" ? kind.constant(operand) : operand.code;

const constant =
  <Of extends Type>(kind: Kind<Of>) =>
  (value: Operand<Of>): Value<Of> => ({ type: kind.type, code: codeOf(kind, value) });

const convert =
  <From extends Type, To extends Type>(from: Kind<From>, { type }: Kind<To>, opcode: Code) =>
  (x: Operand<From>): Value<To> => ({ type, code: [codeOf(from, x), opcode] });

const unary = <Of extends Type>(kind: Kind<Of>, opcode: Code) => convert(kind, kind, opcode);

const binary =
  <Of extends Type>(kind: Kind<Of>, opcode: Code) =>
  (x: Operand<Of>, y: Operand<Of>): Value<Of> => ({
    type: kind.type,
    code: [codeOf(kind, x), codeOf(kind, y), opcode],
  });

const compare =
  <Of extends Type>(kind: Kind<Of>, opcode: Code) =>
  (x: Operand<Of>, y: Operand<Of>): I32 => ({ type: "i32", code: [codeOf(kind, x), codeOf(kind, y), opcode] });

const shift =
  (opcode: number) =>
  (x: V128, bits: Operand<"i32">): V128 => ({ type: "v128", code: [x.code, codeOf(INT, bits), simd(opcode)] });

/** Reads at `address + offset`, which need not be aligned. The offset is not negative. */
const load =
  <Of extends Type>({ type }: Kind<Of>, opcode: Code) =>
  (address: Operand<"i32">, offset = 0): Value<Of> => ({
    type,
    code: [codeOf(INT, address), opcode, 0, unsigned(offset)],
  });

const store =
  <Of extends Type>(kind: Kind<Of>, opcode: Code) =>
  (address: Operand<"i32">, value: Operand<Of>, offset = 0): Effect => ({
    type: "none",
    code: [codeOf(INT, address), codeOf(kind, value), opcode, 0, unsigned(offset)],
  });

/** `condition ? whenTrue : otherwise`, with both evaluated. */
const select =
  <Of extends Type>(kind: Kind<Of>) =>
  (condition: I32, whenTrue: Operand<Of>, otherwise: Operand<Of>): Value<Of> => ({
    type: kind.type,
    code: [codeOf(kind, whenTrue), codeOf(kind, otherwise), condition.code, 0x1b],
  });

/** ±x y + z. With relaxed SIMD it is rounded once if the processor can do so. */
const multiplyAdd =
  (kind: Kind<"v128">, relaxed: number, multiply: number, combine: number) =>
  (x: Operand<"v128">, y: Operand<"v128">, z: Operand<"v128">): V128 => {
    const [factors, addend] = [[codeOf(kind, x), codeOf(kind, y)], codeOf(kind, z)];
    return {
      type: "v128",
      code: { relaxed: [factors, addend, simd(relaxed)], strict: [addend, factors, simd(multiply), simd(combine)] },
    };
  };

/** Addresses are unsigned, so compare them with `ltU`. */
export const i32 = {
  const: constant(INT),
  load: load(INT, 0x28),
  load8U: load(INT, 0x2d),
  store: store(INT, 0x36),
  select: select(INT),
  eqz: unary(INT, 0x45),
  eq: compare(INT, 0x46),
  ne: compare(INT, 0x47),
  ltS: compare(INT, 0x48),
  ltU: compare(INT, 0x49),
  gtS: compare(INT, 0x4a),
  geS: compare(INT, 0x4e),
  add: binary(INT, 0x6a),
  sub: binary(INT, 0x6b),
  mul: binary(INT, 0x6c),
  divU: binary(INT, 0x6e),
  and: binary(INT, 0x71),
  or: binary(INT, 0x72),
  xor: binary(INT, 0x73),
  shl: binary(INT, 0x74),
  shrU: binary(INT, 0x76),
  truncSatF64S: convert(DOUBLE, INT, [0xfc, 2]),
  /** Adds to an aligned word that threads share, and gives what it held. */
  atomicAdd: binary(INT, [0xfe, 0x1e, 2, 0]),
};

export const f32 = {
  const: constant(SINGLE),
  load: load(SINGLE, 0x2a),
  store: store(SINGLE, 0x38),
  gt: compare(SINGLE, 0x5e),
  add: binary(SINGLE, 0x92),
  sub: binary(SINGLE, 0x93),
  mul: binary(SINGLE, 0x94),
  div: binary(SINGLE, 0x95),
  demoteF64: convert(DOUBLE, SINGLE, 0xb6),
};

export const f64 = {
  const: constant(DOUBLE),
  load: load(DOUBLE, 0x2b),
  store: store(DOUBLE, 0x39),
  lt: compare(DOUBLE, 0x63),
  gt: compare(DOUBLE, 0x64),
  ceil: unary(DOUBLE, 0x9b),
  add: binary(DOUBLE, 0xa0),
  sub: binary(DOUBLE, 0xa1),
  mul: binary(DOUBLE, 0xa2),
  div: binary(DOUBLE, 0xa3),
  convertI32S: convert(INT, DOUBLE, 0xb7),
  promoteF32: convert(SINGLE, DOUBLE, 0xbb),
};

export const v128 = {
  load: load(INTS, simd(0x00)),
  load32Splat: load(INTS, simd(0x09)),
  load64Splat: load(INTS, simd(0x0a)),
  store: store(INTS, simd(0x0b)),
  and: binary(INTS, simd(0x4e)),
  /** x & ~y */
  andNot: binary(INTS, simd(0x4f)),
  or: binary(INTS, simd(0x50)),
  xor: binary(INTS, simd(0x51)),
};

export const i32x4 = {
  const: constant(INTS),
  of: (...lanes: number[]): V128 => ({ type: "v128", code: { words: lanes } }),
  splat: convert(INT, INTS, simd(0x11)),
  extractLane: (x: V128, lane: number): I32 => ({ type: "i32", code: [x.code, simd(0x1b), lane] }),
  /** Lanes 0 to 3 are those of x, and 4 to 7 those of y. */
  shuffle: (x: V128, y: V128, lanes: readonly number[]): V128 => ({
    type: "v128",
    code: [x.code, y.code, simd(0x0d), lanes.map((lane) => [0, 1, 2, 3].map((byte) => 4 * lane + byte))],
  }),
  /** Each lane of the mask is all ones or all zeros, as a comparison leaves it. */
  laneSelect: (whenSet: V128, otherwise: V128, mask: V128): V128 => ({
    type: "v128",
    code: [whenSet.code, otherwise.code, mask.code, { relaxed: simd(0x10b), strict: simd(0x52) }],
  }),
  ltS: binary(INTS, simd(0x39)),
  bitmask: convert(INTS, INT, simd(0xa4)),
  shl: shift(0xab),
  shrS: shift(0xac),
  shrU: shift(0xad),
  add: binary(INTS, simd(0xae)),
  sub: binary(INTS, simd(0xb1)),
};

export const f32x4 = {
  const: constant(SINGLES),
  splat: convert(SINGLE, SINGLES, simd(0x13)),
  lt: binary(SINGLES, simd(0x43)),
  abs: unary(SINGLES, simd(0xe0)),
  neg: unary(SINGLES, simd(0xe1)),
  sqrt: unary(SINGLES, simd(0xe3)),
  add: binary(SINGLES, simd(0xe4)),
  sub: binary(SINGLES, simd(0xe5)),
  mul: binary(SINGLES, simd(0xe6)),
  div: binary(SINGLES, simd(0xe7)),
  min: binary(SINGLES, simd(0xe8)),
  max: binary(SINGLES, simd(0xe9)),
  /** y < x ? y : x, in one instruction of the processor. */
  pmin: binary(SINGLES, simd(0xea)),
  /** x < y ? y : x */
  pmax: binary(SINGLES, simd(0xeb)),
  /** x y + z */
  madd: multiplyAdd(SINGLES, 0x105, 0xe6, 0xe4),
  /** −x y + z */
  nmadd: multiplyAdd(SINGLES, 0x106, 0xe6, 0xe5),
  convertI32x4S: convert(INTS, SINGLES, simd(0xfa)),
};

export const f64x2 = {
  const: constant(DOUBLES),
  splat: convert(DOUBLE, DOUBLES, simd(0x14)),
  extractLane: (x: V128, lane: number): F64 => ({ type: "f64", code: [x.code, simd(0x21), lane] }),
  promoteLowF32x4: convert(SINGLES, DOUBLES, simd(0x5f)),
  add: binary(DOUBLES, simd(0xf0)),
  sub: binary(DOUBLES, simd(0xf1)),
  mul: binary(DOUBLES, simd(0xf2)),
  /** Keeps a NaN. */
  max: binary(DOUBLES, simd(0xf5)),
  madd: multiplyAdd(DOUBLES, 0x107, 0xf2, 0xf0),
  nmadd: multiplyAdd(DOUBLES, 0x108, 0xf2, 0xf1),
};

const bulk =
  (opcode: Code) =>
  (...operands: [to: Operand<"i32">, source: Operand<"i32">, bytes: Operand<"i32">]): Effect => ({
    type: "none",
    code: [operands.map((operand) => codeOf(INT, operand)), 0xfc, opcode],
  });

/** `fill` takes a byte as its source, and `copy` an address. */
export const memory = { copy: bulk([10, 0, 0]), fill: bulk([11, 0]) };
