import { Estimators } from "../5-statistics/estimators.ts";
import type { Evidence } from "../5-statistics/evidence.ts";
import { fitTails, type Tails } from "../5-statistics/tails.ts";
import { emptyTally, rowLayout, type Tally, type TallyShape } from "../5-statistics/tally.ts";
import { Interrupted } from "../monitor.ts";
import { clamp, sum } from "../numerics/numbers.ts";
import { type IslandRecord, runIslands } from "./batches.ts";
import { withPoints } from "./clouds.ts";
import type { Integrator } from "./integrator.ts";
import { islandOf, type Population } from "./population.ts";
import { Reducer, tallyShape, unitsOfPlaces } from "./reducer.ts";
import { type RecordingOptions, type Schedule, schedule } from "./schedule.ts";

/** Enough to give k̂ to about ±0.06. Resampled trajectories are partly copies, so it takes more of them. */
const TAIL_TRAJECTORIES = { independent: 2 ** 15, resampled: 2 ** 17 };
const TAIL_VALUES = 2 ** 24;
/** One mode's revival biases the few that it is coupled to, so the winding weight is summed over up to this many. */
const COUPLED_MODES = 4;

/** Runs one population's islands by one schedule. */
export class Sampler {
  readonly shape: TallyShape;
  readonly schedule: Schedule;
  private readonly reducers: readonly Reducer[];

  constructor(
    private readonly integrator: Integrator,
    private readonly population: Population,
    private readonly key: number,
    private readonly extras: RecordingOptions = {},
  ) {
    const { inputs } = integrator.executable;
    this.shape = tallyShape(inputs, integrator.settings.times.length);
    this.schedule = schedule(inputs, integrator.settings, extras);
    this.reducers = this.schedule.entries.map(
      (entries) => new Reducer(inputs, this.shape, entries, this.schedule.timeUnit),
    );
  }

  /** Yields the islands in order, a few at a time. */
  async *run(
    count: number,
    numberAt: (k: number) => number,
    signal: AbortSignal | undefined,
  ): AsyncGenerator<IslandRecord[]> {
    const { integrator, population, key, schedule } = this;
    const template = {
      engine: integrator.executable.engine,
      schedule,
      weights: integrator.weights,
      key,
      slots: population.slots,
    };
    for await (const batch of runIslands(template, count, (k) => islandOf(population, numberAt(k)), signal)) {
      yield batch.map((record) => withPoints(record, schedule, this.extras.mapped ?? [], population.slots));
      if (signal?.aborted) throw new Interrupted();
    }
  }

  /** The first islands, all kept. `report` is called with the number that are done. */
  async collect(
    count: number,
    signal: AbortSignal | undefined,
    report: (done: number) => void,
  ): Promise<IslandRecord[]> {
    const islands: IslandRecord[] = [];
    report(0);
    for await (const batch of this.run(count, (k) => k, signal)) report(islands.push(...batch));
    return islands;
  }

  add(tally: Tally, { island, sums }: IslandRecord, bank = 0): void {
    this.reducers[bank].add(tally.bins[island.number % tally.bins.length], sums, island.filled);
  }

  tallyOf(islands: readonly IslandRecord[], bins: number, bank = 0): Tally {
    const tally = emptyTally(this.shape, bins);
    for (const finished of islands) this.add(tally, finished, bank);
    return tally;
  }

  /** How many of the first islands to keep contributions of. */
  tailIslands(): number {
    const { slots, islands } = this.population;
    const wanted = TAIL_TRAJECTORIES[this.integrator.settings.resampleEvery === null ? "independent" : "resampled"];
    const valuesASlot = this.shape.outputs * (2 + rowLayout(this.shape).span);
    return clamp(Math.floor(Math.min(wanted, TAIL_VALUES / valuesASlot) / slots), 1, islands);
  }

  /** The islands must have been run with `contributions`. */
  tailsOf(islands: readonly IslandRecord[]): Tails {
    const { executable, settings } = this.integrator;
    const estimators = new Estimators(executable.inputs.description, this.shape, settings.times);
    const units = unitsOfPlaces(executable.inputs.description, this.shape);
    const tails = fitTails(estimators, this.tallyOf(islands, 1), islands, this.population.slots, units);
    return this.schedule.windings.length === 0 ? tails : { ...tails, winding: this.windingOf(islands) };
  }

  /** For each output, the largest reading since the one before. */
  private windingOf(islands: readonly IslandRecord[]): number[] {
    const { executable, settings } = this.integrator;
    const scale = Math.min(executable.inputs.size, COUPLED_MODES) / sum(islands.map(({ island }) => island.filled));
    const peaks = settings.times.map(() => 0);
    let output = 0;
    for (const { time, place } of this.schedule.windings) {
      while (settings.times[output] < time) output++;
      peaks[output] = Math.max(peaks[output], scale * sum(islands.map(({ sums }) => sums[place])));
    }
    return peaks;
  }

  evidence(parts: Pick<Evidence, "tally" | "twins" | "useControl"> & { tails: Tails | null }): Evidence {
    const { settings, executable } = this.integrator;
    const useControl = parts.useControl && this.shape.controlled && parts.twins !== null;
    return {
      ...parts,
      tails: parts.tails ?? { length: 0, fits: 0, heaviest: settings.times.map(() => null) },
      useControl,
      times: settings.times,
      steps: this.schedule.steps,
      weighting:
        settings.resampleEvery !== null
          ? "resampled"
          : executable.inputs.lowered.recipe.gauge.kind === "none"
            ? "equal"
            : "weighted",
    };
  }
}
