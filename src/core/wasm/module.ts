import { Body, type Local } from "./body.ts";
import { type Code, type Effect, TYPE_CODES, type Type, unsigned, type Value } from "./encoding.ts";
import { f32, f64, i32, i32x4, type Operand } from "./instructions.ts";

const SECTIONS = { type: 1, import: 2, function: 3, global: 6, export: 7, code: 10 };
const [FUNCTION_TYPE, END, CALL, GLOBAL_GET, MUTABLE] = [0x60, 0x0b, 0x10, 0x23, 1];
const VECTOR_CONSTANT = [0xfd, 0x0c];
const CONSTANTS = { i32: i32.const, f32: f32.const, f64: f64.const, v128: i32x4.const };

export const PAGE_BYTES = 2 ** 16;
export const MOST_PAGES = 2 ** 16;

export interface ModuleOptions {
  /** The memory is shared between threads, and has a maximum. */
  readonly shared?: boolean;
  /** Uses relaxed SIMD, which Node 20 has only behind a flag. */
  readonly relaxed?: boolean;
}

type Locals<Types extends readonly Type[]> = { [Index in keyof Types]: Local<Types[Index]> };
export type Call<Types extends readonly Type[]> = (
  ...operands: { [Index in keyof Types]: Operand<Types[Index]> }
) => Effect;

const sized = (bytes: readonly number[]): number[] => unsigned(bytes.length).concat(bytes);
const list = (items: readonly (readonly number[])[]): number[] => unsigned(items.length).concat(...items);
const text = (name: string): number[] => sized([...new TextEncoder().encode(name)]);

/** A module that imports its memory as `heap.memory` and exports every function. Functions give results through memory. */
export class Module {
  private readonly functions: { readonly name: string; readonly parameters: readonly Type[]; readonly body: Body }[] =
    [];

  constructor(private readonly options: ModuleOptions = {}) {}

  /** Adds a function, and gives the means to call it. `write` may add other functions. */
  function<const Types extends readonly Type[]>(
    name: string,
    parameters: Types,
    write: (body: Body, ...parameters: Locals<Types>) => void,
  ): Call<Types> {
    const body = new Body();
    const index = this.functions.push({ name, parameters, body }) - 1;
    write(body, ...(parameters.map((type) => body.local(type)) as Locals<Types>));
    return (...operands) => {
      const values = operands.map((x: Value | number, n) => (typeof x === "number" ? CONSTANTS[parameters[n]](x) : x));
      return { type: "none", code: [values.map(({ code }) => code), CALL, unsigned(index)] };
    };
  }

  assemble(): Uint8Array {
    const { functions } = this;
    const vectors = new Map<string, Uint8Array>();
    const bodies = functions.map(({ body, parameters }) => sized(this.encode(body, parameters.length, vectors)));
    const limits = this.options.shared ? [3, 0, ...unsigned(MOST_PAGES)] : [0, 0];
    const sections: Record<keyof typeof SECTIONS, number[][]> = {
      type: functions.map(({ parameters }) => [FUNCTION_TYPE, ...sized(parameters.map((type) => TYPE_CODES[type])), 0]),
      import: [[...text("heap"), ...text("memory"), 2, ...limits]],
      function: functions.map((_, index) => unsigned(index)),
      global: [...vectors.values()].map((bytes) => [TYPE_CODES.v128, MUTABLE, ...VECTOR_CONSTANT, ...bytes, END]),
      export: functions.map(({ name }, index) => [...text(name), 0, ...unsigned(index)]),
      code: bodies,
    };
    const contents = Object.values(sections).map((items) => sized(list(items)));
    const header = [0, ...new TextEncoder().encode("asm"), 1, 0, 0, 0];
    return Uint8Array.from(header.concat(...Object.values(SECTIONS).map((id, n) => [id].concat(contents[n]))));
  }

  /**
   * V8 builds a vector constant from integers wherever it is used, which takes three instructions. So a function reads
   * each from a mutable global at its start; from then on it is in a register, or one load away.
   */
  private encode(body: Body, parameters: number, vectors: Map<string, Uint8Array>): number[] {
    const constants = new Map<string, Value>();
    const prologue = new Body();
    for (const type of body.locals) prologue.local(type);
    const constantFor = (vector: Uint8Array): Code => {
      if (vector.every((byte) => byte === 0)) return [VECTOR_CONSTANT, ...vector];
      const key = vector.join();
      if (!constants.has(key)) {
        const global = [...vectors.set(key, vector).keys()].indexOf(key);
        constants.set(key, prologue.let({ type: "v128", code: [GLOBAL_GET, unsigned(global)] }));
      }
      return (constants.get(key) as Value).code;
    };
    const flatten = (code: Code, bytes: number[]): number[] => {
      if (typeof code === "number") bytes.push(code);
      else if ("vector" in code) flatten(constantFor(code.vector), bytes);
      else if ("relaxed" in code) flatten(this.options.relaxed ? code.relaxed : code.strict, bytes);
      else for (let n = 0; n < code.length; n++) flatten(code[n], bytes);
      return bytes;
    };
    const statements = flatten([body.entry, body.code, END], []);
    const locals = prologue.locals.slice(parameters);
    const declarations = [unsigned(locals.length), locals.map((type) => [1, TYPE_CODES[type]])];
    return flatten([declarations, prologue.code], []).concat(statements);
  }
}
