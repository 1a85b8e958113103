import { evenSelection } from "./curve.ts";
import { compileScope } from "./enumerate.ts";
import type { Environment } from "./environment.ts";
import { UsageError } from "./errors.ts";
import type { Row } from "./evaluate.ts";
import { memo } from "./memo.ts";
import { joinScopes, ONCE, type Scalar, type Scope } from "./scalar.ts";
import { ascending, Survey } from "./survey.ts";
import { dependsOnTime, freeIndices, varyingTerms } from "./traverse.ts";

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

type Search = (survey: Survey, row: Row) => number[];

/** A survey keeps its cells, which the search for peaks needs again. */
const SURVEYS = new WeakMap<Environment, Map<string, Survey>>();

/** What a search finds on any row of any of the coefficients, in order. */
function searchAll(
  coefficients: readonly Coefficient[],
  environment: Environment,
  until: number,
  search: Search,
): number[] {
  const narrowed = coefficients
    .filter(({ value }) => dependsOnTime(value))
    .map(({ scope, value }) => ({ scope: freeIndices(value).size > 0 ? scope : ONCE, value }));
  const found = new Set<number>();
  const known = memo(SURVEYS, environment, () => new Map<string, Survey>());
  for (const [key, { scope, value }] of new Map(narrowed.map((each) => [JSON.stringify(each), each]))) {
    const names = scope.indices.map(({ name }) => name);
    const survey = memo(known, `${until} ${key}`, () => new Survey(value, environment, names, until));
    compileScope(scope, environment)([], (row) => {
      for (const time of search(survey, row)) found.add(time);
    });
  }
  return ascending(found);
}

/** Its terms without their constant factors, which often leaves one function of time for all sites. */
const termsOf = ({ scope, value }: Coefficient): Coefficient[] =>
  varyingTerms(value).flatMap((term) =>
    term.kind === "sum" ? termsOf({ scope: joinScopes(scope, term.scope), value: term.body }) : { scope, value: term },
  );

/** The times in (0, until) at which a coefficient jumps or has a kink, as where the argument of a step() changes sign. */
export const jumpTimes = (coefficients: readonly Coefficient[], environment: Environment, until: number): number[] =>
  searchAll(coefficients.flatMap(termsOf), environment, until, (survey, row) => survey.jumps(row));

/** With the jumps, these times cut the run into cells on which every coefficient is nearly straight. */
export const cellEdges = (coefficients: readonly Coefficient[], environment: Environment, until: number): number[] =>
  searchAll(coefficients.flatMap(termsOf), environment, until, (survey, row) => survey.edges(row));

/** For each coefficient and each of its terms, up to `most` times at which it has a peak or a trough, however narrow. */
export function peakTimes(
  coefficients: readonly Coefficient[],
  environment: Environment,
  until: number,
  most = Infinity,
): number[] {
  // The two edges of a flat top may be two terms.
  const sums = coefficients.filter(({ value }) => varyingTerms(value).length > 1);
  return searchAll([...coefficients.flatMap(termsOf), ...sums], environment, until, (survey, row) =>
    evenSelection(survey.peaks(row), most),
  );
}

/** A time in each stretch in which a coefficient is negative. */
export const negativeTimes = (
  coefficients: readonly Coefficient[],
  environment: Environment,
  until: number,
): number[] => searchAll(coefficients, environment, until, (survey, row) => survey.negativeTimes(row));
