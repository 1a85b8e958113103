/** Each row of the table in docs/trust.md, with evidence just below and just above each threshold. */
import { describe, expect, test } from "vitest";
import { judge, trustOf } from "../../../src/runtime/5-statistics/verdict.ts";
import { madeUpEvidence } from "./made-up-evidence.ts";

function trust(run, gauge = "none") {
  const [evidence, series, values] = madeUpEvidence(run);
  return trustOf(judge(evidence, series, values), evidence.times, gauge);
}

const expectReliable = (run) => expect(trust(run)).toMatchObject({ reliableUntil: 20, reasons: [] });

function expectFailure(run, reliableUntil, reason) {
  const found = trust(run);
  expect(found.reliableUntil).toBe(reliableUntil);
  expect(found.reasons[0]).toMatch(reason);
}

/** A run with these faults at t = 10 alone. */
const atTen = (faults, run = {}) => ({ ...run, at: { 10: faults } });

/** One quantity at t = 10: the first value is reliable to the end, and the second to `until`. */
function expectThreshold(quantity, [passes, fails], reason, run = {}, until = 9) {
  expectReliable(atTen({ [quantity]: passes }, run));
  expectFailure(atTen({ [quantity]: fails }, run), until, reason);
}

describe("divergence", () => {
  /** Without a gauge, one trajectory diverges at t = 5, and `last` have by t = 20. */
  const losing = (last, trajectories, samplingError, pairsK = 0.46) => {
    const lost = (diverged) => ({ diverged, lostWeight: diverged / trajectories });
    return { trajectories, always: { samplingError, pairsK }, at: { 5: lost(1), 20: lost(last) } };
  };

  test.for([
    ["0.5 √N", [49, 51], 10_000, 1e-4],
    ["100", [100, 101], 2 ** 20, 0.1],
    ["with a light tail of |αβ|², 9", [9, 10], 2 ** 20, 0.1, 0.44],
    ["with a light tail, 0.12 √N", [5, 7], 2560, 0.1, 0.44],
    ["with a light tail, as many as hold 0.3 errors of a value", [5, 7], 1e6, 2e-5, 0.44],
  ])("without a gauge, %s may diverge; if more do, the stretch ends at the first", ([, [few, many], ...run]) => {
    expectReliable(losing(few, ...run));
    expectFailure(losing(many, ...run), 4, `At t = 5, 1 of the trajectories had diverged, and ${many} by the end`);
  });

  test("none is borne in a run that fails another test", () => {
    const run = losing(2, 10_000, 0.1);
    expectFailure({ ...run, at: { ...run.at, 15: { paretoK: 1 } } }, 4, /1 of the trajectories had diverged/);
  });

  test("a value that has no sampling error is not moved by them", () => expectReliable(losing(9, 1e6, 1e-9, 0.44)));

  // N_eff = 10,000.
  const gauged = { trajectories: 40_000, always: { ess: 0.25 } };

  test("with a gauge, the lost weight may reach 0.01/√N_eff", () =>
    expectThreshold("lostWeight", [0.99e-4, 1.01e-4], /diverged/, { ...gauged, weighting: "weighted" }));

  test("with resampling, it may reach 0.25/√N_eff", () =>
    expectThreshold("lostWeight", [2.48e-3, 2.52e-3], /diverged/, { ...gauged, weighting: "resampled" }));

  test("it may never pass 1 %", () =>
    expectThreshold("lostWeight", [0.0099, 0.0101], /diverged/, { trajectories: 256, weighting: "resampled" }));
});

test("the weight that could carry a revival may reach 0.012/√N_eff", () => {
  const run = { trajectories: 40_000, always: { ess: 0.25 }, weighting: "resampled" };
  expectThreshold("winding", [1.19e-4, 1.21e-4], /revival/, run);
  expect(trust(atTen({ winding: 1 }, run), "neural").reasons[1]).toMatch(/lindc exact/);
});

describe("a faint revival", () => {
  const run = (deepShare, samplingError = 1e-3) => ({ deepShare, always: { samplingError }, weighting: "resampled" });

  test("may have 0.015 of the least error as its weight, where that falls off slowly", () => {
    expectThreshold("winding", [1.49e-5, 1.51e-5], /faint quantum revival/, run(0.029));
    expectThreshold("winding", [1.49e-6, 1.51e-6], /faint quantum revival/, run(0.029, 1e-4));
    expect(trust(atTen({ winding: 5e-5 }, run(0.029)), "neural").reasons[1]).toMatch(/another --seed/);
  });

  test("ends nothing before it can bias", () => {
    expectFailure(atTen({ winding: 5e-5 }, { ...run(0.1), faintFrom: 12.5 }), 12, /At t = 13, a faint/);
    expectReliable(atTen({ winding: 5e-5 }, { ...run(0.1), faintFrom: null }));
  });

  test("is taken as sampled where it falls off fast", () => expectReliable(atTen({ winding: 5e-5 }, run(0.027))));

  test("does not move a value that has no noise", () => expectReliable(atTen({ winding: 5e-5 }, run(0.1, 1e-6))));
});

describe("collapsed weights", () => {
  const run = { trajectories: 1024, weighting: "weighted", always: { ess: 0.5 } };

  test("32 effective trajectories must be left", () =>
    expectThreshold("ess", [32.1 / 1024, 31.9 / 1024], /collapsed/, run));

  test("the mean weight must be known to 10 %", () => expectThreshold("weightError", [0.099, 0.101], /collapsed/, run));

  test("fewer than 32 trajectories are reliable at no time", () => {
    expectReliable({ trajectories: 32 });
    expectFailure({ trajectories: 31 }, null, /too few/);
  });
});

// For 21 times and 7 complex moments, Student's t with 127 degrees of freedom passes 4.47 in one run of 200.
const [BELOW, ABOVE] = [4.42, 4.52];

test.for([1, -1])("the mean weight must not differ significantly from 1, with sign %i", (sign) => {
  const off = (z) => atTen({ traceResidual: sign * z, meanWeight: 1 + (sign * z) / 1000 }, { weighting: "weighted" });
  expectReliable(off(BELOW));
  expectFailure(off(ABOVE), 9, `the mean weight is ${sign > 0 ? 1.005 : 0.9955} where it must be 1`);
});

describe("moment equations", () => {
  const broken = /⟨a⟩ no longer obeys/;

  test.for([1, -1])("a residual of sign %i must be within the noise", (sign) =>
    expectThreshold("residual", [sign * BELOW, sign * ABOVE], broken),
  );

  test("ten times as many tests raise the limit to 5.03", () =>
    expectThreshold("residual", [4.98, 5.08], broken, { moments: 70 }));

  test("a small residual that lasts shows in its sum over time", () => {
    const lasting = (summed) => ({ always: { residual: summed / Math.sqrt(21) } });
    expectReliable(lasting(BELOW));
    // The sum is 0.986 √(t + 1) standard errors, which passes 2 at t = 4.
    expectFailure(lasting(ABOVE), 3, /At t = 20, ⟨a⟩ .* began to stray at t = 4/);
  });

  test.for([
    ["1.5 times its change with the step", { always: { stepResidual: 2 } }, 3],
    ["1e-4 of the moment", { always: { moment: 20 } }, 2],
    ["2e-3 of the moment, without the step check", { always: { moment: 1 }, stepCheck: false }, 2],
    ["3 % of the moment's error", { always: { momentError: 0.1 } }, 3],
  ])("a residual is forgiven %s", ([, run, forgiven]) =>
    expectThreshold("residual", [forgiven + BELOW, forgiven + ABOVE], broken, run),
  );

  test("the stretch ends where the residual rose past 2 with the same sign", () => {
    const rising = (residual) => ({ at: { 8: { residual }, 9: { residual: 3 }, 10: { residual: 5 } } });
    expectFailure(rising(1.95), 8, /began to stray at t = 9/);
    expectFailure(rising(2.05), 7, /began to stray at t = 8/);
    expectFailure(rising(-3), 8, /began to stray at t = 9/);
  });
});

describe("boundary term", () => {
  const boundary = /dominate the squared occupation/;

  test("k̂ of the squared occupation may reach 0.9", () => expectThreshold("pairsK", [0.895, 0.905], boundary));

  test("a weighted start is tested too", () =>
    expectThreshold("pairsK", [0.895, 0.905], boundary, { weighting: "weighted" }));

  test("the stretch ends where it rose past 0.5", () => {
    const rising = (pairsK) => ({ at: { 8: { pairsK }, 9: { pairsK: 0.6 }, 10: { pairsK: 1 } } });
    expectFailure(rising(0.495), 8, boundary);
    expectFailure(rising(0.505), 7, boundary);
  });
});

describe("heavy tail", () => {
  const heavy = /rare trajectories begin to dominate n/;
  const resampled = { weighting: "resampled" };

  test("k̂ may reach 0.7", () => expectThreshold("paretoK", [0.695, 0.705], heavy));

  test("a tail that points all ways may reach 0.9, but not under a gauge", () => {
    const always = { isOneSided: false };
    expectThreshold("paretoK", [0.895, 0.905], heavy, { always });
    expectThreshold("paretoK", [0.695, 0.705], heavy, { always, weighting: "weighted" });
  });

  // About 0.5 + 2.9 × 1.5/√96, for a tail of 96 values and a false alarm in one run of 10.
  test("in a small run it may reach more", () =>
    expectThreshold("paretoK", [0.925, 0.95], heavy, { trajectories: 1024 }));

  test("with resampling, k̂ at one output must pass 1", () =>
    expectThreshold("paretoK", [0.99, 1.01], heavy, resampled));

  test("with resampling, k̂ above 0.7 must last two outputs", () => {
    const twice = (paretoK) => ({ ...resampled, at: { 10: { paretoK: 0.705 }, 11: { paretoK } } });
    expectReliable(twice(0.695));
    expectFailure(twice(0.705), 9, heavy);
  });

  test("the stretch ends where k̂ rose past 0.5", () => {
    const rising = (paretoK) => ({ at: { 8: { paretoK }, 9: { paretoK: 0.6 }, 10: { paretoK: 0.8 } } });
    expectFailure(rising(0.495), 8, heavy);
    expectFailure(rising(0.505), 7, heavy);
  });
});

describe("spike", () => {
  const large = { trajectories: 33_024 };
  const spike = /single rare trajectory dominates n/;

  test("one bin may hold 70 % of the variance", () => expectThreshold("spike", [0.695, 0.705], spike, large, 7));

  test("the stretch ends a fifth earlier", () => {
    expectFailure({ ...large, at: { 20: { spike: 0.9 } } }, 15, spike);
    expectFailure({ ...large, at: { 19: { spike: 0.9 } } }, 15, spike);
  });

  test("it is no fault in a run that k̂ sees whole, or with resampling", () => {
    expectReliable(atTen({ spike: 0.9 }, { trajectories: 32_768 }));
    expectReliable(atTen({ spike: 0.9 }, { ...large, weighting: "resampled" }));
  });
});

describe("step", () => {
  const tooLarge = /At t = 10, halving the step changes n/;

  test("its error may reach 1 % of the largest value, and past that only t = 0 is reliable", () => {
    const peaked = (stepError) => ({ at: { 3: { value: 5 }, 10: { stepError } } });
    expectReliable(peaked(0.0495));
    expectFailure(peaked(0.0505), 0, tooLarge);
  });

  test("its error may reach 4 sampling errors", () =>
    expectThreshold("stepError", [0.0395, 0.0405], tooLarge, { always: { samplingError: 0.01 } }, 0));

  test("its error is not judged without the step check", () =>
    expectReliable(atTen({ stepError: 0.5 }, { stepCheck: false })));

  test("its error counts only before another test fails", () => {
    const heavyAt = (t) => ({ at: { 10: { stepError: 0.5 }, [t]: { stepError: t === 10 ? 0.5 : 0, paretoK: 0.8 } } });
    expectFailure(heavyAt(10), 9, /rare trajectories/);
    expectFailure(heavyAt(11), 0, tooLarge);
  });
});

test("the stretch ends before the time at which the gauge failed its own check", () => {
  const checked = /when it was checked/;
  expectReliable({ weighting: "weighted", biasedFrom: 20.01 });
  expectFailure({ weighting: "weighted", biasedFrom: 20 }, 19, checked);
  expectFailure({ weighting: "weighted", biasedFrom: 9.5 }, 9, checked);
});

test("the first test to fail ends the stretch, and only its remedy is offered", () => {
  const run = { at: { 4: { stepError: 0.5 }, 8: { paretoK: 0.8 }, 12: { diverged: 1, lostWeight: 1e-3 } } };
  const reasons = [/halving the step/, /At t = 8, rare/, /At t = 12, 1 of the/, /^Try a smaller --dt, or leave/];
  expect(trust(run)).toMatchObject({ reliableUntil: 0, reasons: reasons.map((text) => expect.stringMatching(text)) });
});
