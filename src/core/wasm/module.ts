import { Body, type Local } from "./body.ts";
import { type Effect, TYPE_CODES, type Type, unsigned, type Value } from "./encoding.ts";
import { FunctionEncoder } from "./function-encoder.ts";
import { f32, f64, i32, i32x4, type Operand } from "./instructions.ts";

const SECTIONS = { type: 1, import: 2, function: 3, global: 6, export: 7, code: 10 };
const [FUNCTION_TYPE, CALL, CUSTOM_SECTION, FUNCTION_NAMES] = [0x60, 0x10, 0, 1];
const CONSTANTS = { i32: i32.const, f32: f32.const, f64: f64.const, v128: i32x4.const };

export const PAGE_BYTES = 2 ** 16;
export const MOST_PAGES = 2 ** 16;

export interface ModuleOptions {
  /** The memory is shared between threads, and has a maximum. */
  readonly shared?: boolean;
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

  /** `relaxed` uses relaxed SIMD, which Node 20 has only behind a flag. */
  assemble(relaxed = false): Uint8Array {
    const { functions } = this;
    const encoder = new FunctionEncoder(relaxed);
    const bodies = functions.map(({ body, parameters }) => sized(encoder.encode(body, parameters.length)));
    const limits = this.options.shared ? [3, 0, ...unsigned(MOST_PAGES)] : [0, 0];
    const sections: Record<keyof typeof SECTIONS, number[][]> = {
      type: functions.map(({ parameters }) => [FUNCTION_TYPE, ...sized(parameters.map((type) => TYPE_CODES[type])), 0]),
      import: [[...text("heap"), ...text("memory"), 2, ...limits]],
      function: functions.map((_, index) => unsigned(index)),
      global: encoder.globals,
      export: functions.map(({ name }, index) => [...text(name), 0, ...unsigned(index)]),
      code: bodies,
    };
    const contents = Object.values(sections).map((items) => sized(list(items)));
    const header = [0, ...new TextEncoder().encode("asm"), 1, 0, 0, 0];
    const standard = Object.values(SECTIONS).map((id, n) => [id].concat(contents[n]));
    // Profilers and stack traces show these.
    const names = list(functions.map(({ name }, index) => [...unsigned(index), ...text(name)]));
    const custom = [CUSTOM_SECTION, ...sized([...text("name"), FUNCTION_NAMES, ...sized(names)])];
    return new Uint8Array(header.concat(...standard, custom));
  }
}
