/** Settles differences that the algebra cannot: a_{i+1} + a_{i−1} against a sum over neighbours, or cos x against eⁱˣ. */

import { bindDefinitions, type Environment } from "../../core/environment.ts";
import type { Polynomial, Term } from "../../core/polynomial.ts";
import { joinScopes, type Parameter, type Scalar, type Scope } from "../../core/scalar.ts";
import { DEFAULT_UNTIL, jumpTimes, peakTimes } from "../../core/times.ts";
import { conditionOperands, dependsOnTime } from "../../core/traverse.ts";
import type { Model } from "../../model/model.ts";
import { nodesOf } from "../../model/trees.ts";
import { number } from "../../symbolic/algebra/coefficient.ts";
import { expand, rowsOf } from "../../symbolic/expand.ts";

const DRAWS = 3;

const parametersIn = (x: Scalar): string[] => nodesOf(x).flatMap((y) => (y.kind === "parameter" ? y.name : []));

/** The scalars that pick sites, which must stay whole. */
const positionsIn = ({ scope, factors }: Term): Scalar[] => [
  ...scope.conditions.flatMap(conditionOperands),
  ...factors.flatMap(({ site }) => site?.position ?? []),
];

/** The model's lattices with unrelated values for the parameters. One that is defined by others follows them. */
function drawParameters(model: Model, present: Environment, polynomial: Polynomial, draw: number): Environment {
  const structural = [
    ...model.lattices.flatMap(({ sizes, edges }) => [...sizes, ...edges.flat()]),
    ...polynomial.flatMap(positionsIn),
  ];
  const fixed = new Set(structural.flatMap(parametersIn));
  for (const name of fixed) {
    for (const inner of model.parameters.find((x) => x.name === name)?.values.flatMap(parametersIn) ?? [])
      fixed.add(inner);
  }
  let count = 0;
  const generic = () => 1 + 0.4 * Math.sin((++count * DRAWS + draw) ** 2);
  const redraw = (parameter: Parameter): Parameter => {
    if (fixed.has(parameter.name) || parameter.values.flatMap(parametersIn).length > 0) return parameter;
    const values = (present.parameters.get(parameter.name) ?? []).map(({ re, im }): Scalar => {
      const size = (re < 0 ? -1 : 1) * (Math.hypot(re, im) || 1);
      const imaginary: Scalar = { kind: "multiply", factors: [number(size * generic()), { kind: "imaginaryUnit" }] };
      return { kind: "add", terms: [number(size * generic()), ...(parameter.complex ? [imaginary] : [])] };
    });
    return { ...parameter, values };
  };
  return bindDefinitions({ lattices: model.lattices, parameters: model.parameters.map(redraw) });
}

/** Times spread over the run, one between each two jumps, and the peaks of pulses. */
function sampleTimes(model: Model, polynomial: Polynomial, free: Scope, environment: Environment): number[] {
  if (!polynomial.some(({ coefficient }) => dependsOnTime(coefficient))) return [0];
  const horizon = 2 * (model.simulate.until ?? DEFAULT_UNTIL);
  const coefficients = polynomial.map(({ scope, coefficient }) => ({
    scope: joinScopes(free, scope),
    value: coefficient,
  }));
  const edges = [0, ...jumpTimes(coefficients, environment, horizon), horizon];
  const spread = Array.from({ length: 16 }, (_, k) => horizon * 0.7 ** (k + 1));
  // One edge may be found twice, and on it the value of a step is a matter of convention.
  const between = edges.slice(1).flatMap((edge, k) => (edge - edges[k] > 1e-9 * horizon ? (edge + edges[k]) / 2 : []));
  return [...spread, ...between, ...peakTimes(coefficients, environment, horizon, 2)];
}

/** Whether the polynomial is zero on every row, whatever the parameters and the time. */
export function vanishes(model: Model, present: Environment, polynomial: Polynomial, free: Scope): boolean {
  const rows = rowsOf(free, present);
  // Split up, so that terms which cancel are measured against their own size.
  const terms = polynomial.flatMap((term) =>
    term.coefficient.kind === "add" ? term.coefficient.terms.map((coefficient) => ({ ...term, coefficient })) : term,
  );
  return Array.from({ length: DRAWS }, (_, draw) => drawParameters(model, present, terms, draw)).every((environment) =>
    sampleTimes(model, polynomial, free, environment).every((time) => {
      const left = expand(terms, free, environment, time);
      return rows.every((row) => left(row).length === 0);
    }),
  );
}
