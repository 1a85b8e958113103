import { expect, test } from "vitest";
import { bestOf } from "../../../src/runtime/2-gauge/training/selection.ts";

const [RESAMPLED, PLAIN] = [{ tilt: { tiltPower: 2, tiltCap: 100 } }, { tilt: null }];
const HEALTHY = { reliable: 11, outputs: 11, biasedFrom: null };
const WHOLE = 100_000;

/** Without resampling the gauge passes at any size, with this noise. */
async function chosen(resampledAt, noise = 1) {
  const attempt = async (sampling, count) => ({
    sampling,
    validation: { ...HEALTHY, ...(sampling === PLAIN ? { noise } : { noise: 0, ...resampledAt(count) }) },
  });
  return (await bestOf([RESAMPLED, PLAIN], WHOLE, attempt)).sampling;
}

test("a gauge runs without resampling if that is quieter, or lasts longer", async () => {
  expect(await chosen(() => ({}))).toBe(RESAMPLED);
  expect(await chosen(() => ({}), -1)).toBe(PLAIN);
  expect(await chosen(() => ({ reliable: 5 }))).toBe(PLAIN);
});

test("but not once resampling has shown a revival, in the comparison or at full size", async () => {
  const revival = { reliable: 5, seesRevival: true };
  expect(await chosen(() => revival, -1)).toBe(RESAMPLED);
  expect(await chosen((count) => (count === WHOLE ? revival : {}))).toBe(RESAMPLED);
});
