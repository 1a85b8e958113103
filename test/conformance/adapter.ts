import { existsSync } from "node:fs";
import { problemWith } from "../../src/api/backends.ts";
import { mayHaveGpu, openDawn } from "../../src/runtime/backends/webgpu/dawn.ts";
import { needs } from "../support/needs.ts";

/** SwiftShader, from Debian's chromium-common. */
const SOFTWARE_DRIVER = "/usr/lib/chromium/vk_swiftshader_icd.json";

if (!mayHaveGpu() && existsSync(SOFTWARE_DRIVER)) process.env.VK_ICD_FILENAMES ??= SOFTWARE_DRIVER;
const problem = await problemWith(openDawn);

export const needsAdapter = (context) =>
  needs(context, problem === null, "a WebGPU adapter, such as that of Debian's chromium-common with libvulkan1");
