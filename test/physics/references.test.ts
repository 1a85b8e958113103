import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { run } from "../../src/api/run.ts";
import { caseOf, gaugeOnDisk, randomGauge } from "../support/simulation.ts";

const referenceOf = (name) => JSON.parse(readFileSync(`test/cases/${name}.json`, "utf8"));
const STABLE = readdirSync("test/cases")
  .filter((file) => file.endsWith(".json"))
  .map((file) => file.replace(".json", ""))
  .filter((name) => referenceOf(name).gauge === "none");
/** How far the references are converged. */
const CONVERGED = 1e-5;

function expectRightWhileReliable({ time, observables, trust }, reference) {
  expect(time).toEqual(reference.time);
  for (const [name, truth] of Object.entries(reference.observables)) {
    const { re, im, errRe, errIm } = observables[name];
    for (const [k, t] of time.entries()) {
      if (t > (trust.reliableUntil ?? -1) || truth.re[k] === null) continue;
      expect(re[k], `${name} at ${t}`).not.toBeNull();
      expect(Math.abs(re[k] - truth.re[k]), `Re ${name} at ${t}`).toBeLessThan(4.5 * errRe[k] + CONVERGED);
      expect(Math.abs(im[k] - truth.im[k]), `Im ${name} at ${t}`).toBeLessThan(4.5 * errIm[k] + CONVERGED);
    }
  }
}

describe.each([
  ["native", 50_000],
  ["tfjs-wasm", 2048],
])("without a gauge on %s", (backend, trajectories) => {
  test.each(STABLE)("%s is reliable and right", async (name) => {
    const result = await run(caseOf(name), { backend, gauge: "none", trajectories });
    expect(result.run.backend).toBe(backend);
    expect(result.trust.reasons).toEqual([]);
    expect(result.trust.reliableUntil).toBe(result.time.at(-1));
    expectRightWhileReliable(result, referenceOf(name));
  });
});

describe("a run that fails says so before its numbers go wrong", () => {
  async function expectCaught(name, options, advice) {
    const result = await run(caseOf(name), { trajectories: 20_000, exactCheck: false, ...options });
    expect(result.trust.reliableUntil).toBeLessThan(result.time.at(-1));
    expect(result.trust.reasons.join(" ")).toMatch(advice);
    expectRightWhileReliable(result, referenceOf(name));
  }

  test.each(["kerr", "kerr-driven", "absorber"])("%s without a gauge", (name) =>
    expectCaught(name, { gauge: "none" }, /--gauge neural/),
  );

  test.each([1, 2, 3, 4])(
    "a small run of the absorber, which observes only n and seldom diverges, with seed %i",
    (seed) => expectCaught("absorber", { gauge: "none", trajectories: 2000, seed }, /squared occupation/),
  );

  test("a bad gauge on a stable model", async () => {
    const gauge = gaugeOnDisk(await randomGauge(caseOf("kerr-weak"), 3));
    await expectCaught("kerr-weak", { gauge }, /weight/);
  });

  test("a step far too large", () => expectCaught("dimer", { gauge: "none", dt: 100 }, /smaller --dt/));
});
