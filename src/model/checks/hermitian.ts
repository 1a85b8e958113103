import { abs, add, type Complex, subtract, ZERO } from "../../core/complex.ts";
import { ONCE } from "../../core/scalar.ts";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import { LIMITS } from "../../diagnostics/limits.ts";
import { quote } from "../context.ts";
import { formatNumber, type Numbers } from "../numbers.ts";
import { mapAll } from "../reporter.ts";
import { adjointOf, operatorSum, type WrittenTerm } from "../values.ts";
import { coefficientsOf } from "./finite.ts";
import { antiHermitianPart, type Monomial, monomialsOf, ordered, tooManyToCheck } from "./monomials.ts";
import { sampleTimes } from "./sampling.ts";

/** Relative to the coefficients that should cancel; and to the largest of all, for a zero such as cos(π/2). */
export const TOLERANCE = 1e-10;
export const ROUNDING = 1e-15;

/** What the terms of H, and those of H†, give to one monomial. */
interface Tally {
  readonly own: { readonly term: WrittenTerm; readonly monomial: Monomial }[];
  readonly adjoint: Monomial[];
}

function tally(terms: readonly WrittenTerm[], numbers: Numbers): Map<string, Tally> {
  const tallies = new Map<string, Tally>();
  const tallyOf = ({ name }: Monomial): Tally => {
    const found = tallies.get(name) ?? { own: [], adjoint: [] };
    tallies.set(name, found);
    return found;
  };
  let count = 0;
  for (const term of terms) {
    const { operator, span } = term;
    const [own, adjoint] = [operator, adjointOf(operator)].map((side) =>
      monomialsOf(ordered(side, ONCE, span, numbers), ONCE, span, numbers),
    );
    count += own.length;
    if (count > LIMITS.checkedEntries) throw tooManyToCheck(span, "the Hamiltonian");
    for (const monomial of own) tallyOf(monomial).own.push({ term, monomial });
    for (const monomial of adjoint) tallyOf(monomial).adjoint.push(monomial);
  }
  return tallies;
}

const total = (values: readonly Complex[]): Complex => values.reduce(add, ZERO);
const weight = (values: readonly Complex[]): number => values.reduce((sum, value) => sum + abs(value), 0);

interface Mismatch {
  readonly name: string;
  readonly inH: Complex;
  readonly inAdjoint: Complex;
}

/** For each term that is to blame, one monomial on which H and H† differ. */
function mismatches(tallies: ReadonlyMap<string, Tally>, time: number): Map<WrittenTerm, Mismatch> {
  const evaluated = [...tallies].map(([name, { own, adjoint }]) => ({
    name,
    own,
    values: own.map(({ monomial }) => monomial.coefficient(time)),
    mirrored: adjoint.map(({ coefficient }) => coefficient(time)),
  }));
  const largest = evaluated.reduce((most, { values }) => Math.max(most, weight(values)), 0);
  const blamed = new Map<WrittenTerm, Mismatch>();
  for (const { name, own, values, mirrored } of evaluated) {
    const [inH, inAdjoint] = [total(values), total(mirrored)];
    const allowed = TOLERANCE * (weight(values) + weight(mirrored)) + ROUNDING * largest;
    // Each mismatch shows twice, on a monomial and on its adjoint; the larger of the two is named.
    if (abs(subtract(inH, inAdjoint)) <= allowed || abs(inH) < abs(inAdjoint) * (1 - TOLERANCE)) continue;
    const { term } = own.findLast((_, n) => abs(values[n]) > 0) ?? own[0];
    if (!blamed.has(term)) blamed.set(term, { name, inH, inAdjoint });
  }
  return blamed;
}

function refusal(text: string, { span }: WrittenTerm, { name, inH, inAdjoint }: Mismatch, when: string): Refusal {
  const term = quote(text, span);
  if (abs(inAdjoint) === 0) {
    const hint = `add it with \`h.c.\`, in brackets of their own: \`(${term.slice(1, -1)} + h.c.)\``;
    return new Refusal(span, `the Hamiltonian is not Hermitian: ${term} lacks its adjoint`, hint);
  }
  const values = `\`${name}\` has the coefficient ${formatNumber(inH)} in H but ${formatNumber(inAdjoint)} in H†${when}`;
  const hint = `${values}; a term and its adjoint need conjugate coefficients, and loss belongs in \`dissipator\``;
  return new Refusal(span, `the Hamiltonian is not Hermitian: ${term} is not matched by its adjoint`, hint);
}

/** `statements` holds the terms of each `hamiltonian` statement. Sites are only gone through where algebra cannot tell. */
export function checkHermitian(statements: readonly (readonly WrittenTerm[])[], text: string, numbers: Numbers): void {
  const inDoubt = (terms: readonly WrittenTerm[]): boolean => {
    const residual = antiHermitianPart(operatorSum(terms.map(({ operator }) => operator)));
    return terms.length > 0 && ordered(residual, ONCE, terms[0].span, numbers).length > 0;
  };
  const doubtful = statements.filter(inDoubt).flat();
  if (!inDoubt(doubtful)) return;
  const terms = doubtful.filter((term) => inDoubt([term]));
  const tallies = tally(terms, numbers);
  const coefficients = terms.flatMap(({ operator }) => coefficientsOf(operator, ONCE));
  const times = sampleTimes(coefficients, 4 * tallies.size, terms[0].span, numbers);
  for (const time of times) {
    const when = times.length > 1 ? ` at t = ${formatNumber({ re: time, im: 0 })}` : "";
    mapAll([...mismatches(tallies, time)], ([term, mismatch]) => {
      throw refusal(text, term, mismatch, when);
    });
  }
}
