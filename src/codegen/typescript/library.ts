import { comment, Names } from "./names.ts";

export interface Parameter {
  /** An identifier or a destructuring pattern. */
  readonly name: string;
  readonly type: string;
}

/** A function whose body is both TypeScript and JavaScript: only its signature has types. */
export interface PrintedFunction {
  readonly name: string;
  readonly description: string;
  readonly parameters: readonly Parameter[];
  readonly returnType: string;
  readonly body: readonly string[];
}

/** The functions of one or more programs. Equal functions are kept once. */
export class Library {
  readonly functions: PrintedFunction[] = [];
  private readonly names = new Names(["kernels"]);
  private readonly known = new Map<string, string>();

  /** Returns the name to call the function by. */
  add(printed: PrintedFunction): string {
    const key = JSON.stringify(printed);
    let name = this.known.get(key);
    if (name === undefined) {
      name = this.names.claim(printed.name);
      this.known.set(key, name);
      this.functions.push({ ...printed, name });
    }
    return name;
  }

  toJavaScript(): string {
    const print = ({ name, description, parameters, body }: PrintedFunction): string =>
      `${comment(description)}\nfunction ${name}(${parameters.map((p) => p.name).join(", ")}) {\n${body.join("\n")}\n}`;
    return this.functions.map(print).join("\n");
  }
}
