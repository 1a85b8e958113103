import type { ModeSite } from "../../core/phase-space.ts";
import type { SimulationOutputs } from "../../core/recipe.ts";
import { SAME_TIME } from "../../core/times.ts";
import { timeUnitFor } from "../../core/units.ts";
import { checkedOutputs } from "../5-statistics/tally.ts";
import type { Bank, Binding, Instruction } from "../backends/engine.ts";
import { isLinear } from "../inputs/coarse-step.ts";
import type { Inputs } from "../inputs/inputs.ts";
import { noiseBalance } from "../inputs/noise-balance.ts";
import { largest } from "../numerics/numbers.ts";
import { InstructionList } from "./instruction-list.ts";
import type { IntegratorSettings } from "./integrator.ts";
import { type Segment, timeline } from "./timeline.ts";

/** The numbers are places in an island's sums. */
export type SumsEntry =
  /** The first probe, or one on the other side of a jump or of steps that were not probed. */
  | { readonly kind: "restart"; readonly probe: number }
  /** One or two more probes that make a panel of the quadrature, each with the time since the one before. */
  | { readonly kind: "panel"; readonly probes: readonly number[]; readonly widths: readonly number[] }
  | { readonly kind: "output"; readonly output: number; readonly weightSums: number; readonly expectations: number }
  /** Resampling is about to remove the diverged trajectories that these weight sums count. */
  | { readonly kind: "removal"; readonly weightSums: number };

export interface RecordingOptions {
  /** Also runs every trajectory at half the step. */
  readonly twin?: boolean;
  /** Keeps each trajectory's weight, expectations and |αβ|² at every checked output, and under a gauge sums the winding weight. */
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
  /** When the excursions of parities and projectors are read, and their place in the sums. */
  readonly excursions: Schedule["windings"];
  /** Numbers recorded for an island, and for each of its slots. */
  readonly sumCount: number;
  readonly sampleCount: number;
  /** Whether the moment equations are integrated at all. */
  readonly isProbed: boolean;
  readonly steps: number;
  readonly largestStep: number;
  /** The rates among the sums and samples are per this time. */
  readonly timeUnit: number;
}

/** What `variablesAt` keeps of each mode and site, after the weight: α, β, |αβ| and the push. */
export const VARIABLE_CHANNELS = 6;
/** Keeps an island's record short however many steps there are. */
const MOST_PROBES = { usual: 16384, sharedBlocks: 2048 };
/** Steps with no probe between them, however many. */
const UNPROBED = Number.MAX_SAFE_INTEGER;
/** In the gauge's unit of time, so that what the verdict sees does not depend on how far apart the outputs are. */
const WINDING_EVERY = 0.25;

/** Of every `period` steps, the last `window` are probed. */
interface Probing {
  readonly period: number;
  readonly window: number;
  /** Whether a transient faster than the step may run at first, so that the first period is left out. */
  readonly settles?: boolean;
}

class Scheduler {
  readonly list: InstructionList;
  readonly entries: SumsEntry[][];
  readonly windings: { time: number; place: number }[] = [];
  readonly excursions: { time: number; place: number }[] = [];
  private readonly outputs: SimulationOutputs;
  private readonly banks: Bank[];
  private readonly nudge: number;
  private readonly checked: ReadonlySet<number>;
  /** For each bank, the time that brief segments have taken since its last probe. */
  private readonly unprobed = [0, 0];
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
    this.checked = new Set(checkedOutputs({ outputs: settings.times.length, checkEvery: settings.checkEvery }));
    this.banks = recording.twin ? [0, 1] : [0];
    this.entries = this.banks.map(() => []);
    this.nudge = SAME_TIME * settings.times[settings.times.length - 1];
    for (const bank of this.banks) this.list.call("start", 0, bank, settings.startArguments);
  }

  write(segment: Segment, { period, window, settles }: Probing, isLast: boolean): void {
    for (const bank of this.banks) this.catchUp(segment.start, bank);
    const panels = Math.ceil(segment.steps / period);
    // A panel of an even number of steps has its middle probe in the middle, which gains an order.
    const pairs = Math.ceil(segment.steps / 2);
    const edgeOf = (panel: number): number => Math.min(segment.steps, 2 * Math.floor((panel * pairs) / panels));
    for (let panel = 0; panel < panels; panel++) {
      const [first, to] = [edgeOf(panel), edgeOf(panel + 1)];
      const from = settles && panel === 0 ? to : Math.max(first, to - window);
      if (from > first) for (const bank of this.banks) this.pass(segment, bank, first, from);
      if (to > from) this.panels(segment, from, to);
      if (to === segment.steps) break;
      this.readWinding(segment.start + to * segment.dt, WINDING_EVERY);
      this.readExcursions(segment.start + to * segment.dt);
      this.resampleIfDue(segment.start + to * segment.dt);
    }
    if (segment.output !== null) this.readWinding(this.settings.times[segment.output], 0);
    this.readExcursions(segment.output === null ? segment.end : this.settings.times[segment.output]);
    for (const bank of this.banks) this.arrive(segment, bank);
    if (!isLast) this.resampleIfDue(segment.end);
  }

  /** Probes its end only if the next would be more than `spacing` after the last. Until then the residuals stand still. */
  writeBrief(segment: Segment, spacing: number): void {
    const { start, end, steps, output } = segment;
    for (const bank of this.banks) {
      this.list.advance(segment, 0, (bank + 1) * steps, bank);
      this.unprobed[bank] += end - start;
      if (this.unprobed[bank] + end - start > spacing / (bank + 1)) this.catchUp(end, bank);
    }
    if (output !== null) this.readWinding(end, this.checked.has(output) ? 0 : WINDING_EVERY);
    if (output !== null) this.readExcursions(this.settings.times[output]);
    for (const bank of this.banks) this.observe(segment, bank);
    this.resampleIfDue(end);
  }

  private catchUp(time: number, bank: Bank): void {
    if (this.unprobed[bank] === 0) return;
    const widths = [Number(this.unprobed[bank].toPrecision(9))];
    this.entries[bank].push({ kind: "panel", probes: [this.probe(time - this.nudge, bank)], widths });
    this.unprobed[bank] = 0;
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

  private readExcursions(time: number): void {
    const { excursions } = this.outputs;
    if (excursions === undefined || !this.recording.contributions) return;
    this.list.call("excursions", time);
    this.excursions.push({ time, place: this.list.sum(excursions.buffer) });
  }

  private readWinding(time: number, spacing: number): void {
    const { winding } = this.outputs;
    const elapsed = (time - (this.windings.at(-1)?.time ?? 0)) * this.settings.constants.scales.rate;
    if (winding === undefined || !this.recording.contributions || elapsed < spacing) return;
    this.list.call("winding", time);
    this.windings.push({ time, place: this.list.sum(winding) });
  }

  /** Takes some of a bank's own steps, and probes their end. */
  private advance(segment: Segment, bank: Bank, from: number, to: number): number {
    this.list.advance(segment, from, to, bank);
    return this.probe(Math.min(segment.start + to * (segment.dt / (bank + 1)), segment.end - this.nudge), bank);
  }

  private pass(segment: Segment, bank: Bank, from: number, to: number): void {
    this.entries[bank].push({
      kind: "restart",
      probe: this.advance(segment, bank, (bank + 1) * from, (bank + 1) * to),
    });
  }

  private panels(segment: Segment, from: number, to: number): void {
    const middle = (from + to) >> 1;
    this.panel(segment, 0, middle > from ? [from, middle, to] : [from, to]);
    if (!this.recording.twin) return;
    if (middle > from) this.panel(segment, 1, [2 * from, from + middle, 2 * middle]);
    this.panel(segment, 1, [2 * middle, middle + to, 2 * to]);
  }

  private panel(segment: Segment, bank: Bank, edges: readonly number[]): void {
    const dt = segment.dt / (bank + 1);
    const probes = edges.slice(1).map((edge, k) => this.advance(segment, bank, edges[k], edge));
    this.entries[bank].push({
      kind: "panel",
      probes,
      widths: edges.slice(1).map((edge, k) => (edge - edges[k]) * dt),
    });
  }

  private arrive(segment: Segment, bank: Bank): void {
    const { list } = this;
    const { end, steps, saves } = segment;
    for (const save of saves) list.call(`save${save}`, end, bank);
    if (steps === 0 || saves.length > 0 || list.changesInTime) {
      this.entries[bank].push({ kind: "restart", probe: this.probe(end + this.nudge, bank) });
    }
    this.observe(segment, bank);
  }

  private observe({ end, output }: Segment, bank: Bank): void {
    const { list, outputs, recording } = this;
    if (output === null) return;
    const weightSums = this.weightSums(end, bank);
    list.call("observe", end, bank);
    this.entries[bank].push({ kind: "output", output, weightSums, expectations: list.sumCount });
    for (const buffer of outputs.expectations) list.sum(buffer);
    const contributes = recording.contributions && this.checked.has(output);
    if (contributes) for (const buffer of [outputs.weight, ...outputs.expectations]) list.sample(buffer);
    if (contributes && outputs.pairs !== undefined) {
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
  const { times, coarse } = settings;
  const until = times[times.length - 1];
  const { edges } = inputs.timeDependence(until);
  const segments = timeline(inputs, times, settings.dt, coarse);
  const steps = segments.reduce((count, segment) => count + segment.steps, 0);
  const isProbed = !coarse || !isLinear(inputs, until);
  const spacing = Math.ceil(steps / MOST_PROBES[settings.sharesBlocks ? "sharedBlocks" : "usual"]);
  const probingOf = ({ inBurst }: Segment, before?: Segment): Probing => {
    if (!isProbed) return { period: UNPROBED, window: 0 };
    const stride = inBurst ? 1 : settings.stride;
    const period = 2 * Math.max(stride, spacing);
    // Probes that are farther apart than a coarse step would miss what it only just resolves.
    return coarse ? { period, window: 2 * stride, settles: before?.endsAbruptly } : { period, window: UNPROBED };
  };
  const closest = coarse ? 0 : (settings.closestProbes ?? 0);
  const isBrief = ({ start, end, inBurst, endsAbruptly, saves }: Segment): boolean =>
    2 * (end - start) < closest && !inBurst && !endsAbruptly && saves.length === 0;
  const scheduler = new Scheduler(inputs, settings, recording);
  for (const [number, segment] of segments.entries()) {
    const isLast = number === segments.length - 1;
    if (!isLast && isBrief(segment)) scheduler.writeBrief(segment, closest);
    else scheduler.write(segment, probingOf(segment, segments[number - 1]), isLast);
  }
  const ends = scheduler.recordEnds();
  const { list, entries, windings, excursions } = scheduler;
  const { instructions, sumCount, sampleCount, timeUnit } = list;
  const { occupation } = settings.constants.scales;
  const tables = coarse ? { driveEdges: edges.drives, balance: noiseBalance(inputs, until, occupation) } : undefined;
  const largestStep = largest(segments.map(({ dt }) => dt));
  return {
    binding: list.bind(settings.constants, tables),
    instructions,
    entries,
    windings,
    excursions,
    ends,
    sumCount,
    sampleCount,
    isProbed,
    steps,
    largestStep,
    timeUnit,
  };
}
