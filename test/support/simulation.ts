import { mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { withWorkshop } from "../../src/api/workshop.ts";
import { cacheDirectory } from "../../src/runtime/cache.ts";
import { GAUGE_FORMAT, purposeOf, saveGauge } from "../../src/runtime/gauge/file.ts";
import { normalPair } from "../../src/runtime/random.ts";
import { requestOf } from "../../src/runtime/request.ts";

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
  symlinkSync(cacheDirectory("native"), join(folder, "native"));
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
  return withWorkshop(source, {}, async (workshop) => {
    const { task } = await requestOf(workshop, {}, {});
    const { inputs } = await workshop.machine(network);
    const { program, recipe } = inputs.lowered;
    return {
      format: GAUGE_FORMAT,
      network,
      signature: recipe.signature,
      tuning: task.scales.tuning,
      weights: Array.from({ length: program.weightCount }, (_, k) => size * normalPair(7, 0, k, 0)[0]),
      resample,
      trainedFor: purposeOf(inputs),
      loss: [],
      check: null,
    };
  });
}
