import { type DeriveOptions, derive } from "../../api/derive.ts";
import { readModel } from "../../api/files.ts";
import { UsageError } from "../../core/errors.ts";
import type { ModelFlags } from "../flags.ts";
import { print } from "../terminal.ts";

export function deriveCommand(path: string, flags: ModelFlags & DeriveOptions & { readonly moment?: string[] }): void {
  const { json, format = json ? "json" : "text", moment: moments } = flags;
  if (json && format !== "json") throw new UsageError(`--json does not go with --format ${format}.`);
  print(derive(readModel(path, flags.set), { ...flags, format, moments }));
}
