/** `npm run audit`: runs random small models against `exact`, and counts how often the verdict is wrong either way. */
import { parseArgs } from "node:util";
import { brief, range } from "../../src/runtime/numerics/numbers.ts";
import { printHead, printRow } from "../accuracy/compare.ts";
import { exactOf, type Gathering, runOf } from "./gather.ts";
import { auditCase, type Kind } from "./models.ts";
import { missedTargets, type Score, scoreOf, summaryOf, WRONG, worstOf } from "./score.ts";

const USAGE = `npm run audit -- [--ungauged 1000] [--gauged 60] [--resonant 0] [--first 50000] [--quick-training]
                 [--folder out/audit] [--threads N] [--bare] [--show]
--resonant adds large gauged runs near multi-photon resonances.
The thresholds were set on seeds below 10000, and with a gauge below 50000.
--bare observes only an occupation. --show prints the models, and runs nothing.
The folder keeps exact solutions, gauges and runs. Delete its runs/ when the simulation changes, and its gauges/ when
the training does. A change of the verdict needs neither.`;

/** About a sixth of the default. */
const QUICK_TRAINING = { iterations: 300, trajectories: 1024 };

const { values } = parseArgs({
  options: {
    ungauged: { type: "string", default: "1000" },
    gauged: { type: "string", default: "60" },
    resonant: { type: "string", default: "0" },
    first: { type: "string", default: "50000" },
    "quick-training": { type: "boolean", default: false },
    folder: { type: "string", default: "out/audit" },
    threads: { type: "string" },
    bare: { type: "boolean", default: false },
    show: { type: "boolean", default: false },
    help: { type: "boolean", default: false },
  },
});
const numbers = [values.ungauged, values.gauged, values.resonant, values.first];
if (values.help || !numbers.every((text) => /^\d+$/.test(text))) {
  console.log(USAGE);
  process.exit(values.help ? 0 : 2);
}
const gathering: Gathering = {
  folder: values.folder,
  threads: values.threads === undefined ? undefined : Number(values.threads),
  training: values["quick-training"] ? QUICK_TRAINING : {},
};

async function audit(kind: Kind): Promise<Score[]> {
  const scores: Score[] = [];
  for (const k of range(Number(values[kind]))) {
    const each = auditCase(kind, Number(values.first) + k, values.bare);
    const title = `${kind} ${each.source.name}, ${each.trajectories} trajectories`;
    if (values.show) {
      console.log(`# ${title}\n${each.source.text}`);
      continue;
    }
    const score = scoreOf(await runOf(kind, each, gathering), await exactOf(each, gathering));
    const worst = worstOf(score.reliable);
    if (worst > WRONG) console.log(`${title}: a reliable value is ${brief(worst)} errors off.`);
    if (scores.push(score) % 50 === 0) console.error(`${scores.length} ${kind} runs`);
  }
  return scores;
}

const [ungauged, gauged, resonant] = [await audit("ungauged"), await audit("gauged"), await audit("resonant")];
if (!values.show) {
  const all = [...ungauged, ...gauged, ...resonant];
  printHead(
    "Gauge",
    "Runs",
    "Reliable values",
    `Past ${WRONG} errors`,
    "Largest",
    "RMS",
    "Right runs",
    "Called reliable",
  );
  for (const [name, scores] of Object.entries({
    none: ungauged,
    neural: gauged,
    "neural, resonant": resonant,
    All: all,
  })) {
    if (scores.length === 0) continue;
    const { runs, values: count, wrong, worst, rms, right, recognised } = summaryOf(scores);
    const share = `${recognised} (${((100 * recognised) / right).toFixed(1)} %)`;
    printRow(name, runs, count, wrong, worst.toFixed(1), rms.toFixed(2), right, share);
  }
  for (const missed of missedTargets(all)) {
    console.log(missed);
    process.exitCode = 1;
  }
}
