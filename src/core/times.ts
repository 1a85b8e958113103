import { compileScope } from "./enumerate.ts";
import type { Environment } from "./environment.ts";
import { UsageError } from "./errors.ts";
import { joinScopes, ONCE, type Scalar, type Scope } from "./scalar.ts";
import { ascending, Survey } from "./survey.ts";
import { dependsOnTime, freeIndices, operands } from "./traverse.ts";

export const DEFAULT_UNTIL = 10;
export const defaultEvery = (until: number): number => until / 20;
export const MOST_OUTPUTS = 100_000;
/** Times closer than this fraction of the run are one time. */
export const SAME_TIME = 1e-10;

/** 0, every, 2 every, …, and `until` itself. */
export function outputTimes(until: number, every: number): number[] {
  const count = until === 0 ? 0 : Math.max(1, Math.ceil(until / every - 1e-9));
  if (!(count <= MOST_OUTPUTS))
    throw new UsageError(`until = ${until} and every = ${every} ask for more than ${MOST_OUTPUTS} output times.`);
  return [...Array.from({ length: count }, (_, k) => Number((k * every).toPrecision(12))), until];
}

/** A number that may depend on time, on each row of a scope. */
export interface Coefficient {
  readonly scope: Scope;
  readonly value: Scalar;
}

/** The scalar and all its parts that depend on time, each with the scope that binds its indices. */
function varyingParts({ scope, value }: Coefficient): Coefficient[] {
  if (!dependsOnTime(value)) return [];
  const inner = joinScopes(scope, value.kind === "sum" ? value.scope : ONCE);
  return [{ scope, value }, ...operands(value).flatMap((operand) => varyingParts({ scope: inner, value: operand }))];
}

function searchAll(
  coefficients: readonly Coefficient[],
  environment: Environment,
  until: number,
  search: (survey: Survey, value: Scalar) => number[],
): number[] {
  const narrowed = coefficients.map(({ scope, value }) => ({
    scope: freeIndices(value).size > 0 ? scope : ONCE,
    value,
  }));
  const found = new Set<number>();
  for (const { scope, value } of new Map(narrowed.map((each) => [JSON.stringify(each), each])).values()) {
    const names = scope.indices.map(({ name }) => name);
    compileScope(scope, environment)([], (row) => {
      for (const time of search(new Survey(environment, names, row, until), value)) found.add(time);
    });
  }
  return ascending(found).filter((time) => time > 1e-12 * until && time < until);
}

/** The times in (0, until) at which the argument of a step() or an abs() changes sign. */
export function jumpTimes(coefficients: readonly Coefficient[], environment: Environment, until: number): number[] {
  const switches = coefficients
    .flatMap(varyingParts)
    .flatMap(({ scope, value }) =>
      value.kind === "call" && (value.name === "step" || value.name === "abs") ? { scope, value: value.argument } : [],
    );
  return searchAll(switches, environment, until, (survey, value) => survey.signChanges(value));
}

/** The times in (0, until) at which a function, quotient or power in a coefficient has a peak or a trough, however narrow. */
export function peakTimes(coefficients: readonly Coefficient[], environment: Environment, until: number): number[] {
  const curved = coefficients
    .flatMap(varyingParts)
    .filter(({ value }) => ["call", "divide", "power"].includes(value.kind));
  return searchAll(curved, environment, until, (survey, value) => survey.peaks(value));
}
