import { isResponse, type Polynomial, plainTime, withResponse } from "../../core/polynomial.ts";
import type { Condition, Scalar, Scope } from "../../core/scalar.ts";
import type { Operator } from "../operator.ts";
import type { Coefficient } from "./coefficient.ts";
import * as C from "./coefficient.ts";
import { areSimultaneous, EarlierTimes } from "./earlier-times.ts";
import * as Q from "./exact.ts";
import { AS_IS, index, type Reading, type SizedDefinitions, withBindings } from "./scalars.ts";
import { type Letter, MAX_TERMS, type Sum, type Summand, Terms, tooManyTerms, weighted } from "./terms.ts";

/** Terms that one product may generate before they are collected. */
const MAX_WORK = 5 * MAX_TERMS;

export const monomial = (letters: readonly Letter[]): Summand => ({
  indices: [],
  conditions: [],
  weight: { value: Q.ONE, powers: [] },
  letters,
});

export const scaled = (terms: Sum, factor: Q.Exact): Summand[] =>
  terms.map((term) => ({ ...term, weight: C.scale([term.weight], factor)[0] }));

/** Whether the letter is an operator at the running time. The others commute with everything. */
export const isLive = (letter: Letter): boolean => letter.at === null && !letter.derivative;

interface Contraction {
  readonly left: readonly Letter[];
  readonly right: readonly Letter[];
  readonly deltas: readonly Condition[];
  readonly ways: bigint;
}

/** Wick's theorem: a^n a†^m = Σ_k k! C(n,k) C(m,k) δ^k a†^(m−k) a^(n−k), for each pair of letters. The first has no contraction. */
function contractions(left: readonly Letter[], right: readonly Letter[], atAllTimes: boolean): Contraction[] {
  let all: Contraction[] = [{ left, right, deltas: [], ways: 1n }];
  left.forEach((x, p) => {
    right.forEach((y, q) => {
      if (x.mode !== y.mode || !(atAllTimes ? areSimultaneous(x, y) : isLive(x) && isLive(y))) return;
      const delta: Condition[] = x.site && y.site ? [{ kind: "sameSite", left: x.site, right: y.site }] : [];
      all = all.flatMap((state) => {
        const [n, m] = [state.left[p].annihilation, state.right[q].creation];
        return Array.from({ length: Math.min(n, m) + 1 }, (_, k) => ({
          left: state.left.with(p, { ...x, annihilation: n - k }),
          right: state.right.with(q, { ...y, creation: m - k }),
          deltas: k === 0 ? state.deltas : [...state.deltas, ...delta],
          ways: state.ways * Q.factorial(k) * Q.binomial(n, k) * Q.binomial(m, k),
        }));
      });
      if (all.length > MAX_TERMS) throw tooManyTerms();
    });
  });
  return all;
}

/** The algebra of normally ordered operators, with sums over sites kept symbolic. */
export class Algebra extends Terms {
  private readonly times: EarlierTimes;

  constructor(definitions: SizedDefinitions, free: Scope) {
    super(definitions, free);
    this.times = new EarlierTimes(definitions);
  }

  add(...sums: readonly Sum[]): Sum {
    return this.collect(sums.flat());
  }

  subtract(a: Sum, b: Sum): Sum {
    return this.add(a, scaled(b, Q.MINUS_ONE));
  }

  scale(a: Sum, coefficient: Coefficient): Sum {
    return this.collect(weighted(a, coefficient));
  }

  multiply(a: Sum, b: Sum): Sum {
    return this.collect(this.products(a, b, "all"));
  }

  /** The product of two functions on phase space. */
  multiplyCommuting(a: Sum, b: Sum): Sum {
    return this.collect(this.products(a, b, "uncontracted"));
  }

  /** The terms with no contraction would cancel, so they are never formed. */
  commutator(a: Sum, b: Sum): Sum {
    return this.subtract(
      this.collect(this.products(a, b, "contracted")),
      this.collect(this.products(b, a, "contracted")),
    );
  }

  adjoint(a: Sum): Sum {
    return this.collect(
      a.map((term) => ({
        ...term,
        weight: this.scalars.reread(term.weight, { ...AS_IS, conjugated: true }),
        letters: term.letters.map((x) => ({ ...x, creation: x.annihilation, annihilation: x.creation })),
      })),
    );
  }

  /** Σ over the scope of `body`, which is given the reading that holds inside. */
  sumOver(scope: Scope, reading: Reading, body: (inner: Reading) => Sum): Sum {
    const indices = scope.indices.map(({ lattice }) => this.freshIndex(lattice));
    const inner = withBindings(
      scope.indices.map(({ name }, k) => [name, index(indices[k].name)]),
      reading,
    );
    const conditions = scope.conditions.map((condition) => this.scalars.condition(condition, inner));
    return this.bind({ indices, conditions }, body(inner));
  }

  /** Sums over indices that were free in `body`. */
  bind({ indices, conditions }: Scope, body: Sum): Sum {
    return this.collect(
      body.map((term) => ({
        ...term,
        indices: [...indices, ...term.indices],
        conditions: [...conditions, ...term.conditions],
      })),
    );
  }

  normalOrder(operator: Operator, reading: Reading = AS_IS): Sum {
    const order = (operand: Operator) => this.normalOrder(operand, reading);
    switch (operator.kind) {
      case "scalar":
        return weighted([monomial([])], this.scalars.read(operator.value, reading));
      case "mode": {
        const site = operator.site && this.scalars.site(operator.site, reading);
        return [monomial([{ mode: operator.mode, site, creation: 0, annihilation: 1, at: null, derivative: false }])];
      }
      case "numberFunction":
        throw new Error("A parity or a projector is no polynomial.");
      case "adjoint":
        return this.adjoint(order(operator.operand));
      case "add":
        return this.collect(operator.terms.flatMap(order));
      case "product":
        return this.product(operator.factors.map(order));
      case "power":
        return this.product(new Array<Sum>(operator.exponent).fill(order(operator.base)));
      case "sum":
        return this.sumOver(operator.scope, reading, (inner) => this.normalOrder(operator.body, inner));
      case "at": {
        const at = this.times.canonical(this.scalars.argument(operator.time, reading));
        const label = (letter: Letter) => ({ ...letter, at: letter.at ?? at });
        return this.collect(order(operator.operand).map((term) => ({ ...term, letters: term.letters.map(label) })));
      }
    }
  }

  fromPolynomial(polynomial: Polynomial, reading: Reading = AS_IS): Sum {
    const terms = polynomial.flatMap(({ scope, coefficient, factors }) =>
      this.sumOver(scope, reading, (inner) => {
        const letters = factors.map((factor) => ({
          ...factor,
          site: factor.site && this.scalars.site(factor.site, inner),
          at: factor.at && this.earlierTime(factor.at, inner),
          derivative: false,
        }));
        return weighted([monomial(letters)], this.scalars.read(coefficient, inner));
      }),
    );
    return this.collect(terms);
  }

  private earlierTime(at: Scalar, reading: Reading): Scalar {
    const time = this.scalars.argument(plainTime(at), reading);
    return isResponse(at) ? withResponse(time) : time;
  }

  /** Of operators as they were written. In any other product, a letter at an earlier time is a number. */
  private product(factors: readonly Sum[]): Sum {
    return factors.length === 0
      ? [monomial([])]
      : factors.reduce((a, b) => this.collect(this.products(a, b, "written")));
  }

  private *products(a: Sum, b: Sum, kept: "all" | "written" | "contracted" | "uncontracted"): Generator<Summand> {
    if (a.length * b.length > (kept === "contracted" ? 20 : 1) * MAX_WORK) throw tooManyTerms();
    const apart = b.map((y) =>
      this.rename(
        y,
        y.indices.map((_, k) => `#r${k}`),
      ),
    );
    let work = 0;
    for (const x of a) {
      for (const y of apart) {
        const all = contractions(x.letters, y.letters, kept === "written");
        const chosen = kept === "uncontracted" ? [all[0]] : kept === "contracted" ? all.slice(1) : all;
        for (const { left, right, deltas, ways } of chosen) {
          if (++work > MAX_WORK) throw tooManyTerms();
          const indices = [...x.indices, ...y.indices];
          const conditions = [...x.conditions, ...y.conditions, ...deltas];
          const letters = kept === "written" ? this.times.inSequence(left, right) : [...left, ...right];
          for (const weight of C.scale(C.multiply([x.weight], [y.weight]), Q.exact(ways))) {
            yield { indices, conditions, weight, letters };
          }
        }
      }
    }
  }
}
