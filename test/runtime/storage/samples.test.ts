import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compareWithExact, exact } from "../../../src/api/exact.ts";
import { merge } from "../../../src/api/merge.ts";
import { withCompiled } from "../../../src/api/pipeline.ts";
import { run } from "../../../src/api/run.ts";
import { study } from "../../../src/api/study.ts";
import { train } from "../../../src/api/train.ts";
import { planRun } from "../../../src/runtime/1-plan/plan.ts";
import { untrainedIntegrator } from "../../../src/runtime/2-gauge/integrators.ts";
import { Accumulator } from "../../../src/runtime/4-sampling/accumulator.ts";
import { Checkpoint } from "../../../src/runtime/storage/checkpoint.ts";
import { readAnyShard } from "../../../src/runtime/storage/disorder-shard.ts";
import { readGauge } from "../../../src/runtime/storage/gauge.ts";
import { pack, unpack } from "../../../src/runtime/storage/packing.ts";
import { readShard } from "../../../src/runtime/storage/shard.ts";
import { caseOf, listener, scratch, sourceOf } from "../../support/simulation.ts";

const sample = (kind) => `test/formats/${kind}-1.json`;
const readCheckpoint = (path) => new Checkpoint("sample", { path, resume: true }, {}).restored;
const READERS = { gauge: readGauge, shard: readShard, checkpoint: readCheckpoint };

describe("the sample", () => {
  test("gauge still tames the model that it was trained for", async () => {
    const [times, heard] = [{ until: 3, every: 0.5 }, listener()];
    const result = await run(caseOf("kerr"), { ...times, ...heard, gauge: sample("gauge"), trajectories: 20_000 });
    expect(heard.notices).toEqual([]);
    expect(result.trust.reliableUntil).toBe(3);
    expect(compareWithExact(result, await exact(caseOf("kerr"), times)).largest.deviation).toBeLessThan(4.5);
  });

  test.each([1, 2])("shard of version %d still merges to a right result", async (version) => {
    const result = merge([{ name: "sample", shard: readShard(`test/formats/shard-${version}.json`) }]);
    expect(result.trust.reliableUntil).toBe(1);
    expect(result.observables.n.errRe[1]).toBeLessThan(0.02);
    expect(compareWithExact(result, await exact(sourceOf(result.model.text))).largest.deviation).toBeLessThan(4.5);
  });

  test("shard of an average over disorder still merges to a right result", async () => {
    const result = merge([{ name: "sample", shard: readAnyShard(sample("disorder-shard")) }]);
    const truth = await exact(sourceOf(result.model.text), { realisations: 2, until: 1, every: 1 });
    expect(result.observables.field.re[1]).toBeCloseTo(truth.observables.field.re[1], 4);
    expect(result.observables.field.errRe[1]).toBeCloseTo(truth.observables.field.errRe[1], 4);
  });

  test("checkpoint of version 2 is still resumed", async () => {
    const [checkpoint, heard] = [join(scratch(), "checkpoint.json"), listener()];
    copyFileSync("test/formats/checkpoint-2.json", checkpoint);
    const text = "mode a\nhamiltonian cos(400 * t) * (a + a')\nobserve shift = imag(<a>)\n";
    const options = { until: 1, every: 1, dt: 0.25, trajectories: 64, stepCheck: false, backend: "wasm" };
    const { observables } = await run({ name: "sample", text }, { ...options, ...heard, checkpoint, resume: true });
    expect(heard.notices).toEqual([]);
    expect(400 * observables.shift.re[1]).toBeCloseTo(-Math.sin(400), 5);
  });

  test("checkpoint still goes on to the sums of an unbroken run", () =>
    withCompiled(readShard(sample("shard")).description.source, {}, async (compiled) => {
      const integrator = await untrainedIntegrator((await planRun(compiled, {})).problem, "none");
      const [resumed, unbroken] = [new Accumulator(integrator, 2048, 1), new Accumulator(integrator, 2048, 1)];
      resumed.restore(readCheckpoint(sample("checkpoint")));
      unbroken.extendTo(4096);
      for (const accumulator of [resumed, unbroken]) await accumulator.complete("simulating", {});
      // The sample may come from a processor that rounds otherwise.
      const roughly = (bin) => Array.from(bin, (value) => expect.closeTo(value, 2));
      expect(resumed.tally.bins.map((bin) => [...bin])).toEqual(unbroken.tally.bins.map(roughly));
    }));
});

describe("the checkpoint of a released", () => {
  const kerr = { ...caseOf("kerr"), overrides: {} };
  /** A checkpoint is removed when its work is done, so the sample is copied. */
  function resuming(kind) {
    const checkpoint = join(scratch(), "checkpoint.json");
    copyFileSync(`test/formats/checkpoint-1-${kind}.json`, checkpoint);
    const fractions = [];
    return {
      fractions,
      checkpoint,
      resume: true,
      backend: "native",
      onProgress: ({ fraction }) => fractions.push(fraction),
    };
  }

  test("run is resumed", async () => {
    const options = { ...resuming("run"), gauge: sample("gauge"), resample: true, trajectories: 300_000 };
    const result = await run(kerr, { ...options, until: 1, every: 1, exactCheck: false });
    expect(Math.min(...options.fractions)).toBeGreaterThan(0.6);
    expect(compareWithExact(result, await exact(kerr, { until: 1, every: 1 })).largest.deviation).toBeLessThan(4.5);
  });

  test("steady run under a periodic drive is resumed, and says that it lacks whole periods", async () => {
    const text =
      "mode a\nhamiltonian 0.1 * a'^2 * a^2 + cos(2 * pi * t) * (a + a')\ndissipator 4 * D(a)\nobserve n = <a' * a>\n";
    const options = { until: 4, every: 2, steady: 2, trajectories: 40, gauge: "none", stepCheck: false };
    const { time, steady, observables } = await study(
      { name: "sample", text },
      { ...options, ...resuming("periodic") },
    );
    expect(time).toEqual([0, 2, 4]);
    expect(steady.observables.n.re).toBeCloseTo((observables.n.re[1] + observables.n.re[2]) / 2, 10);
    expect(steady.reasons).toEqual([expect.stringMatching(/not over whole periods/)]);
  });

  test("training is resumed", async () => {
    const options = { ...resuming("training"), until: 1, iterations: 20, trajectories: 128, hidden: 4, layers: 1 };
    expect((await train(kerr, options)).loss).toHaveLength(20);
    expect(options.fractions[0]).toBeGreaterThan(0.5);
  });
});

describe.each(Object.keys(READERS))("a %s is refused by name", (kind) => {
  const text = readFileSync(sample(kind), "utf8");
  const changeADigit = () => text.replace(/(?<=":)[1-8]/, (digit) => `${Number(digit) + 1}`);

  test.each([
    ["empty", () => "", /truncated or damaged/],
    ["truncated", () => text.slice(0, text.length / 2), /truncated or damaged/],
    ["changed in one digit", changeADigit, /checksum/],
    ["a model", () => caseOf("kerr").text, /not a lindc/],
    ["some other JSON", () => "[1, 2]", /not a lindc/],
    ["of another kind", () => readFileSync(sample(kind === "gauge" ? "shard" : "gauge")), /not a lindc.*its format is/],
    ["from a later release", () => text.replace(`${kind}/1`, `${kind}/99`), /newer lindc/],
  ])("if it is %s", (_, content, complaint) => {
    const path = join(scratch(), "stored.json");
    writeFileSync(path, content());
    expect(() => READERS[kind](path)).toThrow(complaint);
    expect(() => READERS[kind](path)).toThrow(path);
  });
});

test("packing keeps every number, infinite or not, of any part of an array", () => {
  fc.assert(
    fc.property(fc.float64Array(), (values) => {
      expect(unpack(pack(values.subarray(1)))).toEqual(values.slice(1));
    }),
    { seed: 1 },
  );
});
