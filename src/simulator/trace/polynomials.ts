/** Multiplies out what a function of equations.ts gave for symbolic variables. */
import { LindcError } from "../../core/errors.ts";
import type { Condition, Scalar, Scope, Site } from "../../core/scalar.ts";
import { number } from "../../symbolic/algebra/coefficient.ts";
import { type Algebra, monomial } from "../../symbolic/algebra/operators.ts";
import { index, type Reading, withBindings } from "../../symbolic/algebra/scalars.ts";
import { type Sum, weighted } from "../../symbolic/algebra/terms.ts";
import { letterOf } from "../../symbolic/noise.ts";
import { Complex, complex, type Operand } from "../values/complex.ts";
import { allSites, type Expression, INDEPENDENT, ownIndex } from "../values/expression.ts";

/** α or β of a mode, on its own site. Any other symbol can stand as a mode of a name that no mode has. */
export function symbol(
  mode: string,
  adjoint = false,
  lattice: string | null = null,
  environment = INDEPENDENT.environment,
): Complex {
  const site = lattice === null ? null : { lattice, position: index(ownIndex(lattice)) };
  const rows = lattice === null ? null : allSites(lattice);
  return new Complex({ kind: "variable", variable: { mode, site, adjoint } }, { ...INDEPENDENT, environment, rows });
}

/** What a function returned, if lindc can read it. `parameters` are the names of the model's. */
export function readable(returned: unknown, parameters: readonly string[]): Complex {
  const value = complex(returned as Operand);
  const { hasTensors, indices, environment } = value.dependencies;
  if (hasTensors) throw new LindcError("it holds a tensor; write it with the parameters and the methods of Complex");
  if (indices.length > 0) throw new LindcError("the index of a sum is used outside that sum");
  if ([...environment.parameters.keys()].some((name) => !parameters.includes(name))) {
    throw new LindcError("a list of values for the sites must be one of the model's parameters, unchanged");
  }
  return value;
}

/** Reads the indices of `rows` as those of `free`, in order. */
export const renaming = (rows: Scope, free: Scope): Reading =>
  withBindings(rows.indices.map(({ name }, k) => [name, index(free.indices[k].name)]));

function onLattice({ lattice, position }: Site): Condition[] {
  return [
    { kind: "compare", comparison: "<=", left: number(0), right: position },
    { kind: "compare", comparison: "<", left: position, right: { kind: "siteCount", lattice } },
  ];
}

/** `root` gives what stands for the root of a polynomial; without it there may be none. */
export function multiplyOut(
  algebra: Algebra,
  expression: Expression,
  reading: Reading,
  root?: (radicand: Sum) => Sum,
): Sum {
  const { scalars } = algebra;
  const of = (operand: Expression): Sum => multiplyOut(algebra, operand, reading, root);
  switch (expression.kind) {
    case "scalar":
      return weighted([monomial([])], scalars.read(expression.value, reading));
    case "variable": {
      const { site, ...variable } = expression.variable;
      return [monomial([letterOf({ ...variable, site: site && scalars.site(site, reading) })])];
    }
    case "add":
      return algebra.add(...expression.operands.map(of));
    case "multiply":
      return expression.operands.map(of).reduce((a, b) => algebra.multiplyCommuting(a, b));
    case "root":
      if (!root) throw new LindcError("a root of α or β can stand only as a factor of a noise");
      return root(multiplyOut(algebra, expression.operand, reading));
    case "sum": {
      const { scope, operand } = expression;
      const within = scope.indices.length > 0 ? undefined : root;
      return algebra.sumOver(scope, reading, (inner) => multiplyOut(algebra, operand, inner, within));
    }
    case "at": {
      const site = scalars.site(expression.site, reading);
      const wraps = scalars.wraps(site.lattice);
      const position: Scalar =
        wraps && site.position.kind !== "index" ? { kind: "coordinate", site, axis: "x" } : site.position;
      const there = withBindings([[ownIndex(site.lattice), position]], reading);
      const value = multiplyOut(algebra, expression.operand, there, root);
      // The kernels take a variable off its lattice as 0 by themselves.
      if (wraps || expression.operand.kind === "variable") return value;
      return algebra.bind({ indices: [], conditions: onLattice(site) }, value);
    }
    case "scatter":
      throw new LindcError("scatter gives the last step of a noise: it can be added to another, and nothing else");
    case "tensors":
      throw new Error("Tensors were taken for symbols.");
  }
}
