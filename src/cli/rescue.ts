import { tmpdir } from "node:os";
import { join } from "node:path";
import { LindcError, messageOf } from "../core/errors.ts";
import { cacheDirectory } from "../runtime/storage/cache.ts";

async function failureOf(write: () => unknown): Promise<string | null> {
  try {
    await write();
    return null;
  } catch (error) {
    return messageOf(error);
  }
}

/** Tries every write. If one fails, the work is kept as JSON wherever there is room, and the error says where. */
export async function saveOrRescue(
  writes: readonly (() => unknown)[],
  rescue: (path: string) => unknown,
): Promise<void> {
  const failures: string[] = [];
  for (const write of writes) {
    const failure = await failureOf(write);
    if (failure !== null) failures.push(failure);
  }
  if (failures.length === 0) return;
  const name = `lindc-rescued-${Date.now()}-${process.pid}.json`;
  for (const folder of [() => cacheDirectory("rescued"), tmpdir]) {
    if ((await failureOf(() => rescue(join(folder(), name)))) !== null) continue;
    failures.push(`The work is kept in ${join(folder(), name)}`);
    break;
  }
  throw new LindcError(failures.join("\n"));
}
