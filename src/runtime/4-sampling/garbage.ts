import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { IntegratorSettings } from "./integrator.ts";

/**
 * With very many outputs each stage leaves a schedule and records as large as the tally. V8 would keep them while the
 * next stage makes its own.
 */
export function collectGarbage({ checkEvery }: IntegratorSettings): void {
  if (!checkEvery) return;
  setFlagsFromString("--expose-gc");
  const gc: () => void = runInNewContext("gc");
  // The second call waits until the first has freed its buffers.
  gc();
  gc();
}
