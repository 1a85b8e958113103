import type { Complex } from "./complex.ts";
import { LindcError } from "./errors.ts";
import { compileScalar, evaluateConstant } from "./evaluate.ts";
import { graphLattice, type Lattice, rangeLattice, regularLattice } from "./lattice.ts";
import type { Definitions, LatticeDefinition, Parameter, Scalar } from "./scalar.ts";

export interface Environment {
  /** One value, or one for each site. */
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

function parameterValues({ name, lattice, index, values }: Parameter, environment: Environment): Complex[] {
  const count = lattice === null ? 1 : (environment.lattices.get(lattice) as Lattice).siteCount;
  if (values.length !== 1 && values.length !== count) {
    throw new LindcError(`${name} has ${values.length} values, but ${lattice} has ${count} sites`);
  }
  const compiled = values.map((value) => compileScalar(value, environment, index === null ? [] : [index]));
  return Array.from({ length: count }, (_, site) => compiled[site % compiled.length]([site], 0));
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
