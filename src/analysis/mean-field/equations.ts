/** The mean field: d⟨a⟩/dt with every normally ordered product replaced by the product of the fields. */
import type { Complex } from "../../core/complex.ts";
import { enumerate } from "../../core/enumerate.ts";
import { bindDefinitions, type Environment } from "../../core/environment.ts";
import { compileScalar, latticeOf } from "../../core/evaluate.ts";
import { joinScopes, ONCE } from "../../core/scalar.ts";
import type { Coefficient } from "../../core/times.ts";
import { dependsOnTime, freeIndices } from "../../core/traverse.ts";
import type { Model } from "../../model/model.ts";
import { range } from "../../runtime/numerics/numbers.ts";
import { deriveMoment } from "../../symbolic/derive.ts";
import { compileFactors, indexNamesOf, type NumericFactor } from "../../symbolic/expand.ts";

/** Re and Im of each mode on each site, in the order of the modes. */
export type Fields = Float64Array;

interface Term {
  /** The place of the field that it changes. */
  readonly target: number;
  /** The place of each factor; one more for a conjugate. */
  readonly factors: readonly number[];
  readonly coefficient: (time: number) => Complex;
}

function remembering(value: (time: number) => Complex): (time: number) => Complex {
  let [when, last] = [0, value(0)];
  return (time) => {
    if (time !== when) [when, last] = [time, value(time)];
    return last;
  };
}

export class MeanField {
  readonly environment: Environment;
  /** The places of each mode's real parts. */
  readonly places: readonly (readonly number[])[];
  readonly length: number;
  readonly coefficients: Coefficient[] = [];
  readonly terms: Term[] = [];

  constructor(private readonly model: Model) {
    this.environment = bindDefinitions(model);
    let count = 0;
    this.places = model.modes.map(({ lattice }) =>
      range(lattice === null ? 1 : latticeOf(this.environment, lattice).siteCount).map(() => 2 * count++),
    );
    this.length = 2 * count;
    for (const mode of model.modes.keys()) this.include(mode);
  }

  get isLinear(): boolean {
    return this.terms.every(({ factors }) => factors.length <= 1);
  }

  rates(fields: Fields, time: number, rates: Fields = new Float64Array(this.length)): Fields {
    rates.fill(0);
    for (const { target, factors, coefficient } of this.terms) {
      let { re, im } = coefficient(time);
      for (const place of factors) {
        const x = fields[place & ~1];
        const y = place & 1 ? -fields[place] : fields[place + 1];
        const next = re * x - im * y;
        im = re * y + im * x;
        re = next;
      }
      rates[target] += re;
      rates[target + 1] += im;
    }
    return rates;
  }

  private placesOf({ mode, site, creation, annihilation }: NumericFactor): number[] {
    const place = this.places[this.model.modes.findIndex(({ name }) => name === mode)][site ?? 0];
    return range(creation + annihilation).map((k) => place + Number(k < creation));
  }

  private include(mode: number): void {
    const { name, lattice } = this.model.modes[mode];
    const site = lattice === null ? null : ({ lattice, position: { kind: "index", name: "#site" } } as const);
    const sites = lattice === null ? ONCE : { indices: [{ name: "#site", lattice }], conditions: [] };
    const { free, rhs } = deriveMoment(this.model, { free: sites, operator: { kind: "mode", mode: name, site } });
    for (const term of rhs) {
      const scope = joinScopes(free, term.scope);
      const [rows, names] = [enumerate(scope, this.environment), indexNamesOf(scope)];
      const value = compileScalar(term.coefficient, this.environment, names);
      const factorsOn = compileFactors(term.factors, this.environment, names);
      const coefficientOn = (row: ArrayLike<number>): Term["coefficient"] => {
        const fixed = value(row, 0);
        return dependsOnTime(term.coefficient) ? remembering((time) => value(row, time)) : () => fixed;
      };
      const shared = freeIndices(term.coefficient).size === 0 ? coefficientOn([]) : null;
      this.coefficients.push({ scope, value: term.coefficient });
      for (const row of range(rows.count).map((number) => rows.row(number))) {
        const factors = factorsOn(row)?.flatMap((factor) => this.placesOf(factor));
        const target = this.places[mode][lattice === null ? 0 : row[0]];
        if (factors) this.terms.push({ target, factors, coefficient: shared ?? coefficientOn(row) });
      }
    }
  }
}
