import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { defineConfig } from "tsdown";

const GRACE_MILLISECONDS = 5 * 60_000;

/** A running command loads chunks as it needs them, so those of a recent build are left in place. */
function removeStaleChunks(): void {
  const chunks = readdirSync("dist").filter((name) => name.endsWith(".js"));
  for (const path of chunks.map((name) => join("dist", name))) {
    if (statSync(path).mtimeMs < Date.now() - GRACE_MILLISECONDS) rmSync(path, { force: true });
  }
}

/** What a compiled simulator imports, beside its command. */
const SIMULATOR = { simulator: "src/simulator/library.ts", complex: "src/simulator/values/index.ts" };

const code = defineConfig({
  name: "code",
  entry: {
    lindc: "src/cli/main.ts",
    index: "src/index.ts",
    standalone: "src/cli/standalone.ts",
    ...SIMULATOR,
    tfjs: "src/runtime/backends/tfjs/ops.ts",
  },
  platform: "node",
  target: "node20",
  fixedExtension: false,
  shims: true,
  dts: false,
  clean: false,
  logLevel: "warn",
  deps: { neverBundle: ["webgpu"], onlyBundle: false },
  copy: ["node_modules/@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-simd.wasm"],
  onSuccess: removeStaleChunks,
});

/** The declarations that a compiled simulator carries. `tsdown --filter code` saves their few seconds. */
const simulatorTypes = defineConfig({
  name: "simulator-types",
  entry: { ...SIMULATOR, frame: "src/runtime/backends/tfjs/frame.ts" },
  outDir: "dist/simulator-types",
  platform: "node",
  fixedExtension: false,
  hash: false,
  clean: false,
  dts: { emitDtsOnly: true, compilerOptions: { stripInternal: true, noCheck: true } },
  logLevel: "warn",
  checks: { pluginTimings: false },
  deps: { neverBundle: ["@tensorflow/tfjs-core"] },
});

export default [code, simulatorTypes];
