/** Reads a pair of noises from what a noise function gave. The step follows each kick in the form √R × Π x × dW. */
import { complex, type Complex as Mix, scale, ZERO } from "../../core/complex.ts";
import { enumerate } from "../../core/enumerate.ts";
import type { Environment } from "../../core/environment.ts";
import { LindcError } from "../../core/errors.ts";
import { compileSite } from "../../core/evaluate.ts";
import type { Variable } from "../../core/polynomial.ts";
import { ONCE, type Scope, type Site } from "../../core/scalar.ts";
import type { Model } from "../../model/model.ts";
import { range } from "../../runtime/numerics/numbers.ts";
import * as Q from "../../symbolic/algebra/exact.ts";
import { indexNames, toFactor, toPolynomial } from "../../symbolic/algebra/export.ts";
import { Algebra, monomial, scaled } from "../../symbolic/algebra/operators.ts";
import { index, type Reading } from "../../symbolic/algebra/scalars.ts";
import { type Letter, lettersKey, type Sum } from "../../symbolic/algebra/terms.ts";
import { namesInUse } from "../../symbolic/derive.ts";
import type { NoisePair } from "../../symbolic/equations.ts";
import { indexNamesOf } from "../../symbolic/expand.ts";
import { letterOf } from "../../symbolic/noise.ts";
import type { Complex } from "../values/complex.ts";
import { allSites, areSameRows, commonRows, type Expression, ownIndex } from "../values/expression.ts";
import { multiplyOut, renaming, symbol } from "./polynomials.ts";

/** The increments and the roots take part in the algebra as modes of these names. */
const INCREMENT_MODES = ["dW ", "dV "];
const ROOT_MODE = "√";

export const INCREMENTS = INCREMENT_MODES.map((mode) => symbol(mode));

const FORM = "a kick must be a factor times dW, dV or (dW ± i dV); give any other noise a function of its own";

/** What is added to a variable on each of some rows. */
interface Change {
  readonly rows: Scope;
  readonly variable: Variable;
  readonly value: Expression;
}

/** amplitude × roots × factors × (mix[0] dW + mix[1] dV), where the parts of the mix are 0, 1 or ±i. */
interface WrittenKick {
  readonly variable: Variable;
  readonly amplitude: Sum;
  readonly roots: readonly Letter[];
  readonly factors: readonly Letter[];
  readonly mix: readonly [Mix, Mix];
}

const summandsOf = (expression: Expression): Expression[] =>
  expression.kind === "add" ? expression.operands.flatMap(summandsOf) : [expression];

function changesOf(target: Variable, { expression, dependencies }: Complex): Change[] {
  const lattice = target.site?.lattice;
  const parts = summandsOf(expression);
  if (parts.every((part) => part.kind === "scatter")) {
    return parts.map(({ rows, site, operand }) => {
      if (site?.lattice !== lattice)
        throw new LindcError(`a noise is scattered to sites that ${target.mode} is not on`);
      return { rows, variable: { ...target, site }, value: operand };
    });
  }
  const rows = lattice === undefined ? ONCE : allSites(lattice);
  commonRows(rows, dependencies.rows);
  const site = lattice === undefined ? null : { lattice, position: index(ownIndex(lattice)) };
  return [{ rows, variable: { ...target, site }, value: expression }];
}

class PairReader {
  private readonly free: Scope;
  private readonly algebra: Algebra;
  private readonly reading: Reading;
  private readonly radicands: Sum[] = [];

  constructor(
    private readonly model: Model,
    rows: Scope,
  ) {
    const names = indexNames(rows.indices.length, namesInUse(model));
    const indices = rows.indices.map(({ lattice }, k) => ({ name: names[k], lattice }));
    this.reading = renaming(rows, { indices, conditions: [] });
    const { scalars } = new Algebra(model, ONCE);
    this.free = { indices, conditions: rows.conditions.map((condition) => scalars.condition(condition, this.reading)) };
    this.algebra = new Algebra(model, this.free);
  }

  /** Null if all its kicks are zero. */
  pair(changes: readonly Change[]): NoisePair | null {
    const written = changes.flatMap((change) => this.kick(change) ?? []);
    if (written.length === 0) return null;
    if (written.length > 2) throw new LindcError("one function can kick at most two variables");
    const signs = [1, this.relativeSign(written)];
    const { algebra, free } = this;
    const kicks = written.map(({ variable, amplitude, roots, factors, mix }, k) => {
      const variance = mix.filter((part) => part !== ZERO).length;
      const under = roots.flatMap(({ mode, annihilation }) =>
        Array<Sum>(annihilation).fill(this.radicands[Number(mode.slice(1))]),
      );
      const square = [amplitude, amplitude, ...under].reduce((a, b) => algebra.multiplyCommuting(a, b));
      const radicand = toPolynomial(algebra, scaled(square, Q.exact(BigInt(variance))), namesInUse(this.model, free));
      const [first, second] = mix.map((part) =>
        part === ZERO ? part : scale(part, signs[k] * Math.sqrt(1 / variance)),
      );
      return { variable, factors: factors.map(toFactor), radicand, mix: [first, second] as const };
    });
    return { free, kicks };
  }

  /** The symbol for the root of a polynomial. Equal polynomials get the same. */
  private root(radicand: Sum): Sum {
    if (radicand.length === 0) return [];
    const known = this.radicands.findIndex((other) => this.areEqual(other, radicand));
    const mode = `${ROOT_MODE}${known >= 0 ? known : this.radicands.push(radicand) - 1}`;
    return [monomial([letterOf({ mode, site: null, adjoint: false })])];
  }

  private areEqual(a: Sum, b: Sum, ratio = Q.ONE): boolean {
    return this.algebra.subtract(scaled(a, ratio), b).length === 0;
  }

  private kick({ variable: { site, ...target }, value }: Change): WrittenKick | null {
    const { algebra, reading } = this;
    const terms = algebra.collect(multiplyOut(algebra, value, reading, (radicand) => this.root(radicand)));
    if (terms.length === 0) return null;
    const isIncrement = ({ mode }: Letter): boolean => INCREMENT_MODES.includes(mode);
    const isRoot = ({ mode }: Letter): boolean => mode.startsWith(ROOT_MODE);
    const isVariable = (letter: Letter): boolean => !isIncrement(letter) && !isRoot(letter);
    const shared = (keep: (letter: Letter) => boolean): Letter[] | null => {
      const [first, ...others] = terms.map(({ letters }) => letters.filter(keep));
      return others.every((letters) => lettersKey(letters) === lettersKey(first)) ? first : null;
    };
    const roots = shared(isRoot);
    const factors = terms.every(({ indices }) => indices.length === 0) ? shared(isVariable) : null;
    const increments = terms.map(({ letters }) => letters.filter(isIncrement));
    if (!roots || increments.some((found) => found.length !== 1 || found[0].annihilation !== 1))
      throw new LindcError(FORM);
    const [ofW, ofV] = INCREMENT_MODES.map((mode) =>
      terms
        .filter((_, k) => increments[k][0].mode === mode)
        .map((term) => ({ ...term, letters: factors ? [] : term.letters.filter(isVariable) })),
    );
    const variable = { ...target, site: site && algebra.scalars.site(site, reading) };
    const kick = { variable, roots, factors: factors ?? [] };
    if (ofW.length === 0) return { ...kick, amplitude: ofV, mix: [ZERO, complex(1)] };
    if (ofV.length === 0) return { ...kick, amplitude: ofW, mix: [complex(1), ZERO] };
    const turn = [1n, -1n].find((sign) => this.areEqual(ofW, ofV, Q.exact(0n, sign)));
    if (turn === undefined) throw new LindcError(FORM);
    return { ...kick, amplitude: ofW, mix: [complex(1), complex(0, Number(turn))] };
  }

  /** Kicks that share a noise are given one root, whose sign is common to both and so does not matter. */
  private relativeSign(kicks: readonly WrittenKick[]): number {
    const [first, second = []] = kicks.map(({ mix }) => range(2).filter((noise) => mix[noise] !== ZERO));
    if (first.length === 1 && second.length < 2 && first[0] !== second[0]) return 1;
    const [a, b] = kicks;
    const areAlike = `${first}` === `${second}` && lettersKey(a.roots) === lettersKey(b.roots);
    const sign = areAlike && [1n, -1n].find((ratio) => this.areEqual(a.amplitude, b.amplitude, Q.exact(ratio)));
    if (sign) return Number(sign);
    throw new LindcError(
      "two kicks can share an increment only with the same coefficient and root, up to a sign, and (dW ± i dV) must be shared",
    );
  }
}

/** Two kicks on one variable would need a cross term that the step does not have. */
function checkApart({ free, kicks }: NoisePair, environment: Environment): void {
  const [a, b] = kicks.map(({ variable }) => variable);
  if (!b || a.mode !== b.mode || a.adjoint !== b.adjoint) return;
  const locate = (site: Site | null) => (site ? compileSite(site, environment, indexNamesOf(free)) : () => 0);
  const [first, second, rows] = [locate(a.site), locate(b.site), enumerate(free, environment)];
  if (range(rows.count).some((k) => first(rows.row(k)) === second(rows.row(k)))) {
    throw new LindcError(`both kicks fall on the same site of ${a.mode}; leave such rows out`);
  }
}

/** `returned` has what is added to each variable, which stands on its own site. */
export function readPair(
  model: Model,
  environment: Environment,
  returned: readonly (readonly [Variable, Complex])[],
): NoisePair[] {
  const changes = returned.flatMap(([target, value]) => changesOf(target, value));
  if (changes.length === 0) return [];
  const [{ rows }] = changes;
  if (!changes.every((change) => areSameRows(change.rows, rows))) {
    throw new LindcError("the kicks of one function share their increments, so they must be on the same rows");
  }
  const pair = new PairReader(model, rows).pair(changes);
  if (pair) checkApart(pair, environment);
  return pair ? [pair] : [];
}
