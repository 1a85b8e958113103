import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 300_000,
    // Tests share built kernels with each other, and leave the user's own cache alone.
    env: { LINDC_CACHE: process.env.LINDC_CACHE ?? join(tmpdir(), `lindc-tests-${userInfo().uid}`) },
    // tfjs's gradients exist only as ES modules with extensionless imports, which Node cannot load.
    server: { deps: { inline: [/tfjs-core\/dist\/(?!tf-core)/] } },
  },
});
