/** Polynomials in ladder operators, in normal order and with numbers for coefficients. */
import { add, type Complex, conjugate, multiply, ONE, scale } from "../../core/complex.ts";
import { memo } from "../../core/memo.ts";
import type { Tree, Varying } from "../fock/tree.ts";

/** a†^up a^down of one mode. */
export interface Power {
  readonly mode: number;
  readonly up: number;
  readonly down: number;
}

/** By ascending mode. The empty one is the identity. */
export type Monomial = readonly Power[];

/** weight × a product of variables. Variable 2k is the k-th number that changes with time, and 2k + 1 its conjugate. */
export interface Factor {
  readonly weight: Complex;
  readonly variables: readonly number[];
}

export interface Term extends Factor {
  readonly monomial: Monomial;
}

export type Polynomial = readonly Term[];

/** factor × L ρ M†, with L = `left` and M = `right`. */
export interface Pair extends Factor {
  readonly left: Monomial;
  readonly right: Monomial;
}

export const keyOf = (monomial: Monomial): string =>
  monomial.map(({ mode, up, down }) => `${mode}^${up}_${down}`).join();
export const keyOfPair = ({ left, right }: Pick<Pair, "left" | "right">): string => `${keyOf(left)}|${keyOf(right)}`;
export const degreeOf = (monomial: Monomial): number => monomial.reduce((sum, { up, down }) => sum + up + down, 0);
export const adjointOf = (monomial: Monomial): Monomial =>
  monomial.map(({ mode, up, down }) => ({ mode, up: down, down: up }));
export const termOf = (monomial: Monomial): Term => ({ weight: ONE, variables: [], monomial });

export const timesFactor = (a: Factor, b: Factor): Factor => ({
  weight: multiply(a.weight, b.weight),
  variables: [...a.variables, ...b.variables].sort((x, y) => x - y),
});

export const conjugateOf = ({ weight, variables }: Factor): Factor => ({
  weight: conjugate(weight),
  variables: variables.map((variable) => variable ^ 1).sort((x, y) => x - y),
});

export const scaled = <Each extends Factor>(each: Each, weight: Complex): Each => ({
  ...each,
  weight: multiply(each.weight, weight),
});

/** Adds up what differs only in its weight, and leaves out zeros. */
function merge<Each extends Factor>(items: readonly Each[], key: (each: Each) => string): Each[] {
  const totals = new Map<string, Each>();
  for (const item of items) {
    const name = `${key(item)};${item.variables}`;
    const earlier = totals.get(name);
    totals.set(name, earlier ? { ...item, weight: add(earlier.weight, item.weight) } : item);
  }
  return [...totals.values()].filter(({ weight }) => weight.re !== 0 || weight.im !== 0);
}

export const mergeTerms = (terms: Polynomial): Term[] => merge(terms, ({ monomial }) => keyOf(monomial));
export const mergePairs = (pairs: readonly Pair[]): Pair[] => merge(pairs, keyOfPair);

/** The terms of L ρ M†. */
export const pairsOf = (left: Polynomial, right: Polynomial): Pair[] =>
  left.flatMap((l) => right.map((r) => ({ ...timesFactor(l, conjugateOf(r)), left: l.monomial, right: r.monomial })));

function binomial(n: number, k: number): number {
  let value = 1;
  for (let j = 1; j <= k; j++) value = (value * (n - k + j)) / j;
  return value;
}

const extended = (monomial: Monomial, power: Power): Monomial =>
  power.up + power.down > 0 ? [...monomial, power] : monomial;

/** In each mode, a^q a†^p = Σₖ k! C(q, k) C(p, k) a†^(p−k) a^(q−k). */
function timesTerm(a: Term, b: Term): Term[] {
  const modes = [...new Set([...a.monomial, ...b.monomial].map(({ mode }) => mode))].sort((x, y) => x - y);
  let terms: Term[] = [{ ...timesFactor(a, b), monomial: [] }];
  for (const mode of modes) {
    const [l, r] = [a, b].map(({ monomial }) => monomial.find((power) => power.mode === mode) ?? { up: 0, down: 0 });
    const longer: Term[] = [];
    for (let k = 0, count = 1; count > 0; count = (count * (l.down - k) * (r.up - k)) / ++k) {
      const power = { mode, up: l.up + r.up - k, down: l.down + r.down - k };
      for (const { weight, variables, monomial } of terms)
        longer.push({ weight: scale(weight, count), variables, monomial: extended(monomial, power) });
    }
    terms = longer;
  }
  return terms;
}

export const productOf = (a: Polynomial, b: Polynomial): Term[] =>
  mergeTerms(a.flatMap((left) => b.flatMap((right) => timesTerm(left, right))));

/** Its weights are whole numbers, so the leading terms cancel exactly. */
export const commutatorOf = (a: Monomial, b: Monomial): Term[] =>
  mergeTerms([
    ...timesTerm(termOf(a), termOf(b)),
    ...timesTerm(termOf(b), termOf(a)).map((term) => ({ ...term, weight: scale(term.weight, -1) })),
  ]);

/** With z + b in place of a, in each mode that `fields` gives a variable z. */
export function displace(term: Term, fields: ReadonlyMap<number, number>): Term[] {
  let terms: Term[] = [{ ...term, monomial: [] }];
  for (const { mode, up, down } of term.monomial) {
    const z = fields.get(mode);
    const longer: Term[] = [];
    for (let p = z === undefined ? up : 0; p <= up; p++) {
      for (let q = z === undefined ? down : 0; q <= down; q++) {
        const factor = {
          weight: scale(ONE, binomial(up, p) * binomial(down, q)),
          variables: z === undefined ? [] : [...Array<number>(up - p).fill(z + 1), ...Array<number>(down - q).fill(z)],
        };
        for (const each of terms)
          longer.push({ ...timesFactor(each, factor), monomial: extended(each.monomial, { mode, up: p, down: q }) });
      }
    }
    terms = longer;
  }
  return terms;
}

/** Multiplies trees out, and numbers the functions of time that it meets in them. */
export class Expander {
  readonly signals: Varying[] = [];
  private readonly numbers = new Map<string, number>();

  expand(tree: Tree): Polynomial {
    switch (tree.kind) {
      case "number":
        return mergeTerms([{ ...termOf([]), weight: tree.value }]);
      case "varying":
        return [
          { ...termOf([]), variables: [2 * memo(this.numbers, tree.key, () => this.signals.push(tree.value) - 1)] },
        ];
      case "ladder":
        return [termOf([{ mode: tree.mode, up: Number(tree.raises), down: Number(!tree.raises) }])];
      case "numberFunction":
        throw new Error("A parity or a projector is no polynomial.");
      case "sum":
        return mergeTerms(tree.operands.flatMap((operand) => this.expand(operand)));
      default:
        return (tree.operands as readonly Tree[]).reduce<Polynomial>(
          (partial, operand) => productOf(partial, this.expand(operand)),
          [termOf([])],
        );
    }
  }
}
