import { readdirSync, readFileSync } from "node:fs";

const root = new URL("../../", import.meta.url);

export const read = (path) => ({ name: path, text: readFileSync(new URL(path, root), "utf8") });
export const inline = (...lines) => ({ name: "m.lind", text: lines.join("\n") });
export const modelsIn = (folder) =>
  readdirSync(new URL(folder, root))
    .filter((name) => name.endsWith(".lind"))
    .map((name) => `${folder}/${name}`);
