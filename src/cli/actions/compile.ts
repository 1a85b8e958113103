import { join } from "node:path";
import { type CompileOptions, compile } from "../../api/compile.ts";
import { readModel } from "../../api/files.ts";
import type { ModelFlags } from "../flags.ts";
import { present } from "../terminal.ts";

export async function compileCommand(path: string, flags: ModelFlags & CompileOptions): Promise<void> {
  const compiled = await compile(readModel(path, flags.set), { out: flags.out });
  const inside = (name: string): string => join(compiled.directory, name);
  present(
    flags,
    compiled,
    () => `Wrote a simulator, with its equations in ${inside("equations.ts")}. Try: node ${inside("main.js")} run`,
  );
}
