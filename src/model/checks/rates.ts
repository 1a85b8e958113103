import { abs, add, type Complex, conjugate, multiply, subtract, ZERO } from "../../core/complex.ts";
import { ascending, evenSelection } from "../../core/curve.ts";
import { compileScalar } from "../../core/evaluate.ts";
import { negativeTimes } from "../../core/times.ts";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import { LIMITS } from "../../diagnostics/limits.ts";
import type { Dissipator, Operator } from "../../symbolic/operator.ts";
import { quote } from "../context.ts";
import { formatNumber, located, type Numbers } from "../numbers.ts";
import { Refusals } from "../reporter.ts";
import { contains, indexNames, narrow } from "../trees.ts";
import { dissipatorCoefficients } from "./finite.ts";
import { ROUNDING, TOLERANCE } from "./hermitian.ts";
import { monomialsOf, ordered, tooManyToCheck } from "./monomials.ts";
import { indefiniteRow } from "./positive.ts";
import { findValue, sampleTimes } from "./sampling.ts";

/** With L = Σ l_m x_m and M = Σ k_n x_n over monomials x, rate × D(L, M) adds rate × l_m × conj(k_n) to entry (m, n). */
interface Contribution {
  readonly source: Dissipator;
  readonly row: number;
  readonly column: number;
  readonly value: (time: number) => Complex;
}

class RateMatrix {
  readonly contributions: Contribution[] = [];
  private readonly ids = new Map<string, number>();

  constructor(dissipators: readonly Dissipator[], numbers: Numbers) {
    for (const source of dissipators) this.include(source, numbers);
  }

  nameOf(id: number): string {
    return [...this.ids.keys()][id];
  }

  /** The entries, and for each row the size of an error in it that is due to rounding alone. */
  at(time: number): { entries: Map<number, Complex>[]; slack: number[] } {
    const entries = Array.from(this.ids, () => new Map<number, Complex>());
    const weights = entries.map(() => 0);
    for (const { row, column, value } of this.contributions) {
      const entry = value(time);
      entries[row].set(column, add(entries[row].get(column) ?? ZERO, entry));
      if (!entries[column].has(row)) entries[column].set(row, ZERO);
      weights[row] += abs(entry);
    }
    const floor = weights.reduce((most, weight) => Math.max(most, ROUNDING * weight), Number.MIN_VALUE);
    return { entries, slack: weights.map((weight) => TOLERANCE * weight + floor) };
  }

  private include(source: Dissipator, numbers: Numbers): void {
    const { scope, span } = source;
    const [left, right] = [source.left, source.right].map((jump) => this.vectors(jump, source, numbers));
    const rate = compileScalar(source.rate, numbers.environment, indexNames(scope));
    const rows = numbers.rows(scope, span);
    for (let n = 0; n < rows.count; n++) {
      const indices = Array.from(rows.row(n));
      const [ls, ks] = [left.get(indices.join()) ?? [], right.get(indices.join()) ?? []];
      if (this.contributions.length + ls.length * ks.length > LIMITS.checkedEntries) {
        throw tooManyToCheck(span, "the rate matrix");
      }
      for (const l of ls) {
        for (const k of ks) {
          const value = (t: number) =>
            multiply(rate(indices, t), multiply(l.coefficient(t), conjugate(k.coefficient(t))));
          this.contributions.push({ source, row: l.id, column: k.id, value });
        }
      }
    }
  }

  /** A jump operator as a vector over monomials, for each row of its scope. */
  private vectors(jump: Operator, { scope, span }: Dissipator, numbers: Numbers) {
    const vectors = new Map<string, { id: number; coefficient: (time: number) => Complex }[]>();
    for (const { name, row, coefficient } of monomialsOf(ordered(jump, scope, span, numbers), scope, span, numbers)) {
      const id = this.ids.get(name) ?? this.ids.size;
      this.ids.set(name, id);
      const vector = vectors.get(row) ?? [];
      vectors.set(row, vector);
      vector.push({ id, coefficient });
    }
    return vectors;
  }
}

const isDiagonal = ({ left, right }: Dissipator): boolean => left === right;

const MOST_DIPS = 64;

/** Times at which a rate is negative on some site, however briefly. */
function dipsOf({ scope, rate, span }: Dissipator, numbers: Numbers): number[] {
  if (!contains(rate, "time")) return [];
  const own = narrow(scope, rate);
  numbers.checkRows(own, span);
  const dips = located(span, () => negativeTimes([{ scope: own, value: rate }], numbers.environment, numbers.horizon));
  return evenSelection(dips, MOST_DIPS);
}

function badRate(source: Dissipator, numbers: Numbers) {
  const isBad = ({ re, im }: Complex): boolean => re < 0 || Math.abs(im) > TOLERANCE * re;
  return findValue({ scope: source.scope, value: source.rate }, source.span, numbers, isBad, dipsOf(source, numbers));
}

class RateCheck {
  /** Only these can spoil the matrix: any other is rate × D(L) with a rate that is never negative. */
  readonly suspects: ReadonlySet<Dissipator>;

  constructor(
    dissipators: readonly Dissipator[],
    private readonly text: string,
    private readonly numbers: Numbers,
  ) {
    this.suspects = new Set(dissipators.filter((term) => !isDiagonal(term) || badRate(term, numbers)));
  }

  fault(dissipators: readonly Dissipator[]): Refusal | undefined {
    const matrix = new RateMatrix(dissipators, this.numbers);
    const coefficients = dissipators.flatMap(dissipatorCoefficients);
    const times = ascending([
      ...sampleTimes(coefficients, 8 * matrix.contributions.length, dissipators[0].span, this.numbers),
      ...dissipators
        .filter((term) => this.suspects.has(term) && isDiagonal(term))
        .flatMap((term) => dipsOf(term, this.numbers)),
    ]);
    for (const time of times) {
      const fault = this.faultAt(matrix, time, times.length > 1 ? ` at t = ${formatNumber({ re: time, im: 0 })}` : "");
      if (fault) return fault;
    }
    return undefined;
  }

  private faultAt(matrix: RateMatrix, time: number, when: string): Refusal | undefined {
    const { entries, slack } = matrix.at(time);
    const suspected = matrix.contributions.filter(({ source }) => this.suspects.has(source));
    for (const { source, row, column } of suspected) {
      const [entry, mirror] = [entries[row].get(column) ?? ZERO, entries[column].get(row) ?? ZERO];
      if (abs(subtract(entry, conjugate(mirror))) <= slack[row] + slack[column]) continue;
      const [l, m] = [matrix.nameOf(row), matrix.nameOf(column)];
      const rates = `\`D(${l}, ${m})\` has the rate ${formatNumber(entry)}${when}`;
      const hint = `${rates}, so ${l === m ? "it is not real" : `\`D(${m}, ${l})\` needs its conjugate; \`+ h.c.\` adds that`}`;
      return this.rateFault(source) ?? new Refusal(source.span, "the rate matrix is not Hermitian", hint);
    }
    const failed = indefiniteRow(entries, slack);
    if (failed === null) return undefined;
    const { source } = suspected.find(({ row, column }) => row === failed || column === failed) ?? suspected[0];
    if (failed === "too large") return tooManyToCheck(source.span, "the rate matrix");
    const hint =
      "cross terms are too strong: the rate of `D(L, M)` can be at most √(rate of `D(L)` × rate of `D(M)`) in size";
    return (
      this.rateFault(source) ?? new Refusal(source.span, `the rate matrix is not positive semidefinite${when}`, hint)
    );
  }

  rateFault(source: Dissipator): Refusal | undefined {
    const found = isDiagonal(source) ? badRate(source, this.numbers) : undefined;
    if (found === undefined) return undefined;
    const negative = found.value.re < 0 && Math.abs(found.value.im) <= TOLERANCE * -found.value.re;
    const message = `the rate in ${quote(this.text, source.span)} is ${negative ? "negative" : "not real"}: ${formatNumber(found.value)}${found.where}`;
    const hint = negative
      ? "a rate is 0 or more; gain is `rate * D(a')`"
      : "a rate is a real number; take `abs(x)^2` of an amplitude";
    return new Refusal(source.span, message, hint);
  }
}

/** The rate matrix, taken over normally ordered monomials so that overlapping jump operators add up, must be positive. */
export function checkRates(dissipators: readonly Dissipator[], text: string, numbers: Numbers): void {
  const check = new RateCheck(dissipators, text, numbers);
  if (check.suspects.size === 0) return;
  // A sound collective jump only helps, and it fills the whole matrix: leave it out unless it is needed.
  const local = dissipators.filter((term) => check.suspects.has(term) || !contains(term.left, "sum"));
  let fault = check.fault(local);
  if (fault && local.length < dissipators.length) fault = check.fault(dissipators);
  if (fault === undefined) return;
  // With no cross term to share the blame, each bad rate is an error of its own.
  const rates = dissipators.every(isDiagonal) ? [...check.suspects].flatMap((term) => check.rateFault(term) ?? []) : [];
  throw new Refusals([fault, ...rates].map(({ diagnostic }) => diagnostic));
}
