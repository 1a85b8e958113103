/** The output of `lindc derive` for programs. */
import type { Factor, Polynomial, Variable } from "../../core/polynomial.ts";
import { joinScopes, ONCE, type Scalar, type Scope } from "../../core/scalar.ts";
import type { Derivation } from "../derivation.ts";
import type { Drift } from "../equations.ts";
import type { Correlation } from "../wigner/equations.ts";
import { PLAIN } from "./plain.ts";
import { Printer } from "./printer.ts";
import { ScalarPrinter } from "./scalars.ts";

/** `mode'^m * mode^n` for each `mode: [m, n]`. */
export type Powers = Readonly<Record<string, readonly [number, number]>>;

export interface NumericTerm {
  readonly coefficient: readonly [re: number, im: number];
  readonly powers: Powers;
}

/** `for` has the clauses of the sum that the term stands in, or of the rows that an equation stands for. */
export interface Ranged {
  readonly for?: string;
}

export interface SymbolicTerm extends Ranged {
  readonly coefficient: string;
  readonly powers: Powers;
}

export interface KickRecord<Term> {
  readonly variable: string;
  readonly powers: Powers;
  readonly radicand: readonly Term[];
  readonly mix: readonly (readonly [re: number, im: number])[];
}

/** A place in `jumps`, and the site of its row. */
export interface NoiseRecord {
  readonly jump: number;
  readonly site: string | null;
}

export interface EquationsDocument<Format, Term> {
  readonly format: Format;
  readonly time?: number;
  readonly moments: readonly (Ranged & { readonly operator: string; readonly rhs: readonly Term[] })[];
  readonly drift: Readonly<Record<string, readonly Term[]>> | null;
  readonly stratonovichDrift?: Readonly<Record<string, readonly Term[]>>;
  readonly diffusion:
    | readonly (Ranged & { readonly row: string; readonly column: string; readonly terms: readonly Term[] })[]
    | null;
  readonly noise: readonly (Ranged & { readonly kicks: readonly KickRecord<Term>[] })[] | null;
  readonly obstruction?: string;
  /** The rest is there with truncated Wigner only, whose `noise` is null. */
  readonly method?: "wigner";
  readonly jumps?: readonly (Ranged & {
    readonly rate: readonly Term[] | null;
    readonly kicks: readonly (Ranged & { variable: string; direct: readonly Term[]; conjugate: readonly Term[] })[];
  })[];
  readonly correlations?: readonly (Ranged & { row: NoiseRecord; column: NoiseRecord; terms: readonly Term[] })[];
  readonly dropped?: readonly (Ranged & { readonly variables: readonly string[]; readonly terms: readonly Term[] })[];
}

export type NumericDocument = EquationsDocument<"lindc-equations/1", NumericTerm>;
export type SymbolicDocument = EquationsDocument<"lindc-symbolic-equations/1", SymbolicTerm>;

/** The value of re + im i, as `Instantiation` writes it. */
function parts(x: Scalar): [number, number] {
  if (x.kind === "add") return [parts(x.terms[0])[0], parts(x.terms[1])[1]];
  if (x.kind === "multiply") return [0, parts(x.factors[0])[0]];
  if (x.kind === "number") return [x.value, 0];
  throw new Error(`a ${x.kind} is left in a numeric equation`);
}

function toDocument<Format, Coefficient>(
  format: Format,
  { naming, time, moments, phaseSpace, wigner, stratonovich, obstruction }: Derivation,
  coefficient: (x: Scalar, printer: ScalarPrinter) => Coefficient,
): EquationsDocument<Format, Ranged & { coefficient: Coefficient; powers: Powers }> {
  const scalars = new ScalarPrinter(PLAIN, naming.taken);
  const name = ({ mode, site, adjoint }: Variable) => PLAIN.operator(mode, scalars.site(site), adjoint, 1);
  const ranged = (scope: Scope): Ranged => {
    const clauses = PLAIN.forEach(scalars.summation(scope));
    return clauses ? { for: clauses } : {};
  };
  const powers = (factors: readonly Factor[]): Powers =>
    Object.fromEntries(
      factors.map((factor) => {
        const mode = name({ ...factor, adjoint: false });
        return [factor.at ? PLAIN.at(scalars.print(factor.at), mode) : mode, [factor.creation, factor.annihilation]];
      }),
    );
  const terms = (polynomial: Polynomial, free: Scope) =>
    polynomial.map((term) => ({
      coefficient: coefficient(term.coefficient, scalars.within(free).within(term.scope)),
      powers: powers(term.factors),
      ...ranged(term.scope),
    }));
  const drift = (all: readonly Drift[]) =>
    Object.fromEntries(all.map(({ free, variable, rhs }) => [name(variable), terms(rhs, free)]));
  const constant = (coefficient: Scalar, free: Scope) => terms([{ scope: ONCE, coefficient, factors: [] }], free);
  const noiseOf = ({ jump, site }: Correlation["row"]) => ({ jump, site: scalars.site(site) });
  return {
    format,
    ...(time === null ? {} : { time }),
    moments: moments.map(({ label, free, operator, rhs }) => ({
      operator: label ?? new Printer(PLAIN, naming).polynomial(operator, "operators", free),
      ...ranged(free),
      rhs: terms(rhs, free),
    })),
    drift: phaseSpace && drift(phaseSpace.drift),
    ...(stratonovich && { stratonovichDrift: drift(stratonovich) }),
    diffusion:
      phaseSpace?.diffusion.map(({ free, row, column, value }) => ({
        row: name(row),
        column: name(column),
        ...ranged(free),
        terms: terms(value, free),
      })) ?? null,
    noise:
      phaseSpace?.noise.map(({ free, kicks }) => ({
        ...ranged(free),
        kicks: kicks.map(({ variable, factors, radicand, mix }) => ({
          variable: name(variable),
          powers: powers(factors),
          radicand: terms(radicand, free),
          mix: mix.map(({ re, im }) => [re, im] as const),
        })),
      })) ?? null,
    ...(wigner && {
      method: "wigner",
      noise: null,
      jumps: wigner.jumps.map(({ free, rate, kicks }) => ({
        ...ranged(free),
        rate: rate && constant(rate, free),
        kicks: kicks.map(({ scope, variable, direct, conjugate }) => ({
          variable: name(variable),
          ...ranged(scope),
          direct: terms(direct, joinScopes(free, scope)),
          conjugate: terms(conjugate, joinScopes(free, scope)),
        })),
      })),
      correlations: wigner.correlations.map(({ scope, row, column, value }) => ({
        row: noiseOf(row),
        column: noiseOf(column),
        ...ranged(scope),
        terms: constant(value, scope),
      })),
      dropped: wigner.dropped.map(({ scope, variables, value }) => ({
        variables: variables.map(name),
        ...ranged(scope),
        terms: terms(value, scope),
      })),
    }),
    ...(obstruction === null ? {} : { obstruction }),
  };
}

export const toJson = (derivation: Derivation): NumericDocument | SymbolicDocument =>
  derivation.time === null
    ? toDocument("lindc-symbolic-equations/1", derivation, (x, printer) => printer.print(x))
    : toDocument("lindc-equations/1", derivation, parts);
