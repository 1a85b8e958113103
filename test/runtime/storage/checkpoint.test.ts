import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { run } from "../../../src/api/run.ts";
import { Interrupted } from "../../../src/runtime/monitor.ts";
import { Checkpoint } from "../../../src/runtime/storage/checkpoint.ts";
import { needsPosix } from "../../support/needs.ts";
import { caseOf, emptyCache, listener, scratch } from "../../support/simulation.ts";

describe("a process that is stopped in mid-run", () => {
  /** A clock that races makes checkpoints fall due at once, so that a short run will do. */
  const FAST_CLOCK =
    "data:text/javascript,const now = performance.now.bind(performance); performance.now = () => 1000 * now();";
  const contentOf = (path) => (existsSync(path) ? readFileSync(path, "utf8") : null);

  function start(words, ...nodeOptions) {
    const child = spawn(process.execPath, [...nodeOptions, "dist/lindc.js", ...words, "--threads", "1"], {
      stdio: ["ignore", "ignore", "pipe"],
    });
    let said = "";
    child.stderr.on("data", (text) => (said += text));
    return { child, ended: once(child, "close").then(([status, signal]) => ({ status: status ?? signal, said })) };
  }

  async function stopAfterCheckpoint(words, checkpoint, signal) {
    const before = contentOf(checkpoint);
    const { child, ended } = start(words, "--import", FAST_CLOCK);
    while (contentOf(checkpoint) === before && child.exitCode === null) await setTimeout(2);
    child.kill(signal);
    return ended;
  }

  test.each([
    ["run", "kerr-weak", "--gauge none --trajectories 1500000 --dt 0.1"],
    ["train", "kerr", "--iterations 150 --trajectories 256 --until 1"],
  ])("lindc %s resumes to the bits of an unbroken one", async (command, model, flags) => {
    needsPosix();
    const folder = scratch();
    const [whole, resumed, checkpoint] = ["whole.json", "resumed.json", "checkpoint"].map((name) => join(folder, name));
    const common = [command, `test/cases/${model}.lind`, ...flags.split(" ")];
    expect(await start([...common, "--out", whole]).ended).toMatchObject({ status: 0 });

    const words = [...common, "--out", resumed, "--checkpoint", checkpoint, "--resume"];
    for (const [signal, status] of Object.entries({ SIGKILL: "SIGKILL", SIGTERM: 143, SIGINT: 130 })) {
      const end = await stopAfterCheckpoint(words, checkpoint, signal);
      expect(end).toMatchObject({ status });
      if (signal !== "SIGKILL") expect(end.said).toContain(`kept in ${checkpoint}`);
      expect(existsSync(resumed)).toBe(false);
    }
    const { status, said } = await start(words).ended;
    expect(status).toBe(0);
    expect(said).not.toMatch(/from the beginning/);
    expect(contentOf(resumed)).toBe(contentOf(whole));
    expect(existsSync(checkpoint)).toBe(false);
  });
});

describe("an interrupted run", () => {
  const source = caseOf("kerr-weak");
  const settings = { gauge: "none", trajectories: 400_000, until: 2, every: 1, dt: 0.05, threads: 1 };

  async function interrupt(options) {
    const controller = new AbortController();
    const onProgress = ({ phase, fraction }) => phase === "simulating" && fraction > 0.1 && controller.abort();
    const error = await run(source, { ...options, onProgress, signal: controller.signal }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(Interrupted);
    return error.checkpoint;
  }

  test("is found again in the cache, and goes on where it stopped", async () => {
    const cache = emptyCache();
    expect(await interrupt(settings)).toContain(cache);
    const fractions = [];
    const onProgress = ({ phase, fraction }) => phase === "simulating" && fractions.push(fraction);
    expect(await run(source, { ...settings, resume: true, onProgress })).toEqual(await run(source, settings));
    expect(fractions.every((fraction) => fraction > 0.1)).toBe(true);
    expect(readdirSync(join(cache, "checkpoints"))).toEqual([]);
  });

  test("is neither used nor overwritten by another job", async () => {
    const checkpoint = await interrupt({ ...settings, checkpoint: join(scratch(), "kept") });
    const before = readFileSync(checkpoint, "utf8");
    for (const resume of [true, false]) {
      await expect(run(source, { ...settings, seed: 2, checkpoint, resume })).rejects.toThrow(
        `${checkpoint}: this checkpoint belongs to another`,
      );
    }
    expect(readFileSync(checkpoint, "utf8")).toBe(before);
  });
});

test("a save that fails is reported, and leaves the last good checkpoint", () => {
  const [folder, aside] = ["here", "aside"].map((name) => join(scratch(), name));
  mkdirSync(folder);
  const heard = listener();
  const [path, monitor] = [join(folder, "checkpoint"), { ...heard, signal: AbortSignal.abort() }];
  const checkpoint = new Checkpoint("job", { path, resume: false }, monitor);
  expect(() => checkpoint.offer(() => "first")).toThrow(/is kept in/);
  renameSync(folder, aside);
  expect(() => checkpoint.offer(() => "second")).toThrow(Interrupted);
  expect(heard.notices.join()).toMatch(/No checkpoint was saved: Cannot write/);
  renameSync(aside, folder);
  expect(new Checkpoint("job", { path, resume: true }, monitor).restored).toBe("first");
});
