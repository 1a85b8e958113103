/** A model's parameters and lattices, as its equations take them. */
import { bindDefinitions } from "../../core/environment.ts";
import { latticeOf } from "../../core/evaluate.ts";
import type { Definitions } from "../../core/scalar.ts";
import type { ComplexNumber } from "./complex.ts";
import { Lattice, type SiteValues } from "./lattice.ts";

export type ParameterValue = number | ComplexNumber | SiteValues | readonly SiteValues[];

export interface Instance<Parameters = Record<string, ParameterValue>, Name extends string = string> {
  readonly parameters: Parameters;
  readonly lattices: Record<Name, Lattice>;
}

/** @internal */
export function instanceOf(definitions: Definitions): Instance {
  const environment = bindDefinitions(definitions);
  const names = new Map<object, string>();
  const parameters = definitions.parameters.map(({ name, lattice, complex, columns }): [string, ParameterValue] => {
    const found = environment.parameters.get(name) ?? [];
    const values = Object.freeze(found.map(({ re, im }) => (complex ? Object.freeze({ re, im }) : re)));
    const width = columns && latticeOf(environment, columns.lattice).siteCount;
    const shaped = width
      ? Object.freeze(
          Array.from({ length: values.length / width }, (_, row) =>
            Object.freeze(values.slice(row * width, (row + 1) * width)),
          ),
        )
      : values;
    names.set(shaped, name);
    return [name, lattice === null ? values[0] : shaped];
  });
  const lattices = definitions.lattices.map(({ name }) => [name, new Lattice(name, environment, names)]);
  return { parameters: Object.fromEntries(parameters), lattices: Object.fromEntries(lattices) };
}
