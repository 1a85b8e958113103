import { existsSync } from "node:fs";
import { problemWith } from "../../src/api/backends.ts";
import { mayHaveGpu, openDawn } from "../../src/runtime/webgpu/dawn.ts";

/** SwiftShader, from Debian's chromium-common. */
const SOFTWARE_DRIVER = "/usr/lib/chromium/vk_swiftshader_icd.json";

if (!mayHaveGpu() && existsSync(SOFTWARE_DRIVER)) process.env.VK_ICD_FILENAMES ??= SOFTWARE_DRIVER;
const problem = await problemWith(openDawn);

/** Skips a test on a machine without a WebGPU adapter, except in CI, where the test fails. */
export function needsAdapter({ skip }) {
  if (problem === null) return;
  const reason = `${problem} Debian's chromium-common has a software adapter.`;
  if (process.env.CI === "true") throw new Error(reason);
  skip(reason);
}
