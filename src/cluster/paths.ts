import { statSync } from "node:fs";
import { join, parse } from "node:path";
import { onFile } from "../runtime/storage/files.ts";
import type { ShardSpec } from "../runtime/storage/shard.ts";

const isFolder = (path: string): boolean =>
  /[/\\]$/.test(path) || onFile("write", path, () => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false);

/**
 * The file of one shard. `{k}` in `out` stands for its number, and a folder gets a file named after the model. If all
 * tasks were given the same `out`, each adds its number to it.
 */
export function shardPath(
  out: string | undefined,
  model: string,
  { index, count }: ShardSpec,
  isShared: boolean,
): string {
  const suffix = `.${index}-of-${count}`;
  if (out?.includes("{k}")) return out.replaceAll("{k}", String(index));
  if (out === undefined || isFolder(out)) return join(out ?? "", `${parse(model).name}${suffix}.json`);
  const { dir, name, ext } = parse(out);
  return isShared ? join(dir, name + suffix + ext) : out;
}
