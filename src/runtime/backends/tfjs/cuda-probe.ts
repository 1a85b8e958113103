/** Whether tfjs-gpu can work, found without loading it. */
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";

export const CUDA_PACKAGE = "@tensorflow/tfjs-node-gpu";

export const CUDA_LIBRARIES_ADVICE = "Install CUDA 11.2 and cuDNN 8.1, or use --backend webgpu, which needs neither.";

/** The package's entry point, installed beside lindc or in the working folder. */
export function findCudaPackage(): string | undefined {
  for (const from of [import.meta.url, join(process.cwd(), "index.js")]) {
    try {
      return createRequire(from).resolve(CUDA_PACKAGE);
    } catch {
      // Not installed there.
    }
  }
  return undefined;
}

function missingLibraries(): string[] {
  const folders = (process.env.LD_LIBRARY_PATH ?? "").split(delimiter).filter(Boolean);
  const known = spawnSync("/sbin/ldconfig", ["-p"], { encoding: "utf8" }).stdout ?? "";
  return ["libcudart.so.11.0", "libcudnn.so.8"].filter(
    (library) => !known.includes(library) && !folders.some((folder) => existsSync(join(folder, library))),
  );
}

/** What is missing and how to get it, or null. */
export function cudaProblem(): string | null {
  if (!findCudaPackage()) {
    return `tfjs-gpu needs the package ${CUDA_PACKAGE}: run "npm install ${CUDA_PACKAGE}@4.22". It needs an NVIDIA GPU, CUDA 11.2 and cuDNN 8.1.`;
  }
  if (process.platform !== "linux") return null;
  // The second is the device of Linux under Windows.
  if (!["/dev/nvidiactl", "/dev/dxg"].some((path) => existsSync(path))) {
    return "tfjs-gpu found no NVIDIA GPU. Install NVIDIA's driver, and check that nvidia-smi lists the device.";
  }
  const missing = missingLibraries();
  return missing.length > 0 ? `tfjs-gpu cannot find ${missing.join(" or ")}. ${CUDA_LIBRARIES_ADVICE}` : null;
}
