import { expect, test } from "vitest";
import { runShard } from "../../../src/api/run.ts";
import { sourceOf } from "../../support/simulation.ts";

// In a thermal state β = conj α. So ⟨a′ᵏaᵏ⟩ has a positive estimator, and that of ⟨a²ᵏ⟩ the same sizes with any phase.
test.each([
  ["a'^8 * a^8", true],
  ["a^16", false],
])("whether the heavy tail of <%s> is one-sided: %s", async (product, isOneSided) => {
  const text = `mode a\ndissipator D(a)\ninitial a = thermal(1)\nobserve x = <${product}>`;
  const options = { until: 0.1, every: 0.1, trajectories: 30_000, exactCheck: false };
  const { tails } = await runShard(sourceOf(text), options, { index: 1, count: 1 });
  expect(tails.heaviest[1].shape).toBeGreaterThan(0.6);
  expect(tails.oneSided[1]).toEqual(isOneSided ? tails.heaviest[1] : null);
});
