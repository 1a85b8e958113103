/** Formulas spelled in LaTeX, in a form that `verify --against` reads back. */
import type { BinaryName, Comparison, FunctionName } from "../../core/scalar.ts";
import { GREEK, GREEK_NAMES } from "./greek.ts";
import type { Notation, Relation, Summation } from "./notation.ts";

const COMPARISONS: Readonly<Record<Comparison, string>> = {
  "==": "=",
  "!=": "\\neq",
  "<": "<",
  "<=": "\\le",
  ">": ">",
  ">=": "\\ge",
};
const SITE_RELATIONS = { sameSite: "=", differentSites: "\\neq", bond: "\\to", neighbours: "\\sim" } as const;

const escaped = (text: string): string =>
  [...text].map((letter) => (GREEK.has(letter) ? `\\${GREEK.get(letter)} ` : letter === "_" ? "\\_" : letter)).join("");

/** One letter, Greek or Latin, or else a word in the given font. */
function word(text: string, font: string): string {
  if (GREEK_NAMES.has(text)) return `\\${text}`;
  if (/^([A-Za-z]|\d+)$/.test(text) || (text.length === 1 && GREEK.has(text))) return escaped(text).trim();
  return /^[\w\p{Script=Greek}]*$/u.test(text) ? `\\${font}{${escaped(text)}}` : `\\textit{${escaped(text)}}`;
}

/** gamma_a, gamma1 and nbar are set as γ_a, γ₁ and n̄. */
function parts(name: string): { base: string; subscript?: string } {
  const [, stem, suffix] = /^([^_\d]+)(?:_(.+)|(\d+))$/.exec(name)?.filter((part) => part !== undefined) ?? [
    name,
    name,
  ];
  const [, letter, accent] = /^(.+)(bar|tilde)$/.exec(stem) ?? [];
  const isAccented = letter !== undefined && (letter.length === 1 || GREEK_NAMES.has(letter));
  const base = isAccented ? `\\${accent}{${word(letter, "mathit")}}` : word(stem, "mathit");
  return suffix === undefined ? { base } : { base, subscript: word(suffix, "mathrm") };
}

function subscripted(base: string, subscripts: readonly (string | null | undefined)[]): string {
  const present = subscripts.filter((subscript) => subscript != null);
  return present.length === 0 ? base : `${base}_{${present.join(",")}}`;
}

function symbol(name: string, site: string | null): string {
  const { base, subscript } = parts(name);
  return subscripted(base, [subscript, site]);
}

const group = (inner: string): string => `\\left(${inner}\\right)`;
const isSimple = (text: string): boolean => /^(\\(bar|tilde|math..)\{[^{}]*\}|\\?[A-Za-z]+)(_\{[^{}]*\})?$/.test(text);

function call(name: FunctionName | BinaryName, argument: string): string {
  switch (name) {
    case "conj":
      return `${isSimple(argument) ? argument : group(argument)}^{*}`;
    case "abs":
      return `\\left\\lvert ${argument}\\right\\rvert`;
    case "sqrt":
      return `\\sqrt{${argument}}`;
    case "real":
    case "imag":
      return `\\operatorname{${name === "real" ? "Re" : "Im"}}${group(argument)}`;
    case "floor":
      return `\\left\\lfloor ${argument}\\right\\rfloor`;
    case "asin":
    case "acos":
    case "atan":
      return `\\arc${name.slice(1)}${group(argument)}`;
    case "erf":
    case "mod":
    case "atan2":
      return `\\operatorname{${name}}${group(argument)}`;
    case "step":
      return `\\operatorname{\\Theta}${group(argument)}`;
    default:
      return `\\${name === "log" ? "ln" : name}${group(argument)}`;
  }
}

const relation = ({ condition, left, right }: Relation): string =>
  `${left} ${condition.kind === "compare" ? COMPARISONS[condition.comparison] : SITE_RELATIONS[condition.kind]} ${right}`;

/** An index that is a whole side of a relation is not listed again. */
function range({ indices, relations }: Summation): string {
  const bound = new Set(indices.map(({ name }) => name));
  const turn = (entry: Relation): Relation =>
    entry.condition.kind !== "bond" && entry.condition.kind !== "compare" && !bound.has(entry.left)
      ? { ...entry, left: entry.right, right: entry.left }
      : entry;
  const listed = [...bound].filter((name) => !relations.some(({ left, right }) => left === name || right === name));
  return [...listed, ...relations.map(turn).map(relation)].join(",\\, ");
}

export const TEX: Notation = {
  imaginaryUnit: "\\mathrm{i}",
  pi: "\\pi",
  times: " ",
  stacksFractions: true,
  number: (value) => String(value).replace(/e\+?(.*)/, " \\times 10^{$1}"),
  symbol,
  coordinate: (site, axis) => `\\mathsf{${axis}}_{${site}}`,
  siteCount: (lattice) => `N_{\\mathrm{${escaped(lattice)}}}`,
  group,
  fraction: (above, below) => `\\frac{${above}}{${below}}`,
  power: (base, exponent) => `${base.endsWith("^{*}") ? `{${base}}` : base}^{${exponent}}`,
  call,
  sum: (summation, body) => `\\sum_{${range(summation)}} ${body}`,
  indicator: (entry) =>
    entry.condition.kind === "sameSite" ? `\\delta_{${entry.left},${entry.right}}` : `[${relation(entry)}]`,
  operator(mode, site, adjoint, exponent) {
    const { base, subscript } = parts(mode);
    const above = [...(adjoint ? ["\\dagger"] : []), ...(exponent === 1 ? [] : [exponent])].join(" ");
    return `${subscripted(`\\hat{${base}}`, [subscript, site])}${above && `^{${above}}`}`;
  },
  at: (time, operator) => `${operator}(${time})`,
  variable: (adjoint, mode, site) => subscripted(adjoint ? "\\beta" : "\\alpha", [mode && word(mode, "mathrm"), site]),
  average: (operator) => `\\langle ${operator} \\rangle`,
  rate: (quantity) => `\\frac{d}{dt} ${quantity}`,
  differential: (quantity) => `d${quantity}`,
  wiener: (number, row) => subscripted("dW", [String(number), ...row]),
  forEach: ({ relations }) => (relations.length === 0 ? "" : `\\qquad ${relations.map(relation).join(",\\; ")}`),
};
