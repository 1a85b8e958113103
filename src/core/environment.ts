import type { Complex } from "./complex.ts";
import { LindcError } from "./errors.ts";
import { compileScalar, evaluateConstant, latticeOf } from "./evaluate.ts";
import { graphLattice, type Lattice, rangeLattice, regularLattice } from "./lattice.ts";
import type { Definitions, LatticeDefinition, Parameter, Scalar } from "./scalar.ts";

export interface Environment {
  /** One value, or one for each site, or a matrix row by row. */
  readonly parameters: ReadonlyMap<string, readonly Complex[]>;
  readonly lattices: ReadonlyMap<string, Lattice>;
}

/** Parameters and lattices may use each other, so each is worked out when it is first asked for. */
class OnDemand<Definition extends { readonly name: string }, Value> extends Map<string, Value> {
  constructor(
    private readonly definitions: readonly Definition[],
    private readonly make: (definition: Definition) => Value,
  ) {
    super();
  }

  override get(name: string): Value | undefined {
    const definition = this.has(name) ? undefined : this.definitions.find((candidate) => candidate.name === name);
    if (definition) this.set(name, this.make(definition));
    return super.get(name);
  }
}

function buildLattice(
  { name, shape, sizes, periodic, edges, first }: LatticeDefinition,
  environment: Environment,
): Lattice {
  const number = (scalar: Scalar): number => evaluateConstant(scalar, environment).re;
  const lengths = sizes.map(number);
  const odd = lengths.find((length) => !Number.isInteger(length) || length < 1);
  if (odd !== undefined) throw new LindcError(`the size of ${name} must be a whole number from 1 up, not ${odd}`);
  if (first) return rangeLattice(Math.round(number(first)), lengths[0]);
  if (shape !== "graph") return regularLattice(shape, lengths, periodic);
  return graphLattice(
    lengths[0],
    edges.map(([from, to]) => [number(from), number(to)]),
  );
}

/** The lattices of a parameter's indices: none, one or two. */
export const axesOf = ({ lattice, columns }: Parameter): string[] =>
  [lattice, columns?.lattice].flatMap((name) => name ?? []);

/** The sites of each of a parameter's values, in order. */
export const entriesOf = (axes: readonly string[], environment: Environment): number[][] =>
  axes.reduce<number[][]>(
    (entries, axis) => {
      const sites = Array.from({ length: latticeOf(environment, axis).siteCount }, (_, site) => site);
      return entries.flatMap((entry) => sites.map((site) => [...entry, site]));
    },
    [[]],
  );

export function parameterValues(parameter: Parameter, environment: Environment): Complex[] {
  const { name, index, columns, values } = parameter;
  const entries = entriesOf(axesOf(parameter), environment);
  if (values.length !== 1 && values.length !== entries.length) {
    throw new LindcError(
      `${name} has ${values.length} values, but ${axesOf(parameter).join(" × ")} has ${entries.length} sites`,
    );
  }
  const names = [index, columns?.index].flatMap((each) => each ?? []);
  const compiled = values.map((value) => compileScalar(value, environment, names));
  return entries.map((entry, k) => compiled[k % compiled.length](entry, 0));
}

export function bindDefinitions({ parameters, lattices }: Definitions): Environment {
  const environment: Environment = {
    parameters: new OnDemand(parameters, (parameter) => parameterValues(parameter, environment)),
    lattices: new OnDemand(lattices, (lattice) => buildLattice(lattice, environment)),
  };
  for (const { name } of parameters) environment.parameters.get(name);
  for (const { name } of lattices) environment.lattices.get(name);
  return environment;
}
