import { EmbeddedActionsParser, EOF, type IParserErrorMessageProvider, type IToken, type TokenType } from "chevrotain";
import type { Comparison } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { LIMITS } from "../diagnostics/limits.ts";
import type { Span } from "../diagnostics/span.ts";
import type { Assignment, Clause, Comprehension, Expression, Items, Name, Operand, Test } from "./syntax.ts";
import { canonicalName, is, spanOf, Token } from "./tokens.ts";

/** A message is only what was expected; `explain` makes a sentence of it. */
const expectations: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => expected.LABEL ?? expected.name,
  buildNotAllInputParsedMessage: () => "the end of the statement",
  buildNoViableAltMessage: ({ customUserDescription }) => customUserDescription ?? "a value",
  buildEarlyExitMessage: ({ customUserDescription }) => customUserDescription ?? "a value",
};

const PLAIN_COMPARISONS: Readonly<Record<string, string>> = { "≠": "!=", "≤": "<=", "≥": ">=" };

function literal(token: IToken): Expression {
  const value = Number.parseFloat(token.image.normalize("NFKC").replace("−", "-"));
  if (value === Infinity) throw new Refusal(spanOf(token), "this number is too large", "the largest is about 1.8e308");
  return { kind: "number", value, imaginary: is(token, Token.Imaginary), span: spanOf(token) };
}

/** The grammar of what follows a statement's keyword. */
export class Grammar extends EmbeddedActionsParser {
  private depth = 0;

  constructor(skipValidations: boolean) {
    super(Object.values(Token), { skipValidations, maxLookahead: 1, errorMessageProvider: expectations });
    this.performSelfAnalysis();
  }

  override reset(): void {
    super.reset();
    this.depth = 0;
  }

  readonly assignments = this.RULE("assignments", () => this.commaSeparated(() => this.SUBRULE(this.assignment)));
  readonly targets = this.RULE("targets", () => this.commaSeparated(() => this.SUBRULE(this.target)));
  readonly comprehensions = this.RULE("comprehensions", () =>
    this.commaSeparated(() => this.SUBRULE(this.comprehension)),
  );

  private readonly assignment = this.RULE("assignment", (): Assignment => {
    const target = this.SUBRULE(this.target);
    const type = this.OPTION(() => {
      this.CONSUME(Token.Colon);
      return this.SUBRULE(this.name);
    });
    this.CONSUME(Token.Equals);
    return { ...target, type: type ?? null, ...this.SUBRULE(this.comprehension) };
  });

  private readonly target = this.RULE("target", () => ({
    name: this.SUBRULE(this.name),
    subscripts: this.OPTION(() => this.SUBRULE(this.subscripts)) ?? [],
  }));

  private readonly comprehension = this.RULE(
    "comprehension",
    (): Comprehension => ({ value: this.SUBRULE(this.valueOrRange), clauses: this.SUBRULE(this.clauses) }),
  );

  private readonly clauses = this.RULE("clauses", (): Clause[] => {
    const clauses: Clause[] = [];
    this.MANY(() =>
      this.OR([
        { ALT: () => clauses.push(this.SUBRULE(this.forClause)) },
        {
          ALT: () => {
            this.CONSUME(Token.If);
            const test = this.SUBRULE(this.disjunction);
            this.ACTION(() => clauses.push(...(test.kind === "and" ? test.tests : [test])));
          },
        },
      ]),
    );
    return clauses;
  });

  private readonly forClause = this.RULE("forClause", (): Clause => {
    this.CONSUME(Token.For);
    const indices = this.OR({
      DEF: [
        { ALT: () => this.SUBRULE(this.names) },
        { ALT: () => this.between(Token.Open, Token.Close, () => this.SUBRULE2(this.names)) },
      ],
      ERR_MSG: "an index",
    });
    this.CONSUME(Token.In);
    return { kind: "for", indices, domain: this.SUBRULE(this.valueOrRange) };
  });

  private readonly valueOrRange = this.RULE("valueOrRange", (): Expression => {
    const start = this.LA(1);
    const first = this.SUBRULE(this.expression);
    const last = this.OPTION(() => {
      this.CONSUME(Token.Range);
      return this.SUBRULE2(this.expression);
    });
    return this.ACTION(() => (last ? { kind: "range", first, last, span: this.since(start) } : first));
  });

  private readonly disjunction = this.RULE("disjunction", () =>
    this.joined("or", Token.Or, () => this.SUBRULE(this.conjunction)),
  );
  private readonly conjunction = this.RULE("conjunction", () =>
    this.joined("and", Token.And, () => this.SUBRULE(this.negation)),
  );

  private readonly negation = this.RULE("negation", (): Test => {
    const outer = this.depth;
    const nested = (rule: () => Test): Test => {
      this.ACTION(() => this.descend());
      return rule();
    };
    const test = this.OR<Test>({
      DEF: [
        {
          ALT: () => {
            this.CONSUME(Token.Not);
            return { kind: "not", test: nested(() => this.SUBRULE(this.negation)) };
          },
        },
        {
          GATE: () => this.opensTest(),
          ALT: () => this.between(Token.Open, Token.Close, () => nested(() => this.SUBRULE(this.disjunction))),
        },
        { ALT: () => this.SUBRULE(this.condition) },
      ],
      ERR_MSG: "a value",
    });
    this.depth = outer;
    return test;
  });

  private readonly condition = this.RULE("condition", (): Test => {
    const left = this.SUBRULE(this.expression);
    const { image } = this.either([Token.Comparison, Token.Less, Token.Greater], "one of == != < <= > >=");
    const comparison = (PLAIN_COMPARISONS[image] ?? image) as Comparison;
    if (!this.RECORDING_PHASE && !/^[=!<>]/.test(comparison)) {
      throw new Refusal(spanOf(this.LA(0)), "an angle bracket is no comparison", "write `<` or `>`");
    }
    return { kind: "if", left, comparison, right: this.SUBRULE2(this.expression) };
  });

  readonly expression = this.RULE("expression", (): Expression => {
    const first = this.LA(1);
    const terms: Operand<"+" | "-">[] = [{ sign: "+", value: this.SUBRULE(this.product) }];
    this.MANY(() => {
      const sign = is(this.either([Token.Plus, Token.Minus]), Token.Plus) ? "+" : "-";
      terms.push({ sign, value: this.SUBRULE2(this.product) });
    });
    return this.ACTION(() => (terms.length === 1 ? terms[0].value : { kind: "add", terms, span: this.since(first) }));
  });

  private readonly product = this.RULE("product", (): Expression => {
    const first = this.LA(1);
    const outer = this.depth;
    let factors: Operand<"*" | "/">[] = [{ sign: "*", value: this.SUBRULE(this.unary) }];
    const soFar = (): Expression =>
      factors.length === 1 ? factors[0].value : { kind: "multiply", factors, span: this.since(first) };
    this.MANY(() => {
      const before = this.ACTION(soFar);
      const operator = this.either([Token.Times, Token.Divide, Token.Remainder]);
      const value = this.SUBRULE2(this.unary);
      this.ACTION(() => {
        if (!is(operator, Token.Remainder)) return factors.push({ sign: is(operator, Token.Times) ? "*" : "/", value });
        // x % y is mod(x, y).
        this.descend();
        const callee: Name = { kind: "name", name: "mod", span: spanOf(operator) };
        factors = [
          { sign: "*", value: { kind: "call", callee, items: [before, value], clauses: [], span: this.since(first) } },
        ];
      });
    });
    this.depth = outer;
    return this.ACTION(soFar);
  });

  /** Every cycle of an expression passes through here, so this is where depth is counted. */
  private readonly unary = this.RULE("unary", (): Expression => {
    const outer = this.depth;
    this.ACTION(() => this.descend());
    const value = this.OR([{ ALT: () => this.SUBRULE(this.signed) }, { ALT: () => this.SUBRULE(this.power) }]);
    this.depth = outer;
    return value;
  });

  private readonly signed = this.RULE("signed", (): Expression => {
    const sign = this.either([Token.Plus, Token.Minus]);
    const operand = this.SUBRULE(this.unary);
    return this.ACTION(() => (is(sign, Token.Plus) ? operand : { kind: "negate", operand, span: this.since(sign) }));
  });

  private readonly power = this.RULE("power", (): Expression => {
    const first = this.LA(1);
    let base = this.SUBRULE(this.primary);
    this.MANY(() => {
      this.ACTION(() => this.descend());
      base = this.SUBRULE(this.suffix, { ARGS: [base, first] });
    });
    const exponent = this.OPTION(() => {
      this.CONSUME(Token.Power);
      return this.SUBRULE(this.unary);
    });
    return this.ACTION(() => (exponent ? { kind: "power", base, exponent, span: this.since(first) } : base));
  });

  private readonly suffix = this.RULE("suffix", (operand: Expression, first: IToken): Expression => {
    const axis = () => {
      this.CONSUME(Token.Dot);
      return this.SUBRULE(this.name);
    };
    const suffix = this.OR<IToken | Name>([
      { ALT: () => this.CONSUME(Token.Dagger) },
      { ALT: () => this.CONSUME(Token.Superscript) },
      { ALT: axis },
    ]);
    return this.ACTION(() => {
      const span = this.since(first);
      if ("kind" in suffix) return { kind: "coordinate", site: operand, axis: suffix, span };
      if (is(suffix, Token.Dagger)) return { kind: "adjoint", operand, span };
      return { kind: "power", base: operand, exponent: literal(suffix), span };
    });
  });

  private readonly primary = this.RULE(
    "primary",
    (): Expression =>
      this.OR([
        { ALT: () => this.SUBRULE(this.reference) },
        { ALT: () => this.SUBRULE(this.atom) },
        { ALT: () => this.SUBRULE(this.bracketed) },
        { ALT: () => this.SUBRULE(this.list) },
        { ALT: () => this.SUBRULE(this.average) },
      ]),
  );

  private readonly reference = this.RULE("reference", (): Expression => {
    const first = this.LA(1);
    const name = this.SUBRULE(this.name);
    const rest = this.OPTION(() =>
      this.OR<Expression[] | Items>([
        { ALT: () => this.SUBRULE(this.subscripts) },
        { ALT: () => this.between(Token.Open, Token.Close, () => this.SUBRULE(this.items)) },
      ]),
    );
    return this.ACTION(() => {
      if (rest === undefined) return name;
      if (Array.isArray(rest)) return { kind: "subscript", target: name, indices: rest, span: this.since(first) };
      return { kind: "call", callee: name, ...rest, span: this.since(first) };
    });
  });

  private readonly atom = this.RULE("atom", (): Expression => {
    const token = this.either([Token.Number, Token.Imaginary, Token.Conjugate, Token.Text]);
    return this.ACTION(() => {
      if (is(token, Token.Conjugate)) return { kind: "hermitianConjugate", span: spanOf(token) };
      if (is(token, Token.Text)) return { kind: "text", value: token.image.slice(1, -1), span: spanOf(token) };
      return literal(token);
    });
  });

  private readonly bracketed = this.RULE("bracketed", (): Expression => {
    const first = this.LA(1);
    const items = this.between(Token.Open, Token.Close, () => this.SUBRULE(this.expressions));
    return this.ACTION(() => {
      const span = this.since(first);
      return items.length === 1 ? { ...items[0], span } : { kind: "tuple", items, span };
    });
  });

  private readonly list = this.RULE("list", (): Expression => {
    const first = this.LA(1);
    const items = this.between(Token.OpenSquare, Token.CloseSquare, () => this.SUBRULE(this.items));
    return this.ACTION(() => ({ kind: "list", ...items, span: this.since(first) }));
  });

  private readonly average = this.RULE("average", (): Expression => {
    const first = this.LA(1);
    const operand = this.between(Token.Less, Token.Greater, () => this.SUBRULE(this.expression));
    return this.ACTION(() => ({ kind: "average", operand, span: this.since(first) }));
  });

  private readonly items = this.RULE(
    "items",
    (): Items => ({
      items: this.OPTION(() => this.SUBRULE(this.expressions)) ?? [],
      clauses: this.SUBRULE(this.clauses),
    }),
  );

  private readonly subscripts = this.RULE("subscripts", (): Expression[] =>
    this.between(Token.OpenSquare, Token.CloseSquare, () => this.SUBRULE(this.expressions)),
  );

  /** A comma may stand before the closing bracket, as it often does in a list with one entry a line. */
  private readonly expressions = this.RULE("expressions", (): Expression[] => {
    const items = [this.SUBRULE(this.valueOrRange)];
    this.MANY(() => {
      this.CONSUME(Token.Comma);
      this.OPTION(() => items.push(this.SUBRULE2(this.valueOrRange)));
      this.ACTION(() => {
        if (is(this.LA(0), Token.Comma) && !is(this.LA(1), Token.Close, Token.CloseSquare)) {
          throw new Refusal(spanOf(this.LA(0)), "a value is missing after this comma", "add it, or remove the comma");
        }
      });
    });
    return items;
  });

  private readonly names = this.RULE("names", () => this.commaSeparated(() => this.SUBRULE(this.name)));

  private readonly name = this.RULE("name", (): Name => {
    const token = this.CONSUME(Token.Name);
    return this.ACTION(() => ({ kind: "name", name: canonicalName(token.image), span: spanOf(token) }));
  });

  private commaSeparated<Item>(item: () => Item): Item[] {
    const items: Item[] = [];
    const DEF = () => items.push(item());
    this.AT_LEAST_ONE_SEP({ SEP: Token.Comma, DEF, ERR_MSG: "a name or a value" });
    return items;
  }

  private joined(kind: "and" | "or", SEP: TokenType, test: () => Test): Test {
    const tests: Test[] = [];
    this.AT_LEAST_ONE_SEP({ SEP, DEF: () => tests.push(test()) });
    return tests.length === 1 ? tests[0] : { kind, tests };
  }

  /** A bracket holds a whole test, and not the start of a value, if the test ends with it. */
  private opensTest(): boolean {
    let ahead = 1;
    for (let open = 0; (ahead === 1 || open > 0) && !is(this.LA(ahead), EOF); ahead++)
      open += Number(is(this.LA(ahead), Token.Open)) - Number(is(this.LA(ahead), Token.Close));
    return is(
      this.LA(ahead),
      Token.And,
      Token.Or,
      Token.For,
      Token.If,
      Token.Close,
      Token.CloseSquare,
      Token.Comma,
      EOF,
    );
  }

  private between<Inside>(open: TokenType, close: TokenType, inside: () => Inside): Inside {
    this.CONSUME(open);
    const value = inside();
    this.CONSUME(close);
    return value;
  }

  private either(types: readonly TokenType[], ERR_MSG?: string): IToken {
    return this.OR9({ DEF: types.map((type) => ({ ALT: () => this.CONSUME(type) })), ERR_MSG });
  }

  private since(first: IToken): Span {
    return spanOf(first, this.LA(0));
  }

  private descend(): void {
    if (++this.depth <= LIMITS.nesting) return;
    const message = `this is nested more than ${LIMITS.nesting} deep, which is the limit`;
    throw new Refusal(spanOf(this.LA(0)), message, "remove brackets, signs or powers that are not needed");
  }
}
