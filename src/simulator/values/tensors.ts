/** Works an expression out on tensors of [rows, trajectories]. */
import { compileScope, enumerate } from "../../core/enumerate.ts";
import type { Environment } from "../../core/environment.ts";
import { LindcError } from "../../core/errors.ts";
import { compileScalar, compileSite, latticeOf } from "../../core/evaluate.ts";
import type { Scalar, Scope } from "../../core/scalar.ts";
import { dependsOnTime, freeIndices } from "../../core/traverse.ts";
import { Links } from "../../runtime/backends/tfjs/links.ts";
import { expand, tf } from "../../runtime/backends/tfjs/ops.ts";
import { range } from "../../runtime/numerics/numbers.ts";
import { type Dependencies, type Expression, ownIndex, type Tensors } from "./expression.ts";

const NO_TENSORS = "lindc calls this function on symbols, which have no tensors; use the methods of Complex";

/** The rows on which an expression is worked out. */
interface Table {
  readonly names: readonly string[];
  /** The values of the indices, and the row of the given tensors that stands for each. */
  readonly rows: readonly { readonly indices: readonly number[]; readonly source: number }[];
  /** How many rows the given tensors have, unless they are the same on all. */
  readonly sourceCount: number;
}

const each = ({ re, im }: Tensors, change: (part: tf.Tensor) => tf.Tensor): Tensors => ({
  re: change(re),
  im: change(im),
});

const add = (a: Tensors, b: Tensors): Tensors => ({ re: tf.add(a.re, b.re), im: tf.add(a.im, b.im) });

const multiply = (a: Tensors, b: Tensors): Tensors => ({
  re: tf.sub(tf.mul(a.re, b.re), tf.mul(a.im, b.im)),
  im: tf.add(tf.mul(a.re, b.im), tf.mul(a.im, b.re)),
});

/** The principal root, as in core/complex.ts. */
function root({ re, im }: Tensors): Tensors {
  const large = tf.sqrt(tf.mul(tf.add(tf.sqrt(tf.add(tf.square(re), tf.square(im))), tf.abs(re)), 0.5));
  const small = tf.div(tf.abs(im), tf.maximum(tf.mul(large, 2), 1e-37));
  const isLeft = tf.less(expand(re, large.shape), 0);
  const size = tf.where(isLeft, large, small);
  return { re: tf.where(isLeft, small, large), im: tf.where(tf.less(expand(im, large.shape), 0), tf.neg(size), size) };
}

const heightOf = ({ shape }: tf.Tensor): number => (shape.length === 2 ? shape[0] : 1);

/** How many rows the tensors have that stand on their own site. */
function ownHeight(expression: Expression): number {
  switch (expression.kind) {
    case "tensors":
      return Math.max(heightOf(expression.re), heightOf(expression.im));
    case "add":
    case "multiply":
      return Math.max(1, ...expression.operands.map(ownHeight));
    case "root":
    case "sum":
      return ownHeight(expression.operand);
    case "scalar":
    case "variable":
    case "at":
    case "scatter":
      return 1;
  }
}

function tableOf(scope: Scope, environment: Environment): Table {
  const found = enumerate(scope, environment);
  const rows = range(found.count).map((source) => ({ indices: [...found.row(source)], source }));
  return { names: scope.indices.map(({ name }) => name), rows, sourceCount: found.count };
}

function given(tensor: tf.Tensor, { rows, sourceCount }: Table): tf.Tensor {
  if (heightOf(tensor) === 1) return tensor;
  if (heightOf(tensor) !== sourceCount) {
    throw new LindcError(`A tensor of [${sourceCount}, trajectories] is needed here, not one of [${tensor.shape}].`);
  }
  const sources = rows.map(({ source }) => source);
  return tf.gather(tensor, tf.tensor1d(sources, "int32"));
}

function coefficient(scalar: Scalar, { names, rows }: Table, environment: Environment): Tensors {
  if (dependsOnTime(scalar)) throw new LindcError(NO_TENSORS);
  const value = compileScalar(scalar, environment, names);
  const isUniform = freeIndices(scalar).size === 0;
  const values = (isUniform ? rows.slice(0, 1) : rows).map(({ indices }) => value(indices, 0));
  const shape = isUniform ? [] : [values.length, 1];
  const [re, im] = (["re", "im"] as const).map((part) =>
    tf.tensor(
      Float32Array.from(values, (z) => z[part]),
      shape,
    ),
  );
  return { re, im };
}

/** Adds the operand on each row of a table to one of `count` targets, or to none if its target is −1. */
function addUp(
  operand: Expression,
  table: Table,
  targets: readonly number[],
  count: number,
  environment: Environment,
): Tensors {
  const sources = Int32Array.from(range(targets.length).filter((row) => targets[row] >= 0));
  sources.sort((a, b) => targets[a] - targets[b]);
  const starts = new Int32Array(count + 1);
  for (const row of sources) starts[targets[row] + 1]++;
  for (let target = 0; target < count; target++) starts[target + 1] += starts[target];
  const values = evaluate(operand, table, environment);
  if (sources.length === 0 || count === 0) return each(values, (part) => tf.zeros([count, part.shape.at(-1) ?? 1]));
  const links = new Links({ starts, sources }, count, targets.length);
  const sums = each(values, (part) => links.gather(expand(part, [targets.length, part.shape.at(-1) ?? 1])));
  links.dispose();
  return sums;
}

function evaluate(expression: Expression, table: Table, environment: Environment): Tensors {
  const { names, rows } = table;
  if (rows.length === 0) return { re: tf.scalar(0), im: tf.scalar(0) };
  switch (expression.kind) {
    case "scalar":
      return coefficient(expression.value, table, environment);
    case "tensors":
      return each(expression, (part) => given(part, table));
    case "variable":
      throw new LindcError(NO_TENSORS);
    case "add":
    case "multiply":
      return expression.operands
        .map((operand) => evaluate(operand, table, environment))
        .reduce(expression.kind === "add" ? add : multiply);
    case "root":
      return root(evaluate(expression.operand, table, environment));
    case "sum": {
      const visit = compileScope(expression.scope, environment, names);
      const inner: (Table["rows"][number] & { target: number })[] = [];
      for (const [target, { indices, source }] of rows.entries()) {
        visit(indices, (row) => inner.push({ indices: Array.from(row), source, target }));
      }
      const within = { ...table, names: [...names, ...expression.scope.indices.map(({ name }) => name)], rows: inner };
      const targets = inner.map(({ target }) => target);
      return addUp(expression.operand, within, targets, rows.length, environment);
    }
    case "at": {
      const { lattice } = expression.site;
      const locate = compileSite(expression.site, environment, names);
      const sites = rows.map(({ indices }) => locate(indices));
      const targets = range(rows.length).filter((row) => sites[row] >= 0);
      const there = {
        names: [...names, ownIndex(lattice)],
        rows: targets.map((row) => ({ indices: [...rows[row].indices, sites[row]], source: sites[row] })),
        sourceCount: latticeOf(environment, lattice).siteCount,
      };
      return addUp(expression.operand, there, targets, rows.length, environment);
    }
    case "scatter": {
      const { site } = expression;
      const from = tableOf(expression.rows, environment);
      const locate = site ? compileSite(site, environment, from.names) : () => 0;
      const targets = from.rows.map(({ indices }) => locate(indices));
      const count = site ? latticeOf(environment, site.lattice).siteCount : 1;
      return addUp(expression.operand, from, targets, count, environment);
    }
  }
}

export function toTensors(expression: Expression, { environment, rows }: Dependencies): Tensors {
  const sourceCount = ownHeight(expression);
  const table = rows
    ? tableOf(rows, environment)
    : { names: [], rows: range(sourceCount).map((source) => ({ indices: [], source })), sourceCount };
  return tf.tidy(() => ({ ...evaluate(expression, table, environment) }));
}
