import { join, sep } from "node:path";
import { type CompileOptions, compile } from "../../api/compile.ts";
import { readModel } from "../../api/files.ts";
import { shellWord } from "../../core/shell.ts";
import type { ModelFlags } from "../flags.ts";
import { present } from "../terminal.ts";

export async function compileCommand(path: string, flags: ModelFlags & CompileOptions): Promise<void> {
  const compiled = await compile(readModel(path, flags.set), { out: flags.out, method: flags.method });
  const inside = (name: string): string => join(compiled.directory, name);
  const main = shellWord(inside("main.js").replaceAll(sep, "/").replace(/^-/, "./-"));
  present(
    flags,
    compiled,
    () => `Wrote a simulator, with its equations in ${inside("equations.ts")}. Run it with:\n  node ${main} run`,
  );
}
