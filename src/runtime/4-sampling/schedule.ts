import type { ModeSite } from "../../core/phase-space.ts";
import type { SimulationOutputs } from "../../core/recipe.ts";
import { SAME_TIME } from "../../core/times.ts";
import { timeUnitFor } from "../../core/units.ts";
import type { Bank, Binding, Instruction } from "../backends/engine.ts";
import type { Inputs } from "../inputs/inputs.ts";
import { largest } from "../numerics/numbers.ts";
import { InstructionList } from "./instruction-list.ts";
import type { IntegratorSettings } from "./integrator.ts";
import { type Segment, timeline } from "./timeline.ts";

/** The numbers are places in an island's sums. */
export type SumsEntry =
  /** The first probe, or one at the same time as the one before, on the other side of a jump. */
  | { readonly kind: "restart"; readonly probe: number }
  /** One or two more probes that make a panel of the quadrature, each with the time since the one before. */
  | { readonly kind: "panel"; readonly probes: readonly number[]; readonly widths: readonly number[] }
  | { readonly kind: "output"; readonly output: number; readonly weightSums: number; readonly expectations: number }
  /** Resampling is about to remove the diverged trajectories that these weight sums count. */
  | { readonly kind: "removal"; readonly weightSums: number };

export interface RecordingOptions {
  /** Also runs every trajectory at half the step. */
  readonly twin?: boolean;
  /** Keeps each trajectory's weight, expectations and |αβ|² at every output, and under a gauge sums the winding weight. */
  readonly contributions?: boolean;
  /** Keeps each trajectory's weight and variables at these outputs. */
  readonly variablesAt?: readonly number[];
  /** Keeps each trajectory's weight and these modes' variables at the last time. */
  readonly mapped?: readonly ModeSite[];
}

export interface Schedule {
  readonly binding: Binding;
  readonly instructions: readonly Instruction[];
  /** One list for each bank. */
  readonly entries: readonly (readonly SumsEntry[])[];
  /** When the winding weight is read, and its place in the sums. */
  readonly windings: readonly { readonly time: number; readonly place: number }[];
  /** With `mapped`, for each bank: where the weight and each mode's variables are. They end an island's samples. */
  readonly ends: readonly { readonly weight: number; readonly variables: readonly number[] }[];
  /** Numbers recorded for an island, and for each of its slots. */
  readonly sumCount: number;
  readonly sampleCount: number;
  readonly steps: number;
  readonly largestStep: number;
  /** The rates among the sums and samples are per this time. */
  readonly timeUnit: number;
}

/** What `variablesAt` keeps of each mode and site, after the weight: α, β, |αβ| and the push. */
export const VARIABLE_CHANNELS = 6;
/** Keeps an island's record short however many steps there are. */
const MOST_PROBES = 16384;
/** In the gauge's unit of time, so that what the verdict sees does not depend on how far apart the outputs are. */
const WINDING_EVERY = 0.25;

class Scheduler {
  readonly list: InstructionList;
  readonly entries: SumsEntry[][];
  readonly windings: { time: number; place: number }[] = [];
  private readonly outputs: SimulationOutputs;
  private readonly banks: Bank[];
  private readonly nudge: number;
  private resampledAt = 0;

  constructor(
    inputs: Inputs<SimulationOutputs>,
    private readonly settings: IntegratorSettings,
    private readonly recording: RecordingOptions,
  ) {
    this.list = new InstructionList(
      inputs,
      timeUnitFor(Math.min(settings.dt, settings.times[settings.times.length - 1])),
    );
    this.outputs = inputs.lowered.outputs;
    this.banks = recording.twin ? [0, 1] : [0];
    this.entries = this.banks.map(() => []);
    this.nudge = SAME_TIME * settings.times[settings.times.length - 1];
    for (const bank of this.banks) this.list.call("start", 0, bank, settings.startArguments);
  }

  write(segment: Segment, stride: number, isLast: boolean): void {
    const panels = Math.ceil(segment.steps / (2 * stride));
    // A panel of an even number of steps has its middle probe in the middle, which gains an order.
    const pairs = Math.ceil(segment.steps / 2);
    const edgeOf = (panel: number): number => Math.min(segment.steps, 2 * Math.floor((panel * pairs) / panels));
    for (let panel = 0; panel < panels; panel++) {
      const [from, to] = [edgeOf(panel), edgeOf(panel + 1)];
      const middle = (from + to) >> 1;
      this.panel(segment, 0, middle > from ? [from, middle, to] : [from, to]);
      if (this.recording.twin && middle > from) this.panel(segment, 1, [2 * from, from + middle, 2 * middle]);
      if (this.recording.twin) this.panel(segment, 1, [2 * middle, middle + to, 2 * to]);
      if (to === segment.steps) break;
      this.readWinding(segment.start + to * segment.dt, WINDING_EVERY);
      this.resampleIfDue(segment.start + to * segment.dt);
    }
    if (segment.output !== null) this.readWinding(this.settings.times[segment.output], 0);
    for (const bank of this.banks) this.arrive(segment, bank);
    if (!isLast) this.resampleIfDue(segment.end);
  }

  recordEnds(): Schedule["ends"] {
    const {
      list,
      outputs,
      settings,
      recording: { mapped = [] },
    } = this;
    const end = settings.times[settings.times.length - 1];
    const isMapped = (number: number): boolean => mapped.some(({ mode }) => mode === number);
    return (mapped.length > 0 ? this.banks : []).map((bank) => {
      list.call("observe", end, bank);
      const weight = list.sample(outputs.weight);
      list.call("variables", end, bank);
      return {
        weight,
        variables: outputs.variables.map((buffer, mode) => (isMapped(mode) ? list.sample(buffer) : -1)),
      };
    });
  }

  private probe(time: number, bank: Bank): number {
    this.list.call("probe", time, bank);
    return this.list.sum(this.outputs.probe);
  }

  private weightSums(time: number, bank: Bank): number {
    this.list.call("weigh", time, bank);
    return this.list.sum(this.outputs.weightSums);
  }

  private readWinding(time: number, spacing: number): void {
    const { winding } = this.outputs;
    const elapsed = (time - (this.windings.at(-1)?.time ?? 0)) * this.settings.constants.scales.rate;
    if (winding === undefined || !this.recording.contributions || elapsed < spacing) return;
    this.list.call("winding", time);
    this.windings.push({ time, place: this.list.sum(winding) });
  }

  private panel(segment: Segment, bank: Bank, edges: readonly number[]): void {
    const dt = segment.dt / (bank + 1);
    const probes = edges.slice(1).map((edge, k) => {
      this.list.advance(segment, edges[k], edge, bank);
      return this.probe(Math.min(segment.start + edge * dt, segment.end - this.nudge), bank);
    });
    this.entries[bank].push({
      kind: "panel",
      probes,
      widths: edges.slice(1).map((edge, k) => (edge - edges[k]) * dt),
    });
  }

  private arrive({ end, steps, saves, output }: Segment, bank: Bank): void {
    const { list, outputs, recording } = this;
    for (const save of saves) list.call(`save${save}`, end, bank);
    if (steps === 0 || saves.length > 0 || list.changesInTime) {
      this.entries[bank].push({ kind: "restart", probe: this.probe(end + this.nudge, bank) });
    }
    if (output === null) return;
    const weightSums = this.weightSums(end, bank);
    list.call("observe", end, bank);
    this.entries[bank].push({ kind: "output", output, weightSums, expectations: list.sumCount });
    for (const buffer of outputs.expectations) list.sum(buffer);
    if (recording.contributions) for (const buffer of [outputs.weight, ...outputs.expectations]) list.sample(buffer);
    if (recording.contributions && outputs.pairs !== undefined) {
      list.call("pairs", end, bank);
      list.sample(outputs.pairs);
    }
    if (recording.variablesAt?.includes(output)) {
      list.sample(outputs.weight);
      list.call("variables", end, bank);
      for (const buffer of outputs.variables) list.sample(buffer);
    }
  }

  /** Bank 0 is weighed last, because its importance picks the parents of both. */
  private resampleIfDue(time: number): void {
    const { resampleEvery } = this.settings;
    if (resampleEvery === null || time - this.resampledAt < 0.9 * resampleEvery) return;
    this.resampledAt = time;
    for (const bank of this.banks.toReversed())
      this.entries[bank].push({ kind: "removal", weightSums: this.weightSums(time, bank) });
    this.list.resample();
  }
}

export function schedule(
  inputs: Inputs<SimulationOutputs>,
  settings: IntegratorSettings,
  recording: RecordingOptions = {},
): Schedule {
  const segments = timeline(inputs, settings.times, settings.dt);
  const steps = segments.reduce((count, segment) => count + segment.steps, 0);
  const strideIn = ({ inBurst }: Segment): number =>
    Math.max(inBurst ? 1 : settings.stride, Math.ceil(steps / MOST_PROBES));
  const scheduler = new Scheduler(inputs, settings, recording);
  for (const [number, segment] of segments.entries()) {
    scheduler.write(segment, strideIn(segment), number === segments.length - 1);
  }
  const ends = scheduler.recordEnds();
  const { list, entries, windings } = scheduler;
  const { instructions, sumCount, sampleCount, timeUnit } = list;
  const largestStep = largest(segments.map(({ dt }) => dt));
  return {
    binding: list.bind(settings.constants),
    instructions,
    entries,
    windings,
    ends,
    sumCount,
    sampleCount,
    steps,
    largestStep,
    timeUnit,
  };
}
