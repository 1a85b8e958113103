import { abs } from "../core/complex.ts";
import { joinScopes, type Scope } from "../core/scalar.ts";
import type { Operator } from "../symbolic/operator.ts";
import { withoutPhases } from "./checks/phases.ts";
import { findValue } from "./checks/sampling.ts";
import type { Numbers } from "./numbers.ts";
import { indicesIn, nodesOf } from "./trees.ts";

/** The coefficients have been checked, so no error needs a place. */
const NOWHERE = { start: 0, end: 0 };

/** Roughly how large an operator is on any row and at any time, if each mode in it is of size 1. */
export function sizeOf(operator: Operator, scope: Scope, numbers: Numbers): number {
  const of = (operand: Operator): number => sizeOf(operand, scope, numbers);
  switch (operator.kind) {
    case "scalar": {
      let size = 0;
      findValue(withoutPhases({ scope, value: operator.value }, NOWHERE, numbers), NOWHERE, numbers, (value) => {
        if (abs(value) > size) size = abs(value);
        return false;
      });
      return size;
    }
    case "mode":
    case "numberFunction":
      return 1;
    case "adjoint":
    case "at":
      return of(operator.operand);
    case "power":
      return of(operator.base) ** operator.exponent;
    case "add":
      return operator.terms.reduce((most, term) => Math.max(most, of(term)), 0);
    case "product":
      return operator.factors.reduce((total, factor) => total * of(factor), 1);
    case "sum": {
      const [index] = operator.scope.indices;
      // Projectors on different numbers exclude each other.
      const isExclusive = nodesOf(operator.body).some(
        (node) =>
          node.kind === "numberFunction" &&
          indicesIn(node.quanta).has(index?.name) &&
          !indicesIn(node.operand).has(index?.name),
      );
      const terms = index && !isExclusive ? numbers.siteCount(index.lattice) : 1;
      return terms * sizeOf(operator.body, joinScopes(scope, operator.scope), numbers);
    }
  }
}
