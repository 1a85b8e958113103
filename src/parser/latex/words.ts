/** Joins TeX's tokens into the numbers, names and signs that the grammar reads. */
import { spanOf, type TexToken, TokenStream, textOf } from "./tokens.ts";

export interface Word extends TexToken {
  /** "number", "name", "accent", "relation", or else the text itself. */
  readonly type: string;
}

const FONTS = /^\\(mathrm|mathit|mathsf|mathtt|mathcal|mathscr|text|textrm|textit|textnormal|mbox|operatorname)$/;
const SWITCHES = /^\\(rm|it|cal|sf)$/;
const SIGNS = /^([-+=<>^_,{}()[\]]|\\(frac|over|langle|rangle|lvert|rvert))$/;
const CONJUGATE = /^[chH]\.c\.?$/;

function classify({ text, span }: TexToken): Word {
  if (SIGNS.test(text)) return { type: text, text, span };
  const bare = text.replace(/^\\(?=.)/, "");
  if (/^\\(dot|bar|tilde|sqrt)$/.test(text)) return { type: "accent", text: bare, span };
  if (/^\\(neq|le|ge|sim|to|in)$/.test(text)) return { type: "relation", text: bare, span };
  return { type: /^(\p{L}+|[*/'])$/u.test(bare) ? "name" : "unknown", text: bare, span };
}

/** Reads on while the text so far can still begin a match of `prefix`. */
function run(first: TexToken, stream: TokenStream, prefix: RegExp): TexToken[] {
  const tokens = [first];
  for (let next = stream.peek(); next && prefix.test(textOf(tokens) + next.text); next = stream.peek()) {
    tokens.push(next);
    stream.next();
  }
  return tokens;
}

/** What is set in a font of its own is one name, if it is spelled like one. */
function readFont(command: TexToken, stream: TokenStream): Word | undefined {
  const inside = SWITCHES.test(command.text) ? run(command, stream, /^\\\w+[\w.]*$/).slice(1) : stream.argument();
  const text = textOf(inside).replaceAll("\\", "");
  const isWord = /^\p{L}[\p{L}\p{N}_.-]*$/u.test(text) && !inside.some((token) => token.text === "_");
  if (isWord && text !== "dt")
    return { type: "name", text: CONJUGATE.test(text) ? "h.c." : text, span: spanOf([command, ...inside]) };
  stream.putBack(inside);
  return undefined;
}

export function toWords(tokens: readonly TexToken[]): Word[] {
  const stream = new TokenStream(tokens);
  const words: Word[] = [];
  let barIsOpen = false;
  for (let token = stream.next(); token; token = stream.next()) {
    const { text, span } = token;
    const [before, last] = [words.at(-2)?.type, words.at(-1)?.type];
    // An argument without braces is one digit: a^2 and \frac12.
    const isArgument = last === "^" || last === "_" || last === "\\frac" || (before === "\\frac" && last !== "{");
    if (FONTS.test(text) || SWITCHES.test(text)) {
      const word = readFont(token, stream);
      if (word) words.push(word);
    } else if (/^[\d.]$/.test(text)) {
      const digits = isArgument ? [token] : adjacent(run(token, stream, /^\d*\.?\d*$/), stream);
      words.push({ type: textOf(digits) === "." ? "unknown" : "number", text: textOf(digits), span: spanOf(digits) });
    } else if (/^[chH]$/.test(text) && stream.peek()?.text === ".") {
      const letters = run(token, stream, /^[chH]\.c?\.?$/);
      words.push({ type: CONJUGATE.test(textOf(letters)) ? "name" : "unknown", text: "h.c.", span: spanOf(letters) });
    } else if (text === "|") {
      barIsOpen = !barIsOpen;
      words.push({ type: barIsOpen ? "\\lvert" : "\\rvert", text, span });
    } else if (text === "+" && (last === "^" || (before === "^" && last === "{" && stream.peek()?.text === "}"))) {
      words.push({ type: "name", text: "dagger", span });
    } else if (text !== "{" || !stream.accept("}")) words.push(classify(token));
  }
  return words;
}

/** Digits with something between them, as in 2 \times 10^3, are two numbers. */
function adjacent(digits: readonly TexToken[], stream: TokenStream): readonly TexToken[] {
  const gap = digits.findIndex(({ span }, k) => k > 0 && span.start > digits[k - 1].span.end);
  if (gap < 0) return digits;
  stream.putBack(digits.slice(gap));
  return digits.slice(0, gap);
}
