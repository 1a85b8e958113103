import { LindcError } from "../core/errors.ts";
import type { PhaseSpaceMap } from "../core/phase-space.ts";
import { RESULT_FORMAT } from "../core/result.ts";
import { readVersioned } from "../runtime/storage/files.ts";
import { type Document, isSweep, pointsOf, type Study, SWEEP_FORMAT, type Sweep } from "./documents.ts";

const isColumn = (column: unknown, length: number): boolean =>
  Array.isArray(column) &&
  column.length === length &&
  column.every((value) => value === null || typeof value === "number");

const hasColumns = (observables: Document["observables"] | undefined, length: number): boolean =>
  Object.keys(observables ?? {}).length > 0 &&
  Object.values(observables ?? {}).every((series) =>
    (["re", "im", "errRe", "errIm"] as const).every((part) => isColumn(series?.[part], length)),
  );

const isWholeMap = ({ x = [], y = [], husimi, wigner = husimi, reasons }: Partial<PhaseSpaceMap>): boolean =>
  [x, y].every((axis) => isColumn(axis, axis?.length) && axis.length > 1) &&
  Array.isArray(reasons) &&
  [husimi?.value, wigner?.value].every(
    (rows) => Array.isArray(rows) && rows.length === y.length && rows.every((row) => isColumn(row, x.length)),
  );

const isWholeStudy = ({ time = [], observables, trust, run, model, phaseSpace }: Partial<Study>): boolean =>
  Object.values(phaseSpace ?? {}).every((map) => isWholeMap(map ?? {})) &&
  isColumn(time, time?.length) &&
  hasColumns(observables, time.length) &&
  Array.isArray(trust?.reasons) &&
  [trust.diverged, trust.ess, trust.paretoK].every((column) => isColumn(column, time.length)) &&
  typeof run?.backend === "string" &&
  typeof model?.text === "string";

const isWholeSweep = ({ axes, observables, reliable, points }: Sweep): boolean =>
  [axes, reliable, points].every(Array.isArray) &&
  axes.every((axis) => isColumn(axis?.values, axis?.values?.length)) &&
  pointsOf(axes).length === points.length &&
  hasColumns(observables, points.length) &&
  points.every((point) => isWholeStudy(point ?? {}));

/** Reads a result or a sweep that was saved as JSON. Raw samples are left out. */
export function readResult(path: string): Document {
  const { samples: _, ...content } = readVersioned(path, [RESULT_FORMAT, SWEEP_FORMAT], "result");
  const document = content as unknown as Document;
  if (isSweep(document) ? isWholeSweep(document) : isWholeStudy(document)) return document;
  throw new LindcError(`${path}: this result is damaged: some of its fields are missing or have the wrong length.`);
}
