/** A gauge leaves the revivals of a Kerr mode unsampled, with no sign in the residuals. */
import { expect, test } from "vitest";
import { scoreOf, worstOf } from "../../bench/audit/score.ts";
import { exact } from "../../src/api/exact.ts";
import { run, runShard } from "../../src/api/run.ts";
import { gaugeOnDisk, randomGauge, sourceOf } from "../support/simulation.ts";

/** Trained for `driven` by the first release, with the defaults and seed 11. It was once reliable to the end, and 9 errors off at t = 2.28. */
const GAUGE = "test/physics/biased.gauge.json";
const kerr = (drive, loss, observe = "observe field = <a>") =>
  sourceOf(`mode a
    hamiltonian -1.5 * a' * a + 1.4/2 * a'^2 * a^2 + ${drive} * (a + a')
    dissipator ${loss} * D(a)
    initial a = coherent(1.2)
    ${observe}`);
const driven = kerr(0.38, 0.21);
const options = { gauge: GAUGE, trajectories: 60_000, exactCheck: false };
const seesRevival = ({ trust }) => trust.reasons.some((reason) => reason.includes("quantum revival"));

test("the stretch ends before a revival biases a driven mode", async () => {
  const times = { until: 2.66, every: 0.38 };
  const [result, truth] = [
    await run(driven, { ...options, ...times, trajectories: 171_000 }),
    await exact(driven, times),
  ];
  expect(truth.observables.field.re[6]).toBeCloseTo(-0.1281, 4);
  expect(result.trust.reasons[0]).toMatch(/quantum revival/);
  expect(result.trust.reliableUntil).toBeGreaterThan(1);
  expect(result.trust.reliableUntil).toBeLessThan(1.9);
  expect(worstOf(scoreOf(result, truth).reliable)).toBeLessThan(4);
});

test("a faint one is seen at a two-photon resonance, where a briefly trained gauge ends far from exact", async () => {
  const resonant = sourceOf(`mode a
    hamiltonian -0.51 * a' * a + 1/2 * a'^2 * a^2 + 0.15 * (a + a')
    dissipator 0.5 * D(a)
    observe field = <a>
    simulate until = 8, every = 0.8, dt = 0.05`);
  const result = await run(resonant, { ...options, gauge: "test/physics/resonant.gauge.json", trajectories: 200_000 });
  const { reliable, isRight } = scoreOf(result, await exact(resonant));
  expect(isRight).toBe(false);
  expect(result.trust.reasons[0]).toMatch(/faint quantum revival/);
  expect(result.trust.reliableUntil).toBeGreaterThan(3);
  expect(worstOf(reliable)).toBeLessThan(4);
});

/** With a gauge that the default training made for it. */
async function nearResonance(name, detuning, drive, loss) {
  const source = sourceOf(`mode a
    hamiltonian -${detuning} * a' * a + 0.5 * a'^2 * a^2 + ${drive} * (a + a')
    dissipator ${loss} * D(a)
    observe n = <a' * a>, field = <a>
    simulate until = 10, every = 1.25, dt = 0.05`);
  const result = await run(source, { ...options, gauge: `test/physics/${name}.gauge.json`, trajectories: 300_000 });
  return { reasons: result.trust.reasons, ...scoreOf(result, await exact(source)) };
}

test("one is seen near a four-photon resonance, where a fully trained gauge has light tails and is wrong", async () => {
  const { reasons, reliable, isRight } = await nearResonance("four-photon", 1.4, 0.17, 0.28);
  expect(isRight).toBe(false);
  expect(reasons[0]).toMatch(/faint quantum revival/);
  expect(worstOf(reliable)).toBeLessThan(4);
});

test("one that the gauge samples ends nothing", async () => {
  expect(await nearResonance("two-photon", 0.49, 0.15, 0.38)).toMatchObject({ reasons: [], isRight: true });
});

test("a faint one can bias a driven mode from t = 3.2/U, but not a pair with only a cross-Kerr term", async () => {
  const faintFrom = async (interaction) => {
    const source = sourceOf(`mode a, b
      hamiltonian ${interaction} + 0.2 * (a + a' + b + b')
      dissipator 0.5 * D(a) + 0.5 * D(b)
      observe n = <a' * a>`);
    const gauge = gaugeOnDisk(await randomGauge(source, 0.1));
    const small = { gauge, trajectories: 64, until: 2, every: 0.25, stepCheck: false, backend: "wasm" };
    return (await runShard(source, small, { index: 1, count: 1 })).tails.faintFrom;
  };
  const time = await faintFrom("a'^2 * a^2");
  expect(time).toBeGreaterThanOrEqual(1.6);
  expect(time).toBeLessThanOrEqual(1.75);
  expect(await faintFrom("2 * a' * a * b' * b")).toBeNull();
});

test("it is seen with no output near it", async () => {
  expect(seesRevival(await run(driven, { ...options, until: 2.28, every: 2.28 }))).toBe(true);
});

test("it is not feared before it can begin, or where loss has damped it", async () => {
  expect(seesRevival(await run(driven, { ...options, until: 0.95, every: 0.19 }))).toBe(false);
  expect(seesRevival(await run(kerr(0.38, 2.5), { ...options, until: 2.28, every: 0.38 }))).toBe(false);
});

test("a mode with no drive has only the revivals of the coherences that are observed", async () => {
  const lossless = (observed) =>
    sourceOf(`mode a
      hamiltonian 0.7 * a'^2 * a^2
      initial a = coherent(1.5)
      observe x = <${observed}>`);
  const sees = async (observed, until) => {
    const analytic = { ...options, gauge: "analytic", until, every: until / 4 };
    return seesRevival(await run(lossless(observed), analytic));
  };
  expect([await sees("a' * a", 3), await sees("a", 2), await sees("a", 3), await sees("a^2", 2)]).toEqual([
    false,
    false,
    true,
    true,
  ]);
});
