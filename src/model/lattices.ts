import type { LatticeDefinition, LatticeShape, Scalar } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";
import { oneOf } from "../diagnostics/suggest.ts";
import type { Expression } from "../parser/syntax.ts";
import type { Context } from "./context.ts";
import { toConstant } from "./expression.ts";
import { formatNumber } from "./numbers.ts";
import { mapAll } from "./reporter.ts";

const SHAPES: Record<LatticeShape, { readonly sizes: readonly string[]; readonly sitesInCell: number }> = {
  chain: { sizes: ["N"], sitesInCell: 1 },
  square: { sizes: ["W", "H"], sitesInCell: 1 },
  cubic: { sizes: ["W", "H", "D"], sitesInCell: 1 },
  triangular: { sizes: ["W", "H"], sitesInCell: 1 },
  honeycomb: { sizes: ["W", "H"], sitesInCell: 2 },
  kagome: { sizes: ["W", "H"], sitesInCell: 3 },
  lieb: { sizes: ["W", "H"], sitesInCell: 3 },
  graph: { sizes: ["N", "[(0, 1), (1, 2)]"], sitesInCell: 1 },
};

const isShape = (name: string): name is LatticeShape => Object.hasOwn(SHAPES, name);

interface Whole {
  readonly scalar: Scalar;
  readonly value: number;
}

function whole(
  expression: Expression,
  role: string,
  [least, most]: readonly [number, number],
  context: Context,
): Whole {
  const scalar = toConstant(expression, context, role);
  const value = context.names.numbers.constant(scalar, expression.span);
  if (value.im === 0 && Number.isInteger(value.re) && value.re >= least && value.re <= most)
    return { scalar, value: value.re };
  const range = most === Infinity ? `from ${least} up` : `from ${least} to ${most}`;
  throw new Refusal(expression.span, `${role} must be a whole number ${range}, not ${formatNumber(value)}`);
}

function edgesOf(list: Expression, sites: number, context: Context): LatticeDefinition["edges"] {
  const hint = "write `graph(3, [(0, 1), (1, 2)])`";
  if (list.kind !== "list" || list.clauses.length > 0) throw new Refusal(list.span, "expected a list of bonds", hint);
  const seen = new Set<string>();
  return mapAll(list.items, (pair) => {
    if (pair.kind !== "tuple" || pair.items.length !== 2)
      throw new Refusal(pair.span, "a bond is a pair of sites", hint);
    const [from, to] = pair.items.map((end) => whole(end, "a site of this graph", [0, sites - 1], context));
    const key = [from.value, to.value].sort().join();
    if (from.value === to.value) throw new Refusal(pair.span, "a bond joins two different sites", "remove this one");
    if (seen.has(key))
      throw new Refusal(pair.span, "this bond is listed twice", "list each pair once, in either order");
    seen.add(key);
    return [from.scalar, to.scalar] as const;
  });
}

export function toLattice(name: string, expression: Expression, context: Context): LatticeDefinition {
  if (expression.kind !== "call")
    throw new Refusal(expression.span, "expected a lattice", "write `chain(8)` or `square(4, 4, periodic)`");
  const { callee, items, span } = expression;
  const shape = callee.name.toLowerCase();
  if (!isShape(shape))
    throw new Refusal(callee.span, `unknown lattice \`${callee.name}\``, oneOf(shape, Object.keys(SHAPES)));
  const form = SHAPES[shape].sizes;
  const last = items.at(-1);
  const isBoundary =
    shape !== "graph" &&
    last?.kind === "name" &&
    (items.length > form.length || !context.names.declared.has(last.name));
  const boundary = isBoundary && /^(periodic|open)$/i.test(last.name) ? last.name.toLowerCase() : null;
  if (isBoundary && boundary === null && items.length > form.length) {
    throw new Refusal(last.span, `unknown boundary \`${last.name}\``, oneOf(last.name, ["periodic", "open"]));
  }
  const given = boundary === null ? items : items.slice(0, -1);
  if (given.length !== form.length || expression.clauses.length > 0) {
    const hint = `write \`${shape}(${form.join(", ")})\`${shape === "graph" ? "" : `, or \`${shape}(${form.join(", ")}, periodic)\``}`;
    throw new Refusal(span, `these are not the arguments of \`${shape}\``, hint);
  }
  const sizes = mapAll(shape === "graph" ? given.slice(0, 1) : given, (size) =>
    whole(size, "the size of a lattice", [1, Infinity], context),
  );
  const sites = sizes.reduce((count, { value }) => count * value, SHAPES[shape].sitesInCell);
  const total = context.names.numbers.lattices.reduce(
    (count, other) => count + context.names.numbers.siteCount(other.name),
    sites,
  );
  if (total > LIMITS.sites) {
    throw new Refusal(
      span,
      `the model has ${grouped(total)} sites, past the limit of ${grouped(LIMITS.sites)}`,
      "use a smaller lattice",
    );
  }
  const edges = shape === "graph" ? edgesOf(given[1], sites, context) : [];
  return { name, shape, sizes: sizes.map(({ scalar }) => scalar), periodic: boundary === "periodic", edges };
}
