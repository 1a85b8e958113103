/** A slice of `npm run audit`, and the faults that the whole of it has found. */
import { expect, test } from "vitest";
import { exactOf, runOf } from "../../bench/audit/gather.ts";
import { auditCase } from "../../bench/audit/models.ts";
import { deviationsOf, scoreOf, summaryOf, worstOf } from "../../bench/audit/score.ts";
import { exact } from "../../src/api/exact.ts";
import { run } from "../../src/api/run.ts";
import { scratch, sourceOf } from "../support/simulation.ts";

test("four models of each family are right while they are called reliable", async () => {
  const gathering = { folder: scratch(), training: {} };
  const scores = [];
  for (let seed = 10_000; seed < 10_056; seed++) {
    const each = auditCase("ungauged", seed);
    scores.push(scoreOf(await runOf("ungauged", each, gathering), await exactOf(each, gathering)));
  }
  const { wrong, rms, right, recognised, runs } = summaryOf(scores);
  expect(wrong).toBe(0);
  expect(right).toBeLessThan(runs);
  // So few runs scatter more than the audit's targets allow.
  expect(rms).toBeGreaterThan(0.8);
  expect(rms).toBeLessThan(1.2);
  expect(recognised / right).toBeGreaterThan(0.7);
});

test("the step error is known where the step shrinks to an odd number between outputs", async () => {
  const source = sourceOf(`mode a
    hamiltonian 0.135 * (a + a')
    dissipator D(a) + 0.229 * D(a^2)
    initial a = coherent(1.03)
    observe pairs = <a'^2 * a^2>
    simulate until = 1.63, every = 0.163`);
  const truth = await exact(source);
  for (const seed of [1, 2, 91]) {
    const result = await run(source, { gauge: "none", trajectories: 38_571, seed, exactCheck: false });
    expect(worstOf(deviationsOf(result, truth))).toBeLessThan(4);
  }
});

test("the step error is known where a short pulse takes an odd number of steps", async () => {
  const source = sourceOf(`mode a
    hamiltonian 0.853 * a' * a + 0.355/2 * a'^2 * a^2 + 8.89 * step(t - 0.522) * step(0.661896 - t) * (a + a')
    dissipator D(a)
    observe n = <a' * a>
    observe pairs = <a'^2 * a^2>
    observe field = <a>
    simulate until = 2.61, every = 0.261`);
  const result = await run(source, { gauge: "none", trajectories: 108_692, exactCheck: false });
  expect(result.trust.reliableUntil).toBe(2.61);
  expect(worstOf(deviationsOf(result, await exact(source)))).toBeLessThan(4);
});
