/** `npm run paper [NAME…] [-- --quick --out DIR]`: Figures 2 to 6 of Cao and Zhong as plots, data and tables. */
import { join } from "node:path";
import { parseArgs } from "node:util";
import { figure } from "../../src/report/charts.ts";
import { toPng } from "../../src/report/render.ts";
import { brief } from "../../src/runtime/numerics/numbers.ts";
import { writeAtomically } from "../../src/runtime/storage/files.ts";
import { printHead, printRow } from "../accuracy/compare.ts";
import { coherence, kerr } from "./coherence.ts";
import { driven } from "./driven.ts";
import { fields } from "./fields.ts";
import { type Figure, FULL, Lab, QUICK, type Row } from "./lab.ts";
import { lattice } from "./lattice.ts";
import { occupation } from "./occupation.ts";
import { trainers } from "./trainers.ts";

const FIGURES = new Map(Object.entries({ kerr, coherence, occupation, fields, driven, lattice, trainers }));

const shown = (cell: Row[string]): string =>
  typeof cell === "number" && !Number.isInteger(cell) ? brief(cell, 3) : `${cell ?? "–"}`;

async function publish(path: string, { panels, columns, colours, data, tables }: Figure): Promise<void> {
  const spec = figure(panels, columns);
  const range = colours ? { category: [...colours] } : spec.config?.range;
  writeAtomically(`${path}.png`, await toPng({ ...spec, config: { ...spec.config, range } }));
  writeAtomically(`${path}.json`, JSON.stringify(data));
  console.log(`\n${path}.png`);
  for (const rows of tables) {
    console.log();
    printHead(...Object.keys(rows[0]));
    for (const row of rows) printRow(...Object.values(row).map(shown));
  }
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { quick: { type: "boolean" }, out: { type: "string", default: join("out", "paper") } },
});
const unknown = positionals.find((name) => !FIGURES.has(name));
if (unknown !== undefined) {
  console.error(`There is no figure ${unknown}. Choose from ${[...FIGURES.keys()].join(", ")}.`);
  process.exit(2);
}
const out = values.quick ? join(values.out, "quick") : values.out;
const lab = new Lab(out, values.quick ? QUICK : FULL);
for (const [name, make] of FIGURES) {
  if (positionals.length === 0 || positionals.includes(name)) await publish(join(out, name), await make(lab));
}
