/** The output of `lindc derive` for programs. */
import type { Factor, Polynomial, Variable } from "../../core/polynomial.ts";
import type { Scalar, Scope } from "../../core/scalar.ts";
import type { Derivation } from "../derivation.ts";
import type { Drift } from "../equations.ts";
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
  { naming, time, moments, phaseSpace, stratonovich, obstruction }: Derivation,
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
    ...(obstruction === null ? {} : { obstruction }),
  };
}

export const toJson = (derivation: Derivation): NumericDocument | SymbolicDocument =>
  derivation.time === null
    ? toDocument("lindc-symbolic-equations/1", derivation, (x, printer) => printer.print(x))
    : toDocument("lindc-equations/1", derivation, parts);
