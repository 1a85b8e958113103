/** `npm run calibrate [NAME…]`: do the error bars and the verdict tell the truth, over many seeds of simulation noise? */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { prepareGauge, run } from "../../src/api/run.ts";
import type { RunOptions } from "../../src/runtime/1-plan/options.ts";
import { range, sum } from "../../src/runtime/numerics/numbers.ts";
import { normalPair } from "../../src/runtime/numerics/random.ts";
import { type GaugeFile, saveGauge } from "../../src/runtime/storage/gauge.ts";
import {
  caseModel,
  caseReference,
  type Deviation,
  deviations,
  printHead,
  printRow,
  REFERENCE_ERROR,
  worstScore,
} from "./compare.ts";

const SEEDS = 20;
const TRAJECTORIES = 50_000;
const STABLE = ["kerr-weak", "dimer", "opo", "shg", "thermal", "collective", "pulse"];
const UNSTABLE = ["kerr", "kerr-driven", "absorber", "cat"];
const WITH_KERR_NOISE = ["kerr-weak", "dimer", "kerr", "kerr-driven"];
/** The stable cases need no gauge, so a short training is enough to show that one does them no harm. */
const SHORT_TRAINING = { iterations: 60, trajectories: 512 };

const folder = mkdtempSync(join(tmpdir(), "lindc-calibration-"));
const pooled: Deviation[] = [];

function rootMeanSquare(all: readonly Deviation[]): string {
  const resolved = all.filter(({ error }) => error > 3 * REFERENCE_ERROR);
  return resolved.length === 0
    ? "–"
    : Math.sqrt(sum(resolved.map(({ score }) => score ** 2)) / resolved.length).toFixed(2);
}

async function calibrate(name: string, label: string, options: RunOptions): Promise<void> {
  const found: Deviation[] = [];
  const reached: number[] = [];
  let whole = 0;
  for (const seed of range(SEEDS)) {
    const result = await run(caseModel(name), { trajectories: TRAJECTORIES, seed: 101 + seed, ...options });
    found.push(...deviations(result, caseReference(name)));
    reached.push(result.trust.reliableUntil ?? 0);
    if (result.trust.reasons.length === 0) whole++;
  }
  pooled.push(...found);
  const span = [...new Set([Math.min(...reached), Math.max(...reached)])].join(" to ");
  printRow(name, label, whole, span, found.length, worstScore(found).toFixed(1), rootMeanSquare(found));
}

function stored(gauge: GaugeFile): string {
  const path = join(folder, "gauge.json");
  saveGauge(path, gauge);
  return path;
}

/** Random weights and loose bounds. */
const spoiled = (gauge: GaugeFile): GaugeFile => ({
  ...gauge,
  weights: gauge.weights.map((_, k) => normalPair(1, 0, k, 0)[0]),
  tuning: { ...gauge.tuning, lambdaTop: 3, realTop: 10, imaginaryTop: 10 },
});

const names = process.argv.length > 2 ? process.argv.slice(2) : [...STABLE, ...UNSTABLE];
printHead(
  "Case",
  "Gauge",
  `Reliable to the end, of ${SEEDS}`,
  "Reliable until",
  "Values",
  "Largest deviation",
  "RMS deviation",
);
for (const name of names) {
  await calibrate(name, "none", { gauge: "none" });
  if (WITH_KERR_NOISE.includes(name)) await calibrate(name, "analytic", { gauge: "analytic" });
  const train = STABLE.includes(name) ? SHORT_TRAINING : {};
  const gauge = await prepareGauge(caseModel(name), { gauge: "neural", trajectories: 1e6, train });
  if (gauge) await calibrate(name, "neural", { gauge: stored(gauge) });
  if (gauge && name.startsWith("kerr")) await calibrate(name, "deliberately bad", { gauge: stored(spoiled(gauge)) });
  if (name === "kerr-weak" || name === "dimer") await calibrate(name, "none, dt = 1", { gauge: "none", dt: 1 });
}
printRow("All", "", "", "", pooled.length, worstScore(pooled).toFixed(1), rootMeanSquare(pooled));
rmSync(folder, { recursive: true });
