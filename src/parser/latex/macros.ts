/** Expands the document's own macros, and rewrites the many ways to say a thing into one. */
import { Refusal } from "../../diagnostics/diagnostic.ts";
import { type TexToken, TokenStream, textOf, tokenize } from "./tokens.ts";

interface Macro {
  readonly arity: number;
  readonly body: readonly TexToken[];
}

/** Names, the number of arguments, and what they stand for. */
const BUILT_IN: readonly (readonly [string, number, string])[] = [
  [
    "\\, \\; \\: \\! \\> ~ \\nonumber \\notag \\displaystyle \\textstyle \\limits \\nolimits \\qty \\cdot \\times · × \u0302",
    0,
    "",
  ],
  [
    "\\big \\Big \\bigg \\Bigg \\bigl \\Bigl \\biggl \\Biggl \\bigr \\Bigr \\biggr \\Biggr \\allowbreak \\displaybreak \\thinspace",
    0,
    "",
  ],
  ["\\label \\tag \\hspace \\vspace \\phantom \\hphantom \\vphantom \\color \\intertext \\shortintertext", 1, ""],
  ["\\hat \\widehat \\boxed \\ensuremath \\mathop \\mathbf \\boldsymbol \\bm \\lefteqn \\substack", 1, "#1"],
  ["\\textcolor", 2, "#2"],
  ["\\expval \\ev \\expectationvalue \\braket \\Braket \\avg \\mean \\expect", 1, "\\langle #1 \\rangle"],
  ["\\comm \\commutator", 2, "[#1, #2]"],
  ["\\abs", 1, "\\lvert #1 \\rvert"],
  ["\\dfrac \\tfrac \\cfrac \\nicefrac \\sfrac \\flatfrac", 0, "\\frac"],
  ["\\partial ∂ \\dd \\diff \\odif", 0, "d"],
  ["\\dag †", 0, "\\dagger"],
  ["\\ast \\star ∗", 0, "*"],
  ["\\overline", 0, "\\bar"],
  ["\\widetilde", 0, "\\tilde"],
  ["\\imath", 0, "i"],
  ["\\varepsilon", 0, "\\epsilon"],
  ["\\varphi", 0, "\\phi"],
  ["\\vartheta", 0, "\\theta"],
  ["\\varkappa", 0, "\\kappa"],
  ["\\vert", 0, "|"],
  ["\\mid :", 0, ","],
  ["\\{ \\lbrace", 0, "("],
  ["\\} \\rbrace", 0, ")"],
  ["\\lfloor ⌊", 0, "(\\floor("],
  ["\\rfloor ⌋", 0, "))"],
  ["\\lbrack", 0, "["],
  ["\\rbrack", 0, "]"],
  ["\\qquad", 0, "\\quad"],
  ["\\ne ≠", 0, "\\neq"],
  ["\\leq", 0, "\\le"],
  ["\\geq", 0, "\\ge"],
  ["\\rightarrow", 0, "\\to"],
  ["\\equiv \\approx \\simeq", 0, "="],
  ["⟨", 0, "\\langle"],
  ["⟩", 0, "\\rangle"],
  ["−", 0, "-"],
  ["²", 0, "^2"],
  ["³", 0, "^3"],
];

const DEFINERS = new Set(["\\newcommand", "\\renewcommand", "\\providecommand", "\\DeclareMathOperator", "\\def"]);
const DERIVATIVES = new Set(["\\dv", "\\pdv", "\\odv", "\\derivative"]);
const MAX_EXPANDED = 200_000;

/** What a macro is replaced by stands at the place of its use; its arguments keep their own. */
function substitute(body: readonly TexToken[], parts: readonly TexToken[][], { span }: TexToken): TexToken[] {
  return body.flatMap(({ text }, k) => {
    if (text === "#") return [];
    return body[k - 1]?.text === "#" ? (parts[Number(text) - 1] ?? []) : [{ text, span }];
  });
}

function readDefinition(definer: string, stream: TokenStream): [string, Macro] {
  stream.accept("*");
  const name = textOf(stream.argument());
  let arity = stream.accept("[") ? Math.min(9, Number(textOf(stream.until("]"))) || 0) : 0;
  while (stream.accept("#")) arity = Number(stream.next()?.text) || 0;
  const body = stream.argument();
  const isOperatorName = definer === "\\DeclareMathOperator";
  return [name, { arity, body: isOperatorName ? tokenize(`\\mathrm{${textOf(body)}}`) : body }];
}

/** `\dv{t}` is d/dt, and `\dv{X}{t}` is dX/dt. */
function readDerivative(token: TexToken, stream: TokenStream): TexToken[] {
  stream.accept("*");
  const first = stream.argument();
  return substitute(
    tokenize("\\frac{d#1}{d#2}"),
    textOf(first) === "t" ? [[], first] : [first, stream.argument()],
    token,
  );
}

export function expandMacros(tokens: readonly TexToken[]): TexToken[] {
  const macros = new Map<string, Macro>(
    BUILT_IN.flatMap(([names, arity, body]) =>
      names.split(" ").map((name) => [name, { arity, body: tokenize(body) }] as const),
    ),
  );
  const stream = new TokenStream(tokens);
  const output: TexToken[] = [];
  let work = 0;
  for (let token = stream.next(); token; token = stream.next()) {
    const macro = macros.get(token.text);
    if (macro) {
      if (macro.arity > 0) stream.accept("*");
      const parts = Array.from({ length: macro.arity }, () => stream.argument());
      const replacement = substitute(macro.body, parts, token);
      work += replacement.length;
      if (work > MAX_EXPANDED) throw new Refusal(token.span, "the expansion of this macro does not end");
      stream.putBack(replacement);
    } else if (DEFINERS.has(token.text)) macros.set(...readDefinition(token.text, stream));
    else if (DERIVATIVES.has(token.text)) stream.putBack(readDerivative(token, stream));
    else if (token.text === "\\left" || token.text === "\\right") stream.accept(".");
    else if (token.text !== "\\ ") output.push(token);
  }
  return output;
}
