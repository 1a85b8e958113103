import type { Scalar, Scope } from "../core/scalar.ts";
import type { Operator } from "../symbolic/operator.ts";

/** Every node with a `kind` anywhere inside some plain data, conditions and sites included. */
export function nodesOf<Node = Scalar | Operator>(data: unknown, found: Node[] = []): Node[] {
  if (typeof data !== "object" || data === null) return found;
  if ("kind" in data) found.push(data as Node);
  for (const [key, child] of Object.entries(data)) if (key !== "points") nodesOf(child, found);
  return found;
}

export const contains = (data: unknown, kind: (Scalar | Operator)["kind"]): boolean =>
  nodesOf(data).some((node) => node.kind === kind);

export const indicesIn = (data: unknown): Set<string> =>
  new Set(nodesOf(data).flatMap((node) => (node.kind === "index" ? [node.name] : [])));

export const indexNames = (scope: Scope): string[] => scope.indices.map(({ name }) => name);

/** The named indices of a scope, with the conditions that speak of no other. */
export function restrict(scope: Scope, names: ReadonlySet<string>): Scope {
  const dropped = indexNames(scope).filter((name) => !names.has(name));
  return {
    indices: scope.indices.filter(({ name }) => names.has(name)),
    conditions: scope.conditions.filter((condition) => !dropped.some((name) => indicesIn(condition).has(name))),
  };
}

/** The part of a scope that matters to `data`: the indices it uses, and those that conditions tie to them. */
export function narrow(scope: Scope, data: unknown): Scope {
  const names = indicesIn(data);
  const ties = scope.conditions.map((condition) => [...indicesIn(condition)]);
  for (let size = 0; size < names.size; ) {
    size = names.size;
    for (const tie of ties) if (tie.some((name) => names.has(name))) for (const name of tie) names.add(name);
  }
  return restrict(scope, names);
}
