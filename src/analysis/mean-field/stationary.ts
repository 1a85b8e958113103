/** The points at which the mean field stands still, stable or not. A small basin hides from a flow, but not from these. */
import { invertPositive, multiply, transpose, zeros } from "../../runtime/numerics/matrix.ts";
import { largest, norm, range } from "../../runtime/numerics/numbers.ts";
import { uniformPair } from "../../runtime/numerics/random.ts";
import type { Fields, MeanField } from "./equations.ts";

/** Newton's method starts from fields of these sizes, each at several phases. */
const RADII = range(20).map((k) => 0.5 * 2 ** k);
const PHASES = 4;
const ITERATIONS = 50;
/** With more fields than this, all the sites of a mode are taken to be alike. */
const MOST_UNKNOWNS = 8;
/** In terms evaluated. */
const MOST_WORK = 1e8;

/** Fields of about this size, each with a phase of its own. The sites of a group are alike. */
export function scattered(groups: readonly (readonly number[])[], radius: number, draw: number): Fields {
  const fields = new Float64Array(2 * groups.flat().length);
  for (const [number, group] of groups.entries()) {
    const [turn, share] = uniformPair(1, number, draw, 0);
    const size = draw % 2 === 0 ? radius : 2 * share * radius;
    for (const place of group)
      fields.set(
        [Math.cos, Math.sin].map((part) => size * part(2 * Math.PI * turn)),
        place,
      );
  }
  return fields;
}

/** Solves for one field a group. The normal equations are damped a little, since a ring of solutions makes them singular. */
function newton(field: MeanField, groups: readonly (readonly number[])[], fields: Fields, time: number): Fields | null {
  const size = 2 * groups.length;
  const residual = (at: Fields): Float64Array => {
    const rates = field.rates(at, time);
    return new Float64Array(size).map((_, k) =>
      groups[k >> 1].reduce((total, place) => total + rates[place + (k & 1)], 0),
    );
  };
  const move = (at: Fields, unknown: number, by: number): Fields => {
    for (const place of groups[unknown >> 1]) at[place + (unknown & 1)] += by;
    return at;
  };
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const [here, scale] = [residual(fields), 1 + largest(fields.map(Math.abs))];
    const slopes = zeros(size);
    for (const k of range(size)) {
      const nudged = residual(move(fields.slice(), k, 1e-7 * scale));
      slopes.values.set(
        nudged.map((rate, i) => (rate - here[i]) / (1e-7 * scale)),
        k * size,
      );
    }
    const normal = multiply(slopes, transpose(slopes));
    const damping = 1e-12 * largest(normal.values);
    for (const k of range(size)) normal.values[k * (size + 1)] += damping;
    const change = multiply(invertPositive(normal).inverse, slopes, { rows: size, columns: 1, values: here }).values;
    for (const k of range(size)) move(fields, k, -change[k]);
    if (!(norm(change) > 1e-6 * scale)) return norm(here) <= 1e-4 * scale * norm(slopes.values) ? fields : null;
  }
  return null;
}

export const distance = (a: Fields, b: Fields): number => norm(a.map((x, k) => x - b[k]));

export function stationaryPoints(field: MeanField, time: number): Fields[] {
  const sites = field.places.flat().map((place) => [place]);
  const groupings = sites.length > MOST_UNKNOWNS ? [field.places] : [field.places, sites];
  const found: Fields[] = [];
  for (const groups of groupings.slice(0, sites.length > field.places.length ? 2 : 1)) {
    const work = field.terms.length * 2 * groups.length * ITERATIONS + (2 * groups.length) ** 3 * ITERATIONS;
    const affordable = Math.max(RADII.length / 2, MOST_WORK / work);
    const starts = range(PHASES * Math.min(3, groups.length) * RADII.length).slice(0, affordable);
    for (const start of starts) {
      const point = newton(
        field,
        groups,
        scattered(groups, RADII[start % RADII.length], start + Math.floor(start / RADII.length)),
        time,
      );
      if (point && found.every((other) => distance(point, other) > 0.01 * (1 + norm(point)))) found.push(point);
    }
  }
  return found;
}
