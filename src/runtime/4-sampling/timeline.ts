import { LindcError } from "../../core/errors.ts";
import { evaluateConstant } from "../../core/evaluate.ts";
import type { SimulationOutputs } from "../../core/recipe.ts";
import { SAME_TIME } from "../../core/times.ts";
import { intervalAt } from "../inputs/bursts.ts";
import { coarsePacing } from "../inputs/coarse-step.ts";
import type { Inputs } from "../inputs/inputs.ts";
import type { Pacing } from "../inputs/time-scales.ts";
import { clamp, largest } from "../numerics/numbers.ts";
import type { EqualSteps } from "./instruction-list.ts";

/** The steps between two times at which something happens, and what happens at the second. */
export interface Segment extends EqualSteps {
  readonly end: number;
  readonly steps: number;
  readonly inBurst: boolean;
  /** Whether it ends at t = 0 or where a coefficient jumps. */
  readonly endsAbruptly: boolean;
  readonly output: number | null;
  readonly saves: readonly number[];
}

export const MOST_STEPS = 2 ** 24;
const MOST_BURST_SHRINKING = { usual: 8, coarse: 64 };

interface Event {
  readonly time: number;
  readonly output: number | null;
  readonly save: number | null;
  readonly isJump?: boolean;
}

function eventsOf(inputs: Inputs<SimulationOutputs>, times: readonly number[], { jumps, bursts }: Pacing): Event[] {
  const cuts = bursts.flatMap(({ start, end }) => [start, end]);
  return [
    ...times.map((time, output) => ({ time, output, save: null })),
    ...inputs.lowered.outputs.savedTimes.map((time, save) => ({
      time: evaluateConstant(time, inputs.environment).re,
      output: null,
      save,
    })),
    ...jumps.map((time) => ({ time, output: null, save: null, isJump: true })),
    ...cuts.map((time) => ({ time, output: null, save: null })),
  ]
    .filter(({ time }) => time <= (1 + SAME_TIME) * times[times.length - 1])
    .sort((a, b) => a.time - b.time);
}

/** No step is longer than `dt`, nor than this share of its burst's own. */
function segmentsOf(events: readonly Event[], { bursts }: Pacing, dt: number, share: number): Segment[] {
  const tolerance = SAME_TIME * events[events.length - 1].time;
  const segments: Segment[] = [
    { start: 0, end: 0, dt: 0, steps: 0, firstStep: 0, inBurst: false, endsAbruptly: true, output: null, saves: [] },
  ];
  for (const { time, output, save, isJump = false } of events) {
    const last = segments[segments.length - 1];
    const saves = save === null ? [] : [save];
    if (time - last.end <= tolerance) {
      segments[segments.length - 1] = {
        ...last,
        endsAbruptly: last.endsAbruptly || isJump,
        output: output ?? last.output,
        saves: [...last.saves, ...saves],
      };
      continue;
    }
    const burst = intervalAt(bursts, (last.end + time) / 2);
    const wanted = Math.min(dt, burst ? share * burst.dt : dt);
    const steps = Math.max(1, Math.ceil((time - last.end) / wanted - 1e-6));
    const size = Number(((time - last.end) / steps).toPrecision(12));
    segments.push({
      start: last.end,
      end: time,
      dt: size,
      steps,
      firstStep: last.firstStep + last.steps,
      inBurst: burst !== undefined,
      endsAbruptly: isJump,
      output,
      saves,
    });
  }
  return segments;
}

/** Cuts the run at every output, saved time, jump and burst, so that no step straddles one. The first segment is t = 0 alone. */
export function timeline(
  inputs: Inputs<SimulationOutputs>,
  times: readonly number[],
  dt: number,
  coarse = false,
): Segment[] {
  const until = times[times.length - 1];
  const pacing = coarse ? coarsePacing(inputs, until) : inputs.timeDependence(until);
  const events = eventsOf(inputs, times, pacing);
  // The steps of bursts shrink with the longest step, so that the whole step error follows one power of dt.
  const usual = largest(segmentsOf(events, pacing, pacing.dt, 1).map((segment) => segment.dt));
  const share = clamp(dt / usual, 1 / MOST_BURST_SHRINKING[coarse ? "coarse" : "usual"], 1);
  const segments = segmentsOf(events, pacing, dt, share);
  const total = segments.reduce((count, { steps }) => count + steps, 0);
  if (total > MOST_STEPS) {
    throw new LindcError(
      `This run needs ${total} steps, and the limit is ${MOST_STEPS}. Shorten it, give a larger --dt, ` +
        "or move to a rotating frame if a frequency is far above the other rates.",
    );
  }
  return segments;
}
