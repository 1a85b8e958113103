/** Turns the body of a function into bytes. */
import { memo } from "../memo.ts";
import type { Body } from "./body.ts";
import { type Code, TYPE_CODES, type Type, unsigned, wordBytes } from "./encoding.ts";

const [END, LOCAL_GET, LOCAL_SET, GLOBAL_GET, MUTABLE] = [0x0b, 0x20, 0x21, 0x23, 1];
const VECTOR_CONSTANT = [0xfd, 0x0c];

/** Code is first flattened to tokens: bytes, the edges of loops, and variables. */
const [LOOP_START, LOOP_END, FIRST_VARIABLE] = [256, 257, 258];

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
    const constants = new Map<string, number>();
    const [prologue, tokens]: number[][] = [[], []];
    const readConstant = (words: readonly number[]): number => {
      const variable = FIRST_VARIABLE + variables.push({ type: "v128", isTemporary: true }) - 1;
      prologue.push(GLOBAL_GET, ...unsigned(this.globalOf(words)), LOCAL_SET, variable);
      return variable;
    };
    const flatten = (code: Code): void => {
      if (typeof code === "number") tokens.push(code);
      else if ("length" in code) for (let n = 0; n < code.length; n++) flatten(code[n]);
      else if ("variable" in code) tokens.push(FIRST_VARIABLE + code.variable);
      else if ("relaxed" in code) flatten(this.relaxed ? code.relaxed : code.strict);
      else if ("loop" in code) tokens.push(code.loop === "start" ? LOOP_START : LOOP_END);
      else if (code.words.every((word) => word === 0)) tokens.push(...VECTOR_CONSTANT, ...wordBytes(code.words));
      else
        tokens.push(
          LOCAL_GET,
          memo(constants, code.words.join(), () => readConstant(code.words)),
        );
    };
    flatten([body.statements, END]);
    const { bytes, locals } = assignLocals(prologue.concat(tokens), variables);
    const declarations = locals.slice(parameters).flatMap((type) => [1, TYPE_CODES[type]]);
    return unsigned(locals.length - parameters).concat(declarations, bytes);
  }

  private globalOf(words: readonly number[]): number {
    const add = (): number =>
      this.globals.push([TYPE_CODES.v128, MUTABLE, ...VECTOR_CONSTANT, ...wordBytes(words), END]);
    return memo(this.globalNumbers, words.join(), () => add() - 1);
  }
}

/** Where each variable is last needed. One that a loop inherits is needed to that loop's end. */
function lastUses(tokens: readonly number[], count: number): Int32Array {
  const [first, last] = [new Int32Array(count).fill(-1), new Int32Array(count)];
  const loops: { readonly start: number; readonly inherited: number[] }[] = [];
  for (let position = 0; position < tokens.length; position++) {
    const token = tokens[position];
    if (token === LOOP_START) loops.push({ start: position, inherited: [] });
    else if (token === LOOP_END) for (const variable of loops.pop()?.inherited ?? []) last[variable] = position;
    else if (token >= FIRST_VARIABLE) {
      const variable = token - FIRST_VARIABLE;
      if (first[variable] < 0) first[variable] = position;
      last[variable] = position;
      loops.find(({ start }) => start > first[variable])?.inherited.push(variable);
    }
  }
  return last;
}

/** Temporaries take turns in locals: a function may have only 50,000, and V8's work at each branch grows with them. */
function assignLocals(tokens: readonly number[], variables: Body["variables"]): { bytes: number[]; locals: Type[] } {
  const [bytes, locals]: [number[], Type[]] = [[], []];
  const indices = variables.map(({ type, isTemporary }) => (isTemporary ? -1 : locals.push(type) - 1));
  const last = lastUses(tokens, variables.length);
  const expiring = [...variables.keys()].filter((n) => indices[n] < 0).sort((a, b) => last[b] - last[a]);
  const free: Record<Type, number[]> = { i32: [], f32: [], f64: [], v128: [] };
  const localFor = (type: Type, position: number): number => {
    while (last[expiring[expiring.length - 1]] < position) {
      const [done] = expiring.splice(-1);
      free[variables[done].type].push(indices[done]);
    }
    return free[type].pop() ?? locals.push(type) - 1;
  };
  for (let position = 0; position < tokens.length; position++) {
    const variable = tokens[position] - FIRST_VARIABLE;
    if (tokens[position] < LOOP_START) bytes.push(tokens[position]);
    if (variable < 0) continue;
    if (indices[variable] < 0) indices[variable] = localFor(variables[variable].type, position);
    if (indices[variable] < 128) bytes.push(indices[variable]);
    else bytes.push(...unsigned(indices[variable]));
  }
  return { bytes, locals };
}
