/** Operators on single sites, with numbers for parameters. Products keep the order they were written in. */
import { type Complex, complex, conjugate, multiply, ONE } from "../../core/complex.ts";

export type Varying = (time: number) => Complex;

export type Tree =
  | { readonly kind: "number"; readonly value: Complex }
  /** Equal keys mean equal functions. */
  | { readonly kind: "varying"; readonly value: Varying; readonly key: string }
  | { readonly kind: "ladder"; readonly mode: number; readonly raises: boolean }
  /** The projector on this many quanta, or with null the parity. */
  | { readonly kind: "numberFunction"; readonly mode: number; readonly quanta: number | null }
  | { readonly kind: "sum" | "product"; readonly operands: readonly Tree[] }
  | { readonly kind: "at"; readonly time: number; readonly operands: readonly [Tree] };

export const number = (re: number, im = 0): Tree => ({ kind: "number", value: complex(re, im) });
export const sum = (operands: readonly Tree[]): Tree => ({ kind: "sum", operands });
export const product = (operands: readonly Tree[]): Tree => ({ kind: "product", operands });

export function dagger(tree: Tree): Tree {
  switch (tree.kind) {
    case "number":
      return { kind: "number", value: conjugate(tree.value) };
    case "varying":
      return { kind: "varying", value: (time) => conjugate(tree.value(time)), key: `${tree.key}*` };
    case "ladder":
      return { ...tree, raises: !tree.raises };
    case "numberFunction":
      return tree;
    case "at":
      return { ...tree, operands: [dagger(tree.operands[0])] };
    default:
      return { kind: tree.kind, operands: tree.operands.map(dagger).reverse() };
  }
}

export function modesOf(tree: Tree, found = new Set<number>()): Set<number> {
  if ("mode" in tree) found.add(tree.mode);
  if ("operands" in tree) for (const operand of tree.operands) modesOf(operand, found);
  return found;
}

/** The most annihilation operators in any one term. */
export function loweringDegree(tree: Tree): number {
  if (!("operands" in tree)) return Number(tree.kind === "ladder" && !tree.raises);
  return tree.operands.map(loweringDegree).reduce((a, b) => (tree.kind === "sum" ? Math.max(a, b) : a + b), 0);
}

/** Terms that add up to the tree. A number is multiplied into a bracket; a product of operators stays whole. */
export function termsOf(tree: Tree): Tree[] {
  if (tree.kind === "sum") return tree.operands.flatMap(termsOf);
  if (tree.kind !== "product") return [tree];
  const [operator, ...others] = tree.operands.filter((factor) => modesOf(factor).size > 0);
  if (!operator || others.length > 0) return [tree];
  const numbers = tree.operands.filter((factor) => factor !== operator);
  return termsOf(operator).map((term) => product([...numbers, term]));
}

/** The time of an operator outside any at(…): later than all others. */
export const RUNNING = Number.POSITIVE_INFINITY;

/** coefficient(t) × a product of constant operators, each taken at its own time. */
export interface Part {
  readonly coefficient: Varying | null;
  readonly factors: readonly { readonly time: number; readonly tree: Tree }[];
}

export const times = (a: Varying | null, b: Varying | null): Varying | null =>
  a && b ? (time) => multiply(a(time), b(time)) : (a ?? b);

const isConstant = (tree: Tree): boolean =>
  tree.kind !== "varying" && tree.kind !== "at" && (!("operands" in tree) || tree.operands.every(isConstant));

/** Parts that add up to the tree. Only brackets that hold t or at(…) are multiplied out. */
export function separate(tree: Tree, time = RUNNING): Part[] {
  if (tree.kind === "varying")
    return [{ coefficient: time === RUNNING ? tree.value : () => tree.value(time), factors: [] }];
  if (tree.kind === "at") return separate(tree.operands[0], tree.time);
  if (!("operands" in tree) || isConstant(tree)) return [{ coefficient: null, factors: [{ time, tree }] }];
  if (tree.kind === "sum") {
    const constant = tree.operands.filter(isConstant);
    const others = tree.operands.filter((term) => !isConstant(term));
    return [...(constant.length > 0 ? [sum(constant)] : []), ...others].flatMap((term) => separate(term, time));
  }
  return tree.operands
    .map((factor) => separate(factor, time))
    .reduce((lefts, rights) =>
      lefts.flatMap((left) =>
        rights.map((right) => ({
          coefficient: times(left.coefficient, right.coefficient),
          factors: [...left.factors, ...right.factors],
        })),
      ),
    );
}

export const coefficientAt = ({ coefficient }: Pick<Part, "coefficient">, time: number): Complex =>
  coefficient?.(time) ?? ONE;
export const productOf = (factors: Part["factors"]): Tree => product(factors.map(({ tree }) => tree));
