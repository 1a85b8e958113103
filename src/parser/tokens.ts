import { createToken, type IToken, Lexer, type TokenType } from "chevrotain";
import type { Span } from "../diagnostics/span.ts";
import { KEYWORDS } from "./syntax.ts";

/** Chevrotain drops the `u` flag of a pattern, so each is matched here. */
function token(name: string, label: string, pattern: RegExp, group?: string): TokenType {
  const sticky = new RegExp(pattern.source, `${pattern.flags}y`);
  const exec = (text: string, offset: number) => {
    sticky.lastIndex = offset;
    return sticky.exec(text);
  };
  return createToken({ name, label, pattern: exec, line_breaks: false, ...(group && { group }) });
}

/** A word that is a keyword only where no name could stand. `fits` gets the earlier tokens and the place of the last. */
function softKeyword(name: string, pattern: RegExp, fits: (tokens: IToken[], last: number) => boolean): TokenType {
  const sticky = new RegExp(pattern.source, "uy");
  const exec = (text: string, offset: number, tokens: IToken[]) => {
    sticky.lastIndex = offset;
    const match = sticky.exec(text);
    return match &&
      fits(
        tokens,
        tokens.findLastIndex((each) => !is(each, Token.LineBreak)),
      )
      ? match
      : null;
  };
  return createToken({ name, label: `\`${name.toLowerCase()}\``, pattern: exec, line_breaks: false });
}

function followsValue(tokens: IToken[], last: number): boolean {
  const startsLine = last === 0 || is(tokens[last - 1], Token.LineBreak);
  return (
    endsOperand(tokens[last]) && !(startsLine && KEYWORDS.some((word) => word === tokens[last].image.toLowerCase()))
  );
}

function startsCondition(tokens: IToken[], last: number): boolean {
  return is(tokens[last], Token.If, Token.And, Token.Or, Token.Not, Token.Open);
}

// U+02BC counts as a letter but is typed as an apostrophe; U+2206 is the Δ of Mac keyboards.
const NAME_PART = String.raw`(?:(?!ʼ)[\p{L}\p{M}\p{Nd}_∆₀-₉])`;
// The dots of `0..K` are a range. `1..x` is the coordinate of site `1.`.
const DECIMAL = String.raw`(?:\d+(?:\.(?!\.(?![xyz](?!${NAME_PART})))\d*)?|\.\d+)(?:[eE][+\-−]?\d+)?`;
const word = (source: string): RegExp => new RegExp(`(?:${source})(?!${NAME_PART})`, "u");

/** In the order in which they are tried. */
export const Token = {
  Space: token("Space", "a space", /[\t\v\f\p{Zs}\u00AD\u200B-\u200F\u2060\uFEFF]+|#[^\r\n]*/u, Lexer.SKIPPED),
  LineBreak: token("LineBreak", "the end of the line", /[\r\n]+/),
  Imaginary: token("Imaginary", "a number", word(`${DECIMAL}(?:im|i|j)`)),
  Number: token("Number", "a number", new RegExp(DECIMAL, "u")),
  Conjugate: token("Conjugate", "`h.c.`", word(String.raw`[hH]\.\p{Zs}?[cC]\.?`)),
  For: token("For", "`for`", word("for")),
  In: token("In", "`in`", word("in|∈")),
  If: token("If", "`if`", word("if")),
  And: token("And", "`and`", word("and")),
  Or: softKeyword("Or", word("or"), followsValue),
  Not: softKeyword(
    "Not",
    new RegExp(String.raw`not(?=\s*\(|[ \t]+(?!(?:for|if)(?!${NAME_PART}))${NAME_PART})`, "u"),
    startsCondition,
  ),
  Name: token("Name", "a name", new RegExp(String.raw`(?!ʼ)[\p{L}_∆]${NAME_PART}*`, "u")),
  Power: token("Power", "`^`", /\^|\*\*/),
  Times: token("Times", "`*`", /[*·×⋅∙∗]/),
  Divide: token("Divide", "`/`", /[/∕÷]/),
  Remainder: token("Remainder", "`%`", /%/),
  Plus: token("Plus", "`+`", /\+/),
  Minus: token("Minus", "`-`", /[-−–‐‑]/),
  Dagger: token("Dagger", "`'`", /['†’‘′ʼ´]/),
  Superscript: token("Superscript", "a power", /⁻?[⁰¹²³⁴-⁹]+/),
  Open: token("Open", "`(`", /\(/),
  Close: token("Close", "`)`", /\)/),
  OpenSquare: token("OpenSquare", "`[`", /\[/),
  CloseSquare: token("CloseSquare", "`]`", /]/),
  Comparison: token("Comparison", "a comparison", /[=!<>]=|[≠≤≥]/),
  Less: token("Less", "`<`", /[<⟨\u2329\u3008]/),
  Greater: token("Greater", "`>`", /[>⟩\u232A\u3009]/),
  Equals: token("Equals", "`=`", /=/),
  Comma: token("Comma", "`,`", /,/),
  Colon: token("Colon", "`:`", /:/),
  Range: token("Range", "`..`", /\.\./),
  Dot: token("Dot", "`.`", /\./),
  Text: token("Text", "text in quotes", /"[^"\r\n]*"|“[^”\r\n]*”/),
  Stray: token("Stray", "a stray character", /./su),
} as const;

export const createLexer = (skipValidations: boolean): Lexer =>
  new Lexer(Object.values(Token), { positionTracking: "onlyOffset", safeMode: true, skipValidations });

export const is = (candidate: IToken | undefined, ...types: TokenType[]): boolean =>
  candidate !== undefined && types.includes(candidate.tokenType);

export const spanOf = (first: IToken, last = first): Span => ({
  start: first.startOffset,
  end: last.startOffset + last.image.length,
});

/** One spelling for names that look the same. */
export const canonicalName = (name: string): string =>
  name === "π" ? "pi" : name.normalize("NFC").replaceAll("\u00B5", "μ").replaceAll("\u2206", "Δ");

export const endsOperand = (candidate: IToken | undefined): boolean =>
  is(candidate, Token.Name, Token.Number, Token.Imaginary, Token.Conjugate, Token.Text) ||
  is(candidate, Token.Dagger, Token.Superscript, Token.Close, Token.CloseSquare);

export const startsOperand = (candidate: IToken | undefined): boolean =>
  is(candidate, Token.Name, Token.Number, Token.Imaginary, Token.Open, Token.Less);
