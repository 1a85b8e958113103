/** Gathers what the verdict needs to know of a run's parities and projectors. */
import { abs, ZERO } from "../../core/complex.ts";
import { CLASSICAL_PEAK, type Excursions } from "../../core/recipe.ts";
import { expectationsIn } from "../../core/traverse.ts";
import type { NumberFunctions } from "../5-statistics/bounded-expectations.ts";
import { crossingOf } from "../inputs/initial-state.ts";
import { largest } from "../numerics/numbers.ts";
import type { IslandRecord } from "./batches.ts";
import type { Integrator } from "./integrator.ts";
import type { Schedule } from "./schedule.ts";

/** A weighted start has large estimators of its own, which are sampled well. A peak counts from this many times those. */
const BEYOND_START = 2;

export class ExcursionWatch {
  /** As [output][expectation]: the largest excess since the output before. */
  private readonly excesses: number[][];
  private watched = 0;

  constructor(
    private readonly integrator: Integrator,
    private readonly excursions: Excursions,
    private readonly readings: Schedule["excursions"],
  ) {
    this.excesses = integrator.settings.times.map(() => excursions.expectations.map(() => 0));
  }

  add({ island, sums }: IslandRecord): void {
    let output = 0;
    for (const { time, place } of this.readings) {
      while (this.integrator.settings.times[output] < time) output++;
      // An island's sum of fourth powers is about that of its largest.
      this.excesses[output] = this.excesses[output].map((most, k) => Math.max(most, sums[place + k] ** 0.25));
    }
    this.watched += island.filled;
  }

  summary(): NumberFunctions {
    const { executable, settings } = this.integrator;
    const { description, lowered } = executable.inputs;
    const states = executable.inputs.allInitialStates();
    const [start] = this.excesses;
    let soFar = start.map(() => 0);
    return {
      expectations: this.excursions.expectations.map((id) => ({
        id,
        observable: description.observables.find(({ value }) => expectationsIn(value).includes(id))?.name ?? "",
      })),
      peaks: this.excesses.map((row) => {
        soFar = row.map((excess, k) =>
          Math.max(soFar[k], excess > BEYOND_START * start[k] ? CLASSICAL_PEAK + excess : 0),
        );
        return soFar;
      }),
      watched: this.watched,
      crossed: crossingOf(states, this.excursions.together).share,
      largestCat: largest(states.map(({ cat = ZERO }) => abs(cat) ** 2)),
      isRandom: lowered.program.streamCount > 0 && !settings.identical,
      isDim: settings.constants.scales.occupation.every((occupation) => occupation <= 1),
    };
  }
}
