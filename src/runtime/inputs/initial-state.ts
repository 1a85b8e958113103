import { abs, type Complex, complex, conjugate, exp, multiply, ONE, sqrt, ZERO } from "../../core/complex.ts";
import type { InitialState } from "../../core/description.ts";
import { type InitialQuantity, type Part, SMALL_ODD_CAT } from "../../core/recipe.ts";
import { ONCE } from "../../core/scalar.ts";
import type { CoefficientRows } from "./rows.ts";

export type SiteState = Readonly<Partial<Record<InitialQuantity, Complex>>> & { readonly occupation: number };

/** Two real Gaussians that give ⟨βα⟩ = n and ⟨α²⟩ = m e^(iθ). */
function gaussian(n: number, m: number, theta: number): SiteState {
  const turn = exp(complex(0, theta / 2));
  const [wide, narrow] = [m + n, m - n].map((variance) => sqrt(complex(variance / 2)));
  const spread = (variance: number): number => Math.sqrt(Math.max(0, variance + 0.5) / 2);
  return {
    occupation: n,
    wigner1: multiply(turn, complex(spread(n + m))),
    wigner2: multiply(turn, complex(0, spread(n - m))),
    alpha1: multiply(turn, wide),
    alpha2: multiply(turn, narrow),
    beta1: multiply(conjugate(turn), wide),
    beta2: multiply(conjugate(turn), complex(-narrow.re, -narrow.im)),
  };
}

/** The weights of (α₀, α₀*) and (α₀, −α₀*) are as 1 to ±exp(−2|α₀|²). */
function cat(value: Complex, isOdd: boolean): SiteState {
  const n = abs(value) ** 2;
  const occupation = isOdd ? n / Math.tanh(n) || 1 : n * Math.tanh(n);
  if (isOdd && n < SMALL_ODD_CAT)
    return { occupation, cat: value, isSmallOddCat: ONE, logDiagonal: complex(Math.log(n / Math.sinh(n) || 1)) };
  const overlap = Math.exp(-2 * n);
  const logDiagonal = -Math.log1p(isOdd ? -overlap : overlap);
  return {
    occupation,
    cat: value,
    isCat: ONE,
    crossShare: complex(overlap / (1 + overlap)),
    logDiagonal: complex(logDiagonal),
    logCross: complex(logDiagonal - 2 * n, isOdd ? Math.PI : 0),
  };
}

function siteState(state: InitialState["state"], value: Complex): SiteState {
  switch (state) {
    case "coherent":
      return { occupation: abs(value) ** 2, centre: value };
    case "fock":
      return { occupation: value.re, quanta: value };
    case "thermal":
      return gaussian(value.re, 0, 0);
    case "squeezed": {
      const r = abs(value);
      const squeezed = gaussian(Math.sinh(r) ** 2, -Math.sinh(r) * Math.cosh(r), Math.atan2(value.im, value.re));
      return r > 0 ? { ...squeezed, isSqueezed: ONE } : squeezed;
    }
    case "cat":
    case "oddCat":
      return cat(value, state === "oddCat");
  }
}

/** How a mode starts on each site that is not in the vacuum. */
export function initialStates(
  initial: readonly InitialState[],
  mode: string,
  rowsOf: (part: Part) => CoefficientRows,
): Map<number, SiteState> {
  const states = new Map<number, SiteState>();
  for (const { scope, site, state, value } of initial.filter((statement) => statement.mode === mode)) {
    const rows = rowsOf({ free: ONCE, scope, value });
    for (const [row, number] of rows.sites(site).entries()) states.set(number, siteState(state, rows.valueAt(row, 0)));
  }
  return states;
}

/**
 * The least probability with which a site's β changes sign, and the share of trajectories in which just `together` given
 * sites do. A product of that many parities rests on those. With ½ on each of many sites, no trajectory would have weight.
 */
export function crossingOf(states: readonly SiteState[], together: number): { probability: number; share: number } {
  const sites = states.filter(({ isCat, isSqueezed }) => isCat || (isSqueezed && together > 0)).length;
  const crossed = Math.min(Math.max(1, together), sites);
  const probability = crossed / (sites + crossed) || 0.5;
  return { probability, share: probability ** crossed * (1 - probability) ** (sites - crossed) };
}

/** The Wigner function of the vacuum, and of any coherent state, has the variance ¼ in each quadrature. */
const VACUUM: SiteState = { occupation: 0, wigner1: complex(0.5), wigner2: complex(0, 0.5) };

export const quantityOf = (state: SiteState | undefined, quantity: InitialQuantity): Complex =>
  state?.[quantity] ?? VACUUM[quantity] ?? ZERO;
