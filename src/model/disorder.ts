/** `uniform` and `normal`. A parameter that holds them becomes a list of plain numbers, so no later stage sees a draw. */
import { type Complex, isFiniteNumber } from "../core/complex.ts";
import type { Realisation } from "../core/description.ts";
import { entriesOf } from "../core/environment.ts";
import { compileScalar, siteLabel } from "../core/evaluate.ts";
import type { Scalar } from "../core/scalar.ts";
import { threefry } from "../core/threefry.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import type { Span } from "../diagnostics/span.ts";
import type { ExpressionOf } from "../parser/syntax.ts";
import { argumentsOf, toReal } from "./calls.ts";
import type { Context } from "./context.ts";
import { located, notFinite } from "./numbers.ts";
import { mapAll } from "./reporter.ts";
import { indexNames, indicesIn } from "./trees.ts";
import { indexScalar, literal, negated, scalarProduct } from "./values.ts";

type Distribution = "uniform" | "normal";
type Key = readonly [number, number];

/** The draws in one parameter's value, in order. In its formula, draw k is the index `#k`. */
export interface Draws {
  readonly list: Distribution[];
  /** How many indices the parameter itself binds. */
  readonly indices: number;
}

export function draw(distribution: Distribution, call: ExpressionOf<"call">, context: Context): Scalar {
  const { draws, scope, names } = context;
  if (!draws || scope.indices.length > draws.indices) {
    const hint = "write `param eps[i] = uniform(-1, 1) for i in sites`, and use `eps[i]` here";
    throw new Refusal(call.span, `\`${distribution}\` can only stand in a \`param\`, outside any sum`, hint);
  }
  const items = argumentsOf(call, [2], distribution === "uniform" ? "uniform(a, b)" : "normal(mean, sd)", context);
  const [first, second] = mapAll(items, (item) => toReal(item, call, context));
  const width: Scalar = distribution === "uniform" ? { kind: "add", terms: [second, negated(first)] } : second;
  const isDrawn = [...indicesIn(width)].some((name) => name.startsWith("#"));
  if (distribution === "normal" && !isDrawn && names.numbers.some(width, scope, call.span, ({ re }) => re < 0))
    throw new Refusal(items[1].span, "a standard deviation cannot be negative");
  const standard = indexScalar(`#${draws.list.push(distribution) - 1}`);
  return { kind: "add", terms: [first, scalarProduct([width, standard])] };
}

/** On (0, 1), or by Box–Muller. */
function standardDraw(distribution: Distribution, bits: Key): number {
  const [u, v] = bits.map((word) => (word + 0.5) / 2 ** 32);
  return distribution === "uniform" ? u : Math.sqrt(-2 * Math.log(u)) * Math.cos(2 * Math.PI * v);
}

/** A draw depends on the parameter's name and the site, so it survives other edits to the model and a longer chain. */
function keyOf({ seed, number }: Realisation, name: string): Key {
  const start = threefry(seed % 2 ** 32, Math.floor(seed / 2 ** 32), -1, number);
  return [...name].reduce<Key>(
    ([first, second], letter) => threefry(first, second, -1, letter.codePointAt(0) ?? 0),
    start,
  );
}

const toScalar = ({ re, im }: Complex): Scalar =>
  im === 0
    ? literal(re)
    : { kind: "add", terms: [literal(re), scalarProduct([literal(im), { kind: "imaginaryUnit" }])] };

/** Each entry of a parameter, with draws of its own. `values` has one formula for all, or one for each. */
export function drawValues(
  name: string,
  values: readonly Scalar[],
  axes: readonly string[],
  span: Span,
  context: Context,
): Scalar[] {
  const { names, scope, draws: { list } = { list: [] } } = context;
  const { environment } = names.numbers;
  const key = keyOf(names.realisation, name);
  const keys = list.map((_, k) => threefry(...key, -2, k));
  const variables = [...list.map((_, k) => `#${k}`), ...indexNames(scope)];
  const compiled = values.map((value) => located(span, () => compileScalar(value, environment, variables)));
  return entriesOf(axes, environment).map((sites, n) => {
    const [row = 0, column = 0] = sites.map((site, k) => siteLabel(environment, axes[k], site));
    const drawn = list.map((distribution, k) => standardDraw(distribution, threefry(...keys[k], row, column)));
    const value = located(span, () => compiled[n % compiled.length]([...drawn, ...sites], 0));
    if (!isFiniteNumber(value)) throw notFinite(span, " in this sample");
    return toScalar(value);
  });
}
