/** Which panels show a result. */

import { UsageError } from "../core/errors.ts";
import { groupBy } from "../core/group.ts";
import type { Column, Series, Trust } from "../core/result.ts";
import {
  believedRows,
  branchName,
  type Document,
  firstRun,
  isSweep,
  partsOf,
  reliableRows,
  type Study,
  seriesOf,
  type Table,
  tableOf,
} from "../output/documents.ts";
import { largest } from "../runtime/numerics/numbers.ts";
import { type Axes, type Curve, heatPanel, linePanel, type Panel, sitePanel } from "./charts.ts";
import { phaseSpacePanels } from "./phase-space.ts";
import { numberLabel } from "./ticks.ts";

export interface Labelled {
  readonly label: string;
  readonly document: Document;
}

interface Plotted {
  readonly axes: Axes;
  readonly curve: Curve;
}

/** A family with more members than this is drawn as a map. */
const MOST_MEMBERS = 6;
const MOST_PANELS = 60;

/** Curves with the same axes share a panel. */
function overlay(plotted: readonly Plotted[]): Panel[] {
  const curves = (same: readonly Plotted[]): Curve[] => same.map(({ curve }) => curve);
  return groupBy(plotted, ({ axes }) => JSON.stringify(axes)).map((same) => linePanel(curves(same), same[0].axes));
}

const familyOf = (name: string): string => name.replace(/\[.*/, "");

function families({ observables }: Table, only: readonly string[] | undefined): [string, [string, Series][]][] {
  const keyOf = ([name]: [string, Series]): string => (only?.includes(name) ? name : familyOf(name));
  const shown = Object.entries(observables).filter((entry) => !only || only.includes(keyOf(entry)));
  return groupBy(shown, keyOf).map((members) => [keyOf(members[0]), members]);
}

/** A sweep's other branches; or a run's, as levels over the steady window. */
function branchesOf(
  document: Document,
  { keys, branches = [] }: Table,
  name: string,
): { x: readonly number[]; series: Series }[] {
  if (isSweep(document)) return branches.map((branch) => ({ x: keys[0].values, series: branch[name] }));
  const { from, until, branches: levels = [] } = document.steady ?? {};
  return levels.map(({ observables }) => ({
    x: [from ?? 0, until ?? 0],
    series: seriesOf([observables[name], observables[name]]),
  }));
}

function curvesOf({ label, document }: Labelled, table: Table, name: string, series: Series): Plotted[] {
  const { keys, reliable } = table;
  const exact = isSweep(document) ? undefined : document.comparison?.observables[name];
  const fitted = believedRows(table, name);
  return partsOf(name, series, fitted.includes(true) ? fitted : undefined).flatMap(({ title, part }) => {
    const [axes, x] = [{ xTitle: keys[0].name, yTitle: title }, keys[0].values];
    const values = ({ [part]: y, errRe, errIm, truncErrRe, truncErrIm }: Series) =>
      part === "re" ? { y, error: errRe, truncation: truncErrRe } : { y, error: errIm, truncation: truncErrIm };
    const curves: Curve[] = [
      { label, x, ...values(series), reliable, fitted },
      ...branchesOf(document, table, name).map((branch, k) => ({
        label: `${label}, ${branchName(k)}`,
        x: branch.x,
        ...values(branch.series),
      })),
      ...(exact ? [{ label: "exact", x, y: exact[part], dashed: true }] : []),
    ];
    return curves.map((curve) => ({ axes, curve }));
  });
}

/** A plane lattice at its last reliable time; any other family as its members against time. */
function familyMaps(
  suffix: string,
  { keys: [key], reliable }: Table,
  family: string,
  members: readonly [string, Series][],
): Panel[] {
  const places = members.map(([, { site }]) => site?.position ?? []);
  // A range such as -K..K numbers its sites itself.
  const numbers = members.map(([name]) => Number(name.slice(family.length + 1, -1)));
  const heights = numbers.every(Number.isInteger) ? numbers : members.map((_, k) => k);
  const history = members.flatMap(([, { re }], k) =>
    re.map((value, row) => ({ x: key.values[row], y: heights[k], value, reliable: reliable[row] })),
  );
  const isPlane = places.some(([, y = 0]) => y !== 0) && places.every(([, , z = 0]) => z === 0);
  const row = reliable.lastIndexOf(true);
  const [[, { site }]] = members;
  const yTitle = site ? (site.index ?? "site") : "entry";
  if (!isPlane || row < 0) return [heatPanel(history, { xTitle: key.name, yTitle, title: family + suffix })];
  const cells = members.map(([, { re }], k) => ({ x: places[k][0], y: places[k][1], value: re[row] }));
  return [sitePanel(cells, `${family} at ${key.name} = ${numberLabel(key.values[row])}${suffix}`)];
}

/** Where a sweep has several branches, one map shows the model's own start and the next ones the others. */
function gridMaps(suffix: string, table: Table, name: string, own: Series): Panel[] {
  const {
    keys: [across, up],
    branches = [],
  } = table;
  const shown = believedRows(table, name);
  return partsOf(name, own, shown).flatMap(({ title, part }) =>
    [own, ...branches.map((branch) => branch[name])].map((series, k) =>
      heatPanel(
        series[part].map((value, row) => ({ x: across.values[row], y: up.values[row], value, reliable: shown[row] })),
        {
          xTitle: across.name,
          yTitle: up.name,
          title: `${title}${branches.length > 0 ? `, ${branchName(k - 1)}` : ""}${suffix}`,
        },
      ),
    ),
  );
}

const studiesOf = (results: readonly Labelled[]): { label: string; study: Study }[] =>
  results.flatMap(({ label, document }) => (isSweep(document) ? [] : [{ label, study: document }]));

const spectrumCurves = (results: readonly Labelled[]): Plotted[] =>
  studiesOf(results).flatMap(({ label, study: { spectra = {} } }) =>
    Object.entries(spectra).map(([name, { omega, value, error, truncErr, reasons }]) => ({
      axes: { xTitle: "ω", yTitle: `spectrum of ${name}` },
      curve: {
        label,
        x: omega,
        y: value,
        error,
        truncation: truncErr,
        reliable: omega.map(() => reasons.length === 0),
      },
    })),
  );

/** The one row of `exact --steady` has no time. It is drawn as a level across the others. */
const asLevel = ({ axes, curve: { label, y, reliable } }: Plotted, until: number): Plotted => ({
  axes,
  curve: { label, x: [0, until], y: [y[0], y[0]], reliable: reliable && [reliable[0], reliable[0]], dashed: true },
});

/** A panel for each observable, with the results overlaid; then spectra; then maps. */
export function resultPanels(results: readonly Labelled[], only?: readonly string[]): Panel[] {
  const names = results.flatMap(({ document }) => Object.keys(document.observables));
  const unknown = only?.find((wanted) => !names.some((name) => name === wanted || familyOf(name) === wanted));
  if (unknown !== undefined) throw new UsageError(`There is no observable ${unknown} to draw.`);
  const [curves, maps]: [Plotted[], Panel[]] = [[], []];
  const until = largest(studiesOf(results).flatMap(({ study }) => study.time));
  for (const result of results) {
    const { run, phaseSpace } = firstRun(result.document);
    const placed = (plotted: Plotted): Plotted[] => {
      if (!run.steady) return [plotted];
      // Beside a map, a level alone says too little to be worth a panel.
      return until === 0 && phaseSpace ? [] : [asLevel(plotted, until || 1)];
    };
    const [table, suffix] = [tableOf(result.document), results.length > 1 ? ` (${result.label})` : ""];
    for (const [family, members] of families(table, only)) {
      if (table.keys.length === 2) {
        maps.push(...members.slice(0, MOST_MEMBERS).flatMap(([name, series]) => gridMaps(suffix, table, name, series)));
        continue;
      }
      const isFew = members.length <= MOST_MEMBERS;
      if (isFew)
        curves.push(...members.flatMap(([name, series]) => curvesOf(result, table, name, series)).flatMap(placed));
      if (!isFew || (members.length > 2 && members[0][1].site))
        maps.push(...familyMaps(suffix, table, family, members));
    }
    maps.push(...phaseSpacePanels(result.document, suffix));
  }
  const panels = [...overlay([...curves, ...spectrumCurves(results)]), ...maps];
  if (panels.length > MOST_PANELS)
    throw new UsageError(
      `A figure holds ${MOST_PANELS} panels, not ${panels.length}. Choose some with lindc report --observable.`,
    );
  return panels;
}

const DIAGNOSTICS: readonly [Omit<Axes, "xTitle">, (trust: Trust) => Column | undefined][] = [
  [{ yTitle: "effective fraction", yDomain: [0, 1.05] }, ({ ess }) => ess],
  [{ yTitle: "Pareto k" }, ({ paretoK }) => paretoK],
  [{ yTitle: "diverged trajectories" }, ({ diverged }) => diverged],
  [{ yTitle: "residual, in standard errors" }, ({ residualZ }) => residualZ],
];

export function diagnosticPanels(results: readonly Labelled[]): Panel[] {
  const sampled = studiesOf(results).filter(({ study }) => study.run.backend !== "exact");
  return overlay(
    DIAGNOSTICS.flatMap(([axes, pick]) =>
      sampled.flatMap(({ label, study }) => {
        const y = pick(study.trust) ?? [];
        if (y.every((value) => value === null)) return [];
        return [
          {
            axes: { xTitle: "t", showAll: true, ...axes },
            curve: { label, x: study.time, y, reliable: reliableRows(study) },
          },
        ];
      }),
    ),
  );
}

export const trainingPanels = (results: readonly Labelled[]): Panel[] =>
  overlay(
    results.flatMap(({ label, document }) => {
      const y = firstRun(document).training?.loss ?? [];
      return y.length === 0
        ? []
        : [{ axes: { xTitle: "iteration", yTitle: "loss" }, curve: { label, x: y.map((_, k) => k + 1), y } }];
    }),
  );
