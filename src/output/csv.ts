/** One header and one row for each time or point, with the provenance and the verdict in `#` lines at the end. */
import type { Column } from "../core/result.ts";
import { branchName, type Document, describeRun, doubtsOf, firstRun, isSweep, tableOf } from "./documents.ts";

/** A spreadsheet takes a cell that starts with one of = + - @ for a formula. */
function textCell(text: string): string {
  const inert = /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return /[",;#\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** JSON in whose texts nothing can start a formula, wherever a spreadsheet splits the line. */
function note(name: string, value: unknown): string {
  const escaped = (sign: string): string => `\\u00${sign.charCodeAt(0).toString(16)}`;
  const inert = (text: string): string => text.replace(/(?<=[",;] *)[=+\-@]/g, escaped);
  return `# ${name}: ${JSON.stringify(value).replace(/"(?:[^"\\]|\\.)*"/g, inert)}`;
}

function columnsOf(document: Document): [string, Column][] {
  const { keys, observables, branches = [], reliable } = tableOf(document);
  const parts = ["re", "im", "errRe", "errIm", "truncErrRe", "truncErrIm"] as const;
  const diagnostics = ["diverged", "ess", "paretoK"] as const;
  const valuesOf = (all: typeof observables, suffix: string): [string, Column][] =>
    Object.entries(all).flatMap(([name, series]) =>
      parts.flatMap((part): [string, Column][] => (series[part] ? [[`${name}${suffix}.${part}`, series[part]]] : [])),
    );
  const periods = isSweep(document) ? document.points.map(({ steady }) => steady?.period ?? null) : [];
  return [
    ...keys.map(({ name, values }): [string, Column] => [isSweep(document) ? name : "time", values]),
    ...valuesOf(observables, ""),
    ["reliable", reliable.map(Number)],
    ...(isSweep(document) ? [] : diagnostics.map((name): [string, Column] => [name, document.trust[name]])),
    ...(periods.some(Boolean) ? [["period", periods] satisfies [string, Column]] : []),
    ...branches.flatMap((branch, k) => valuesOf(branch, `.${branchName(k).replace(" ", "")}`)),
  ];
}

function notesOf(document: Document): string[] {
  const { run, model, trust, steady, spectra, comparison, phaseSpace } = firstRun(document);
  const own = isSweep(document)
    ? { runs: document.points.map((point) => point.run) }
    : { reliableUntil: trust.reliableUntil, run, steady, spectra, comparison, phaseSpace };
  const { format, version } = document;
  const notes = { format, version, summary: describeRun(document), reasons: doubtsOf(document), ...own, model };
  return Object.entries(notes).flatMap(([name, value]) => (value === undefined ? [] : [note(name, value)]));
}

export function toCsv(document: Document): string {
  const columns = columnsOf(document);
  const rows = columns[0][1].map((_, row) => columns.map(([, values]) => values[row] ?? "nan").join(","));
  return `${[columns.map(([name]) => textCell(name)).join(","), ...rows, ...notesOf(document)].join("\n")}\n`;
}
