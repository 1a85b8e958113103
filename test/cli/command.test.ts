import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { lindc as program } from "../../src/cli/commands.ts";
import { CAVITY, LINDC, until, workspace } from "../support/command.ts";
import { needsPosix } from "../support/needs.ts";

const { lindc, json, shell, path, read, folder, outputOf } = workspace({
  "cavity.lind": CAVITY,
  "kerr.lind": readFileSync("test/cases/kerr.lind", "utf8"),
  "bh.lind": readFileSync("test/cases/bh.lind", "utf8"),
  "bad.lind": "mode a\nhamiltonian 2 a\n",
  "cut.json": '{"format":"lindc-result/1","time":[0,',
});

test.for([
  ["frobnicate", 2, "unknown command"],
  ["run cavity.lind --trajectories 10k", 2, "whole number"],
  ["run cavity.lind --dt -1", 2, "above 0"],
  ["run cavity.lind --shard 3/2", 2, "K/N"],
  ["run cavity.lind --set nothing=1", 2, "nothing"],
  ["run cavity.lind --out result.xlsx", 2, ".npz"],
  ["run cavity.lind --steady 5", 2, "before the run ends"],
  ["run cavity.lind --spectrum n", 2, "two-time"],
  ["run cavity.lind --trajectories 4e9 --out no/such/folder.json", 1, "no/such/folder.json"],
  ["check absent.lind", 1, "absent.lind"],
  ["check bad.lind", 1, "bad.lind:2:"],
  ["report cut.json", 1, "cut.json: this result is truncated"],
  ["init cavity.lind", 1, "exists already"],
])("lindc %s exits with %i", ([line, expected, message]) => {
  const { status, stdout, stderr } = lindc(line);
  expect(stderr).toContain(message);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect([status, stdout]).toEqual([expected, ""]);
});

test("unreliable rows are marked, with reasons, and --strict exits with 3", () => {
  const line = "run kerr.lind --gauge none --until 4 --trajectories 20000";
  const table = outputOf(lindc(line));
  expect(table).toMatch(/^0 .*\d$/m);
  expect(table).toMatch(/^4 .*!$/m);
  expect(table).toMatch(/Reliable only to t = .*\nAt t = /);
  const strict = lindc(`${line} --strict --json --quiet`);
  expect([strict.status, strict.stderr, JSON.parse(strict.stdout).format]).toEqual([3, "", "lindc-result/1"]);
});

test("--compare-exact gives the values of lindc exact and the deviations from them", () => {
  const { comparison, observables } = json("run cavity.lind --compare-exact --strict");
  const { re, deviationRe } = comparison.observables.n;
  expect(re).toEqual(json("exact cavity.lind").observables.n.re);
  expect(deviationRe[2]).toBeCloseTo((observables.n.re[2] - re[2]) / observables.n.errRe[2], 1);
});

test("a long output reaches a slow reader whole, and a reader may leave early", () => {
  const line = "lindc derive bh.lind --set L=8 --numeric --json";
  const whole = outputOf(shell(`${line} | (sleep 1; cat)`));
  expect(whole.length).toBeGreaterThan(2 ** 17);
  expect(JSON.parse(whole).format).toBe("lindc-equations/1");
  const { status, stderr } = shell(`set -o pipefail; ${line} | head -c 1`);
  expect([status, stderr]).toEqual([0, ""]);
});

test.skipIf(!existsSync("/dev/full"))("a result that cannot be written is printed and kept elsewhere", () => {
  const { status, stdout, stderr } = lindc("run cavity.lind --json --out /dev/full --out kept.json");
  expect([status, stderr]).toEqual([1, expect.stringContaining("the disk is full")]);
  expect(readFileSync(/kept in (.*)/.exec(stderr)[1], "utf8")).toBe(stdout);
  expect(read("kept.json")).toBe(stdout);
});

test("SIGTERM keeps the finished points of a sweep, and --resume ends as an unbroken one does", async () => {
  needsPosix();
  const line = "run cavity.lind --sweep Delta=-1:1:12 --trajectories 1e5 --dt 0.01 --threads 1";
  const child = spawn(process.execPath, [LINDC, ...`${line} --checkpoint saved.json`.split(" ")], { cwd: folder });
  const exit = once(child, "exit");
  await until(() => existsSync(path("saved.json")));
  child.kill("SIGTERM");
  expect((await exit)[0]).toBe(143);
  expect(json(`${line} --checkpoint saved.json --resume`)).toEqual(json(line));
  expect(existsSync(path("saved.json"))).toBe(false);
});

test.for([
  ["tree", "dissipator D(a)"],
  ["model", "modes\n  a"],
  ["equations", "Drift"],
  ["kernels", "kernel step\n  map over"],
  ["c", "// kernel step"],
  ["wgsl", "fn runKernel"],
])("check --dump %s", ([stage, mark]) => expect(outputOf(lindc(`check cavity.lind --dump ${stage}`))).toContain(mark));

test("the manual names every command and flag", () => {
  const manual = readFileSync("docs/commands.md", "utf8");
  const words = program().commands.flatMap((command) => [
    `lindc ${command.name()}`,
    ...command.options.map(({ long }) => long),
  ]);
  expect(words.filter((word) => !manual.includes(word))).toEqual([]);
});
