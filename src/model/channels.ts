import type { Mode } from "../core/description.ts";
import { ONCE } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { LIMITS } from "../diagnostics/limits.ts";
import type { Clause, Comprehension, Expression, ExpressionOf, Name } from "../parser/syntax.ts";
import type { Operator, OperatorFamily } from "../symbolic/operator.ts";
import { checkCoefficients } from "./checks/finite.ts";
import { degreeError } from "./checks/size.ts";
import { bindClauses } from "./clauses.ts";
import { CONSTANTS, type Context, freshName, type Names } from "./context.ts";
import { toConstant, toOperator } from "./expression.ts";
import { contains, nodesOf } from "./trees.ts";
import { adjointOf, indexScalar, operatorProduct, raised } from "./values.ts";

const DEFAULT_PAIRS = [
  [0, 1],
  [1, 0],
  [0, 2],
  [1, 1],
  [2, 0],
  [2, 2],
] as const;

/** a'^m * a^n for each mode. */
function moments(m: number, n: number, names: Names): OperatorFamily[] {
  const name = freshName("i", (taken) => names.declared.has(taken));
  return names.modes.map(({ name: mode, lattice }: Mode) => {
    const a: Operator = {
      kind: "mode",
      mode,
      site: lattice === null ? null : { lattice, position: indexScalar(name) },
    };
    const free = lattice === null ? ONCE : { indices: [{ name, lattice }], conditions: [] };
    return { free, operator: operatorProduct([raised(adjointOf(a), m), raised(a, n)]) };
  });
}

export const defaultChannels = (names: Names): OperatorFamily[] =>
  DEFAULT_PAIRS.flatMap(([m, n]) => moments(m, n, names));

function fromPair(
  { items, span }: ExpressionOf<"tuple">,
  clauses: readonly Clause[],
  context: Context,
): OperatorFamily[] {
  const powers = items.map((item) => context.names.numbers.constant(toConstant(item, context, "a power"), item.span));
  const whole = powers.every(({ re, im }) => im === 0 && re >= 0 && Number.isInteger(re));
  const [m, n] = powers.map(({ re }) => re);
  if (!whole || powers.length !== 2 || m + n === 0 || clauses.length > 0) {
    const hint = "`(m, n)` stands for `a'^m * a^n` of every mode on every site";
    throw new Refusal(span, "a pair holds two whole numbers from 0 up, not both 0, and takes no `for`", hint);
  }
  if (m + n > LIMITS.degree) throw degreeError(m + n, span);
  return moments(m, n, context.names);
}

/** A `for` clause for each name that is used as a site but means nothing: `a[i]` alone is `a[i] for i in sites`. */
function impliedClauses(channel: Comprehension, { names }: Context): Clause[] {
  const pieces = nodesOf<Expression | Clause>(channel);
  const bound = new Set(pieces.flatMap((piece) => (piece.kind === "for" ? piece.indices.map(({ name }) => name) : [])));
  const isUnbound = (piece: Expression | Clause): piece is Name =>
    piece.kind === "name" && !bound.has(piece.name) && !names.declared.has(piece.name) && !CONSTANTS.has(piece.name);
  const clauses = new Map<string, Clause>();
  for (const piece of pieces) {
    if (piece.kind !== "subscript") continue;
    const declaration = names.declared.get(piece.target.name);
    const only = names.numbers.lattices.length === 1 ? names.numbers.lattices[0].name : null;
    const lattice = declaration?.kind === "mode" ? declaration.mode.lattice : only;
    if (lattice === null) continue;
    for (const index of nodesOf<Expression>(piece.indices).filter(isUnbound)) {
      clauses.set(index.name, { kind: "for", indices: [index], domain: { ...index, name: lattice } });
    }
  }
  return [...clauses.values()];
}

export function toChannels(channel: Comprehension, outer: Context): OperatorFamily[] {
  const { value, clauses } = channel;
  if (value.kind === "tuple") return fromPair(value, clauses, outer);
  const { scope, context } = bindClauses([...impliedClauses(channel, outer), ...clauses], outer);
  const operator = toOperator(value.kind === "average" ? value.operand : value, context);
  if (!contains(operator, "mode")) {
    throw new Refusal(
      value.span,
      "a channel must hold a mode",
      "write an operator such as `a' * a`, or a pair such as `(1,1)`",
    );
  }
  if (contains(operator, "time"))
    throw new Refusal(value.span, "a channel cannot depend on `t`", "take the factor out");
  checkCoefficients(operator, scope, value.span, outer.names.numbers);
  return [{ free: scope, operator }];
}
