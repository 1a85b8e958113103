/** The instructions of a simulation, and the list of readings that says what its sums mean. */
import type { Measuring, Tuning } from "../../core/recipe.ts";
import type { Bank, Binding, Instruction } from "../engine.ts";
import type { Inputs } from "../inputs/inputs.ts";
import { largest } from "../numerics/numbers.ts";
import { Script } from "./script.ts";
import { measuringOf, SAME_TIME, type Segment, timeline } from "./timeline.ts";

/** How trajectories are to be run. */
export interface Setup {
  readonly times: readonly number[];
  readonly dt: number;
  /** Steps between probes of the moment equations. */
  readonly stride: number;
  /** Time between resamplings. */
  readonly resampleEvery: number | null;
  readonly tuning: Tuning;
}

/** The numbers are places in an island's sums. */
export type Reading =
  /** A probe that no time separates from the one before; the first, or the other side of a jump. */
  | { readonly kind: "restart"; readonly probe: number }
  /** One or two more probes, each with the time since the one before. */
  | { readonly kind: "panel"; readonly probes: readonly number[]; readonly widths: readonly number[] }
  | { readonly kind: "output"; readonly output: number; readonly census: number; readonly expectations: number }
  /** Resampling is about to remove the diverged trajectories of this census. */
  | { readonly kind: "removal"; readonly census: number };

export interface Extras {
  /** Also runs every trajectory at half the step. */
  readonly twin?: boolean;
  /** Keeps each trajectory's weight and expectations at every output. */
  readonly contributions?: boolean;
  /** Keeps each trajectory's weight and variables at these outputs. */
  readonly variablesAt?: readonly number[];
}

export interface Schedule {
  readonly binding: Binding;
  readonly instructions: readonly Instruction[];
  /** One list for each bank. */
  readonly readings: readonly (readonly Reading[])[];
  /** Numbers recorded for an island, and for each of its slots. */
  readonly sumCount: number;
  readonly sampleCount: number;
  readonly steps: number;
  readonly largestStep: number;
}

/** What `variablesAt` keeps of each mode and site, after the weight: α, β, |αβ| and the push. */
export const SURVEY_CHANNELS = 6;
/** Keeps an island's record short however many steps there are. */
const MOST_PROBES = 16384;

class Scheduler {
  readonly script: Script;
  readonly readings: Reading[][];
  private readonly measuring: Measuring;
  private readonly banks: Bank[];
  private readonly nudge: number;
  private resampledAt = 0;

  constructor(
    inputs: Inputs,
    private readonly setup: Setup,
    private readonly extras: Extras,
  ) {
    this.script = new Script(inputs);
    this.measuring = measuringOf(inputs);
    this.banks = extras.twin ? [0, 1] : [0];
    this.readings = this.banks.map(() => []);
    this.nudge = SAME_TIME * setup.times[setup.times.length - 1];
    for (const bank of this.banks) this.script.call("start", 0, bank);
  }

  write(segment: Segment, stride: number, isLast: boolean): void {
    const panels = Math.ceil(segment.steps / (2 * stride));
    for (let panel = 0; panel < panels; panel++) {
      const [from, to] = [panel, panel + 1].map((edge) => Math.floor((edge * segment.steps) / panels));
      const middle = (from + to) >> 1;
      this.panel(segment, 0, middle > from ? [from, middle, to] : [from, to]);
      if (this.extras.twin && middle > from) this.panel(segment, 1, [2 * from, from + middle, 2 * middle]);
      if (this.extras.twin) this.panel(segment, 1, [2 * middle, middle + to, 2 * to]);
      if (to < segment.steps) this.resampleIfDue(segment.start + to * segment.dt);
    }
    for (const bank of this.banks) this.arrive(segment, bank);
    if (!isLast) this.resampleIfDue(segment.end);
  }

  private probe(time: number, bank: Bank): number {
    this.script.call("probe", time, bank);
    return this.script.sum(this.measuring.probe);
  }

  private census(time: number, bank: Bank): number {
    this.script.call("weigh", time, bank);
    return this.script.sum(this.measuring.census);
  }

  private panel(segment: Segment, bank: Bank, edges: readonly number[]): void {
    const dt = segment.dt / (bank + 1);
    const probes = edges.slice(1).map((edge, k) => {
      this.script.advance(segment, edges[k], edge, bank);
      return this.probe(Math.min(segment.start + edge * dt, segment.end - this.nudge), bank);
    });
    this.readings[bank].push({
      kind: "panel",
      probes,
      widths: edges.slice(1).map((edge, k) => (edge - edges[k]) * dt),
    });
  }

  private arrive({ end, steps, saves, output }: Segment, bank: Bank): void {
    const { script, measuring, extras } = this;
    for (const save of saves) script.call(`save${save}`, end, bank);
    if (steps === 0 || saves.length > 0 || script.changesInTime) {
      this.readings[bank].push({ kind: "restart", probe: this.probe(end + this.nudge, bank) });
    }
    if (output === null) return;
    const census = this.census(end, bank);
    script.call("observe", end, bank);
    this.readings[bank].push({ kind: "output", output, census, expectations: script.sumCount });
    for (const buffer of measuring.expectations) script.sum(buffer);
    if (extras.contributions) for (const buffer of [measuring.weight, ...measuring.expectations]) script.sample(buffer);
    if (extras.variablesAt?.includes(output)) {
      script.sample(measuring.weight);
      script.call("survey", end, bank);
      for (const buffer of measuring.survey) script.sample(buffer);
    }
  }

  /** Bank 0 is weighed last, because its importance picks the parents of both. */
  private resampleIfDue(time: number): void {
    const { resampleEvery } = this.setup;
    if (resampleEvery === null || time - this.resampledAt < 0.9 * resampleEvery) return;
    this.resampledAt = time;
    for (const bank of this.banks.toReversed())
      this.readings[bank].push({ kind: "removal", census: this.census(time, bank) });
    this.script.resample();
  }
}

export function schedule(inputs: Inputs, setup: Setup, extras: Extras = {}): Schedule {
  const segments = timeline(inputs, setup.times, setup.dt);
  const steps = segments.reduce((count, segment) => count + segment.steps, 0);
  const strideIn = ({ inBurst }: Segment): number =>
    Math.max(inBurst ? 1 : setup.stride, Math.ceil(steps / MOST_PROBES));
  const scheduler = new Scheduler(inputs, setup, extras);
  for (const [number, segment] of segments.entries()) {
    scheduler.write(segment, strideIn(segment), number === segments.length - 1);
  }
  const { script, readings } = scheduler;
  const { instructions, sumCount, sampleCount } = script;
  const largestStep = largest(segments.map(({ dt }) => dt));
  return { binding: script.bind(setup.tuning), instructions, readings, sumCount, sampleCount, steps, largestStep };
}
