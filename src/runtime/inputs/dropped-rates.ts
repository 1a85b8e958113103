/** How fast the terms that truncated Wigner drops act, beside the noise that wipes out what they do. */
import { abs } from "../../core/complex.ts";
import type { SiteRate, SkewedOutputs } from "../../core/recipe.ts";
import { freeIndices } from "../../core/traverse.ts";
import { largest, range, sum } from "../numerics/numbers.ts";
import type { Inputs } from "./inputs.ts";

type Skewed = Inputs<SkewedOutputs>;

const TIME_SAMPLES = 256;
/** What the kicks may add to ⟨|α|²⟩: this share of what the dissipators add, or else this much over the run. */
const HEATING = { share: 0.25, total: 0.2 };
const STRONGEST = 4;
/** For a Kerr term U/2 a†²a², this is U t = 1 without loss, and U = 1.5 γ with it. */
const LARGEST_ACTION = 0.25;

const timesIn = (until: number): number[] => range(TIME_SAMPLES).map((k) => ((k + 0.5) * until) / TIME_SAMPLES);

const atOccupation = ({ powers }: SiteRate, occupation: readonly number[]): number =>
  powers.reduce((product, power, mode) => product * occupation[mode] ** (power / 2), 1);

/** Over a mode's sites, the sum of some rates, each as its mean over the run. */
function onSites<Rate extends SiteRate>(
  inputs: Skewed,
  rates: readonly Rate[],
  mode: number,
  until: number,
  weigh: (rate: Rate, value: { re: number; im: number }) => number,
): Float64Array {
  const totals = new Float64Array(inputs.siteCount(inputs.description.modes[mode].name));
  for (const rate of rates.filter((each) => each.mode === mode)) {
    const rows = inputs.rowsOf(rate.part);
    const times = rows.varies ? timesIn(until) : [0];
    for (const [row, site] of rows.sites(rate.site).entries()) {
      if (site >= 0) totals[site] += sum(times.map((time) => weigh(rate, rows.valueAt(row, time)))) / times.length;
    }
  }
  return totals;
}

/** The mean over a mode's sites of what the dissipators add to ⟨|α|²⟩ in unit time. */
function diffusionOf(inputs: Skewed, mode: number, occupation: readonly number[], until: number): number {
  const { diffusion } = inputs.lowered.outputs;
  const totals = onSites(inputs, diffusion, mode, until, (rate, { re }) => re * atOccupation(rate, occupation));
  return Math.max(0, sum(totals) / totals.length);
}

/** ε, the multiple of the dropped terms that kicks may stand in for while they heat no mode much, bright or dim. */
export function kickStrength(inputs: Skewed, peak: readonly number[], until: number): number {
  const { kicks } = inputs.lowered.outputs;
  const limits = [peak, peak.map(() => 1)].flatMap((occupation) =>
    peak.map((_, mode) => {
      const heating = onSites(
        inputs,
        kicks,
        mode,
        until,
        (kick, value) => kick.heating * abs(value) * atOccupation(kick, occupation),
      );
      const allowed = Math.max(HEATING.share * diffusionOf(inputs, mode, occupation, until), HEATING.total / until);
      return allowed / largest(heating);
    }),
  );
  return Math.min(STRONGEST, ...limits);
}

/**
 * The time from which single bosons are resolved, as in a blockade or a revival: a dropped term, at an occupation of 1,
 * has then had its full effect before noise could undo it. No estimate of first order holds from there on.
 */
export function discreteFrom(inputs: Skewed, occupation: readonly number[], until: number): number | null {
  const decay = occupation.map((_, mode) => diffusionOf(inputs, mode, occupation, until));
  const step = until / TIME_SAMPLES;
  const onsets = inputs.lowered.outputs.kicks.flatMap(({ part, modes }) => {
    const rows = inputs.rowsOf(part);
    const count = freeIndices(part.value).size === 0 ? Math.min(1, rows.count) : rows.count;
    const sizeAt = (time: number): number => largest(range(count).map((row) => abs(rows.valueAt(row, time))));
    const [constant, loss] = [sizeAt(0), step * sum(modes.map((mode) => decay[mode]))];
    const memory = loss > 0 ? -Math.expm1(-loss) / loss : 1;
    let action = 0;
    const onset = timesIn(until).find((time) => {
      action = action * Math.exp(-loss) + step * memory * (rows.varies ? sizeAt(time) : constant);
      return action > LARGEST_ACTION;
    });
    return onset ?? [];
  });
  return onsets.length > 0 ? Math.min(...onsets) : null;
}
