/** The grammar of a formula, as nearley rules. They are plain data, so nothing is compiled beforehand. */
import nearley from "nearley";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import { type Bracket, type Expression, type Item, type Node, type Product, plainFactors } from "./syntax.ts";
import { spanOf, type TexToken } from "./tokens.ts";
import { toWords, type Word } from "./words.ts";

const MAX_WORDS = 20_000;
const MAX_NESTING = 100;

/** Capitalised symbols are rules; the others are types of word. */
function rule<Parts extends unknown[]>(
  name: string,
  symbols: string,
  build: (...parts: Parts) => unknown,
): nearley.ParserRule {
  return {
    name,
    symbols: symbols.split(" ").map((symbol) => (/^[A-Z]/.test(symbol) ? symbol : { type: symbol })),
    postprocess: (parts) => build(...(parts as Parts)),
  };
}

const same = (part: unknown): unknown => part;
const listOf = (name: string, element: string, separator: string): nearley.ParserRule[] => [
  rule(name, element, (first) => [first]),
  rule(name, `${name} ${separator} ${element}`, (list: unknown[], _, next) => [...list, next]),
];

const bracketed =
  (bracket: Bracket) =>
  (open: Word, items: Item[], close: Word): Node => ({ kind: "group", bracket, items, span: spanOf([open, close]) });

/** Braces around one thing mean nothing. */
function braced(open: Word, items: Item[], close: Word): Node {
  const factors = plainFactors(items);
  return factors?.length === 1 ? factors[0] : bracketed("brace")(open, items, close);
}

function scripted(base: Node, side: "below" | "above", script: Node): Node {
  const bare = base.kind === "scripted" ? base : ({ kind: "scripted", base, below: [], above: [] } as const);
  return { ...bare, [side]: [...bare[side], script], span: spanOf([base, script]) };
}

const signed = (sign: Word, factors: Node[]): Product => ({ negative: sign.text === "-", factors });

const RULES: nearley.ParserRule[] = [
  ...listOf("Equation", "Sum", "="),
  rule("Sum", "Product", (factors: Node[]) => [{ negative: false, factors }]),
  rule("Sum", "Sign Product", (sign: Word, factors: Node[]) => [signed(sign, factors)]),
  rule("Sum", "Sum Sign Product", (sum: Product[], sign: Word, factors: Node[]) => [...sum, signed(sign, factors)]),
  ...["+", "-"].map((sign) => rule("Sign", sign, same)),
  rule("Sign", "+ -", (_, minus) => minus),
  rule("Product", "Factor", (factor) => [factor]),
  rule("Product", "Product Factor", (factors: Node[], factor: Node) => [...factors, factor]),
  rule("Factor", "Atom", same),
  rule("Factor", "Factor _ Argument", (base: Node, _, script: Node) => scripted(base, "below", script)),
  rule("Factor", "Factor ^ Argument", (base: Node, _, script: Node) => scripted(base, "above", script)),
  rule("Atom", "Argument", same),
  rule("Atom", "( Items )", bracketed("round")),
  rule("Atom", "[ Items ]", bracketed("square")),
  rule("Atom", "\\langle Values \\rangle", bracketed("angle")),
  rule("Atom", "< Values >", bracketed("angle")),
  rule("Atom", "\\lvert Values \\rvert", bracketed("bars")),
  rule("Argument", "number", ({ text, span }: Word): Node => ({ kind: "number", value: Number(text), span })),
  rule("Argument", "name", ({ text, span }: Word): Node => ({ kind: "name", name: text, span })),
  rule("Argument", "{ Items }", braced),
  rule(
    "Argument",
    "accent Argument",
    (accent: Word, operand: Node): Node => ({
      kind: "accent",
      accent: accent.text,
      operand,
      span: spanOf([accent, operand]),
    }),
  ),
  rule(
    "Argument",
    "\\frac Argument Argument",
    (frac: Word, above: Node, below: Node): Node => ({ kind: "fraction", above, below, span: spanOf([frac, below]) }),
  ),
  rule(
    "Argument",
    "{ Values \\over Values }",
    (open: Word, above: Item[], over: Word, below: Item[], close: Word): Node => ({
      kind: "fraction",
      above: braced(open, above, over),
      below: braced(over, below, close),
      span: spanOf([open, close]),
    }),
  ),
  ...listOf("Values", "Value", ","),
  ...listOf("Items", "Item", ","),
  rule("Value", "Sum", (left: Expression): Item => ({ left })),
  rule("Item", "Value", same),
  ...["relation", "=", "<", ">"].map((type) =>
    rule(
      "Item",
      `Sum ${type} Sum`,
      (left: Expression, { text }: Word, right: Expression): Item => ({ left, relation: { sign: text, right } }),
    ),
  ),
];

/** Hands the parser words that are already split, and stops at the first that it cannot take. */
class WordParser extends nearley.Parser {
  constructor(start: string, words: readonly Word[]) {
    const pending = words.values();
    const lexer: nearley.Lexer = {
      reset: () => {},
      next: () => {
        const word = pending.next().value;
        return word && { ...word, value: word.text };
      },
      save: () => ({}),
      formatError: () => "",
    };
    super(nearley.Grammar.fromCompiled({ ParserRules: RULES, ParserStart: start }), { lexer });
  }

  reportError({ text, span }: Word): never {
    throw new Refusal(span, `cannot read the equation at \`${text}\``, "check the brackets and signs before it");
  }
}

function checkSize(words: readonly Word[]): void {
  if (words.length > MAX_WORDS) throw new Refusal(words[0].span, `this equation has more than ${MAX_WORDS} symbols`);
  let depth = 0;
  for (const { type, span } of words) {
    depth += Number(/^([({[]|\\langle)$/.test(type)) - Number(/^([)}\]]|\\rangle)$/.test(type));
    if (depth > MAX_NESTING) throw new Refusal(span, `brackets are nested more than ${MAX_NESTING} deep`);
  }
}

function parse<Result>(start: string, tokens: readonly TexToken[]): Result {
  const words = toWords(tokens);
  checkSize(words);
  const [result] = new WordParser(start, words).feed("").results;
  if (result !== undefined) return result;
  throw new Refusal(
    tokens[tokens.length - 1].span,
    "the equation breaks off here",
    "close every bracket, and follow each sign with a term",
  );
}

/** The sides between the equals signs. */
export const parseEquation = (tokens: readonly TexToken[]): Expression[] => parse("Equation", tokens);

export const parseRemark = (tokens: readonly TexToken[]): Item =>
  parse(
    "Item",
    tokens.filter(({ text }) => text !== "(" && text !== ")"),
  );
