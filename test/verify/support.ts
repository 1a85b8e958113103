import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { readModel } from "../../src/api/files.ts";

const root = new URL("../../", import.meta.url);

export const read = (path) => ({ ...readModel(fileURLToPath(new URL(path, root))), name: path });
export const inline = (...lines) => ({ name: "m.lind", text: lines.join("\n") });
export const modelsIn = (folder) =>
  readdirSync(new URL(folder, root))
    .filter((name) => name.endsWith(".lind"))
    .map((name) => `${folder}/${name}`);
