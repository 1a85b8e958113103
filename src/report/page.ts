/** One HTML page that needs nothing else: no script, and no request to any address. */
import type { Edit, Method } from "../core/description.ts";
import { LindcError } from "../core/errors.ts";
import { loadModel } from "../model/load.ts";
import {
  branchName,
  describeRun,
  describeWindow,
  doubtsOf,
  firstRun,
  isSweep,
  type SteadyState,
  type Study,
  verdictOf,
} from "../output/documents.ts";
import { withErrors } from "../output/numbers.ts";
import { deriveAll } from "../symbolic/derivation.ts";
import { printLatex } from "../symbolic/print/page.ts";
import { figure, type Panel } from "./charts.ts";
import { html, Markup } from "./html.ts";
import { aligned, mathsStyle } from "./maths.ts";
import { diagnosticPanels, type Labelled, resultPanels, trainingPanels } from "./panels.ts";
import { toSvg } from "./render.ts";
import { modelLines } from "./typeset.ts";

const STYLE = new Markup(`
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 66rem; margin: 2rem auto; padding: 0 1rem }
h2 { border-bottom: 1px solid #ddd; margin-top: 2.2rem } h3 { font-size: 1rem }
figure { margin: 1rem 0 } figure > svg { max-width: 100%; height: auto } figcaption { color: #555; font-size: .9rem }
pre { background: #f6f6f6; padding: .8rem } pre, .katex-display { overflow: auto hidden } .katex-display { padding: .2rem 0 }
.verdict { border-left: 4px solid #009e73; background: #f1faf6; padding: .1rem 1rem; margin: .8rem 0 }
.verdict.doubtful { border-color: #d55e00; background: #fdf4ee } .verdict p { margin: .4rem 0 }
th { text-align: left; font-weight: normal; color: #555; padding-right: 1.5rem; vertical-align: top } td { overflow-wrap: anywhere }
`);
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; img-src data:";

const table = (rows: readonly (readonly [string, string])[]): Markup =>
  html`<table>${rows.map(([name, value]) => html`<tr><th>${name}</th><td>${value}</td></tr>`)}</table>`;

async function illustrated(title: string, panels: readonly Panel[], caption: string): Promise<Markup | false> {
  if (panels.length === 0) return false;
  const svg = new Markup(await toSvg(figure(panels, 3)));
  return html`<h2>${title}</h2><figure>${svg}<figcaption>${caption}</figcaption></figure>`;
}

function verdict({ label, document }: Labelled): Markup {
  const doubts = doubtsOf(document);
  const sentences = [...new Set([...verdictOf(document), ...doubts])];
  return html`<div class="verdict${doubts.length > 0 && " doubtful"}"><p><b>${label}</b> · ${describeRun(document)}</p>
${sentences.map((sentence) => html`<p>${sentence}</p>`)}</div>`;
}

function steadyTable(label: string, steady: SteadyState): Markup {
  const rows = Object.keys(steady.observables).flatMap((name) =>
    [steady, ...(steady.branches ?? [])].map(({ observables }, k): [string, string] => {
      const { re, im, errRe, errIm, truncErrRe, truncErrIm } = observables[name];
      const text = `${withErrors(re, errRe, truncErrRe)}; imaginary part ${withErrors(im, errIm, truncErrIm)}`;
      return [k === 0 ? name : `${name}, ${branchName(k - 1)}`, text];
    }),
  );
  return html`<h3>${label}: averages ${describeWindow(steady)}</h3>${table(rows)}`;
}

/** The LaTeX of `lindc derive`, whose comments are the headings of its blocks. */
function equations({ name, text, overrides, data, realisation }: Study["model"], method: Method): Markup {
  try {
    const model = loadModel({ name, text, overrides, data, realisation });
    const latex = printLatex(deriveAll(model, { method, channels: model.channels, stratonovich: false, time: null }));
    const blocks = latex.matchAll(/^% (.*)(?:\n\\begin\{align\}([\s\S]*?)\\end\{align\})?/gm);
    return html`${[...blocks].map(([, title, lines]) => (lines ? html`<h3>${title}</h3>${aligned(lines.replaceAll("\\nonumber", ""))}` : html`<p>${title}</p>`))}`;
  } catch (error) {
    if (!(error instanceof LindcError)) throw error;
    return html`<p>This version of lindc cannot derive the equations:</p><pre>${error.message}</pre>`;
  }
}

const editedEquations = ({ files, equations = "" }: Edit): Markup =>
  html`<p>The simulator was edited by hand, in ${files.join(" and ")}: what ran is not the model above.</p><pre>${equations}</pre>`;

const modelSection = ({ model, run }: Study): Markup => html`<h2>Model: ${model.name}</h2>
${aligned(modelLines(model.text).join("\\\\"))}
<details><summary>The model file</summary><pre>${model.text}</pre></details>
<h2>Equations</h2>${model.edited ? editedEquations(model.edited) : equations(model, run.method === "wigner" ? "wigner" : "positive-p")}`;

function provenance({ label, document }: Labelled): Markup {
  const { model, run, version } = firstRun(document);
  const swept = new Map(
    isSweep(document) ? document.axes.map(({ name, values }) => [name, `${values[0]} … ${values.at(-1)}`]) : [],
  );
  const parameters = Object.entries(model.parameters ?? {}).map(
    ([name, [re, im]]) => `${name} = ${swept.get(name) ?? (im === 0 ? re : `${re}${im < 0 ? "" : "+"}${im}i`)}`,
  );
  const settings = Object.entries(run).map(
    ([name, value]) => [name, typeof value === "string" ? value : JSON.stringify(value)] as const,
  );
  return html`<h3>${label}</h3>${table([["parameters", parameters.join(", ")], ...settings, ["lindc", version]])}`;
}

export async function toPage(results: readonly Labelled[], only?: readonly string[]): Promise<string> {
  const runs = results.map(({ document }) => firstRun(document));
  const isWigner = ({ run }: Study): boolean => run.method === "wigner";
  const models = new Map(runs.map((study) => [study.model.text + study.model.edited?.hash + isWigner(study), study]));
  const paler = runs.some(isWigner) ? " Paler bands, and the second of two errors, add the truncation error." : "";
  const title = [...new Set([...models.values()].map(({ model }) => model.name))].join(", ");
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<title>${title}</title><style>${mathsStyle()}${STYLE}</style></head><body>
<h1>${title}</h1>
${results.map(verdict)}
${await illustrated("Observables", resultPanels(results, only), `Bands are one standard error.${paler} Shading, and grey in a map, mark what is not reliable.`)}
${results.map(({ label, document }) => !isSweep(document) && document.steady && steadyTable(label, document.steady))}
${await illustrated("Diagnostics", diagnosticPanels(results), "The evidence for the verdict. The residuals are those of the exact moment equations.")}
${await illustrated("Training", trainingPanels(results), "The loss of the neural gauge.")}
${[...models.values()].map(modelSection)}
<h2>Provenance</h2>${results.map(provenance)}
</body></html>
`.text;
}
