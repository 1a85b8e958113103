import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";

function matches(path: string): string[] {
  const [folder, name] = [dirname(path), basename(path)];
  if (!name.includes("*") || existsSync(path)) return [];
  const parts = name.split("*").map((part) => part.replace(/[\\^$.+?()[\]{}|]/g, "\\$&"));
  const pattern = new RegExp(`^(?!\\.)${parts.join(".*")}$`);
  try {
    return readdirSync(folder)
      .filter((entry) => pattern.test(entry))
      .sort()
      .map((entry) => join(folder, entry));
  } catch {
    return [];
  }
}

/** The shells of Windows leave a * in a file's name to the program. A name that matches nothing stays as it is. */
export const expandWildcards = (paths: readonly string[]): string[] =>
  paths.flatMap((path) => {
    const found = matches(path);
    return found.length > 0 ? found : [path];
  });
