import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { withAdvice } from "../../src/api/advice.ts";
import { run } from "../../src/api/run.ts";
import { caseOf } from "../support/simulation.ts";

const LATTICE = readFileSync("models/bistable.lind", "utf8").replace("method = wigner, ", "");

/** The commands that a run of this model is given if it fails. */
function commandsFor(text, overrides, method, edited?) {
  const failed = {
    time: [0, 5],
    trust: { reliableUntil: 0, reasons: [] },
    run: { method },
    model: { name: "my model.lind", text, overrides, edited },
  };
  return withAdvice(failed).trust.reasons.map((reason) => reason.slice(reason.indexOf("lindc ")));
}

test("a bright lattice is sent to truncated Wigner, with its settings", () => {
  expect(commandsFor(LATTICE, { L: 6 }, "positive-p")).toEqual([
    "lindc run 'my model.lind' --set L=6 --until 5 --method wigner",
  ]);
});

test.each([
  ["a dim one", LATTICE, { F: 1.2, U: 0.5 }],
  ["one whose nonlinearity resolves single bosons", LATTICE, { U: 3, F: 100 }],
  ["one that starts in a Fock state", LATTICE.replace("coherent(-im * start)", "fock(1)"), {}],
])("%s is not", (_, text, overrides) => {
  expect(commandsFor(text, overrides, "positive-p")).toEqual([]);
});

test("a lattice that fails with Wigner is sent to positive-P, unless it was edited", () => {
  expect(commandsFor(LATTICE, {}, "wigner")).toEqual(["lindc run 'my model.lind' --until 5"]);
  expect(commandsFor(LATTICE, {}, "wigner", { files: ["equations.ts"] })).toEqual([]);
});

test("a failed run of one mode names exact", async () => {
  const { trust } = await run(caseOf("kerr"), { gauge: "none", trajectories: 2000, exactCheck: false });
  expect(trust.reasons.at(-1)).toMatch(/: lindc exact kerr.lind$/);
});
