import type { IToken } from "chevrotain";
import { type Diagnostic, Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";
import { noSpins, SPIN_WORDS } from "../diagnostics/spins.ts";
import { closest } from "../diagnostics/suggest.ts";
import { explain, strayCharacter } from "./explain.ts";
import { Grammar } from "./grammar.ts";
import { keywordOf, type LogicalLine, logicalLines } from "./lines.ts";
import { type Comprehension, type Expression, KEYWORDS, type Keyword, type Statement } from "./syntax.ts";
import { canonicalName, createLexer, is, spanOf, Token } from "./tokens.ts";

// Chevrotain's checks of the grammar would slow every start, so a test runs them instead.
const lexer = createLexer(true);
const grammar = new Grammar(true);

export interface Parsed {
  readonly statements: readonly Statement[];
  readonly diagnostics: readonly Diagnostic[];
}

/** Never throws: a statement with a syntax error gives one diagnostic, and reading goes on with the next. */
export function parse(text: string): Parsed {
  if (text.length > LIMITS.characters) return { statements: [], diagnostics: [tooLong().diagnostic] };
  const statements: Statement[] = [];
  const diagnostics: Diagnostic[] = [];
  for (const line of logicalLines(lexer.tokenize(text).tokens)) {
    if (diagnostics.length > LIMITS.errors) break;
    try {
      statements.push(statement(text, line));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      diagnostics.push(error.diagnostic);
      statements.push(unreadable(line.tokens));
    }
  }
  return { statements, diagnostics };
}

/** The paths in each `load("…")` and `interpolate("…", …)` of a text, whatever else is wrong with it. */
export function dataPathsIn(text: string): string[] {
  if (text.length > LIMITS.characters || !/load|interpolate/.test(text)) return [];
  const tokens = lexer.tokenize(text).tokens.filter((token) => !is(token, Token.LineBreak));
  const isPath = (token: IToken, n: number): boolean =>
    is(token, Token.Text) && is(tokens[n - 1], Token.Open) && ["load", "interpolate"].includes(tokens[n - 2]?.image);
  return tokens.filter(isPath).map(({ image }) => image.slice(1, -1));
}

/** The value of a `--set`. Throws a Refusal. */
export const parseExpression = (text: string): Expression => fragment(text, () => grammar.expression());

/** What may follow `channels`. Throws a Refusal. */
export const parseComprehensions = (text: string): Comprehension[] => fragment(text, () => grammar.comprehensions());

const tooLong = (): Refusal =>
  new Refusal(
    { start: 0, end: 1 },
    `the text is longer than the limit of ${grouped(LIMITS.characters)} characters`,
    "write repeated terms as `sum(… for i in sites)`",
  );

function fragment<Tree>(text: string, rule: () => Tree): Tree {
  if (text.length > LIMITS.characters) throw tooLong();
  const lines = logicalLines(lexer.tokenize(text).tokens);
  if (lines.length === 0) throw new Refusal({ start: 0, end: 0 }, "expected a value, found nothing");
  return read(text, { tokens: lines.flatMap((line) => line.tokens), open: lines[0].open }, null, rule);
}

function read<Tree>(text: string, line: LogicalLine, keyword: Keyword | null, rule: () => Tree): Tree {
  const stray = line.tokens.find((token) => is(token, Token.Stray));
  if (stray) throw strayCharacter(stray);
  grammar.input = line.tokens.slice(keyword === null ? 0 : 1);
  const tree = rule();
  const [error] = grammar.errors;
  if (error) throw explain({ text, line, keyword, found: error.token, expected: error.message });
  return tree;
}

function statement(text: string, line: LogicalLine): Statement {
  const kind = keywordOf(line.tokens[0]);
  if (kind === null) throw unknownStatement(line.tokens);
  const span = spanOf(line.tokens[0], line.tokens.at(-1));
  return read(text, line, kind, (): Statement => {
    if (kind === "mode") return { kind, span, modes: grammar.targets() };
    if (kind === "channels") return { kind, span, channels: grammar.comprehensions() };
    if (kind === "hamiltonian" || kind === "dissipator") return { kind, span, value: grammar.expression() };
    return { kind, span, assignments: grammar.assignments() };
  });
}

const likelyKeyword = ({ image }: IToken): Keyword | null =>
  KEYWORDS.find((keyword) => keyword === closest(image, KEYWORDS) || image.toLowerCase().startsWith(keyword)) ?? null;

function unknownStatement([first, second]: readonly IToken[]): Refusal {
  if (is(first, Token.Stray)) return strayCharacter(first);
  if (SPIN_WORDS.test(first.image)) return noSpins(spanOf(first));
  const likely = likelyKeyword(first);
  let hint = `a statement starts with one of ${KEYWORDS.join(", ")}; a comment starts with \`#\``;
  if (likely !== null) hint = `did you mean \`${likely}\`?`;
  if (is(first, Token.Name) && is(second, Token.Equals)) {
    hint = first.image === "H" ? "write `hamiltonian …`, with no `=`" : "put `param` or `let` before it";
  }
  return new Refusal(spanOf(first), `a statement cannot start with \`${first.image}\``, hint);
}

function unreadable(tokens: readonly IToken[]): Statement {
  const keyword = likelyKeyword(tokens[0]);
  const declares = (n: number) => n === 1 || keyword === "mode" || is(tokens[n + 1], Token.Equals);
  const names = tokens.filter((token, n) => is(token, Token.Name) && declares(n));
  const span = spanOf(tokens[0], tokens.at(-1));
  return { kind: "unreadable", keyword, names: names.map((token) => canonicalName(token.image)), span };
}
