/** A simulation in progress: which islands are done, and what they have added up to. */

import { UsageError } from "../../core/errors.ts";
import type { ModeSite } from "../../core/phase-space.ts";
import type { Evidence } from "../5-statistics/evidence.ts";
import type { Tails } from "../5-statistics/tails.ts";
import { emptyTally, type Tally } from "../5-statistics/tally.ts";
import type { Monitor } from "../monitor.ts";
import { range } from "../numerics/numbers.ts";
import { type Packed, pack, unpack, unpackPoints } from "../storage/packing.ts";
import type { ShardSpec } from "../storage/shard.ts";
import { CloudCollector } from "./clouds.ts";
import { collectGarbage } from "./garbage.ts";
import type { Integrator } from "./integrator.ts";
import { type Population, populationOf } from "./population.ts";
import { tallyShape } from "./reducer.ts";
import { Sampler } from "./sampler.ts";

export const WHOLE: ShardSpec = { index: 1, count: 1 };

export interface AccumulatorState {
  readonly islands: number;
  readonly done: number;
  readonly tails: Tails | null;
  readonly bins: readonly Packed[];
  /** Only if modes are mapped. */
  readonly cloud?: readonly string[];
}

/** The generator counts trajectories in 32 bits. */
const MOST_SLOTS = 2 ** 32;

export class Accumulator {
  readonly population: Population;
  readonly tally: Tally;
  readonly collector: CloudCollector;
  /** The bins of this shard. */
  readonly own: readonly number[];
  tails: Tails | null = null;
  private made: Sampler | undefined;
  private islands: number;
  /** Of this shard's islands. */
  private done = 0;

  constructor(
    private readonly integrator: Integrator,
    private readonly wanted: number,
    private readonly key: number,
    private readonly shard: ShardSpec = WHOLE,
    private readonly mapped: readonly ModeSite[] = [],
  ) {
    this.population = populationOf(integrator, wanted);
    const { bins, islands, slots } = this.population;
    if (islands * slots > MOST_SLOTS)
      throw new UsageError("A run takes at most 4e9 trajectories. Average runs with different seeds for more.");
    this.collector = new CloudCollector(this.population, mapped.length);
    this.tally = emptyTally(tallyShape(integrator.executable.inputs, integrator.settings), bins);
    this.own = range(bins).filter((bin) => bin % shard.count === shard.index - 1);
    this.islands = islands;
  }

  /** Made after the tails' own is gone, since a long schedule takes much memory. */
  get sampler(): Sampler {
    this.made ??= new Sampler(this.integrator, this.population, this.key, { mapped: this.mapped });
    return this.made;
  }

  get trajectories(): number {
    const { islands, slots } = this.population;
    return this.wanted + (this.islands - islands) * slots;
  }

  /** Plans more islands, the same number for every bin. Returns false if no more can be added. */
  extendTo(trajectories: number): boolean {
    const { bins, slots } = this.population;
    const rounds = Math.min(
      Math.ceil((trajectories - this.trajectories) / (bins * slots)),
      Math.floor((MOST_SLOTS / slots - this.islands) / bins),
    );
    this.islands += bins * Math.max(0, rounds);
    return rounds > 0;
  }

  /** It is good until more islands are run. */
  store(): AccumulatorState {
    const { islands, done, tails } = this;
    const bins = this.own.map((bin) => this.tally.bins[bin]);
    return { islands, done, tails, bins, ...(this.mapped.length > 0 && { cloud: this.collector.cloud.map(pack) }) };
  }

  restore(state: AccumulatorState): void {
    ({ islands: this.islands, done: this.done, tails: this.tails } = state);
    for (const [k, bin] of this.own.entries()) this.tally.bins[bin].set(unpack(state.bins[k]));
    if (state.cloud) this.collector.restore(state.cloud.map(unpackPoints));
  }

  /** Runs the islands that are left, and calls `pause` whenever the state is fit to be stored. */
  async complete(phase: string, monitor: Monitor, pause: () => void = () => {}): Promise<void> {
    const { own, population, tally } = this;
    const count = (this.islands / population.bins) * own.length;
    const report = (more: number): void =>
      monitor.onProgress?.({ phase, fraction: (this.done + more) / Math.max(1, count) });
    const pauseUnlessDone = (): void => {
      if (this.done < count || monitor.signal?.aborted) pause();
    };
    if (this.tails === null && this.shard.index === 1) {
      collectGarbage(tally.shape.outputs);
      await this.fitTails(monitor.signal, report);
      collectGarbage(tally.shape.outputs);
      pauseUnlessDone();
    }
    const { sampler, done: first } = this;
    const numberAt = (k: number): number =>
      Math.floor((first + k) / own.length) * population.bins + own[(first + k) % own.length];
    for await (const batch of sampler.run(count - first, numberAt, monitor.signal)) {
      for (const finished of batch) sampler.add(tally, finished);
      this.collector.add(batch);
      this.done += batch.length;
      report(0);
      pauseUnlessDone();
    }
  }

  evidence(twins: Evidence["twins"], useControl: boolean): Evidence {
    return this.sampler.evidence({ tally: this.tally, tails: this.tails, twins, useControl });
  }

  /** The tails are fitted to the run's first islands. Shard 1 runs them all, and adds only its own to the tally. */
  private async fitTails(signal: AbortSignal | undefined, report: (more: number) => void): Promise<void> {
    const keeping = new Sampler(this.integrator, this.population, this.key, {
      contributions: true,
      mapped: this.mapped,
    });
    let [run, added] = [0, 0];
    report(0);
    this.tails = await keeping.fitTails(signal, (islands) => {
      const mine = islands.filter(({ island }) => this.own.includes(island.number % this.population.bins));
      for (const finished of mine) keeping.add(this.tally, finished);
      this.collector.add(mine);
      added += mine.length;
      run += islands.length;
      report(run / this.shard.count);
    });
    this.done = added;
  }
}
