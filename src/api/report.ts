import { extname } from "node:path";
import { UsageError } from "../core/errors.ts";
import { type Document, firstRun } from "../output/documents.ts";
import { figure } from "../report/charts.ts";
import { type Labelled, resultPanels } from "../report/panels.ts";
import { loadRenderers, toPng, toSvg } from "../report/render.ts";
import { checkWritable, writeAtomically } from "../runtime/storage/files.ts";

export interface ReportOptions {
  /** The ending chooses: .svg or .png for a figure, .html for a page. */
  readonly out: string;
  /** The legend's name for each result; by default its model's. */
  readonly labels?: readonly string[];
  /** Draw only these observables, or families of them. */
  readonly observables?: readonly string[];
}

type Renderer = (results: readonly Labelled[], only?: readonly string[]) => Promise<string | Uint8Array>;

const asPage: Renderer = async (results, only) => (await import("../report/page.ts")).toPage(results, only);

const RENDERERS = new Map<string, Renderer>([
  [".svg", (results, only) => toSvg(figure(resultPanels(results, only)))],
  [".png", (results, only) => toPng(figure(resultPanels(results, only)))],
  [".html", asPage],
  [".htm", asPage],
]);

function rendererFor(path: string): Renderer {
  const renderer = RENDERERS.get(extname(path).toLowerCase());
  if (!renderer) throw new UsageError(`${path}: a plot is written as .svg, .png or .html.`);
  return renderer;
}

/** Throws if `report` could not write there. */
export async function checkReportPath(path: string): Promise<void> {
  rendererFor(path);
  checkWritable(path);
  await loadRenderers();
}

/** Draws results or sweeps; several are overlaid. */
export async function report(
  documents: readonly Document[],
  { out, labels, observables }: ReportOptions,
): Promise<void> {
  if (documents.length === 0) throw new UsageError("There is no result to draw.");
  await checkReportPath(out);
  const names =
    labels ?? documents.map((document) => firstRun(document).model.name.replace(/^(?:.*[\\/])?(.+)\.lind$/, "$1"));
  const results = documents.map((document, k) => ({
    document,
    label: names.indexOf(names[k]) === k ? names[k] : `${names[k]} (${k + 1})`,
  }));
  writeAtomically(out, await rendererFor(out)(results, observables));
}
