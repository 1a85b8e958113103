import type { Code, Effect, I32, Type, Value } from "./encoding.ts";
import { i32, type Operand } from "./instructions.ts";

const [BLOCK, LOOP, IF, ELSE, END, BRANCH, BRANCH_IF, RETURN] = [0x02, 0x03, 0x04, 0x05, 0x0b, 0x0c, 0x0d, 0x0f];
const [LOCAL_GET, LOCAL_SET, NO_RESULT] = [0x20, 0x21, 0x40];

export interface Local<Of extends Type = Type> extends Value<Of> {
  readonly index: number;
}

/** The statements of a function, in the order of the calls that add them. */
export class Body {
  /** A temporary may share its local with others that are not in use at the same time. */
  readonly variables: { readonly type: Type; readonly isTemporary: boolean }[] = [];
  private readonly entry: Code[] = [];
  private code: Code[] = [];

  get statements(): Code {
    return [this.entry, this.code];
  }

  /** A new variable, zero at the start of the function. The first ones are the parameters. */
  local<Of extends Type>(type: Of): Local<Of> {
    return this.declare(type, false);
  }

  /** Computes a value here, for use many times or for `set` to change. It lasts to the end of the branch or round. */
  let<Of extends Type>(value: Value<Of>): Local<Of> {
    const local = this.declare(value.type, true);
    this.set(local, value);
    return local;
  }

  /** Puts these statements at the start of the function, after those that were put there before. */
  atEntry<Result>(statements: () => Result): Result {
    const { code } = this;
    this.code = this.entry;
    const result = statements();
    this.code = code;
    return result;
  }

  set<Of extends Type>(local: Local<Of>, value: Value<NoInfer<Of>>): void {
    this.code.push([value.code, LOCAL_SET, { variable: local.index }]);
  }

  increase(local: Local<"i32">, step: Operand<"i32">): void {
    this.set(local, i32.add(local, step));
  }

  do(effect: Effect): void {
    this.code.push(effect.code);
  }

  return(): void {
    this.code.push(RETURN);
  }

  if(condition: I32, whenTrue: () => void, otherwise?: () => void): void {
    this.code.push([condition.code, IF, NO_RESULT]);
    whenTrue();
    if (otherwise) {
      this.code.push(ELSE);
      otherwise();
    }
    this.code.push(END);
  }

  while(condition: I32, statements: () => void): void {
    this.code.push([BLOCK, NO_RESULT, LOOP, NO_RESULT, { loop: "start" }, i32.eqz(condition).code, BRANCH_IF, 1]);
    statements();
    this.code.push([BRANCH, 0, { loop: "end" }, END, END]);
  }

  /** Runs the statements once, and again for as long as the condition that they give holds. */
  repeat(statements: () => I32): void {
    this.code.push([LOOP, NO_RESULT, { loop: "start" }]);
    const condition = statements();
    this.code.push([condition.code, BRANCH_IF, 0, { loop: "end" }, END]);
  }

  /** Counts from `start` up to but not including `end`, both unsigned and evaluated once. */
  for(start: Operand<"i32">, end: Operand<"i32">, step: Operand<"i32">, statements: (counter: I32) => void): void {
    const [counter, limit] = [this.let(i32.const(start)), this.let(i32.const(end))];
    const round = (): I32 => {
      statements(counter);
      this.increase(counter, step);
      return i32.ltU(counter, limit);
    };
    if (typeof start !== "number" || typeof end !== "number" || typeof step !== "number") {
      this.if(i32.ltU(counter, limit), () => this.repeat(round));
    } else if (start + step < end) {
      this.repeat(round);
    } else if (start < end) {
      statements(i32.const(start));
    }
  }

  private declare<Of extends Type>(type: Of, isTemporary: boolean): Local<Of> {
    const index = this.variables.push({ type, isTemporary }) - 1;
    return { type, index, code: [LOCAL_GET, { variable: index }] };
  }
}
