/** The rows of a scope. An index that a condition ties to known ones is found from them, not searched for. */
import type { Environment } from "./environment.ts";
import { LindcError } from "./errors.ts";
import { compileScalar, compileSite, latticeOf, type Row } from "./evaluate.ts";
import { memo } from "./memo.ts";
import type { Comparison, Condition, Scalar, Scope, Site } from "./scalar.ts";
import { conditionOperands, freeIndices } from "./traverse.ts";

export const MOST_ROWS = 2 ** 24;
const MOST_TRIES = 2 ** 28;

const COMPARISONS: Readonly<Record<Comparison, (sign: number) => boolean>> = {
  "==": (sign) => sign === 0,
  "!=": (sign) => sign !== 0,
  "<": (sign) => sign < 0,
  "<=": (sign) => sign <= 0,
  ">": (sign) => sign > 0,
  ">=": (sign) => sign >= 0,
};

function compileCondition(
  condition: Condition,
  environment: Environment,
  names: readonly string[],
): (row: Row) => boolean {
  if (condition.kind === "compare") {
    const [left, right] = [condition.left, condition.right].map((side) => compileScalar(side, environment, names));
    return (row) => {
      const gap = left(row, 0).re - right(row, 0).re;
      return !Number.isNaN(gap) && COMPARISONS[condition.comparison](Math.abs(gap) < 1e-9 ? 0 : gap);
    };
  }
  const [left, right] = [condition.left, condition.right].map((site) => compileSite(site, environment, names));
  const { followers, neighbours } = latticeOf(environment, condition.left.lattice);
  return (row) => {
    const from = left(row);
    const to = right(row);
    if (from < 0 || to < 0) return false;
    if (condition.kind === "sameSite" || condition.kind === "differentSites")
      return (from === to) === (condition.kind === "sameSite");
    return (condition.kind === "bond" ? followers : neighbours)[from].includes(to);
  };
}

type Index = Scope["indices"][number];

const addends = (scalar: Scalar): readonly Scalar[] =>
  scalar.kind === "add" ? scalar.terms.flatMap(addends) : [scalar];

/** An equation such as m + n == p + q, in which the terms with the index have whole values and use no other index. */
function compileEquation(
  { left, right }: Extract<Condition, { kind: "compare" }>,
  index: Index,
  isKnown: (name: string) => boolean,
  environment: Environment,
  names: readonly string[],
): ((row: Row) => readonly number[]) | null {
  const negated = (term: Scalar): Scalar => ({ kind: "multiply", factors: [{ kind: "number", value: -1 }, term] });
  const terms = [...addends(left), ...addends(right).map(negated)];
  const own = terms.filter((term) => freeIndices(term).has(index.name));
  const rest: Scalar = { kind: "add", terms: terms.filter((term) => !own.includes(term)) };
  const open: Scalar = { kind: "add", terms: own };
  if (freeIndices(open).size !== 1 || ![...freeIndices(rest)].every(isKnown)) return null;
  const [ofIndex, known] = [compileScalar(open, environment, [index.name]), compileScalar(rest, environment, names)];
  const valuesAt = new Map<number, number[]>();
  for (let value = 0; value < latticeOf(environment, index.lattice).siteCount; value++) {
    const { re } = ofIndex([value], 0);
    if (!Number.isInteger(re)) return null;
    memo(valuesAt, re, () => []).push(value);
  }
  return (row) => valuesAt.get(-Math.round(known(row, 0).re)) ?? [];
}

/** The values of an index that a condition allows, given the known indices; null if it does not narrow them. */
function compileTie(
  condition: Condition,
  index: Index,
  isKnown: (name: string) => boolean,
  environment: Environment,
  names: readonly string[],
): ((row: Row) => readonly number[]) | null {
  if (condition.kind === "compare")
    return condition.comparison === "==" ? compileEquation(condition, index, isKnown, environment, names) : null;
  if (condition.kind === "differentSites") return null;
  const uses = ({ position }: Site): string[] => [...freeIndices(position)];
  const sides = [condition.left, condition.right];
  const open = sides.find((site) => uses(site).length === 1 && uses(site)[0] === index.name);
  const other = sides.find((site) => site !== open && uses(site).every(isKnown));
  if (!open || !other) return null;
  const { neighbours } = latticeOf(environment, open.lattice);
  const known = compileSite(other, environment, names);
  const locate = compileSite(open, environment, [index.name]);
  const valuesAt = neighbours.map((): number[] => []);
  for (let value = 0; value < latticeOf(environment, index.lattice).siteCount; value++)
    valuesAt[locate([value])]?.push(value);
  if (condition.kind === "sameSite") return (row) => valuesAt[known(row)] ?? [];
  return (row) => (neighbours[known(row)] ?? []).flatMap((site) => valuesAt[site]);
}

/** Calls `visit` with the outer row followed by each row of the scope, in no set order. The array is reused. */
export function compileScope(
  scope: Scope,
  environment: Environment,
  outerNames: readonly string[] = [],
): (outer: Row, visit: (row: Row) => void) => void {
  const names = [...outerNames, ...scope.indices.map(({ name }) => name)];
  const open = new Set(scope.indices);
  const waiting = new Set(scope.conditions);
  const isKnown = (name: string): boolean => ![...open].some((index) => index.name === name);
  const takeReady = (): ((row: Row) => boolean)[] =>
    [...waiting]
      .filter(
        (condition) =>
          conditionOperands(condition).every((side) => [...freeIndices(side)].every(isKnown)) &&
          waiting.delete(condition),
      )
      .map((condition) => compileCondition(condition, environment, names));
  const firstChecks = takeReady();
  const levels = scope.indices.map(() => {
    const ties = [...open].flatMap((index) =>
      [...waiting].flatMap((condition) => {
        const candidates = compileTie(condition, index, isKnown, environment, names);
        return candidates ? [{ index, candidates }] : [];
      }),
    );
    const index = ties[0]?.index ?? [...open][0];
    const all = Array.from({ length: latticeOf(environment, index.lattice).siteCount }, (_, site) => site);
    open.delete(index);
    return {
      place: names.lastIndexOf(index.name),
      candidates: ties[0]?.candidates ?? (() => all),
      checks: takeReady(),
    };
  });
  return (outer, visit) => {
    const row = Array.from(names, (_, k) => outer[k] ?? 0);
    let tries = 0;
    const descend = (depth: number): void => {
      if (depth === levels.length) {
        visit(row);
        return;
      }
      const { place, candidates, checks } = levels[depth];
      for (const value of candidates(row)) {
        if (++tries > MOST_TRIES) throw new LindcError(`a sum runs over more than ${MOST_TRIES} combinations of sites`);
        row[place] = value;
        if (checks.every((check) => check(row))) descend(depth + 1);
      }
    };
    if (firstChecks.every((check) => check(row))) descend(0);
  };
}

export interface Enumeration {
  readonly count: number;
  row(number: number): Int32Array;
}

/** In lexicographic order. */
export function enumerate(scope: Scope, environment: Environment): Enumeration {
  const width = scope.indices.length;
  const found: number[] = [];
  const order: number[] = [];
  compileScope(scope, environment)([], (row) => {
    if (order.push(found.length) > MOST_ROWS) throw new LindcError(`a sum has more than ${MOST_ROWS} terms`);
    for (let k = 0; k < width; k++) found.push(row[k]);
  });
  const compare = (a: number, b: number): number => {
    let k = 0;
    while (k < width - 1 && found[a + k] === found[b + k]) k++;
    return found[a + k] - found[b + k];
  };
  if (order.some((start, k) => k > 0 && compare(order[k - 1], start) > 0)) order.sort(compare);
  const values = new Int32Array(found.length);
  for (let n = 0; n < order.length; n++) for (let k = 0; k < width; k++) values[n * width + k] = found[order[n] + k];
  return { count: order.length, row: (number) => values.subarray(number * width, (number + 1) * width) };
}
