/** The command as it behaves on Windows, with `process.platform` set to say so. */
import { afterEach, expect, test, vi } from "vitest";
import { interruptibly } from "../../src/cli/progress.ts";
import { CAVITY, LINDC, workspace } from "../support/command.ts";
import { pretendPlatform } from "../support/needs.ts";

const { spawn, outputOf } = workspace({ "cavity (1).lind": `\uFEFF# Notepad\n${CAVITY}`.replaceAll("\n", "\r\n") });
const WINDOWS = 'data:text/javascript,Object.defineProperty(process, "platform", { value: "win32" })';
const lindc = (...words) => spawn(process.execPath, ["--import", WINDOWS, LINDC, ...words]);

afterEach(() => vi.restoreAllMocks());

test("a model with CRLF runs quietly on wasm, and its shards merge by a * that no shell has expanded", () => {
  for (const part of ["1/2", "2/2"]) {
    const { status, stderr } = lindc("run", "cavity (1).lind", "--shard", part, "--out", "parts/");
    expect([status, stderr]).toEqual([0, ""]);
  }
  const { run } = JSON.parse(outputOf(lindc("merge", "parts/cavity (1).*.json", "--json")));
  expect(run).toMatchObject({ backend: "wasm", trajectories: 4096 });
  expect(lindc("merge", "parts/other*.json").stderr).toContain("parts/other*.json: there is no such file");
});

test.for(["SIGINT", "SIGBREAK", "SIGHUP"])("%s asks the work to stop", async (name) => {
  pretendPlatform("win32");
  const before = process.listeners(name);
  const isAsked = await interruptibly({ quiet: true }, async ({ signal }) => {
    for (const listener of process.listeners(name)) if (!before.includes(listener)) listener(name);
    return signal.aborted;
  });
  expect([isAsked, process.listeners(name)]).toEqual([true, before]);
});
