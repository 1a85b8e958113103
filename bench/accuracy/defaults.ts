/** `npm run accuracy [NAME…] [-- --seeds 1,2,3 --out DIR]`: plain `lindc run` on hard models, against exact solutions. */
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { exact } from "../../src/api/exact.ts";
import { prepareGauge, runWithScatter } from "../../src/api/run.ts";
import type { ModelSource } from "../../src/core/description.ts";
import type { RunOptions } from "../../src/runtime/1-plan/options.ts";
import { brief, largest, norm, sum } from "../../src/runtime/numerics/numbers.ts";
import { saveGauge } from "../../src/runtime/storage/gauge.ts";
import {
  caseModel,
  caseReference,
  cpuSeconds,
  deviations,
  ownModel,
  printHead,
  printRow,
  worstScore,
} from "./compare.ts";

interface Trial {
  readonly source: ModelSource;
  readonly options: RunOptions;
}

interface Steady {
  readonly from: number;
  readonly steady: Readonly<Record<string, { readonly value: number }>>;
}

const ownModels = readdirSync(new URL("models", import.meta.url)).map((file) => file.replace(".lind", ""));
const TRIALS: Readonly<Record<string, Trial>> = {
  kerr: { source: caseModel("kerr"), options: { trajectories: 1e6 } },
  "kerr-driven": { source: caseModel("kerr-driven"), options: { trajectories: 4e6 } },
  bh: { source: caseModel("bh"), options: { trajectories: 2e4 } },
  absorber: { source: caseModel("absorber"), options: { trajectories: 1e6 } },
  cat: { source: caseModel("cat"), options: { trajectories: 1e6 } },
  ...Object.fromEntries(
    ownModels.map((name) => [
      name,
      { source: ownModel(name), options: { trajectories: name.startsWith("kerr-") ? 1e6 : 250_000 } },
    ]),
  ),
};

/** No exact solution exists for the lattice, so its late means are set beside the reference's estimate. */
function lateMeans({ result, scatter }: Awaited<ReturnType<typeof runWithScatter>>, { from, steady }: Steady): string {
  const late = result.time.flatMap((time, k) => (time >= from ? [k] : []));
  const means = Object.entries(steady).map(([name, { value }]) => {
    const mean = sum(late.map((k) => result.observables[name].re[k] ?? Number.NaN)) / late.length;
    const { re } = scatter(name);
    const error = norm(re[0].map((_, bin) => sum(late.map((k) => re[k][bin])))) / late.length;
    return `${name} ${brief(mean, 5)} ± ${brief(error, 1)} (${value})`;
  });
  return means.join(", ");
}

async function measure(name: string, seed: number, out: string | undefined): Promise<void> {
  const { source } = TRIALS[name];
  let attempts = 1;
  const onNotice = (notice: string): void => {
    if (notice.includes("Training again")) attempts++;
  };
  const options = { ...TRIALS[name].options, seed, onNotice, exactCheck: false };
  const began = cpuSeconds();
  const detailed = await runWithScatter(source, options);
  const seconds = cpuSeconds() - began;
  const { result } = detailed;
  const { trust, time, run } = result;
  const errors = Object.entries(result.observables).map(([observable, { errRe, errIm }]) => {
    const believed = time.flatMap((t, k) => (t <= (trust.reliableUntil ?? -1) ? [errRe[k] ?? 0, errIm[k] ?? 0] : []));
    return `${observable} ${brief(largest(believed))}`;
  });
  const agreement =
    name === "bh"
      ? lateMeans(detailed, caseReference<Steady>(name))
      : worstScore(deviations(result, await exact(source))).toFixed(1);
  const reached = `${trust.reliableUntil} of ${time[time.length - 1]}`;
  printRow(name, seed, run.gauge === "none" ? 0 : attempts, reached, errors.join(", "), agreement, seconds.toFixed(0));
  if (out === undefined) return;
  mkdirSync(out, { recursive: true });
  writeFileSync(join(out, `${name}-${seed}.json`), JSON.stringify(result));
  const gauge = await prepareGauge(source, { ...options, gauge: run.gauge });
  if (gauge) saveGauge(join(out, `${name}-${seed}.gauge.json`), gauge);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seeds: { type: "string", default: "1" }, out: { type: "string" } },
});
// An empty cache, so that the times include compiling and training.
const cache = mkdtempSync(join(tmpdir(), "lindc-accuracy-"));
process.env.LINDC_CACHE = cache;
printHead("Model", "Seed", "Trainings", "Reliable until", "Largest errors", "Largest deviation", "Seconds");
for (const name of positionals.length > 0 ? positionals : Object.keys(TRIALS)) {
  for (const seed of values.seeds.split(",")) await measure(name, Number(seed), values.out);
}
rmSync(cache, { recursive: true });
