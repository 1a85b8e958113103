import type { IToken } from "chevrotain";
import { KEYWORDS, type Keyword } from "./syntax.ts";
import { endsOperand, is, startsOperand, Token } from "./tokens.ts";

/** The tokens of one statement, which may run over several lines. */
export interface LogicalLine {
  readonly tokens: IToken[];
  /** The brackets that are still open at its end. */
  readonly open: IToken[];
}

/** Keywords are reserved only at the start of a statement. */
export const keywordOf = (token: IToken): Keyword | null =>
  KEYWORDS.find((keyword) => keyword === token.image.toLowerCase()) ?? null;

/** Even after an open bracket, so that one missing bracket does not hide the errors below it. */
function plainlyStartsStatement(token: IToken, next: IToken | undefined): boolean {
  const keyword = keywordOf(token);
  return keyword === "hamiltonian" || keyword === "dissipator" || (keyword !== null && startsOperand(next));
}

function continues({ tokens, open }: LogicalLine, token: IToken, next: IToken | undefined): boolean {
  if (plainlyStartsStatement(token, next)) return false;
  return (
    open.length > 0 ||
    is(tokens.at(-1), Token.Plus, Token.Minus, Token.Times, Token.Divide, Token.Power, Token.Comma, Token.Equals) ||
    is(tokens.at(-1), Token.Comparison, Token.And, Token.Or) ||
    is(token, Token.Plus, Token.Minus, Token.Times, Token.Divide, Token.For, Token.If)
  );
}

function append({ tokens, open }: LogicalLine, token: IToken): void {
  const comparing = tokens.length > 1 && endsOperand(tokens.at(-1));
  if (is(token, Token.Open, Token.OpenSquare) || (is(token, Token.Less) && !comparing)) open.push(token);
  else if (is(token, Token.Close, Token.CloseSquare)) open.pop();
  else if (is(token, Token.Greater) && is(open.at(-1), Token.Less)) open.pop();
  tokens.push(token);
}

export function logicalLines(tokens: readonly IToken[]): LogicalLine[] {
  const lines: LogicalLine[] = [];
  for (const [n, token] of tokens.entries()) {
    if (is(token, Token.LineBreak)) continue;
    const afterBreak = is(tokens[n - 1], Token.LineBreak);
    if (lines.length === 0 || (afterBreak && !continues(lines[lines.length - 1], token, tokens[n + 1]))) {
      lines.push({ tokens: [], open: [] });
    }
    append(lines[lines.length - 1], token);
  }
  return lines;
}
