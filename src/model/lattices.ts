import { graphLattice, regularLattice } from "../core/lattice.ts";
import type { LatticeShape, Scalar } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";
import type { Span } from "../diagnostics/span.ts";
import { didYouMean, oneOf } from "../diagnostics/suggest.ts";
import type { Expression } from "../parser/syntax.ts";
import type { Context } from "./context.ts";
import { toConstant } from "./expression.ts";
import { formatNumber, type Numbers } from "./numbers.ts";
import { declareRange, toRange } from "./ranges.ts";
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

function edgesOf(list: Expression, sites: number, context: Context): (readonly [Whole, Whole])[] {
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
    return [from, to] as const;
  });
}

/** Splits off a last argument `periodic` or `open`. */
function boundaryOf(
  items: readonly Expression[],
  expected: number,
): { sizes: readonly Expression[]; periodic: boolean } {
  const last = items.at(-1);
  if (last?.kind !== "name") return { sizes: items, periodic: false };
  const word = last.name.toLowerCase();
  if (word === "periodic" || word === "open") return { sizes: items.slice(0, -1), periodic: word === "periodic" };
  const hint = didYouMean(word, ["periodic", "open"]);
  if (items.length > expected && hint) throw new Refusal(last.span, `unknown boundary \`${last.name}\``, hint);
  return { sizes: items, periodic: false };
}

export function checkTotalSites(added: number, span: Span, numbers: Numbers): void {
  const total = numbers.lattices.reduce((count, { name }) => count + numbers.siteCount(name), added);
  if (total <= LIMITS.sites) return;
  const message = `the model has ${grouped(total)} sites, past the limit of ${grouped(LIMITS.sites)}`;
  throw new Refusal(span, message, "use a smaller lattice");
}

export function declareLattice(name: string, expression: Expression, context: Context): void {
  const range = toRange(expression, context);
  if (range) declareRange(name, range, context.names.numbers);
  else declareShape(name, expression, context);
}

function declareShape(name: string, expression: Expression, context: Context): void {
  const { span } = expression;
  if (expression.kind !== "call")
    throw new Refusal(span, "expected a lattice", "write `chain(8)` or `square(4, 4, periodic)`");
  const { callee, items, clauses } = expression;
  const shape = callee.name.toLowerCase();
  if (!isShape(shape))
    throw new Refusal(callee.span, `unknown lattice \`${callee.name}\``, oneOf(shape, Object.keys(SHAPES)));
  const form = SHAPES[shape].sizes;
  const isGraph = shape === "graph";
  const { sizes: given, periodic } = boundaryOf(items, form.length);
  if (given.length !== form.length || clauses.length > 0 || (isGraph && periodic)) {
    const usage = `\`${shape}(${form.join(", ")})\`${isGraph ? "" : ", with an optional last argument `periodic`"}`;
    throw new Refusal(span, `these are not the arguments of \`${shape}\``, `write ${usage}`);
  }
  const sizes = mapAll(isGraph ? [given[0]] : given, (size) =>
    whole(size, "the size of a lattice", [1, Infinity], context),
  );
  const lengths = sizes.map(({ value }) => value);
  const sites = lengths.reduce((count, length) => count * length, SHAPES[shape].sitesInCell);
  checkTotalSites(sites, span, context.names.numbers);
  const pairs = isGraph ? edgesOf(given[1], sites, context) : [];
  const edges = pairs.map(([from, to]) => [from.scalar, to.scalar] as const);
  context.names.numbers.addLattice(
    { name, shape, sizes: sizes.map(({ scalar }) => scalar), periodic, edges },
    isGraph
      ? graphLattice(
          sites,
          pairs.map(([from, to]) => [from.value, to.value]),
        )
      : regularLattice(shape, lengths, periodic),
  );
}
