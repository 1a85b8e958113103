/** A large uniform lattice is trained on a small one whose sites see the same surroundings. */
import type { KernelConstants } from "../../../core/constants.ts";
import type { Description } from "../../../core/description.ts";
import { LindcError } from "../../../core/errors.ts";
import { evaluateConstant } from "../../../core/evaluate.ts";
import { canShrink, type LatticeDefinition } from "../../../core/scalar.ts";
import { timeUnitFor } from "../../../core/units.ts";
import { Inputs } from "../../inputs/inputs.ts";
import { range } from "../../numerics/numbers.ts";

function shrunk(inputs: Inputs, lattice: LatticeDefinition): LatticeDefinition {
  if (lattice.shape === "graph") return lattice;
  const longest = lattice.sizes.length === 1 ? 8 : 3;
  const sizes = lattice.sizes.map((size) => Math.min(longest, evaluateConstant(size, inputs.environment).re));
  return { ...lattice, sizes: sizes.map((value) => ({ kind: "number", value })) };
}

/** The kinds of surroundings that sites have: the values that each coefficient takes, and the numbers of neighbours. */
function surroundings(inputs: Inputs, constants: KernelConstants, until: number): string {
  const ticks = [0.1, 0.5, 0.9].map((share) => ({ time: share * until, dt: 0.01 / constants.scales.rate }));
  const { tables, relations } = inputs.bind(ticks, constants, timeUnitFor(ticks[0].dt));
  const { recipe } = inputs.lowered;
  const distinct = (values: Iterable<number>): number[] =>
    [...new Set(Float32Array.from(values))].sort((a, b) => a - b);
  const counts = (table: number): boolean => {
    const entry = recipe.tables[table];
    return (
      entry.kind === "sum" &&
      entry.parts.every(({ free, value }) => free.indices.length === 0 && value.kind === "number")
    );
  };
  return JSON.stringify([
    range(recipe.tables.length).map((table) => (counts(table) ? [] : distinct(tables[table].values))),
    range(recipe.relations.length).map((relation) => {
      const { starts } = relations[relation];
      return distinct(range(starts.length - 1).map((element) => starts[element + 1] - starts[element]));
    }),
  ]);
}

/** The inputs of the patch, or the given ones if no patch can stand for the lattice. */
export function patchOf<Output>(inputs: Inputs<Output>, constants: KernelConstants, until: number): Inputs<Output> {
  if (!canShrink(inputs.description)) return inputs;
  const description: Description = {
    ...inputs.description,
    lattices: inputs.description.lattices.map((lattice) => shrunk(inputs, lattice)),
  };
  try {
    const patch = new Inputs(description, inputs.lowered);
    const fits =
      patch.size < inputs.size && surroundings(patch, constants, until) === surroundings(inputs, constants, until);
    return fits ? patch : inputs;
  } catch (error) {
    // A model that names single sites, or lists a value for each, has no smaller form.
    if (error instanceof LindcError) return inputs;
    throw error;
  }
}
