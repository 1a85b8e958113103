import { check } from "../../api/check.ts";
import type { Stage } from "../../api/dump.ts";
import { readModel } from "../../api/files.ts";
import type { ModelFlags } from "../flags.ts";
import { present } from "../terminal.ts";

export async function checkCommand(path: string, flags: ModelFlags & { readonly dump?: Stage }): Promise<void> {
  const source = readModel(path, flags.set);
  if (flags.dump !== undefined) {
    const text = (await import("../../api/dump.ts")).dump(source, flags.dump);
    return present(flags, { stage: flags.dump, text }, () => text);
  }
  const summary = check(source);
  present(
    flags,
    summary,
    () => `${path}: ok (modes: ${summary.modes.join(", ")}; observables: ${summary.observables.join(", ")})`,
  );
}
