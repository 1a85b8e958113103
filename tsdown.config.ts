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

export default defineConfig({
  entry: {
    lindc: "src/cli/main.ts",
    index: "src/index.ts",
    standalone: "src/cli/standalone.ts",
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
