import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { defineConfig } from "vitest/config";

/** These files need throughout what Windows lacks: the native back end, Slurm, or installing through a POSIX shell. */
const ON_WINDOWS = {
  exclude: [
    "test/runtime/backends/native/**",
    "test/cluster/**",
    "test/package/**",
    "test/conformance/portability.*",
    "test/api/backends.*",
  ],
  setupFiles: ["test/support/windows.ts"],
};

/** These mock no module, so one process can load and warm up the source for them all. */
const SHARING = ["test/{analysis,codegen,core,diagnostics,model,output,parser,physics,symbolic,verify}/**/*.test.ts"];

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: "isolated", include: ["test/**/*.test.ts"], exclude: SHARING } },
      { extends: true, test: { name: "sharing", include: SHARING, isolate: false } },
    ],
    ...(process.platform === "win32" && ON_WINDOWS),
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 300_000,
    // Tests share built kernels with each other, and leave the user's own cache alone.
    env: { LINDC_CACHE: process.env.LINDC_CACHE ?? join(tmpdir(), `lindc-tests-${userInfo().uid}`) },
    // tfjs's gradients exist only as ES modules with extensionless imports, which Node cannot load.
    server: { deps: { inline: [/tfjs-core\/dist\/(?!tf-core)/] } },
  },
});
