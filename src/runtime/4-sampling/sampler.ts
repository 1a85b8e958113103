import { Estimators } from "../5-statistics/estimators.ts";
import type { Evidence } from "../5-statistics/evidence.ts";
import { fitTails, type Tails } from "../5-statistics/tails.ts";
import { checkedOutputs, emptyTally, rowLayout, type Tally, type TallyShape } from "../5-statistics/tally.ts";
import { Interrupted } from "../monitor.ts";
import { clamp, sum } from "../numerics/numbers.ts";
import { type IslandRecord, runIslands } from "./batches.ts";
import { withPoints } from "./clouds.ts";
import { ExcursionWatch } from "./excursions.ts";
import type { Integrator } from "./integrator.ts";
import { islandOf, type Population } from "./population.ts";
import { Reducer, tallyShape, unitsOfPlaces } from "./reducer.ts";
import { type RecordingOptions, type Schedule, schedule } from "./schedule.ts";
import { type Simulator, simulatorFor } from "./shared-blocks.ts";

/** Enough to give k̂ to about ±0.06. Resampled trajectories are partly copies, so it takes more of them. */
const TAIL_TRAJECTORIES = { independent: 2 ** 15, resampled: 2 ** 17 };
/** A run of very many outputs needs its memory for the tally. */
const TAIL_VALUES = { usual: 2 ** 24, manyOutputs: 2 ** 22 };
/** One mode's revival biases the few that it is coupled to, so the winding weight is summed over up to this many. */
const COUPLED_MODES = 4;

/** Runs one population's islands by one schedule. */
export class Sampler {
  readonly shape: TallyShape;
  readonly schedule: Schedule;
  private readonly engine: Simulator;
  private readonly reducers: readonly Reducer[];

  constructor(
    private readonly integrator: Integrator,
    private readonly population: Population,
    private readonly key: number,
    private readonly extras: RecordingOptions = {},
  ) {
    const { inputs } = integrator.executable;
    this.shape = tallyShape(inputs, integrator.settings);
    this.engine = simulatorFor(integrator, population.slots);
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
      engine: this.engine,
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

  tallyOf(islands: readonly IslandRecord[], bins: number): Tally {
    const tally = emptyTally(this.shape, bins);
    for (const finished of islands) this.add(tally, finished);
    return tally;
  }

  /** How many of the first islands to keep contributions of. */
  private tailIslands(): number {
    const { slots, islands } = this.population;
    if (this.integrator.settings.identical) return 1;
    const wanted = TAIL_TRAJECTORIES[this.integrator.settings.resampleEvery === null ? "independent" : "resampled"];
    const valuesASlot = checkedOutputs(this.shape).length * (2 + rowLayout(this.shape).span);
    const values = TAIL_VALUES[this.shape.checkEvery ? "manyOutputs" : "usual"];
    return clamp(Math.floor(Math.min(wanted, values / valuesASlot) / slots), 1, islands);
  }

  /** Runs the first islands, which must record `contributions`, and shows each batch of them to `use`. */
  async fitTails(signal: AbortSignal | undefined, use: (batch: readonly IslandRecord[]) => void): Promise<Tails> {
    const { executable, settings } = this.integrator;
    const { excursions, weightedStart, pairs } = executable.inputs.lowered.outputs;
    const watch = excursions && new ExcursionWatch(this.integrator, excursions, this.schedule.excursions);
    const sums = new Float64Array(this.schedule.sumCount);
    const islands: Pick<IslandRecord, "island" | "samples">[] = [];
    for await (const batch of this.run(this.tailIslands(), (k) => k, signal)) {
      for (const finished of batch) {
        for (let k = 0; k < sums.length; k++) sums[k] += finished.sums[k];
        watch?.add(finished);
        islands.push({ island: finished.island, samples: finished.samples });
      }
      use(batch);
    }
    const count = sum(islands.map(({ island }) => island.filled));
    const tally = emptyTally(this.shape, 1);
    this.reducers[0].add(tally.bins[0], sums, count);
    const estimators = new Estimators(executable.inputs.description, this.shape, settings.times);
    const units = unitsOfPlaces(executable.inputs.description, this.shape);
    const numberFunctions = watch?.summary();
    const kept = { islands, slots: this.population.slots, units, hasPairs: pairs !== undefined };
    return {
      ...fitTails(estimators, tally, kept, { numberFunctions, weightedStart }),
      ...(numberFunctions && { numberFunctions }),
      ...(this.schedule.windings.length > 0 && this.windingOf(sums, count)),
    };
  }

  /** The weight at each output is the largest reading since the one before. */
  private windingOf(sums: Float64Array, trajectories: number): Pick<Tails, "winding" | "deepShare" | "faintFrom"> {
    const { executable, settings } = this.integrator;
    const { windings } = this.schedule;
    const scale = Math.min(executable.inputs.size, COUPLED_MODES) / trajectories;
    const winding = settings.times.map(() => 0);
    let output = 0;
    for (const { time, place } of windings) {
      while (settings.times[output] < time) output++;
      winding[output] = Math.max(winding[output], scale * sums[place]);
    }
    const [deep, shallow] = [0, 1].map((depth) => sum(windings.map(({ place }) => sums[place + depth])));
    const faintFrom = windings.find(({ place }) => sums[place + 2] > 0)?.time ?? null;
    return { winding, deepShare: deep / shallow || 0, faintFrom };
  }

  evidence(parts: Pick<Evidence, "tally" | "twins" | "useControl"> & { tails: Tails | null }): Evidence {
    const { settings, executable } = this.integrator;
    const hasControl = this.shape.controlled && this.schedule.isProbed && !settings.uncontrolled;
    const { recipe, outputs } = executable.inputs.lowered;
    const useControl = parts.useControl && hasControl && parts.twins !== null;
    return {
      ...parts,
      tails: parts.tails ?? { length: 0, fits: 0, heaviest: checkedOutputs(this.shape).map(() => null) },
      useControl,
      ...(settings.coarse && { coarse: true }),
      times: settings.times,
      steps: this.schedule.steps,
      weighting:
        settings.resampleEvery !== null
          ? "resampled"
          : recipe.gauge.kind === "none" && !outputs.weightedStart
            ? "equal"
            : "weighted",
    };
  }
}
