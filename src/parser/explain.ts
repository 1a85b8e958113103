import { EOF, type IToken } from "chevrotain";
import { Refusal } from "../diagnostics/diagnostic.ts";
import type { Span } from "../diagnostics/span.ts";
import type { LogicalLine } from "./lines.ts";
import type { Keyword } from "./syntax.ts";
import { endsOperand, is, spanOf, startsOperand, Token } from "./tokens.ts";

const EXAMPLES: Readonly<Record<Keyword, string>> = {
  param: "param U = 1",
  lattice: "lattice sites = chain(8)",
  mode: "mode a, b",
  let: "let n = a' * a",
  hamiltonian: "hamiltonian U/2 * a'^2 * a^2",
  dissipator: "dissipator gamma * D(a)",
  initial: "initial a = coherent(1)",
  observe: "observe n = <a' * a>",
  channels: "channels (0,1), (1,1)",
  simulate: "simulate until = 10, every = 0.5",
  train: "train until = 8",
};

const STRAY_HINTS: readonly (readonly [characters: string, hint: string])[] = [
  ["\uFFFD", "the file is not in UTF-8; save it as UTF-8, or keep such characters in comments"],
  ["\u001B", "this is a colour code from a terminal; save the model as plain text"],
  [";", "put each statement on a line of its own, with no `;`"],
  [
    "\\",
    "this is not LaTeX: write `gamma` or `γ`, and `a'` for the adjoint; a line that ends in `+` goes on by itself",
  ],
  ["{}", "group with round brackets, and write a site as `a[i]`"],
  ["|", "write `or` between conditions, `abs(x)` for a modulus, and `fock(n)` or `coherent(x)` for a state"],
  ["√", "write `sqrt(x)`"],
  ["∑", "write `sum(… for i in sites)`"],
  ["&", "join conditions with `and`"],
  ['"“”', "close the quotes on the same line"],
  ["`", "the adjoint is written `a'`"],
];

export function strayCharacter(token: IToken): Refusal {
  const code = `U+${token.image.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`;
  const shown = /[\p{C}\p{Z}\p{M}\uFFFD]/u.test(token.image) ? code : `\`${token.image}\``;
  const hint = STRAY_HINTS.find(([characters]) => characters.includes(token.image))?.[1];
  return new Refusal(spanOf(token), `the character ${shown} has no meaning here`, hint ?? "remove it");
}

/** The first `0,3` inside the span. Only ask where something has already gone wrong: `(0,3)` is also a pair. */
export function decimalComma(text: string, { start, end }: Span): Refusal | undefined {
  const match = /(?<![\p{L}\d_.])\d+,\d+/u.exec(text.slice(start, end));
  if (match === null) return undefined;
  const span = { start: start + match.index, end: start + match.index + match[0].length };
  const hint = `write \`${match[0].replace(",", ".")}\` with a decimal point; thousands take no separator`;
  return new Refusal(span, `\`${match[0]}\` has a decimal comma`, hint);
}

function missingStar(before: IToken, found: IToken): Refusal {
  const hint =
    is(before, Token.Number) && /^(i|j|im)$/.test(found.image)
      ? `an imaginary number has no space, as in \`${before.image}${found.image}\`; a product needs its \`*\``
      : `a product is always written out: \`${before.image} * ${found.image}\``;
  return new Refusal(spanOf(found), `a \`*\` is missing before \`${found.image}\``, hint);
}

function hintFor(before: IToken | undefined, found: IToken): string | undefined {
  if (is(found, Token.For)) return "to add up over sites, write `sum(… for i in sites)`";
  if (is(found, Token.Dagger) && is(before, Token.Power)) return "the adjoint takes no `^`: write `a'` or `a†`";
  if (is(found, Token.OpenSquare) && is(before, Token.Dagger)) return "the site comes first: `a[i]'`";
  if (is(found, Token.Divide) && is(before, Token.Divide)) return "a comment starts with `#`";
  return undefined;
}

export interface Failure {
  readonly text: string;
  readonly line: LogicalLine;
  readonly keyword: Keyword | null;
  readonly found: IToken;
  readonly expected: string;
}

/** Names the likely slip behind a syntax error. */
export function explain({ text, line: { tokens, open }, keyword, found, expected }: Failure): Refusal {
  const percent = tokens.find((token) => is(token, Token.Remainder) && !(token.startOffset > found.startOffset));
  if (percent && open.length === 0 && !tokens.some((token) => is(token, Token.If, Token.For)))
    return new Refusal(spanOf(percent), "`%` is the remainder of a division", "a comment starts with `#`");
  const example = keyword === null ? undefined : `this statement looks like \`${EXAMPLES[keyword]}\``;
  const at = is(found, EOF) ? tokens.length : tokens.indexOf(found);
  const unclosed = open.findLast((bracket) => bracket.startOffset < found.startOffset || is(found, EOF));
  // An open bracket has drawn in the next line, which is then not at fault.
  if (unclosed && (is(found, EOF) || /[\r\n]/.test(text.slice(tokens[at - 1].startOffset, found.startOffset)))) {
    const hint = `add its \`${{ "(": ")", "[": "]" }[unclosed.image] ?? ">"}\``;
    return new Refusal(spanOf(unclosed), `this \`${unclosed.image}\` is never closed`, hint);
  }
  if (is(found, EOF))
    return new Refusal(spanOf(tokens[at - 1]), `expected ${expected} after \`${tokens[at - 1].image}\``, example);
  const before = at > (keyword === null ? 0 : 1) ? tokens[at - 1] : undefined;
  const comma = is(found, Token.Comma) ? at : at - 1;
  if (is(tokens[comma], Token.Comma) && comma > 0) {
    const refusal = decimalComma(text, spanOf(tokens[comma - 1], tokens[comma + 1] ?? found));
    if (refusal) return refusal;
  }
  // In a list of definitions the comma is allowed, and the error comes two tokens later.
  const separator = [at, at - 2].find((k) => is(tokens[k], Token.Comma) && is(tokens[k + 2], Token.In));
  if (separator !== undefined && tokens.slice(0, separator).some((token) => is(token, Token.For)))
    return new Refusal(
      spanOf(tokens[separator]),
      "each index needs a `for` of its own",
      "as in `for i in s for j in s`",
    );
  const afterValue = endsOperand(before) || is(before, Token.Greater);
  const inExpression = keyword !== "mode" && expected !== Token.Equals.LABEL && expected !== Token.In.LABEL;
  if (before && afterValue && inExpression && startsOperand(found)) {
    if (!is(tokens[at + 1], Token.Equals)) return missingStar(before, found);
    return new Refusal(spanOf(found), `a comma is missing before \`${found.image}\``, example);
  }
  return new Refusal(
    spanOf(found),
    `expected ${expected}, found \`${found.image}\``,
    hintFor(before, found) ?? example,
  );
}
