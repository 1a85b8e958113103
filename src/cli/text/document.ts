/** A result or a sweep as text for people. */

import type { PhaseSpaceMap, Surface } from "../../core/phase-space.ts";
import type { Series } from "../../core/result.ts";
import {
  believedRows,
  branchName,
  type Document,
  describeRun,
  describeWindow,
  isSweep,
  partsOf,
  type Spectrum,
  type SteadyState,
  type Study,
  seriesOf,
  type Table,
  tableOf,
  verdictOf,
} from "../../output/documents.ts";
import { short, withError, withErrors } from "../../output/numbers.ts";
import type { ComparedSeries, ExactComparison } from "../../verify/exact/comparison.ts";
import { sketch } from "./sketch.ts";
import { type Column, layOut, seriesColumn } from "./table.ts";

const PIPE_WIDTH = 160;
const MOST_OBSERVABLES = 48;
const SKETCH = { narrowest: 28, widest: 52, rows: 10 };

function columnsOf(
  name: string,
  series: Series,
  { reliable, branches = [] }: Table,
  exact: ComparedSeries | undefined,
): Column[] {
  return partsOf(name, series, believedRows({ reliable, branches }, name)).flatMap(({ title, part }) => [
    seriesColumn(title, series, part),
    ...branches.map((branch, k) => seriesColumn(branchName(k), branch[name], part)),
    ...(exact
      ? [
          { title: "exact", cells: exact[part].map((value) => withError(value, null)) },
          {
            title: "off by",
            cells: exact[part === "re" ? "deviationRe" : "deviationIm"].map((z) =>
              z === null ? "-" : `${z.toFixed(1)} σ`,
            ),
          },
        ]
      : []),
  ]);
}

/** Puts a plot of the first observable's reliable values beside the table, or below it if there is no room. */
function withSketch(lines: readonly string[], { keys, observables, reliable }: Table, width: number): string[] {
  const [name, series] = Object.entries(observables)[0];
  const believed = series.re.map((value, row) => (reliable[row] ? value : null));
  const room = width - lines[0].length - 3;
  const fits = room >= SKETCH.narrowest;
  const size = Math.max(SKETCH.narrowest, Math.min(SKETCH.widest, fits ? room : width - 1));
  const plot = sketch(
    `${partsOf(name, series, reliable)[0].title} against ${keys[0].name}`,
    keys[0].values,
    believed,
    size,
    SKETCH.rows,
  );
  if (!fits) return [...lines, "", ...plot];
  const height = Math.max(lines.length, plot.length);
  return Array.from(
    { length: height },
    (_, row) => `${(lines[row] ?? "").padEnd(lines[0].length)}  ${plot[row] ?? ""}`,
  );
}

function describeTable(table: Table, terminalWidth: number | null, comparison?: ExactComparison): string[] {
  const all = Object.entries(table.observables);
  // Observables of the whole system come before those of single sites, which are the ones cut off.
  const shown =
    all.length <= MOST_OBSERVABLES
      ? all
      : all.toSorted(([a], [b]) => Number(a.includes("[")) - Number(b.includes("["))).slice(0, MOST_OBSERVABLES);
  const blocks = layOut(
    table.keys.map(({ name, values }) => ({ title: name, cells: values.map((value) => short(value, 10)) })),
    shown.flatMap(([name, series]) => columnsOf(name, series, table, comparison?.observables[name])),
    table.reliable.map((reliable) => !reliable),
    terminalWidth ?? PIPE_WIDTH,
  );
  if (terminalWidth !== null && table.keys.length === 1) blocks[0] = withSketch(blocks[0], table, terminalWidth);
  const hidden = all.length - shown.length;
  return [
    ...blocks.map((lines) =>
      lines
        .map((line) => line.trimEnd())
        .join("\n")
        .trimEnd(),
    ),
    ...(hidden > 0 ? [`${hidden} more observables are not shown; --out and --json give them all.`] : []),
  ];
}

function describeSteady(steady: SteadyState, all: Study["observables"]): string {
  const { observables, branches = [], reasons } = steady;
  const lines = Object.entries(observables)
    .slice(0, MOST_OBSERVABLES)
    .flatMap(([name, value]) => {
      const series = {
        ...seriesOf([value, ...branches.map((branch) => branch.observables[name])]),
        unit: all[name].unit,
      };
      return partsOf(name, series).map(({ title, part }) => {
        const [own, ...others] = seriesColumn(title, series, part).cells;
        return `  ${title} = ${own}${others.length > 0 ? `; from another start, ${others.join(" or ")}` : ""}`;
      });
    });
  return [`Averages ${describeWindow(steady)}:`, ...lines, ...reasons.map((reason) => `! ${reason}`)].join("\n");
}

function describeSpectrum(
  name: string,
  { omega, value, error, truncErr, reasons }: Spectrum,
  terminalWidth: number | null,
): string {
  const zeros = omega.map(() => 0);
  const observables = {
    [`spectrum of ${name}`]: { re: value, errRe: error, truncErrRe: truncErr, im: zeros, errIm: zeros },
  };
  const table = {
    keys: [{ name: "omega", values: omega }],
    observables,
    reliable: omega.map(() => reasons.length === 0),
  };
  return [
    ...(omega.length > 0 ? describeTable(table, terminalWidth) : []),
    ...reasons.map((reason) => `! ${reason}`),
  ].join("\n");
}

function describeComparison({ largest, trust }: ExactComparison): string {
  const summary = largest
    ? `Largest reliable deviation from the exact solution: ${largest.deviation.toFixed(1)} standard errors (${largest.name} at t = ${short(largest.time)}).`
    : "There is no time at which both the simulation and the exact solution are reliable.";
  return [summary, ...trust.reasons.map((reason) => `Of the exact solution: ${reason}`)].join("\n");
}

function describeMap(name: string, { x, y, husimi, wigner, reasons }: PhaseSpaceMap): string {
  const extreme = ({ value, error, truncErr }: Surface, sign: number): string => {
    const values = value.flat();
    const place = values.reduce((best, each, k) => (sign * each > sign * values[best] ? k : best), 0);
    const [row, column] = [Math.floor(place / x.length), place % x.length];
    const z = `${x[column]} ${y[row] < 0 ? "-" : "+"} ${Math.abs(y[row])}i`;
    return `${withErrors(values[place], error[row][column], truncErr?.[row][column])} (z = ${z})`;
  };
  const isNegative = wigner?.value.some((row, k) => row.some((value, j) => value < -3 * wigner.error[k][j]));
  return [
    `The state of ${name}, on ${x.length} × ${y.length} points (--plot draws it, and --out saves it):`,
    `  The Husimi function peaks at ${extreme(husimi, 1)}.`,
    ...(wigner
      ? [`  The Wigner function is ${isNegative ? `as low as ${extreme(wigner, -1)}` : "nowhere clearly negative"}.`]
      : []),
    ...reasons.map((reason) => `! ${reason}`),
  ].join("\n");
}

function describeExtras(
  { comparison, steady, observables, spectra = {}, phaseSpace = {} }: Study,
  terminalWidth: number | null,
): string[] {
  return [
    ...(comparison ? [describeComparison(comparison)] : []),
    ...(steady ? [describeSteady(steady, observables)] : []),
    ...Object.entries(spectra).map(([name, spectrum]) => describeSpectrum(name, spectrum, terminalWidth)),
    ...Object.entries(phaseSpace).map(([name, map]) => describeMap(name, map)),
  ];
}

/** `terminalWidth` is null when the text goes to a file or a pipe, which gets no plot. */
export function describeDocument(document: Document, terminalWidth: number | null): string {
  if (!isSweep(document) && document.run.steady)
    return [describeRun(document), ...describeExtras(document, terminalWidth), verdictOf(document).join("\n")].join(
      "\n\n",
    );
  const table = tableOf(document);
  const isTruncated = Object.values(table.observables).some(
    ({ truncErrRe, truncErrIm }) => truncErrRe?.some(Boolean) || truncErrIm?.some(Boolean),
  );
  const legend = [
    ...(isTruncated ? ["The first error is the standard error, and the second the estimated truncation error."] : []),
    ...(table.reliable.includes(false) ? ["Rows marked ! are not reliable."] : []),
  ];
  return [
    describeRun(document),
    ...describeTable(table, terminalWidth, isSweep(document) ? undefined : document.comparison),
    [...legend, ...verdictOf(document)].join("\n"),
    ...(isSweep(document) ? [] : describeExtras(document, terminalWidth)),
  ].join("\n\n");
}
