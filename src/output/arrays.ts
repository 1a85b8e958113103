/** A document as a tree of arrays, which NPZ and HDF5 both store. It mirrors the JSON, with NaN for null. */
import { type Document, isSweep, reliableRows, type Study, type Sweep } from "./documents.ts";

export interface NamedArray {
  readonly path: readonly string[];
  /** Empty for a single number or text. */
  readonly shape: readonly number[];
  readonly data: Float64Array | Float32Array | readonly string[];
}

const toNumber = (value: unknown): number => (value === null ? Number.NaN : Number(value));

function flatten(value: unknown, path: readonly string[]): NamedArray[] {
  if (value === undefined) return [];
  if (value instanceof Float32Array) return [{ path, shape: [value.length], data: value }];
  if (typeof value === "string") return [{ path, shape: [], data: [value] }];
  if (typeof value !== "object" || value === null) return [{ path, shape: [], data: Float64Array.of(toNumber(value)) }];
  if (Array.isArray(value) && value.every((item) => typeof item !== "object" || item === null)) {
    const isText = path.at(-1) === "reasons" || typeof value[0] === "string";
    return [
      {
        path,
        shape: [value.length],
        data: isText && path.at(-2) !== "parameters" ? value : Float64Array.from(value, toNumber),
      },
    ];
  }
  if (Array.isArray(value) && value.every(Array.isArray))
    return [{ path, shape: [value.length, value[0].length], data: Float64Array.from(value.flat(), toNumber) }];
  return Object.entries(value).flatMap(([key, item]) => flatten(item, [...path, key]));
}

function studyTree(study: Study): object {
  const samples = study.samples?.map(({ variables, ...rest }) => ({
    ...rest,
    variables: Object.fromEntries(variables.map(({ name, ...parts }) => [name, parts])),
  }));
  return { ...study, reliable: reliableRows(study), samples };
}

/** The summary's arrays get one dimension for each axis. */
function sweepArrays({ observables, branches, reliable, points, ...rest }: Sweep): NamedArray[] {
  const shape = rest.axes.map(({ values }) => values.length);
  const summary = flatten({ observables, branches, reliable }, []).map((array) =>
    array.path[2] === "site" || array.shape.length === 0 ? array : { ...array, shape },
  );
  return [...flatten({ ...rest, points: points.map(studyTree) }, []), ...summary];
}

export const toArrays = (document: Document): NamedArray[] =>
  isSweep(document) ? sweepArrays(document) : flatten(studyTree(document), []);
