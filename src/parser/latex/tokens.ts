import moo from "moo";
import type { Span } from "../../diagnostics/span.ts";

/** A command such as `\frac`, or a single character, as TeX sees it. */
export interface TexToken {
  readonly text: string;
  readonly span: Span;
}

export function tokenize(text: string): TexToken[] {
  const lexer = moo.compile({
    ignored: { match: /%[^\r\n]*|\s+/u, lineBreaks: true },
    command: { match: /\\(?:[A-Za-z]+|[^A-Za-z])/u, lineBreaks: true },
    character: /[^\s%]/u,
  });
  return [...lexer.reset(text)]
    .filter(({ type }) => type !== "ignored")
    .map(({ text, offset }) => ({ text: text.replace(/\s/, " "), span: { start: offset, end: offset + text.length } }));
}

export const textOf = (tokens: readonly TexToken[]): string => tokens.map(({ text }) => text).join("");

export const spanOf = (parts: readonly { readonly span: Span }[]): Span => ({
  start: parts[0].span.start,
  end: parts[parts.length - 1].span.end,
});

/** Tokens to be read from the front, where more can be put back. */
export class TokenStream {
  private readonly reversed: TexToken[];

  constructor(tokens: readonly TexToken[]) {
    this.reversed = tokens.toReversed();
  }

  peek(): TexToken | undefined {
    return this.reversed.at(-1);
  }

  next(): TexToken | undefined {
    return this.reversed.pop();
  }

  accept(text: string): boolean {
    return this.peek()?.text === text && this.next() !== undefined;
  }

  putBack(tokens: readonly TexToken[]): void {
    for (const token of tokens.toReversed()) this.reversed.push(token);
  }

  /** The tokens before the next `closer` outside braces, which is dropped. */
  until(closer: string): TexToken[] {
    const tokens: TexToken[] = [];
    let depth = 0;
    for (let token = this.next(); token && (depth > 0 || token.text !== closer); token = this.next()) {
      depth += Number(token.text === "{") - Number(token.text === "}");
      tokens.push(token);
    }
    return tokens;
  }

  /** One token, or what a pair of braces holds. */
  argument(): TexToken[] {
    if (this.accept("{")) return this.until("}");
    const token = this.next();
    return token ? [token] : [];
  }
}
