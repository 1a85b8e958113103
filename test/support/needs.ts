import { spawnSync } from "node:child_process";
import { TestRunner, vi } from "vitest";

export const succeeds = (program, ...words) => spawnSync(program, words, { stdio: "ignore" }).status === 0;
export const onPath = (...programs) => programs.every((program) => succeeds("sh", "-c", 'command -v "$0"', program));

/** Skips a test that needs something from outside npm, except in CI, where everything must be there. */
export function needs(context, isPresent, what) {
  if (isPresent) return;
  if (process.env.CI) throw new Error(`CI must provide ${what}.`);
  context.skip(`needs ${what}`);
}

/** Skips the running test on Windows, which lacks the shell, the signals, the modes of files and the native back end. */
export function needsPosix() {
  if (process.platform === "win32") TestRunner.getCurrentTest().context.skip("needs Linux or macOS");
}

/** Until the mocks are restored. */
export function pretendPlatform(platform, arch = process.arch) {
  vi.spyOn(process, "platform", "get").mockReturnValue(platform);
  vi.spyOn(process, "arch", "get").mockReturnValue(arch);
}
