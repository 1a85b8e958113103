/**
 * A sum over three or more independent indices, such as Σ T_mnpq β_n α_p α_q for each m. Its coefficients are a matrix
 * T[(m, p), (n, q)] = Σ_k U[(m, p), k] V[(n, q), k] of a rank that the host finds: 2M − 1 for four-wave mixing of M modes.
 * The sum is then Σ_p α_p Σ_k U (Σ_nq V β_n α_q), which is three gathers. A Fourier transform takes the same three.
 */
import type { MatrixTerm } from "../../core/factorisation.ts";
import type { Factor, Term } from "../../core/polynomial.ts";
import type { Scale } from "../../core/recipe.ts";
import type { Scope } from "../../core/scalar.ts";
import { permutations } from "../../symbolic/algebra/terms.ts";
import { type InnerSum, kindOf, singleFactors } from "../../symbolic/separation.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import type { Context, Field } from "./context.ts";
import { Family } from "./family.ts";
import { gatherPair } from "./variables.ts";

type Kind = "dense" | "transform";

const [ROWS, COLUMNS] = [0, 1];

/** The larger half goes to the columns. It is a density β α if it can be, since interactions couple densities. */
function dealOut(kind: Kind, factors: readonly Factor[]): [row: Factor[], column: Factor[]] {
  if (kind === "transform") return [[], singleFactors(factors)];
  const sorted = singleFactors(factors).sort((a, b) => (kindOf(a) < kindOf(b) ? -1 : 1));
  const partnerOf = (x: Factor): number => sorted.findIndex((y) => y.mode === x.mode && y.creation !== x.creation);
  const first = sorted.findIndex((factor) => partnerOf(factor) >= 0);
  const density = first < 0 ? [] : [first, partnerOf(sorted[first])];
  const ordered = [...density.map((k) => sorted[k]), ...sorted.filter((_, k) => !density.includes(k))];
  const count = Math.max(2, Math.ceil(ordered.length / 2));
  return [ordered.slice(count), ordered.slice(0, count)];
}

/** Factors of one kind may change places between row and column. */
function matrixTerm(kind: Kind, free: Scope, { scope, coefficient, factors }: Term): MatrixTerm {
  const [row, column] = dealOut(kind, factors);
  const all = [...row, ...column];
  const orders = (kind === "dense" ? permutations(all) : [all]).filter((order) =>
    order.every((factor, k) => kindOf(factor) === kindOf(all[k])),
  );
  const pairings = orders.map((order): MatrixTerm["pairings"][number] => {
    const sites = order.map(({ site }) => site);
    return [
      { family: ROWS, places: ["element", ...sites.slice(0, row.length)] },
      { family: COLUMNS, places: sites.slice(row.length) },
    ];
  });
  const distinct = new Map(pairings.map((pairing) => [JSON.stringify(pairing), pairing]));
  return { free, scope, value: coefficient, pairings: [...distinct.values()] };
}

export function factorisedSum(
  context: Context,
  kind: Kind,
  { free, terms }: InnerSum,
  field: Field,
): { value: Pair; scales: Scale[] } {
  const { builder, complex, coefficients } = context;
  const factorisation = builder.factorisation({ kind, terms: terms.map((term) => matrixTerm(kind, free, term)) });
  const [rows, columns] = [ROWS, COLUMNS].map((family) => new Family(context, factorisation, family));
  const [rowFactors, columnFactors] = dealOut(kind, terms[0].factors);
  const isReal = coefficients.areReal(terms.map(({ coefficient }) => coefficient));
  const keep = (name: string, title: string, domain: number, value: Pair): number =>
    builder.keepOnce(name, title, domain, flatten([value]));

  const product = complex.product(columnFactors.map((factor, place) => columns.variable(field, factor, place)));
  const products = keep("summand", "Products to be summed", columns.domain, product);
  const partial = columns.weighted(false, isReal, (...links) => gatherPair(context, ...links, products, 0));
  const partials = keep("partial", "Partial sums, one for each unit of the rank", rows.rank, partial);
  const whole = complex.product([
    rows.weighted(true, isReal, (...links) => gatherPair(context, ...links, partials, 0)),
    ...rowFactors.map((factor, k) => rows.variable(field, factor, k + 1)),
  ]);
  const wholes = keep("summand", "The partial sums times the other factors", rows.domain, whole);
  return { value: rows.total(wholes, 0, builder.domain(free)), scales: [{ factorisation }] };
}
