import type { TopLevelSpec } from "vega-lite";
import { loadPackage } from "../output/packages.ts";
import { raiseExponents, tickLabel } from "./ticks.ts";

/** A figure's unit is 1/96 inch, so this gives 300 dots an inch. */
const PNG_ZOOM = 300 / 96;
/** resvg would otherwise take Arial for granted. */
const FALLBACK_FONT = "DejaVu Sans";

export const loadRenderers = (): Promise<[typeof import("vega"), typeof import("vega-lite")]> =>
  loadPackage("vega vega-lite katex @resvg/resvg-js", () => Promise.all([import("vega"), import("vega-lite")]));

/** Smoothed edges would let the background show between the cells of a map. */
const withoutSeams = (svg: string): string =>
  svg.replaceAll('<g class="mark-rect role-mark', '<g shape-rendering="crispEdges" class="mark-rect role-mark');

/** With no canvas to measure on, Vega takes every letter for 0.8 em, and leaves gaps. These suit Helvetica, with room to spare. */
function textWidth({ fontSize = 11 }: { fontSize?: number }, text: unknown): number {
  const emsOf = (letter: string): number => {
    if (/[ .,:;'()[\]ijltf⁻⁰¹²³⁴-⁹]/.test(letter)) return 0.4;
    return /[A-Zmw]/.test(letter) ? 0.8 : letter < "\u2e80" ? 0.6 : 1;
  };
  return fontSize * [...String(text ?? "")].reduce((total, letter) => total + emsOf(letter), 0);
}

export async function toSvg(spec: TopLevelSpec): Promise<string> {
  const [vega, vegaLite] = await loadRenderers();
  vega.expressionFunction("tickLabel", tickLabel);
  (vega as unknown as { textMetrics: { width: typeof textWidth } }).textMetrics.width = textWidth;
  const view = new vega.View(vega.parse(vegaLite.compile(spec, { logger: vega.logger(vega.Error) }).spec), {
    renderer: "none",
  });
  try {
    return withoutSeams(raiseExponents(await view.logLevel(vega.Error).toSVG()));
  } finally {
    view.finalize();
  }
}

export async function toPng(spec: TopLevelSpec): Promise<Uint8Array> {
  const { Resvg } = await loadPackage("@resvg/resvg-js", () => import("@resvg/resvg-js"));
  const font = { defaultFontFamily: FALLBACK_FONT, sansSerifFamily: FALLBACK_FONT };
  return new Resvg(await toSvg(spec), { fitTo: { mode: "zoom", value: PNG_ZOOM }, font }).render().asPng();
}
