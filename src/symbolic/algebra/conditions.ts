import type { Comparison, Condition, Scalar, Site } from "../../core/scalar.ts";
import { conditionOperands, freeIndices } from "../../core/traverse.ts";
import type { Coefficient, Monomial } from "./coefficient.ts";
import * as C from "./coefficient.ts";
import * as Q from "./exact.ts";
import { type Scalars, siteAt } from "./scalars.ts";

type Compare = Extract<Condition, { kind: "compare" }>;
export type SiteCondition = Exclude<Condition, Compare>;

/** Normal forms are built with their fields in one order, so equal things have equal keys. */
export const keyOf = (x: Site | Condition | Scalar | null): string => JSON.stringify(x);
export const siteIndices = (site: Site | null): string[] => (site ? [...freeIndices(site.position)] : []);
export const conditionIndices = (condition: Condition): string[] =>
  conditionOperands(condition).flatMap((side) => [...freeIndices(side)]);

export const reversed = ({ kind, left, right }: SiteCondition): SiteCondition => ({ kind, left: right, right: left });

const HOLDS: Readonly<Record<Comparison, (difference: bigint) => boolean>> = {
  "==": (d) => d === 0n,
  "!=": (d) => d !== 0n,
  "<": (d) => d < 0n,
  "<=": (d) => d <= 0n,
  ">": (d) => d > 0n,
  ">=": (d) => d >= 0n,
};

/** A bare index comes first, so that it stands for the sites that equal it. */
const rank = (position: Scalar): string => `${position.kind === "index" ? 0 : 1}${keyOf(position)}`;
const hasIndex = ({ powers }: Monomial): boolean => powers.some(([atom]) => atom.indices.size > 0);

/** Decides conditions where their form allows it, without going through the sites. */
export class Conditions {
  constructor(
    private readonly scalars: Scalars,
    private readonly latticeOf: (index: string) => string | undefined,
  ) {}

  /** The conditions in normal form and order, less those that always hold; null if they cannot all hold. */
  simplify(conditions: readonly Condition[], assumed: readonly Condition[]): Condition[] | null {
    const kept = new Map<string, Condition>();
    for (const condition of conditions) {
      const result = this.decide(condition);
      if (result === false) return null;
      if (result !== true) kept.set(keyOf(result), result);
    }
    for (const condition of assumed) kept.delete(keyOf(condition));
    const all = [...kept.values(), ...assumed];
    const implied = (condition: Condition) => all.some((other) => implies(other, condition));
    if ([...kept.values()].some((condition) => all.some((other) => this.excludes(condition, other)))) return null;
    return [...kept.keys()]
      .sort(C.compareKeys)
      .flatMap((key) => kept.get(key) ?? [])
      .filter((condition) => !implied(condition));
  }

  decide(condition: Condition): Condition | boolean {
    if (condition.kind === "compare") return this.compare(condition);
    const same = this.coincide(condition.left, condition.right);
    if (same) return condition.kind === "sameSite";
    if (same === false && condition.kind === "sameSite") return false;
    if (same === false && condition.kind === "differentSites") return true;
    const inOrder = condition.kind === "bond" || rank(condition.left.position) < rank(condition.right.position);
    return inOrder ? condition : reversed(condition);
  }

  /** Undefined if it depends on the indices or on a size that may be set later: i and i + 1 meet on a ring of one. */
  private coincide(left: Site, right: Site): boolean | undefined {
    const gap = C.valueIn(C.subtract(this.scalars.read(left.position), this.scalars.read(right.position)));
    if (!gap || !Q.isInteger(gap)) return undefined;
    if (gap.re === 0n || !this.scalars.wraps(left.lattice)) return gap.re === 0n;
    const count = this.scalars.knownSiteCount(left.lattice);
    return count === undefined ? undefined : gap.re % count === 0n;
  }

  private excludes(a: Condition, b: Condition): boolean {
    if (separates(a, b) && b.kind === "sameSite") return true;
    if (separates(b, a) && a.kind === "sameSite") return true;
    if (a.kind === "bond" && b.kind === "bond") return keyOf(a) === keyOf(reversed(b));
    if (a.kind !== "sameSite" || b.kind !== "sameSite" || keyOf(a.left) !== keyOf(b.left)) return false;
    return this.coincide(a.right, b.right) === false;
  }

  private compare({ comparison, left, right }: Compare): Condition | boolean {
    if (comparison === ">" || comparison === ">=") {
      return this.compare({ kind: "compare", comparison: comparison === ">" ? "<" : "<=", left: right, right: left });
    }
    const ordering = comparison === "<" || comparison === "<=";
    const sites = ordering ? undefined : this.asSites(left, right);
    if (sites) return this.decide({ kind: comparison === "==" ? "sameSite" : "differentSites", ...sites });
    let difference = C.subtract(this.scalars.read(left), this.scalars.read(right));
    const value = C.valueIn(difference);
    if (value) return HOLDS[comparison](value.re);
    if (ordering) {
      const [least, most] = this.range(difference);
      if (most !== undefined && HOLDS[comparison](most)) return true;
      if (least !== undefined && !HOLDS[comparison](least)) return false;
    } else if (Q.isNegative(difference[0].value)) difference = C.negate(difference);
    return balanced(comparison, difference);
  }

  private asSites(left: Scalar, right: Scalar): { left: Site; right: Site } | undefined {
    if (left.kind !== "index" || right.kind !== "index") return undefined;
    const lattice = this.latticeOf(left.name);
    if (lattice === undefined || lattice !== this.latticeOf(right.name)) return undefined;
    return { left: siteAt(left.name, lattice), right: siteAt(right.name, lattice) };
  }

  /** The signs of the least and greatest values of c·i + rest over the sites i, where they are plain numbers. */
  private range(difference: Coefficient): (bigint | undefined)[] {
    const varying = difference.filter(hasIndex);
    if (varying.length !== 1 || varying[0].powers.length !== 1) return [];
    const [[{ scalar }, n]] = varying[0].powers;
    const lattice = scalar.kind === "index" && n === 1 ? this.latticeOf(scalar.name) : undefined;
    if (lattice === undefined) return [];
    const rest = C.subtract(difference, varying);
    const last = C.scale(C.subtract(this.scalars.siteCount(lattice), C.whole(1)), varying[0].value);
    const ends = [rest, C.sum([...rest, ...last])].map((end) => C.valueIn(end)?.re);
    return Q.isNegative(varying[0].value) ? ends.reverse() : ends;
  }
}

/** `difference` compared with zero, written as one would: i < N − 1, 1 ≤ i. */
function balanced(comparison: Comparison, difference: Coefficient): Condition {
  const leading = difference.filter((monomial) => hasIndex(monomial) && !Q.isNegative(monomial.value));
  const left = leading.length > 0 ? leading : difference.filter((monomial) => !hasIndex(monomial));
  return { kind: "compare", comparison, left: C.toScalar(left), right: C.toScalar(C.subtract(left, difference)) };
}

const pairKey = (condition: Condition): string => conditionOperands(condition).map(keyOf).sort(C.compareKeys).join();

/** Whether `a` says that the two sites of `b` differ. */
function separates(a: Condition, b: Condition): boolean {
  if (b.kind === "compare" || a.kind === "sameSite" || pairKey(a) !== pairKey(b)) return false;
  if (a.kind !== "compare") return a.left.lattice === b.left.lattice;
  return a.comparison === "<" && a.left.kind === "index" && a.right.kind === "index";
}

function implies(a: Condition, b: Condition): boolean {
  if (b.kind === "neighbours") return a.kind === "bond" && separates(a, b);
  return b.kind === "differentSites" && a.kind !== b.kind && separates(a, b);
}
