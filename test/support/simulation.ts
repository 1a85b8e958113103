import { mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { withCompiled } from "../../src/api/pipeline.ts";
import { flattenConstants } from "../../src/core/constants.ts";
import { planRun } from "../../src/runtime/1-plan/plan.ts";
import { trainedForOf } from "../../src/runtime/2-gauge/compatibility.ts";
import { normalPair } from "../../src/runtime/numerics/random.ts";
import { cacheDirectory } from "../../src/runtime/storage/cache.ts";
import { GAUGE_FORMAT, saveGauge } from "../../src/runtime/storage/gauge.ts";

export const sourceOf = (text, overrides = {}) => ({ name: "model.lind", text, overrides });
export const caseOf = (name, overrides = {}) => ({
  name: `${name}.lind`,
  text: readFileSync(`test/cases/${name}.lind`, "utf8"),
  overrides,
});

/** A folder that lasts as long as the test. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "lindc-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Gives the test a cache with no gauges or checkpoints in it. Built kernels stay shared. */
export function emptyCache() {
  const folder = scratch();
  symlinkSync(cacheDirectory("native"), join(folder, "native"), "junction");
  vi.stubEnv("LINDC_CACHE", folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  return folder;
}

/** Options that gather what a run has to say, and the phases that it goes through. */
export function listener() {
  const [notices, phases] = [[], new Set()];
  return { notices, phases, onNotice: (notice) => notices.push(notice), onProgress: ({ phase }) => phases.add(phase) };
}

export function gaugeOnDisk(gauge) {
  const path = join(scratch(), "gauge.json");
  saveGauge(path, gauge);
  return path;
}

/** A gauge whose weights are normal numbers of this size. However foolish, it must leave every average as it is. */
export function randomGauge(source, size, { kind = "compact", refresh = 1, resample = false } = {}) {
  const network = { kind, hidden: 8, layers: 1, refresh };
  return withCompiled(source, {}, async (compiled) => {
    const { problem } = await planRun(compiled, {});
    const { inputs } = await compiled.executable(network, "simulation");
    const { program, recipe } = inputs.lowered;
    return {
      format: GAUGE_FORMAT,
      network,
      signature: recipe.signature,
      tuning: flattenConstants(problem.constants),
      weights: Array.from({ length: program.weightCount }, (_, k) => size * normalPair(7, 0, k, 0)[0]),
      resample,
      trainedFor: trainedForOf(inputs),
      loss: [],
      check: null,
    };
  });
}
