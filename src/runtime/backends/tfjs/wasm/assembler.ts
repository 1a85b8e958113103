/** Just enough of the WebAssembly binary format for loops over SIMD vectors. */

/** Instructions that leave one value on the stack. */
export type Code = readonly number[];

const [I32, V128, FUNCTION_TYPE, EMPTY_BLOCK] = [0x7f, 0x7b, 0x60, 0x40];
const [LOOP, END, BRANCH_IF, GET, SET, I32_CONSTANT, I32_BELOW, I32_ADD, SIMD] = [3, 11, 13, 32, 33, 65, 73, 106, 253];
const SECTIONS = { type: 1, import: 2, function: 3, export: 7, code: 10 };
export const VECTOR_BYTES = 16;

const unsigned = (n: number): number[] => (n < 128 ? [n] : [(n % 128) + 128, ...unsigned(n >>> 7)]);
const sized = (bytes: Code): number[] => [...unsigned(bytes.length), ...bytes];
const list = (items: readonly Code[]): number[] => [...unsigned(items.length), ...items.flat()];
const name = (text: string): number[] => sized([...new TextEncoder().encode(text)]);

/** An i32 from 0 to 63. */
export const small = (n: number): Code => [I32_CONSTANT, n];

/** The SIMD instruction with this number. */
export const instruction =
  (opcode: number) =>
  (...operands: Code[]): Code => [...operands.flat(), SIMD, ...unsigned(opcode)];

const constant = (lanes: Float32Array | Int32Array): Code => [...instruction(0x0c)(), ...new Uint8Array(lanes.buffer)];
export const float = (value: number): Code => constant(new Float32Array(4).fill(value));
export const integer = (value: number): Code => constant(new Int32Array(4).fill(value));

/** A function of i32 parameters that repeats its body until parameter 0, an address, reaches parameter 1. */
export class Loop {
  private readonly body: number[] = [];
  private locals = 0;

  constructor(private readonly parameters: number) {}

  parameter(number: number): Code {
    return [GET, number];
  }

  /** Computes a vector once, for use many times. */
  let(value: Code): Code {
    const local = unsigned(this.parameters + this.locals++);
    this.body.push(...value, SET, ...local);
    return [GET, ...local];
  }

  /** Reads at the address in a parameter, and moves the address on. */
  read(address: number, stride = small(VECTOR_BYTES)): Code {
    const value = this.let([...instruction(0x00)(this.parameter(address)), 0, 0]);
    this.advance(address, stride);
    return value;
  }

  write(address: number, value: Code): void {
    this.body.push(...instruction(0x0b)(this.parameter(address), value), 0, 0);
    this.advance(address, small(VECTOR_BYTES));
  }

  get type(): Code {
    return [FUNCTION_TYPE, ...sized(Array(this.parameters).fill(I32)), 0];
  }

  get code(): Code {
    const repeat = [GET, 0, GET, 1, I32_BELOW, BRANCH_IF, 0];
    return sized([...list([[...unsigned(this.locals), V128]]), LOOP, EMPTY_BLOCK, ...this.body, ...repeat, END, END]);
  }

  private advance(address: number, stride: Code): void {
    this.body.push(GET, address, ...stride, I32_ADD, SET, address);
  }
}

/** A module that imports `heap.memory` and exports the loops. */
export function assemble(loops: Readonly<Record<string, Loop>>): Uint8Array {
  const entries = Object.entries(loops);
  const section = (kind: keyof typeof SECTIONS, items: readonly Code[]): Code => [
    SECTIONS[kind],
    ...sized(list(items)),
  ];
  const anyMemory = [2, 0, 0];
  return Uint8Array.from([
    ...[0, ...new TextEncoder().encode("asm"), 1, 0, 0, 0],
    ...section(
      "type",
      entries.map(([, loop]) => loop.type),
    ),
    ...section("import", [[...name("heap"), ...name("memory"), ...anyMemory]]),
    ...section(
      "function",
      entries.map((_, number) => [number]),
    ),
    ...section(
      "export",
      entries.map(([key], number) => [...name(key), 0, number]),
    ),
    ...section(
      "code",
      entries.map(([, loop]) => loop.code),
    ),
  ]);
}
