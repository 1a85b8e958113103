import { type Code, type Effect, type I32, type Type, unsigned, type Value } from "./encoding.ts";
import { i32, type Operand } from "./instructions.ts";

const [BLOCK, LOOP, IF, ELSE, END, BRANCH, BRANCH_IF, RETURN] = [0x02, 0x03, 0x04, 0x05, 0x0b, 0x0c, 0x0d, 0x0f];
const [LOCAL_GET, LOCAL_SET, NO_RESULT] = [0x20, 0x21, 0x40];

export interface Local<Of extends Type = Type> extends Value<Of> {
  readonly index: number;
}

/** The statements of a function, in the order of the calls that add them. */
export class Body {
  readonly locals: Type[] = [];
  /** What runs first, and then the rest. */
  readonly entry: Code[] = [];
  readonly code: Code[] = [];

  /** A new variable, zero at the start of the function. The first ones are the parameters. */
  local<Of extends Type>(type: Of): Local<Of> {
    const index = this.locals.push(type) - 1;
    return { type, index, code: [LOCAL_GET, unsigned(index)] };
  }

  /** Computes a value here, for use many times or for `set` to change. */
  let<Of extends Type>(value: Value<Of>): Local<Of> {
    const local = this.local(value.type);
    this.set(local, value);
    return local;
  }

  /** Computes a value once, at the start of the function. */
  atEntry<Of extends Type>(value: Value<Of>): Value<Of> {
    const local = this.local(value.type);
    this.entry.push([value.code, LOCAL_SET, unsigned(local.index)]);
    return local;
  }

  set<Of extends Type>(local: Local<Of>, value: Value<NoInfer<Of>>): void {
    this.code.push([value.code, LOCAL_SET, unsigned(local.index)]);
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
    this.code.push([BLOCK, NO_RESULT, LOOP, NO_RESULT, i32.eqz(condition).code, BRANCH_IF, 1]);
    statements();
    this.code.push([BRANCH, 0, END, END]);
  }

  /** Runs the statements once, and again for as long as the condition that they give holds. */
  repeat(statements: () => I32): void {
    this.code.push([LOOP, NO_RESULT]);
    const condition = statements();
    this.code.push([condition.code, BRANCH_IF, 0, END]);
  }

  /** Counts from `start` up to but not including `end`, both unsigned and evaluated once. */
  for(start: Operand<"i32">, end: Operand<"i32">, step: Operand<"i32">, statements: (counter: I32) => void): void {
    const [counter, limit] = [this.let(i32.const(start)), this.let(i32.const(end))];
    this.if(i32.ltU(counter, limit), () =>
      this.repeat(() => {
        statements(counter);
        this.increase(counter, step);
        return i32.ltU(counter, limit);
      }),
    );
  }
}
