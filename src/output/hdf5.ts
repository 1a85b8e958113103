import { randomUUID } from "node:crypto";
import type { Group } from "h5wasm";
import type { NamedArray } from "./arrays.ts";
import { loadPackage } from "./packages.ts";

export const loadHdf5 = (): Promise<typeof import("h5wasm")> => loadPackage("h5wasm", () => import("h5wasm"));

/** The file is built in the library's own memory, so that the caller can write it atomically. */
export async function toHdf5(arrays: readonly NamedArray[]): Promise<Uint8Array> {
  const h5 = await loadHdf5();
  const { FS } = await h5.ready;
  const name = `${randomUUID()}.h5`;
  const file = new h5.File(name, "w");
  const groups = new Map<string, Group>([["", file]]);
  const groupAt = (path: readonly string[]): Group => {
    const key = path.join("/");
    const group = groups.get(key) ?? groupAt(path.slice(0, -1)).create_group(path[path.length - 1]);
    groups.set(key, group);
    return group;
  };
  for (const { path, shape, data } of arrays) {
    const content = ArrayBuffer.isView(data) ? { data } : { data: [...data], dtype: "S" };
    groupAt(path.slice(0, -1)).create_dataset({ name: path[path.length - 1], shape: [...shape], ...content });
  }
  file.close();
  const bytes = FS.readFile(name);
  FS.unlink(name);
  return bytes;
}
