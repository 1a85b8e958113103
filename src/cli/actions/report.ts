import { format, parse } from "node:path";
import { report } from "../../api/report.ts";
import { readResult } from "../../output/read.ts";
import { type PrintFlags, present } from "../terminal.ts";
import { expandWildcards } from "../wildcards.ts";

export async function reportCommand(
  names: readonly string[],
  flags: PrintFlags & { out?: string; observable?: string[] },
): Promise<void> {
  const paths = expandWildcards(names);
  const { dir, name } = parse(paths[0]);
  const { out = format({ dir, name, ext: ".html" }), observable: observables } = flags;
  const labels = paths.map((path) => parse(path).name);
  await report(paths.map(readResult), {
    out,
    observables,
    labels: new Set(labels).size === paths.length ? labels : paths,
  });
  present(flags, { file: out }, () => `Wrote ${out}`);
}
