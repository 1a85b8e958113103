import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { run } from "../../../../src/api/run.ts";

test.each(["kerr-weak", "dimer"])("%s agrees with its reference on tfjs-wasm", { timeout: 120_000 }, async (name) => {
  const reference = JSON.parse(readFileSync(`test/cases/${name}.json`, "utf8"));
  const source = { name, text: readFileSync(`test/cases/${name}.lind`, "utf8") };
  const result = await run(source, { backend: "tfjs-wasm", gauge: "none", trajectories: 8192, seed: 1 });
  expect(result.run.backend).toBe("tfjs-wasm");
  expect(result.trust.reliableUntil).toBe(reference.time.at(-1));
  for (const [observable, exact] of Object.entries(reference.observables)) {
    const { re, im, errRe, errIm } = result.observables[observable];
    // The references are converged to 1e-5. At the first time g2 does not exist.
    for (let k = 1; k < reference.time.length; k++) {
      expect(Math.abs(re[k] - exact.re[k]), observable).toBeLessThan(4 * errRe[k] + 1e-5);
      expect(Math.abs(im[k] - exact.im[k]), observable).toBeLessThan(4 * errIm[k] + 1e-5);
      expect(errRe[k]).toBeLessThan(0.02);
    }
  }
});
