import { Interrupted } from "../checkpoint.ts";
import type { Machine } from "../machine.ts";
import { clamp, range } from "../numerics/numbers.ts";
import { Estimators } from "../statistics/estimators.ts";
import type { Evidence } from "../statistics/evidence.ts";
import { Reducer, tallyShape } from "../statistics/reducer.ts";
import { fitTails, type Tails } from "../statistics/tails.ts";
import { emptyTally, rowLayout, type Tally, type TallyShape } from "../statistics/tally.ts";
import { type Finished, runIslands } from "./batches.ts";
import { island, type Population } from "./population.ts";
import { type Extras, type Schedule, type Setup, schedule } from "./schedule.ts";

/** A gauge, the program that runs it, and how. */
export interface Method {
  readonly machine: Machine;
  readonly weights: Float64Array;
  readonly setup: Setup;
}

/** Enough to give k̂ to about ±0.06. Resampled trajectories are partly copies, so it takes more of them. */
const TAIL_TRAJECTORIES = { independent: 2 ** 15, resampled: 2 ** 17 };
const TAIL_VALUES = 2 ** 24;

/** Runs one population's islands by one schedule. */
export class Sampler {
  readonly shape: TallyShape;
  readonly schedule: Schedule;
  private readonly reducers: readonly Reducer[];

  constructor(
    private readonly method: Method,
    private readonly population: Population,
    private readonly key: number,
    extras: Extras = {},
  ) {
    const { inputs } = method.machine;
    this.shape = tallyShape(inputs, method.setup.times.length);
    this.schedule = schedule(inputs, method.setup, extras);
    this.reducers = this.schedule.readings.map((readings) => new Reducer(inputs, this.shape, readings));
  }

  /** Yields the islands in order, a few at a time. */
  async *run(
    count: number,
    numberAt: (k: number) => number,
    signal: AbortSignal | undefined,
  ): AsyncGenerator<Finished[]> {
    const { method, population, key, schedule } = this;
    const work = { engine: method.machine.engine, schedule, weights: method.weights, key, slots: population.slots };
    for await (const batch of runIslands(work, count, (k) => island(population, numberAt(k)))) {
      yield batch;
      if (signal?.aborted) throw new Interrupted();
    }
  }

  /** The first islands, all kept. `report` hears how many are done. */
  async collect(count: number, signal: AbortSignal | undefined, report: (done: number) => void): Promise<Finished[]> {
    const islands: Finished[] = [];
    report(0);
    for await (const batch of this.run(count, (k) => k, signal)) report(islands.push(...batch));
    return islands;
  }

  add(tally: Tally, { island, sums }: Finished, bank = 0): void {
    this.reducers[bank].add(tally.bins[island.number % tally.bins.length], sums, island.filled);
  }

  tallyOf(islands: readonly Finished[], bins: number, bank = 0): Tally {
    const tally = emptyTally(this.shape, bins);
    for (const finished of islands) this.add(tally, finished, bank);
    return tally;
  }

  /** How many of the first islands to keep contributions of. */
  tailIslands(): number {
    const { slots, islands } = this.population;
    const wanted = TAIL_TRAJECTORIES[this.method.setup.resampleEvery === null ? "independent" : "resampled"];
    const valuesASlot = this.shape.outputs * (2 + rowLayout(this.shape).span);
    return clamp(Math.floor(Math.min(wanted, TAIL_VALUES / valuesASlot) / slots), 1, islands);
  }

  /** The islands must have been run with `contributions`. */
  tailsOf(islands: readonly Finished[]): Tails {
    const { machine, setup } = this.method;
    const estimators = new Estimators(machine.inputs.description, this.shape, setup.times);
    return fitTails(estimators, this.tallyOf(islands, 1), islands, this.population.slots);
  }

  evidence(parts: Pick<Evidence, "tally" | "twins" | "tails" | "useControl">): Evidence {
    const { setup, machine } = this.method;
    const useControl = parts.useControl && this.shape.controlled && parts.twins !== null;
    return {
      ...parts,
      useControl,
      times: setup.times,
      steps: this.schedule.steps,
      weighting:
        setup.resampleEvery !== null
          ? "resampled"
          : machine.inputs.lowered.recipe.gauge.kind === "none"
            ? "equal"
            : "weighted",
    };
  }
}

export const noTails = (times: readonly number[]): Tails => ({
  length: 0,
  fits: 0,
  heaviest: range(times.length).map(() => null),
});
