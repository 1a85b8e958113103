/** Builds a simulator's JavaScript from its TypeScript, with no compiler installed. */
import { transform } from "sucrase";
import { LindcError, messageOf } from "../core/errors.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";

const seal = (code: string): string =>
  `// Built by lindc from the TypeScript file of this name: edit that one. ${fingerprint(code)}\n`;

/** Only the types are taken out, so each line keeps its number. */
export function buildJavaScript(name: string, text: string): string {
  try {
    const { code } = transform(text, { transforms: ["typescript"], disableESTransforms: true });
    return `${code}\n${seal(code)}`;
  } catch (error) {
    const [, reason, line] = messageOf(error).match(/^(.*?)(?: \((\d+):\d+\))?$/s) ?? [];
    throw new LindcError(`${name}${line ? `:${line}` : ""}: this is not valid TypeScript: ${reason}.`);
  }
}

/** Whether `buildJavaScript` wrote this text, from any TypeScript, and nobody has changed it. */
export function isBuilt(text: string): boolean {
  const code = text.slice(0, text.lastIndexOf("\n", text.length - 2));
  return text === `${code}\n${seal(code)}`;
}

const COMMENT_OR_WORD = /\/\/.*|\/\*[\s\S]*?\*\/|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[\p{ID_Continue}$]+|\S/gu;

/** Without what one compiler writes and another does not: comments, spaces, semicolons and trailing commas. */
const wordsOf = (code: string): string =>
  (code.match(COMMENT_OR_WORD) ?? [])
    .filter((word) => !/^(\/[/*]|;)/.test(word))
    .filter((word, k, words) => word !== "," || !")]}".includes(words[k + 1]))
    .join(" ");

export const isSameCode = (a: string, b: string): boolean => wordsOf(a) === wordsOf(b);
