import type { Program } from "../../core/kernel.ts";
import type { Binding, RelationData, TableData } from "./engine.ts";

interface Transposed extends RelationData {
  /** For each entry, its number in the original relation. */
  readonly origins: Int32Array;
}

function transposeRelation({ starts, sources }: RelationData, sourceCount: number): Transposed {
  const flipped = {
    starts: new Int32Array(sourceCount + 1),
    sources: new Int32Array(sources.length),
    origins: new Int32Array(sources.length),
  };
  for (const source of sources) flipped.starts[source + 1]++;
  for (let source = 0; source < sourceCount; source++) flipped.starts[source + 1] += flipped.starts[source];
  const next = flipped.starts.slice();
  for (let target = 0; target + 1 < starts.length; target++) {
    for (let entry = starts[target]; entry < starts[target + 1]; entry++) {
      const position = next[sources[entry]]++;
      flipped.sources[position] = target;
      flipped.origins[position] = entry;
    }
  }
  return flipped;
}

function reorderTable({ values, tickStride }: TableData, origins: Int32Array): TableData {
  const reordered = new Float64Array(values.length);
  for (let row = 0; row < values.length; row += tickStride || values.length) {
    for (let entry = 0; entry < origins.length; entry++) reordered[row + entry] = values[row + origins[entry]];
  }
  return { values: reordered, tickStride };
}

/** Adds the transposed relations and tables that a program's adjoints gather through. A whole binding is returned as it is. */
export function completeBinding(program: Program, binding: Binding): Binding {
  if (binding.relations.length >= program.relations.length && binding.tables.length >= program.tables.length) {
    return binding;
  }
  const transposed = program.relations.map(({ transposeOf, target }) =>
    transposeOf === undefined ? null : transposeRelation(binding.relations[transposeOf], binding.domainSizes[target]),
  );
  return {
    domainSizes: binding.domainSizes,
    relations: transposed.map((relation, index) => relation ?? binding.relations[index]),
    tables: program.tables.map(({ transposeOf, over }, index) => {
      const relation = over !== null && "relation" in over ? transposed[over.relation] : null;
      return transposeOf === undefined || relation === null
        ? binding.tables[index]
        : reorderTable(binding.tables[transposeOf], relation.origins);
    }),
  };
}
