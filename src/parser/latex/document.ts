/** Finds the equations in a LaTeX document. */
import { Refusal } from "../../diagnostics/diagnostic.ts";
import type { Span } from "../../diagnostics/span.ts";
import { expandMacros } from "./macros.ts";
import { spanOf, type TexToken, TokenStream, textOf, tokenize } from "./tokens.ts";

/** The tokens of one equation, and of each remark on its indices, such as `i \neq j`. */
export interface Statement {
  readonly tokens: TexToken[];
  readonly remarks: TexToken[][];
}

const DISPLAYS = /^(equation|align|alignat|flalign|gather|multline|eqnarray|displaymath|dmath|IEEEeqnarray)\*?$/;
const WITH_COLUMNS = /^(alignat|alignedat|array|IEEEeqnarray)\*?$/;
const UNREAD = /\\begin\{(verbatim|comment|lstlisting)\}.*?\\end\{\1\}|\\iffalse\b.*?\\fi\b|\\verb([^\w\s]).*?\2/gs;
const SKIP = /%\s*lindc:\s*skip/g;

const DERIVATIVE = /\\dot(?![a-z]*s\b)|d_\{?t|d\}?\{?t|d\}?\}?t/;
const AVERAGE = /\\langle|<.*>/;
const spaced = (tokens: readonly TexToken[]): string =>
  textOf(tokens.map((t) => (t.text.length > 1 ? { ...t, text: `${t.text} ` } : t)));
const hasDerivative = (tokens: readonly TexToken[]): boolean => DERIVATIVE.test(spaced(tokens));

function environmentName(stream: TokenStream): string {
  const name = textOf(stream.argument());
  if (stream.accept("[")) stream.until("]");
  return name;
}

/** The mathematics up to `closer`, less the marks of inner environments. */
function readMath(opener: TexToken, closer: string, stream: TokenStream): TexToken[] {
  const tokens: TexToken[] = [];
  for (let token = stream.next(); token; token = stream.next()) {
    if (token.text === closer || (closer === "$$" && token.text === "$" && stream.accept("$"))) return tokens;
    if (token.text === "\\begin") {
      // The brace that joins a system of equations.
      if (tokens.length === 1 && tokens[0].text === "(") tokens.pop();
      if (WITH_COLUMNS.test(environmentName(stream))) stream.argument();
    } else if (token.text === "\\end") {
      if (textOf(stream.argument()) === closer) return tokens;
    } else {
      if (token.text === "\\\\" && stream.peek()?.span.start === token.span.end && stream.accept("["))
        stream.until("]");
      tokens.push(token);
    }
  }
  throw new Refusal(
    opener.span,
    "this formula is never closed",
    `end it with ${/^\w/.test(closer) ? `\\end{${closer}}` : closer}`,
  );
}

/** All displayed mathematics, and inline formulas that give the rate of change of an average. */
function* formulas(stream: TokenStream): Generator<TexToken[]> {
  for (let token = stream.next(); token; token = stream.next()) {
    if (token.text === "\\end" && textOf(stream.argument()) === "document") return;
    if (token.text === "\\begin") {
      const name = textOf(stream.argument());
      if (WITH_COLUMNS.test(name)) stream.argument();
      if (DISPLAYS.test(name)) yield readMath(token, name, stream);
    } else if (token.text === "\\[") yield readMath(token, "\\]", stream);
    else if (token.text === "$" && stream.peek()?.span.start === token.span.end && stream.accept("$")) {
      yield readMath(token, "$$", stream);
    } else if (token.text === "$" || token.text === "\\(") {
      const inline = readMath(token, token.text === "$" ? "$" : "\\)", stream);
      if (hasDerivative(inline) && AVERAGE.test(textOf(inline)) && inline.some(({ text }) => text === "="))
        yield inline;
    }
  }
}

interface Piece {
  readonly tokens: TexToken[];
  /** Whether it follows the end of a line or a punctuation mark, and not just a gap. */
  readonly afterStop: boolean;
}

/** Cuts at line ends, gaps and punctuation. Within braces nothing is cut, and within brackets only lines are. */
function pieces(tokens: readonly TexToken[]): Piece[] {
  const all: Piece[] = [{ tokens: [], afterStop: true }];
  let [braces, brackets] = [0, 0];
  for (const [k, token] of tokens.entries()) {
    const { text } = token;
    braces += Number(text === "{") - Number(text === "}");
    brackets += Number(/^([([]|\\langle)$/.test(text)) - Number(/^([)\]]|\\rangle)$/.test(text));
    const inNumberOrWord = text === "." && (/^[\dc]$/.test(tokens[k + 1]?.text ?? "") || tokens[k - 2]?.text === ".");
    const isStop = text === "\\\\" || (/^[,;.]$/.test(text) && brackets <= 0 && !inNumberOrWord);
    const isGap = text === "&" || text === "\\quad";
    const last = all[all.length - 1];
    if (braces <= 0 && (isStop || isGap))
      all.push({ tokens: [], afterStop: isStop || (last.afterStop && last.tokens.length === 0) });
    else if (!isGap) last.tokens.push(text === "\\\\" ? { ...token, text: "," } : token);
  }
  return all.filter(
    (piece) => piece.tokens.length > 0 && !/^\\(text|mbox)\{(and|for|forall|with)\}$/.test(textOf(piece.tokens)),
  );
}

const REMARK = /^(\\(text|mbox)\{[a-z]*\}|\\forall)?\(?[a-z](\\neq|\\sim|\\to|\\le|\\ge|<|>)[\w+-]+\)?$/;

function statements(formula: readonly TexToken[]): Statement[] {
  const all: Statement[] = [];
  const cut = pieces(formula);
  for (const [k, { tokens, afterStop }] of cut.entries()) {
    const current = all.at(-1);
    const text = textOf(tokens);
    const hasEquals = /^[^{]*=|\}=/.test(text) || cut[k + 1]?.tokens[0].text === "=";
    const isComplete = current?.tokens.some((token) => token.text === "=");
    const opensAnother = hasDerivative(tokens) ? !/^[=+]/.test(text) : afterStop && hasEquals && !/^[=+-]/.test(text);
    if (current && REMARK.test(text)) current.remarks.push(tokens.slice(-remarkLength(tokens)));
    else if (current && /^\\forall[a-z]$/.test(text)) continue;
    else if (!current || (isComplete && opensAnother)) all.push({ tokens, remarks: [] });
    else for (const token of tokens) current.tokens.push(token);
  }
  return all;
}

/** Without a leading "for" or ∀. */
const remarkLength = (tokens: readonly TexToken[]): number =>
  tokens.length - 1 - tokens.findLastIndex(({ text }) => text === "}" || text === "\\forall");

/** Anything that might give the rate of change of an average must be read, or refused. */
function isMomentEquation({ tokens }: Statement): boolean {
  const equals = tokens.findIndex(({ text }) => text === "=");
  const left = equals < 0 ? tokens : tokens.slice(0, equals);
  if (AVERAGE.test(textOf(left))) return hasDerivative(tokens) || !/^(\\langle|<|\|)[^']*$/.test(textOf(left));
  if (/\\rho|\\varrho|\\psi|^d\\(alpha|beta)[^/]*$/.test(textOf(left))) return false;
  return hasDerivative(left) || (hasDerivative(tokens) && AVERAGE.test(textOf(tokens)));
}

/** The moment equations, and the places of the other displayed formulas. `% lindc: skip` leaves out its line. */
export function findEquations(text: string): { equations: Statement[]; others: Span[] } {
  const blanked = text.replace(UNREAD, (match) => " ".repeat(match.length));
  const marked = [...blanked.matchAll(SKIP)].map(({ index }) => ({
    start: Math.max(blanked.lastIndexOf("\n", index), blanked.lastIndexOf("\r", index)),
    end: index,
  }));
  const isMarked = ({ tokens }: Statement) =>
    marked.some(({ start, end }) => tokens.some(({ span }) => span.start > start && span.start < end));
  const all = [...formulas(new TokenStream(expandMacros(tokenize(blanked))))].flatMap(statements);
  const equations = all.filter((statement) => isMomentEquation(statement) && !isMarked(statement));
  return {
    equations,
    others: all.filter((statement) => !equations.includes(statement)).map(({ tokens }) => spanOf(tokens)),
  };
}
