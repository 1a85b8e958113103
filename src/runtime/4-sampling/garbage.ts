import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const MANY_OUTPUTS = 4096;

/**
 * With very many outputs each stage leaves a schedule and records as large as the tally. V8 would keep them while the
 * next stage makes its own.
 */
export function collectGarbage(outputs: number): void {
  if (outputs <= MANY_OUTPUTS) return;
  setFlagsFromString("--expose-gc");
  const gc: () => void = runInNewContext("gc");
  // The second call waits until the first has freed its buffers.
  gc();
  gc();
}
