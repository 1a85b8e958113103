/** Formulas spelled as in a model file. */
import type { Notation, Relation, Summation } from "./notation.ts";

const withSite = (name: string, site: string | null): string => (site === null ? name : `${name}[${site}]`);

function relation({ condition, left, right }: Relation): string {
  switch (condition.kind) {
    case "compare":
      return `${left} ${condition.comparison} ${right}`;
    case "sameSite":
      return `${left} == ${right}`;
    case "differentSites":
      return `${left} != ${right}`;
    case "bond":
      return `(${left}, ${right}) in bonds(${condition.left.lattice})`;
    case "neighbours":
      return `${right} in neighbours(${left})`;
  }
}

/** A bond or a set of neighbours takes the place of the lattice in the `for` clause of its indices. */
function clauses({ indices, relations }: Summation): string {
  const pending = new Map(indices.map(({ name, lattice }) => [name, `for ${name} in ${lattice}`]));
  const filters: string[] = [];
  const tied: string[] = [];
  const used = new Set<string>();
  const isOpen = (name: string) => pending.has(name) && !used.has(name);
  for (const entry of relations) {
    const { condition, left, right } = entry;
    const turned = isOpen(right) ? entry : { condition, left: right, right: left };
    if (condition.kind === "bond" && isOpen(left) && isOpen(right)) {
      for (const name of [left, right]) pending.delete(name);
      tied.push(`for ${relation(entry)}`);
    } else if (condition.kind === "neighbours" && isOpen(turned.right)) {
      pending.delete(turned.right);
      used.add(turned.left);
      tied.push(`for ${relation(turned)}`);
    } else filters.push(`if ${relation(entry)}`);
  }
  return [...pending.values(), ...tied, ...filters].join(" ");
}

export const PLAIN: Notation = {
  imaginaryUnit: "im",
  pi: "pi",
  times: " * ",
  stacksFractions: false,
  number: String,
  symbol: withSite,
  coordinate: (site, axis) => (/^[\p{L}\p{N}_]+$/u.test(site) ? `${site}.${axis}` : `(${site}).${axis}`),
  siteCount: (lattice) => `count(${lattice})`,
  group: (inner) => `(${inner})`,
  fraction: (above, below) => `${above}/${below}`,
  power: (base, exponent) => `${base}^${/^[\p{L}\p{N}_.]+$/u.test(exponent) ? exponent : `(${exponent})`}`,
  call: (name, argument) => `${name}(${argument})`,
  sum: (summation, body) => `sum(${body} ${clauses(summation)})`,
  indicator: (entry) =>
    entry.condition.kind === "sameSite" ? `δ(${entry.left}, ${entry.right})` : `[${relation(entry)}]`,
  operator: (mode, site, adjoint, exponent) =>
    `${withSite(mode, site)}${adjoint ? "'" : ""}${exponent === 1 ? "" : `^${exponent}`}`,
  at: (time, operator) => `at(${time}, ${operator})`,
  variable: (adjoint, mode, site) => withSite(`${adjoint ? "β" : "α"}${mode === null ? "" : `_${mode}`}`, site),
  average: (operator) => `<${operator}>`,
  rate: (quantity) => `d${quantity}/dt`,
  differential: (quantity) => `d${quantity}`,
  wiener: (number, row) => withSite(`dW${number}`, row.length > 0 ? row.join(", ") : null),
  forEach: clauses,
};
