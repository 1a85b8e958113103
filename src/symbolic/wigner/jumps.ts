/**
 * The noise of truncated Wigner. A jump operator with the symbol ℓ kicks α by (∂ℓ̄/∂β dZ − ∂ℓ/∂β conj(dZ)) / √2. That is
 * the whole diffusion of a linear jump, and the leading part, which is always positive, of a nonlinear one.
 */
import { groupBy } from "../../core/group.ts";
import { ONCE, type Scalar, type Scope } from "../../core/scalar.ts";
import * as C from "../algebra/coefficient.ts";
import { keyOf } from "../algebra/conditions.ts";
import * as Q from "../algebra/exact.ts";
import { indexNames } from "../algebra/export.ts";
import { Algebra, monomial, scaled } from "../algebra/operators.ts";
import { siteAt } from "../algebra/scalars.ts";
import { type Letter, lettersKey, type Sum, type Summand } from "../algebra/terms.ts";
import { namesInUse } from "../derive.ts";
import { overJumps } from "../generator.ts";
import type { Dissipator, Liouvillian } from "../operator.ts";
import { applyTo, gradient, MINUS_HALF, reorder, toDerivatives } from "./calculus.ts";
import type { Correlation, Jump, WignerEquations } from "./equations.ts";

/** Σ over the dissipators of −½ rate × the product of the Poisson brackets {·, m̄} and {·, ℓ}. */
function overBrackets(algebra: Algebra, { dissipators }: Liouvillian, product: (x: Sum, y: Sum) => Sum): Sum {
  const bracket = (operator: Sum): Sum => {
    const symbol = reorder(algebra, operator, MINUS_HALF);
    return algebra.subtract(gradient(symbol, true), gradient(symbol, false));
  };
  return dissipators.flatMap((dissipator) =>
    overJumps(algebra, dissipator, (raise, lower) => scaled(product(bracket(raise), bracket(lower)), MINUS_HALF)),
  );
}

/** The terms of second order that the noise gives. */
export const noiseGenerator = (algebra: Algebra, liouvillian: Liouvillian): Sum =>
  overBrackets(algebra, liouvillian, (x, y) => algebra.multiplyCommuting(x, y));

/** What the drift gains when the noise is read in Stratonovich's sense, as terms of first order. */
export const stratonovichShift = (algebra: Algebra, liouvillian: Liouvillian): Sum =>
  overBrackets(algebra, liouvillian, (x, y) =>
    scaled([...applyTo(algebra, x, y), ...applyTo(algebra, y, x)], MINUS_HALF),
  );

function jumpOf(liouvillian: Liouvillian, algebra: Algebra, free: Scope, rate: Scalar | null, symbol: Sum): Jump {
  const slopes = (sum: Sum) =>
    toDerivatives(algebra, algebra.collect(gradient(sum, true)), namesInUse(liouvillian, free));
  const [direct, conjugate] = [slopes(algebra.adjoint(symbol)), slopes(scaled(symbol, Q.MINUS_ONE))];
  const kicks = groupBy([...direct, ...conjugate], ({ scope, variables }) => JSON.stringify([scope, variables])).map(
    (like) => ({
      scope: like[0].scope,
      variable: like[0].variables[0],
      direct: like.find((each) => direct.includes(each))?.value ?? [],
      conjugate: like.find((each) => conjugate.includes(each))?.value ?? [],
    }),
  );
  return { free, rate, kicks };
}

/** A dissipator with the symbols of its two jump operators. Their constant terms give no noise and are left out. */
interface Symbols {
  readonly dissipator: Dissipator;
  readonly algebra: Algebra;
  readonly left: Sum;
  readonly right: Sum;
}

function symbolsOf(liouvillian: Liouvillian, dissipator: Dissipator): Symbols {
  const algebra = new Algebra(liouvillian, dissipator.scope);
  const [left, right] = [dissipator.left, dissipator.right].map((operator) =>
    reorder(algebra, algebra.normalOrder(operator), MINUS_HALF).filter(({ letters }) => letters.length > 0),
  );
  return { dissipator, algebra, left, right };
}

const isCross = ({ dissipator }: Symbols): boolean => dissipator.left !== dissipator.right;
const termsOf = ({ left, right }: Symbols): Summand[] => [...left, ...right];
const isOnOneSite = ({ letters }: Summand): boolean =>
  letters.every(({ site }) => keyOf(site) === keyOf(letters[0].site));
/** A product, whatever its site. */
const shapeOf = ({ letters }: Summand): string => lettersKey(letters.map((letter) => ({ ...letter, site: null })));

/** The cross terms, and the dissipators that share a product with them: only together is their rate matrix positive. */
function correlatedAmong(all: readonly Symbols[]): Symbols[] {
  const found = new Set(all.filter(isCross));
  for (const member of found) {
    const shapes = new Set(termsOf(member).map(shapeOf));
    for (const other of all) {
      const terms = termsOf(other);
      if (terms.every(isOnOneSite) && terms.some((term) => shapes.has(shapeOf(term)))) found.add(other);
    }
  }
  return [...found];
}

/** A cross term whose noise cannot be written site by site, if there is one. */
export const findSpreadCrossTerm = (liouvillian: Liouvillian): Dissipator | undefined =>
  liouvillian.dissipators.find(
    (each) => each.left !== each.right && !termsOf(symbolsOf(liouvillian, each)).every(isOnOneSite),
  );

/** One product on every site of its lattice. */
function productJump(liouvillian: Liouvillian, letters: readonly Letter[]): Jump {
  const [name] = indexNames(1, namesInUse(liouvillian));
  const lattice = letters[0].site?.lattice;
  const free = lattice === undefined ? ONCE : { indices: [{ name, lattice }], conditions: [] };
  const site = lattice === undefined ? null : siteAt(name, lattice);
  const product = monomial(letters.map((letter) => ({ ...letter, site })));
  return jumpOf(liouvillian, new Algebra(liouvillian, free), free, null, [product]);
}

/** rate × D(Σ l x, Σ k y) correlates the noises of the products y and x by rate × l × conj(k). */
function correlationsOf(liouvillian: Liouvillian, symbols: Symbols, shapes: readonly string[]): Correlation[] {
  const { dissipator, algebra, left, right } = symbols;
  const taken = namesInUse(liouvillian, dissipator.scope);
  const endOf = (term: Summand) => ({ jump: shapes.indexOf(shapeOf(term)), site: term.letters[0].site });
  return left.flatMap((bound) => {
    const x = algebra.rename(bound, indexNames(bound.indices.length, taken));
    const names = [...taken, ...x.indices.map(({ name }) => name)];
    return right.map((other) => {
      const y = algebra.rename(other, indexNames(other.indices.length, names));
      const partner: Scalar = { kind: "call", name: "conj", argument: C.toScalar([y.weight]) };
      const value: Scalar = { kind: "multiply", factors: [dissipator.rate, C.toScalar([x.weight]), partner] };
      const scope = {
        indices: [dissipator.scope, x, y].flatMap(({ indices }) => indices),
        conditions: [dissipator.scope, x, y].flatMap(({ conditions }) => conditions),
      };
      return { scope, row: endOf(y), column: endOf(x), value: C.toScalar(algebra.scalars.read(value)) };
    });
  });
}

export function deriveJumps(liouvillian: Liouvillian): Pick<WignerEquations, "jumps" | "correlations"> {
  const all = liouvillian.dissipators.map((dissipator) => symbolsOf(liouvillian, dissipator));
  const correlated = correlatedAmong(all);
  const products = groupBy(correlated.flatMap(termsOf), shapeOf).map(([first]) => first);
  const independent = all
    .filter((symbols) => !correlated.includes(symbols) && symbols.left.length > 0)
    .map(({ dissipator: { scope, rate }, algebra, left }) => jumpOf(liouvillian, algebra, scope, rate, left));
  return {
    jumps: [...products.map(({ letters }) => productJump(liouvillian, letters)), ...independent],
    correlations: correlated.flatMap((symbols) => correlationsOf(liouvillian, symbols, products.map(shapeOf))),
  };
}
