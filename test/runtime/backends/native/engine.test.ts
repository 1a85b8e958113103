import { spawnSync } from "node:child_process";
import { afterEach, test, vi } from "vitest";
import { needs, onPath } from "../../../support/needs.ts";
import { expectAgreement } from "../fused/engines.ts";
import { networkProgram } from "./programs.ts";

vi.setConfig({ testTimeout: 120_000 });
afterEach(() => vi.unstubAllEnvs());

const wide = networkProgram(70);
const macros = spawnSync("cc", ["-march=native", "-dM", "-E", "-x", "c", "/dev/null"]).stdout;
const targets = [
  { CC: "cc" },
  { CC: "cc", LINDC_CFLAGS: "-DLINDC_PORTABLE" },
  ...(macros.includes("__AVX2__") ? [{ CC: "cc", LINDC_CFLAGS: "-march=haswell" }] : []),
  ...(process.arch === "x64" ? [{ CC: "cc", LINDC_CFLAGS: "-march=x86-64" }] : []),
  { CC: "clang" },
];

test.for(targets)("agrees with the interpreter with wide layers, built by %o", async (environment, context) => {
  needs(context, onPath(environment.CC), environment.CC);
  for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);
  await expectAgreement("native", wide, { sites: 3, slots: 16 });
});
