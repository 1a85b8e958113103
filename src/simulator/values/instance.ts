/** A model's parameters and lattices, as its equations take them. */
import { bindDefinitions } from "../../core/environment.ts";
import type { Definitions } from "../../core/scalar.ts";
import type { ComplexNumber } from "./complex.ts";
import { Lattice, type SiteValues } from "./lattice.ts";

export type ParameterValue = number | ComplexNumber | SiteValues;

export interface Instance<Parameters = Record<string, ParameterValue>, Name extends string = string> {
  readonly parameters: Parameters;
  readonly lattices: Record<Name, Lattice>;
}

/** @internal */
export function instanceOf(definitions: Definitions): Instance {
  const environment = bindDefinitions(definitions);
  const names = new Map<SiteValues, string>();
  const parameters = definitions.parameters.map(({ name, lattice, complex }): [string, ParameterValue] => {
    const found = environment.parameters.get(name) ?? [];
    const values = Object.freeze(found.map(({ re, im }) => (complex ? Object.freeze({ re, im }) : re)));
    names.set(values, name);
    return [name, lattice === null ? values[0] : values];
  });
  const lattices = definitions.lattices.map(({ name }) => [name, new Lattice(name, environment, names)]);
  return { parameters: Object.fromEntries(parameters), lattices: Object.fromEntries(lattices) };
}
