import { WAYS } from "../../../core/blocks.ts";
import type { Binding } from "../engine.ts";

/** A binding as flat arrays. Rows and values are padded, since kernels work on whole tiles of elements. */
export interface PackedBinding {
  readonly domain_sizes: Int32Array;
  readonly tables: Int32Array;
  readonly table_values: Float32Array;
  readonly relations: Int32Array;
  readonly relation_values: Int32Array;
}

export function packBinding({ domainSizes, tables, relations }: Binding): PackedBinding {
  const tableValues = new Float32Array(tables.reduce((total, { values }) => total + values.length, WAYS));
  let end = 0;
  const tableRows = tables.flatMap(({ values, tickStride }) => {
    tableValues.set(values, end);
    end += values.length;
    return [end - values.length, tickStride];
  });

  const relationValues = new Int32Array(
    relations.reduce((total, { starts, sources }) => total + starts.length + WAYS + sources.length, 0),
  );
  end = 0;
  const relationRows = relations.flatMap(({ starts, sources }) => {
    const [first, middle] = [end, end + starts.length + WAYS];
    relationValues.fill(starts.at(-1) ?? 0, first, middle).set(starts, first);
    relationValues.set(sources, middle);
    end = middle + sources.length;
    return [first, middle];
  });

  return {
    domain_sizes: Int32Array.from(domainSizes),
    tables: Int32Array.from(tableRows),
    table_values: tableValues,
    relations: Int32Array.from(relationRows),
    relation_values: relationValues,
  };
}
