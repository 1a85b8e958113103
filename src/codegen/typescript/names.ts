export const KEYWORDS =
  "arguments async await break case catch class const continue debugger default delete do else enum eval export " +
  "extends false finally for function if implements import in instanceof interface let new null package private " +
  "protected public return static super switch this throw true try typeof undefined var void while with yield";

/** What generated code imports, is given, or takes from the language. */
const PROVIDED = "tf select constant frame buffers numbers tables domains links time dt args filled Math NaN Infinity";

/** Hands out identifiers that are valid, unreserved and unique, as close as can be to the ones asked for. */
export class Names {
  private readonly taken: Set<string>;

  constructor(taken: Iterable<string> = []) {
    this.taken = new Set([...KEYWORDS.split(" "), ...PROVIDED.split(" "), ...taken]);
  }

  claim(wanted: string): string {
    const base = wanted.replace(/\W/g, "").replace(/^(?=\d|$)/, "_");
    let name = base;
    for (let count = 2; this.taken.has(name); count++) name = `${base}_${count}`;
    this.taken.add(name);
    return name;
  }
}

/** An ASCII string literal. */
export const quoted = (text: string): string =>
  JSON.stringify(text).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

export const member = (owner: string, name: string): string =>
  /^[A-Za-z_]\w*$/.test(name) ? `${owner}.${name}` : `${owner}[${quoted(name)}]`;

/** "Linear half step; and more" gives linearHalfStep. */
export function nameFromTitle(title: string): string {
  const words = title.split(";")[0].match(/[A-Za-z][\w']+/g) ?? ["map"];
  const joined = words.map((word) => word[0].toUpperCase() + word.slice(1)).join("");
  return joined[0].toLowerCase() + joined.slice(1);
}

/** A block comment that no text can end, and in which none becomes a directive or a hidden character. */
export function comment(text: string): string {
  const lines = text.split(/\r\n|[\n\r\u0085\u2028\u2029]/).map((line) =>
    line
      .replace(/[\p{Cc}\p{Cf}]/gu, " ")
      .replaceAll("*/", "* /")
      .replaceAll("@ts-", "@ ts-"),
  );
  if (lines.length === 1) return `/** ${lines[0]} */`;
  return ["/**", ...lines.map((line) => ` * ${line}`.trimEnd()), " */"].join("\n");
}
