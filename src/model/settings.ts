import { METHODS, type SimulateDefaults, type TrainSettings } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { grouped } from "../diagnostics/limits.ts";

/** What one key of `simulate` or `train` accepts. */
export interface Rule {
  /** Completes "… must be". */
  readonly needs: string;
  readonly accepts: (value: unknown) => boolean;
  /** If the value is a word rather than a number: the words that need no quotes. */
  readonly words?: readonly string[];
}

const POSITIVE: Rule = {
  needs: "a number above 0",
  accepts: (value) => typeof value === "number" && value > 0 && value < Infinity,
};

const whole = (least: number, most = Number.MAX_SAFE_INTEGER): Rule => ({
  needs: `a whole number from ${least} ${most === Number.MAX_SAFE_INTEGER ? "up" : `to ${grouped(most)}`}`,
  accepts: (value) => typeof value === "number" && Number.isInteger(value) && value >= least && value <= most,
});

const word = (...words: string[]): Rule => ({
  needs: words.join(" or "),
  accepts: (value) => words.some((known) => known === value),
  words,
});

const SIMULATE: Record<keyof SimulateDefaults, Rule> = {
  method: word(...METHODS),
  until: POSITIVE,
  every: POSITIVE,
  // Random numbers are keyed by a 32-bit trajectory number.
  trajectories: whole(1, 2 ** 32 - 1),
  dt: POSITIVE,
  seed: whole(0),
  gauge: {
    needs: "auto, none, analytic, neural or the name of a gauge file",
    accepts: (value) => typeof value === "string" && value !== "",
    words: ["auto", "none", "analytic", "neural"],
  },
};

const TRAIN: Record<keyof TrainSettings, Rule> = {
  until: POSITIVE,
  trajectories: whole(2, 1_000_000),
  iterations: whole(0),
  window: POSITIVE,
  dt: POSITIVE,
  seed: whole(0),
  network: word("compact", "gnn"),
  hidden: whole(1, 1024),
  layers: whole(1, 16),
  objective: word("auto", "residual"),
  refresh: whole(1),
};

export const RULES: Readonly<Record<"simulate" | "train", ReadonlyMap<string, Rule>>> = {
  simulate: new Map(Object.entries(SIMULATE)),
  train: new Map(Object.entries(TRAIN)),
};

/** Holds flags and library options to the rules of the statements. Keys that are no setting are passed over. */
export function checkSettings(statement: "simulate" | "train", settings: SimulateDefaults | TrainSettings): void {
  for (const [key, value] of Object.entries(settings)) {
    const rule = RULES[statement].get(key);
    if (rule && value !== undefined && !rule.accepts(value)) {
      throw new UsageError(`${key} must be ${rule.needs}, not ${typeof value === "string" ? `"${value}"` : value}`);
    }
  }
}
