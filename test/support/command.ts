/** Runs the built command as a user would, in a folder of its own. `npm test` builds it first. */
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, expect } from "vitest";
import { needsPosix } from "./needs.ts";

export const LINDC = resolve("dist/lindc.js");

/** A driven Kerr cavity that needs no gauge. */
export const CAVITY = `param Delta = 0.5
param U = 0.1
mode a
hamiltonian -Delta * a' * a + U/2 * a'^2 * a^2 + 0.6 * (a + a')
dissipator D(a)
observe n = <a' * a>
observe g2 = <a'^2 * a^2> / n^2
simulate until = 2, every = 1, trajectories = 4096, gauge = none
`;

export async function until(condition, seconds = 120) {
  await expect.poll(condition, { timeout: 1000 * seconds, interval: 100 }).toBeTruthy();
}

export function workspace(files = { "cavity.lind": CAVITY }) {
  const folder = mkdtempSync(join(tmpdir(), "lindc-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name) => join(folder, name);
  const write = (name, text) => writeFileSync(path(name), text);
  for (const [name, text] of Object.entries(files)) write(name, text);
  const spawn = (program, words, env = {}) =>
    spawnSync(program, words, { cwd: folder, encoding: "utf8", maxBuffer: 2 ** 28, env: { ...process.env, ...env } });
  const lindc = (line, env = {}) =>
    spawn(process.execPath, [LINDC, ...(Array.isArray(line) ? line : line.split(" "))], env);
  const outputOf = ({ status, stdout, stderr }) => {
    expect(status, stderr).toBe(0);
    return stdout;
  };
  return {
    folder,
    path,
    write,
    spawn,
    lindc,
    outputOf,
    read: (name) => readFileSync(path(name), "utf8"),
    json: (line, env = {}) => JSON.parse(outputOf(lindc(`${line} --json`, env))),
    /** `lindc` is a function in this shell. */
    shell(script) {
      needsPosix();
      return spawn("bash", ["-ec", `lindc() { "$NODE" "$LINDC" "$@"; }\n${script}`], { NODE: process.execPath, LINDC });
    },
  };
}
