/** The files of lindc's runtime that a compiled simulator carries with it. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { LindcError } from "../core/errors.ts";
import { C_FOLDER, findKoffiBinary, KOFFI_BINARY, sourceFolder } from "../runtime/backends/native/files.ts";
import { packageRoot } from "../runtime/storage/package.ts";

const ENTRIES = ["standalone.js", "simulator.js", "complex.js", "tfjs.js"];

const TYPES = "simulator-types";

/** A chunk names another as "./name.js", in an import or in the URL of a worker. */
const CHUNK_NAME = /(?<=["'`]\.\/)[\w.-]+\.js(?=["'`])/g;

/** The entries, and the chunks that they load. The rest of dist/ serves other commands, or is stale. */
function chunksIn(bundle: string): Set<string> {
  const chunks = new Set(ENTRIES);
  for (const chunk of chunks) {
    for (const [name] of readFileSync(join(bundle, chunk), "utf8").matchAll(CHUNK_NAME)) {
      if (existsSync(join(bundle, name))) chunks.add(name);
    }
  }
  return chunks;
}

/** The contents of each file, by its path in the runtime's folder. */
export function bundledRuntime(): Map<string, string | Uint8Array> {
  const bundle = join(packageRoot(), "dist");
  if (![ENTRIES[0], TYPES].every((name) => existsSync(join(bundle, name)))) {
    throw new LindcError(`A simulator needs lindc's built runtime, which is not in ${bundle}. Run "npm run build".`);
  }
  const built = [...chunksIn(bundle), ...readdirSync(bundle).filter((name) => name.endsWith(".wasm"))];
  const paths = new Map(built.map((name) => [name, join(bundle, name)]));
  for (const name of readdirSync(sourceFolder())) paths.set(`${C_FOLDER}/${name}`, join(sourceFolder(), name));
  const koffi = findKoffiBinary();
  if (koffi !== undefined) paths.set(KOFFI_BINARY, koffi);
  const files = new Map<string, string | Uint8Array>([...paths].map(([name, path]) => [name, readFileSync(path)]));
  // No package is installed in a simulator, which has its own short declarations of TensorFlow.js.
  for (const name of readdirSync(join(bundle, TYPES))) {
    files.set(name, readFileSync(join(bundle, TYPES, name), "utf8").replaceAll("@tensorflow/tfjs-core", "./tfjs.js"));
  }
  return files;
}
