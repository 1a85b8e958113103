const SMALL =
  "αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi ρrho σsigma τtau υupsilon φphi χchi ψpsi ωomega";
const CAPITAL = "ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega";
const VARIANTS = "ϵepsilon ϑtheta ϕphi ϰkappa µmu";

/** The Greek letters that TeX has a command for, with the command's name. */
export const GREEK: ReadonlyMap<string, string> = new Map(
  `${SMALL} ${CAPITAL} ${VARIANTS}`.split(" ").map((entry) => [entry[0], entry.slice(1)]),
);

export const GREEK_NAMES: ReadonlySet<string> = new Set(GREEK.values());

/** γ1 becomes gamma1. */
export const spellOutGreek = (name: string): string => [...name].map((letter) => GREEK.get(letter) ?? letter).join("");
