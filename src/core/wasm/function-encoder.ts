/** Turns the body of a function into bytes. */
import type { Body } from "./body.ts";
import { type Code, TYPE_CODES, type Type, unsigned } from "./encoding.ts";

const [END, LOCAL_GET, LOCAL_SET, GLOBAL_GET, MUTABLE] = [0x0b, 0x20, 0x21, 0x23, 1];
const VECTOR_CONSTANT = [0xfd, 0x0c];

/** A byte, a variable or the edge of a loop. */
type Token = Extract<Code, number | { variable: number } | { loop: string }>;

export class FunctionEncoder {
  /** The module's globals, encoded: one for each vector constant. */
  readonly globals: number[][] = [];
  private readonly globalNumbers = new Map<string, number>();

  constructor(private readonly relaxed: boolean) {}

  /**
   * V8 builds a vector constant from integers wherever it is used, which takes three instructions. So a function reads
   * each from a mutable global at its start; from then on it is in a register, or one load away.
   */
  encode(body: Body, parameters: number): number[] {
    const variables = [...body.variables];
    const constants = new Map<number, Token>();
    const [prologue, tokens]: Token[][] = [[], []];
    const addConstant = (global: number): Token => {
      const variable = { variable: variables.push({ type: "v128", isTemporary: true }) - 1 };
      prologue.push(GLOBAL_GET, ...unsigned(global), LOCAL_SET, variable);
      constants.set(global, variable);
      return variable;
    };
    const flatten = (code: Code): void => {
      if (typeof code === "number") tokens.push(code);
      else if ("length" in code) for (let n = 0; n < code.length; n++) flatten(code[n]);
      else if ("relaxed" in code) flatten(this.relaxed ? code.relaxed : code.strict);
      else if (!("vector" in code)) tokens.push(code);
      else if (code.vector.every((byte) => byte === 0)) tokens.push(...VECTOR_CONSTANT, ...code.vector);
      else {
        const global = this.globalOf(code.vector);
        tokens.push(LOCAL_GET, constants.get(global) ?? addConstant(global));
      }
    };
    flatten([body.statements, END]);
    const { bytes, locals } = assignLocals(prologue.concat(tokens), variables);
    const declarations = locals.slice(parameters).flatMap((type) => [1, TYPE_CODES[type]]);
    return unsigned(locals.length - parameters).concat(declarations, bytes);
  }

  private globalOf(vector: Uint8Array): number {
    const key = vector.join();
    const number =
      this.globalNumbers.get(key) ??
      this.globals.push([TYPE_CODES.v128, MUTABLE, ...VECTOR_CONSTANT, ...vector, END]) - 1;
    this.globalNumbers.set(key, number);
    return number;
  }
}

/** For each position, the variables that are not needed after it. One that a loop inherits lasts to that loop's end. */
function expiries(tokens: readonly Token[]): Map<number, number[]> {
  const [first, last] = [new Map<number, number>(), new Map<number, number>()];
  const loops: { readonly start: number; readonly inherited: number[] }[] = [];
  tokens.forEach((token, position) => {
    if (typeof token === "number") return;
    if ("variable" in token) {
      const start = first.get(token.variable) ?? position;
      first.set(token.variable, start);
      last.set(token.variable, position);
      loops.find((loop) => loop.start > start)?.inherited.push(token.variable);
    } else if (token.loop === "start") {
      loops.push({ start: position, inherited: [] });
    } else {
      for (const variable of loops.pop()?.inherited ?? []) last.set(variable, position);
    }
  });
  const expiring = new Map<number, number[]>();
  for (const [variable, position] of last) expiring.get(position)?.push(variable) ?? expiring.set(position, [variable]);
  return expiring;
}

/** Temporaries take turns in locals: a function may have only 50,000, and V8's work at each branch grows with them. */
function assignLocals(tokens: readonly Token[], variables: Body["variables"]): { bytes: number[]; locals: Type[] } {
  const [bytes, locals]: [number[], Type[]] = [[], []];
  const indices = variables.map(({ type, isTemporary }) => (isTemporary ? undefined : locals.push(type) - 1));
  const free: Record<Type, number[]> = { i32: [], f32: [], f64: [], v128: [] };
  const indexOf = (variable: number): number => {
    const { type } = variables[variable];
    indices[variable] ??= free[type].pop() ?? locals.push(type) - 1;
    return indices[variable];
  };
  const expiring = expiries(tokens);
  tokens.forEach((token, position) => {
    if (typeof token === "number") {
      bytes.push(token);
      return;
    }
    if ("variable" in token) bytes.push(...unsigned(indexOf(token.variable)));
    for (const variable of expiring.get(position) ?? []) {
      if (variables[variable].isTemporary) free[variables[variable].type].push(indexOf(variable));
    }
  });
  return { bytes, locals };
}
