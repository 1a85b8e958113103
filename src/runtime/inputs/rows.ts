import { type Complex, complex } from "../../core/complex.ts";
import { enumerate } from "../../core/enumerate.ts";
import type { Environment } from "../../core/environment.ts";
import { compileScalar, compileSite } from "../../core/evaluate.ts";
import type { Part } from "../../core/recipe.ts";
import { joinScopes, type Site } from "../../core/scalar.ts";
import { dependsOnTime } from "../../core/traverse.ts";

function startsWith(row: Int32Array, start: Int32Array): boolean {
  for (let k = 0; k < start.length; k++) if (row[k] !== start[k]) return false;
  return true;
}

/** The rows of a part's free and summed indices together, each with the element that it belongs to. */
export class CoefficientRows {
  readonly count: number;
  readonly elementCount: number;
  readonly elements: Int32Array;
  readonly varies: boolean;
  private last: { time: number; values: Float64Array } | undefined;
  private readonly names: string[];
  private readonly row: (number: number) => Int32Array;
  private readonly value: ReturnType<typeof compileScalar>;

  constructor(
    { free, scope, value }: Part,
    readonly environment: Environment,
  ) {
    const whole = joinScopes(free, scope);
    const joint = enumerate(whole, environment);
    const owners = scope.indices.length + scope.conditions.length === 0 ? joint : enumerate(free, environment);
    this.names = whole.indices.map(({ name }) => name);
    this.count = joint.count;
    this.elementCount = owners.count;
    this.row = (number) => joint.row(number);
    this.value = compileScalar(value, environment, this.names);
    this.varies = dependsOnTime(value);
    // Both lists are in lexicographic order, so one pass pairs them.
    this.elements = new Int32Array(joint.count);
    for (let number = 0, element = 0, owner = owners.row(0); number < joint.count; number++) {
      const row = joint.row(number);
      while (!startsWith(row, owner)) owner = owners.row(++element);
      this.elements[number] = element;
    }
  }

  valueAt(number: number, time: number): Complex {
    if (this.varies) return this.value(this.row(number), time);
    const values = this.values(time);
    return complex(values[2 * number], values[2 * number + 1]);
  }

  /** Of all rows, with real and imaginary parts side by side. Several tables read them, so the last are kept. */
  values(time: number): Float64Array {
    if (this.last && (!this.varies || this.last.time === time)) return this.last.values;
    const values = new Float64Array(2 * this.count);
    for (let number = 0; number < this.count; number++)
      ({ re: values[2 * number], im: values[2 * number + 1] } = this.value(this.row(number), time));
    this.last = { time, values };
    return values;
  }

  /** The site that each row names, or −1 off the lattice. A single mode is at 0. */
  sites(site: Site | null): Int32Array {
    const locate = site ? compileSite(site, this.environment, this.names) : () => 0;
    return this.elements.map((_, number) => locate(this.row(number)));
  }
}

/** Each element's sum over the parts, with real and imaginary parts side by side. */
export function sumParts(parts: readonly CoefficientRows[], time: number): Float64Array {
  const totals = new Float64Array(2 * parts[0].elementCount);
  for (const part of parts) {
    for (let number = 0; number < part.count; number++) {
      const { re, im } = part.valueAt(number, time);
      totals[2 * part.elements[number]] += re;
      totals[2 * part.elements[number] + 1] += im;
    }
  }
  return totals;
}

/** The largest real or imaginary part on any row. */
export function largestValue(parts: readonly CoefficientRows[], time: number): number {
  let top = 0;
  for (const part of parts) for (const value of part.values(time)) top = Math.max(top, Math.abs(value));
  return top;
}

/** Each element's sum of the sizes of the parts' rows. */
export function sumSizes(parts: readonly CoefficientRows[], time: number): Float64Array {
  const totals = new Float64Array(parts[0].elementCount);
  for (const part of parts) {
    for (let number = 0; number < part.count; number++) {
      const { re, im } = part.valueAt(number, time);
      totals[part.elements[number]] += Math.hypot(re, im);
    }
  }
  return totals;
}
