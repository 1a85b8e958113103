/** What equations.ts calls things. The model's own names are kept wherever JavaScript allows. */
import { BINARIES, FUNCTIONS } from "../../../core/functions.ts";
import type { Points } from "../../../core/interpolation.ts";
import type { Factor, Variable } from "../../../core/polynomial.ts";
import type { Scope, Site } from "../../../core/scalar.ts";
import type { Model } from "../../../model/model.ts";
import type { NoisePair } from "../../../symbolic/equations.ts";
import { PLAIN } from "../../../symbolic/print/plain.ts";
import { ScalarPrinter, tableName } from "../../../symbolic/print/scalars.ts";
import { isOwnSite } from "../../lowering/context.ts";
import { KEYWORDS, quoted } from "../names.ts";

/** The two real increments of a noise, then (dW + i dV)/√2 and its conjugate. */
export const INCREMENTS = ["dW", "dV", "dZ", "dZStar"];

/** What equations.ts can import for its coefficients. */
export const FUNCTION_NAMES = [...Object.keys({ ...FUNCTIONS, ...BINARIES }), "entry", "interpolate"];

const RESERVED = [
  ...KEYWORDS.split(" "),
  ..."complex sum compare rowsOf rows t Math NaN Infinity _state _parameters".split(" "),
  ...FUNCTION_NAMES,
  ...INCREMENTS,
];

const isIdentifier = (name: string): boolean => /^[\p{ID_Start}_]\p{ID_Continue}*$/u.test(name);

export const propertyName = (name: string): string => (isIdentifier(name) ? name : quoted(name));

/** g₁ becomes g1. */
export function identifierLike(name: string): string {
  if (isIdentifier(name)) return name;
  const kept = name.normalize("NFKC").replace(/\P{ID_Continue}/gu, "");
  return isIdentifier(kept) ? kept : `_${kept}`;
}

/** The name, with as many underscores after it as make it new. */
export function claim(wanted: string, taken: Set<string>): string {
  let name = identifierLike(wanted);
  while (taken.has(name)) name += "_";
  taken.add(name);
  return name;
}

export class Vocabulary {
  /** Whether α and β carry the name of their mode. */
  readonly namesModes: boolean;
  /** The identifiers that a function's body may hold, indices apart. */
  readonly taken: Set<string>;
  /** The interpolated files that have been named so far. */
  readonly tables = new Map<string, { readonly name: string; readonly points: Points }>();
  private readonly variables = new Map<string, string>();
  private readonly locals = new Map<string, string>();

  constructor({ modes, parameters, lattices }: Model) {
    const declared = [...parameters, ...lattices].map(({ name }) => name);
    const taken = new Set(RESERVED);
    // A name that can stay as it is has the first claim.
    const canStay = (name: string): number => Number(isIdentifier(name) && !RESERVED.includes(name));
    const ordered = declared.toSorted((a, b) => canStay(b) - canStay(a));
    for (const name of ordered) this.locals.set(name, claim(name, taken));
    this.namesModes = modes.length > 1 || declared.some((name) => /^(α|β|alpha|beta)$/.test(name));
    for (const { name } of modes) {
      for (const [side, letter] of ["alpha", "beta"].entries()) {
        this.variables.set(`${side} ${name}`, claim(this.namesModes ? `${letter}_${name}` : letter, taken));
      }
    }
    this.taken = taken;
  }

  table(file: string, points: Points): string {
    const table = this.tables.get(file) ?? { name: claim(`pointsOf_${tableName(file)}`, this.taken), points };
    this.tables.set(file, table);
    return table.name;
  }

  /** Of a parameter or a lattice. */
  local(name: string): string {
    return this.locals.get(name) as string;
  }

  variable({ mode, adjoint }: Pick<Variable, "mode" | "adjoint">): string {
    return this.variables.get(`${Number(adjoint)} ${mode}`) as string;
  }

  drift(variable: Variable): string {
    const name = this.variable(variable);
    return `drift${name[0].toUpperCase()}${name.slice(1)}`;
  }

  /** One name for each pair of noises. */
  noises(pairs: readonly NoisePair[]): string[] {
    const taken = new Set<string>();
    return pairs.map(({ free, kicks }) => {
      if (pairs.length === 1) return "noise";
      const mode = this.namesModes ? `_${kicks[0].variable.mode}` : "";
      const usersOf = (noise: number) => kicks.filter(({ mix }) => mix[noise].re !== 0 || mix[noise].im !== 0).length;
      if (usersOf(0) < 2) return claim(`noiseDiagonal${mode}`, taken);
      if (usersOf(1) === 0) return claim(`noiseDephasing${mode}`, taken);
      const ends = kicks.map(({ variable }) => this.variable(variable) + siteSuffix(variable.site, free));
      return claim(`noiseJoining_${ends.join("_")}`, taken);
    });
  }
}

/** Nothing for an equation's own site; else such as _j, _0 or _iPlus1. */
function siteSuffix(site: Site | null, free: Scope): string {
  if (site === null || isOwnSite(site, free)) return "";
  const text = new ScalarPrinter(PLAIN, []).print(site.position);
  return `_${text
    .replaceAll("+", "Plus")
    .replaceAll("-", "Minus")
    .replace(/\P{ID_Continue}/gu, "")}`;
}

/** a† a† a a gives rateOf_aDag_aDag_a_a. */
export function rateName(free: Scope, factors: readonly Factor[]): string {
  const side = (power: "creation" | "annihilation", mark: string): string[] =>
    factors.flatMap((factor) => Array<string>(factor[power]).fill(factor.mode + mark + siteSuffix(factor.site, free)));
  return `rateOf_${[...side("creation", "Dag"), ...side("annihilation", "")].join("_")}`;
}
