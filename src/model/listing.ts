/** A checked model for people to read, in the notation of a model file. */
import type { InitialState } from "../core/description.ts";
import { indent } from "../core/lines.ts";
import type { Parameter, Scalar, Scope } from "../core/scalar.ts";
import type { Operator } from "../symbolic/operator.ts";
import { PLAIN } from "../symbolic/print/plain.ts";
import { ScalarPrinter } from "../symbolic/print/scalars.ts";
import type { Model } from "./model.ts";
import { indexNames } from "./trees.ts";

const scalars = new ScalarPrinter(PLAIN, []);
const list = (items: readonly Scalar[]): string => items.map((item) => scalars.print(item)).join(", ");
const over = (scope: Scope, text: string): string => `${text} ${PLAIN.forEach(scalars.summation(scope))}`.trimEnd();
const indexed = (name: string, free: Scope): string => PLAIN.symbol(name, indexNames(free).join(", ") || null);

const factor = (x: Operator): string =>
  x.kind === "add" || (x.kind === "scalar" && x.value.kind === "add") ? `(${operator(x)})` : operator(x);
const base = (x: Operator): string => (x.kind === "mode" || x.kind === "adjoint" ? operator(x) : `(${operator(x)})`);

function operator(x: Operator): string {
  switch (x.kind) {
    case "scalar":
      return scalars.print(x.value);
    case "mode":
      return PLAIN.symbol(x.mode, scalars.site(x.site));
    case "numberFunction":
      return x.quanta
        ? `projector(${operator(x.operand)}, ${scalars.print(x.quanta)})`
        : `parity(${operator(x.operand)})`;
    case "adjoint":
      return `${base(x.operand)}'`;
    case "add":
      return x.terms.map(operator).join(" + ").replaceAll("+ -", "- ");
    case "product":
      return x.factors.map(factor).join(" * ");
    case "power":
      return `${base(x.base)}^${x.exponent}`;
    case "sum":
      return PLAIN.sum(scalars.summation(x.scope), operator(x.body));
    case "at":
      return PLAIN.at(scalars.print(x.time), operator(x.operand));
  }
}

function parameter({ name, lattice, index, complex, values, columns }: Parameter): string {
  if (columns) {
    const clauses = index ? ` for ${index} in ${lattice} for ${columns.index} in ${columns.lattice}` : "";
    const entries = values.length > 1 ? `${list(values)}, row by row` : list(values);
    return `${name}[${index ?? lattice}, ${columns.index ?? columns.lattice}]${complex ? ": complex" : ""} = ${entries}${clauses}`;
  }
  const value = values.length > 1 ? `[${list(values)}]` : list(values);
  return `${PLAIN.symbol(name, index ?? lattice)}${complex ? ": complex" : ""} = ${value}${index ? ` for ${index} in ${lattice}` : ""}`;
}

const initialState = (state: InitialState["state"], value: string): string =>
  state === "oddCat" ? `cat(${value}, odd)` : `${state}(${value})`;

export function listModel(model: Model): string[] {
  const settings = (all: object): string[] => Object.entries(all).map(([key, value]) => `${key} = ${value}`);
  const sections = {
    parameters: model.parameters.map(parameter),
    lattices: model.lattices.map(({ name, shape, sizes, periodic, edges, first }) => {
      if (first) return `${name} = chain(${list(sizes)}), whose site 0 the model calls ${scalars.print(first)}`;
      const bonds = shape === "graph" ? `, [${edges.map((edge) => `(${list(edge)})`).join(", ")}]` : "";
      return `${name} = ${shape}(${list(sizes)}${bonds}${periodic ? ", periodic" : ""})`;
    }),
    modes: model.modes.map(({ name, lattice }) => PLAIN.symbol(name, lattice)),
    hamiltonian: model.hamiltonian.map((term) => operator(term.operator)),
    dissipators: model.dissipators.map(({ scope, rate, left, right }) => {
      const jumps = [...new Set([left, right].map(operator))].join(", ");
      return over(scope, `${factor({ kind: "scalar", value: rate })} * D(${jumps})`);
    }),
    initial: model.initial.map(({ scope, mode, site, state, value }) =>
      over(scope, `${operator({ kind: "mode", mode, site })} = ${initialState(state, scalars.print(value))}`),
    ),
    expectations: model.expectations.map((x, id) =>
      over(x.free, `${indexed(`#${id}`, x.free)} = <${operator(x.operator)}>`),
    ),
    observables: model.observables.map((x) => over(x.free, `${indexed(x.name, x.free)} = ${scalars.print(x.value)}`)),
    channels: model.channels.map((x) => over(x.free, operator(x.operator))),
    simulate: settings(model.simulate),
    train: settings(model.train),
  };
  return Object.entries(sections).flatMap(([title, lines]) => (lines.length > 0 ? [title, ...indent(lines)] : []));
}
