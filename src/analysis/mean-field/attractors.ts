/** Where the mean field can end up. Fluctuations may carry a state from one attractor to another, but it can take ages. */
import type { Stretch } from "../../core/curve.ts";
import type { Part } from "../../core/recipe.ts";
import type { Model } from "../../model/model.ts";
import { initialStates } from "../../runtime/inputs/initial-state.ts";
import { CoefficientRows } from "../../runtime/inputs/rows.ts";
import { clamp, largest, norm, range } from "../../runtime/numerics/numbers.ts";
import { type Fields, MeanField } from "./equations.ts";
import { Flow, type Orbit } from "./flow.ts";
import { distance, scattered, stationaryPoints } from "./stationary.ts";

/** Attractors with the same occupations, which a symmetry turns into each other. Each is Re and Im on each mode's sites. */
export type Family = readonly (readonly Float64Array[])[];

const MOST_LAPS = 10;
/** An attractor takes back this many nudges. */
const RETURNS = 3;
/** Occupations within these shares of each other have settled; have come back after a nudge; are one attractor's. */
const [SETTLED, RETURNED, SAME] = [1e-3, 5e-3, 3e-2];
/** A field's nudge is well inside its quantum noise of ½, so no attractor that it destroys could hold a state. */
const NUDGE = 0.1;
const MOST = { families: 6, members: 4, stepsOfStart: 2e5 };
/** In terms evaluated, over all starts. On a large lattice, a few starts are followed whatever they cost. */
const [MOST_WORK, FEWEST_STARTS] = [1e8, 6];

/** Fields with under a fifth of a quantum are compared in absolute terms. */
const agree = (a: Float64Array, b: Float64Array, share: number): boolean =>
  a.every((occupation, k) => Math.abs(occupation - b[k]) <= share * (0.2 + Math.max(occupation, b[k])));

const areAlike = (a: Orbit, b: Orbit): boolean => agree(a.occupations.toSorted(), b.occupations.toSorted(), SAME);

function initialFields(model: Model, field: MeanField): Fields {
  const fields = new Float64Array(field.length);
  const rowsOf = (part: Part) => new CoefficientRows(part, field.environment);
  for (const [mode, { name }] of model.modes.entries()) {
    for (const [site, { centre, occupation }] of initialStates(model.initial, name, rowsOf))
      fields.set(centre ? [centre.re, centre.im] : [Math.sqrt(occupation)], field.places[mode][site]);
  }
  return fields;
}

class Search {
  readonly families: Orbit[][] = [];
  private readonly sites: readonly (readonly number[])[];
  private draws = 0;

  constructor(
    field: MeanField,
    readonly flow: Flow,
  ) {
    this.sites = field.places.flat().map((place) => [place]);
  }

  /** False if the start is too costly to follow. */
  follow(start: Fields, mostSteps: number): boolean {
    const limit = this.flow.steps + mostSteps;
    const orbit = this.settle(this.nudged(start), limit);
    if (!orbit) return this.flow.steps <= limit;
    if (this.families.some(([first]) => areAlike(first, orbit)) || this.attracts(orbit, mostSteps)) this.add(orbit);
    return true;
  }

  /** Without loss, or in a dark mode, every start stays on an orbit of its own, and a nudge leads to another. */
  private attracts({ fields, occupations, swings }: Orbit, mostSteps: number): boolean {
    const peaks = occupations.map((mean, k) => mean + swings[k]);
    return range(RETURNS).every(() => {
      const again = this.settle(this.nudged(fields, 0.02), this.flow.steps + mostSteps);
      return (
        again &&
        agree(again.occupations, occupations, RETURNED) &&
        agree(
          again.occupations.map((mean, k) => mean + again.swings[k]),
          peaks,
          RETURNED,
        )
      );
    });
  }

  add(orbit: Orbit): void {
    const family = this.families.find(([first]) => areAlike(first, orbit));
    const isNew = ({ fields }: Orbit): boolean => distance(fields, orbit.fields) > 0.3 * norm(fields) + 1;
    if (!family) this.families.push([orbit]);
    else if (family.length < MOST.members && family.every(isNew)) family.push(orbit);
  }

  private nudged(fields: Fields, share = 0): Fields {
    const directions = scattered(this.sites, 1, 2 * this.draws++);
    return fields.map((x, k) => x + directions[k] * (NUDGE + share * Math.hypot(x, fields[k ^ 1])));
  }

  private settle(start: Fields, limit: number): Orbit | null {
    let orbit = this.flow.lap(start, limit);
    for (let lap = 1; orbit && lap < MOST_LAPS; lap++) {
      const next = this.flow.lap(orbit.fields, limit);
      if (next && agree(next.occupations, orbit.occupations, SETTLED)) return next;
      orbit = next;
    }
    return null;
  }
}

const standingAt = (fields: Fields): Orbit => ({
  fields,
  occupations: new Float64Array(fields.length / 2).map((_, k) => fields[2 * k] ** 2 + fields[2 * k + 1] ** 2),
  swings: new Float64Array(fields.length / 2),
});

/**
 * The attractors from which a run should be tried, under the coefficients of `stretch`, repeated. There are none if the
 * model's own start reaches the only attractor by `until`.
 */
export function attractorsToTry(model: Model, stretch: Stretch, until: number): Family[] {
  const field = new MeanField(model);
  if (field.isLinear) return [];
  const search = new Search(field, new Flow(field, stretch, Math.ceil(until / 2 / (stretch.end - stretch.start))));
  const { flow, families } = search;
  const own = new Flow(field, { start: 0, end: stretch.start || stretch.end }, 1).lap(
    initialFields(model, field),
    MOST.stepsOfStart,
  );
  if (own) search.follow(own.fields, MOST.stepsOfStart);
  const points = stationaryPoints(field, stretch.start);
  let starts = 0;
  const mayGoOn = (): boolean => starts++ < FEWEST_STARTS || 3 * flow.steps * field.terms.length < MOST_WORK;
  // A model too stiff to follow has its stationary points tried as they are.
  for (const point of points)
    if (mayGoOn() && !search.follow(point, MOST.stepsOfStart) && points.length > 1) search.add(standingAt(point));
  // Cycles, and the branches of a periodic drive, are no stationary points. Bright starts find them.
  const mostSteps = clamp((10 * flow.steps) / (1 + points.length), 5e3, MOST.stepsOfStart);
  for (const radius of range(12).map((k) => 2 ** k)) {
    const followed = range(3).map(
      (draw) => mayGoOn() && search.follow(scattered(field.places, radius, 7 * radius + draw), mostSteps),
    );
    if (!followed.includes(true)) break;
  }
  const [members] = families;
  const arrived = own && flow.lap(own.fields, flow.steps + MOST.stepsOfStart);
  if (families.length === 1 && members.length === 1 && (!arrived || areAlike(arrived, members[0]))) return [];
  const brightest = ([{ occupations }]: readonly Orbit[]): number => largest(occupations);
  return families
    .toSorted((a, b) => brightest(b) - brightest(a))
    .filter((_, k) => k < MOST.families - 1 || k === families.length - 1)
    .map((family) =>
      family.map(({ fields }) => field.places.map((places) => fields.slice(places[0], places[0] + 2 * places.length))),
    );
}
