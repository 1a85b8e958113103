import { init } from "../../api/init.ts";
import { type PrintFlags, present } from "../terminal.ts";

export function initCommand(path: string | undefined, flags: PrintFlags): void {
  const file = init(path);
  present(flags, { file }, () => `Wrote ${file}. Try: lindc run ${file}`);
}
