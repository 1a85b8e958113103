import { add, type Complex, complex, multiply, ZERO } from "../../core/complex.ts";
import type { Matrix } from "./basis.ts";
import { readSignals } from "./coefficients.ts";
import type { Layout, Phases } from "./density/layout.ts";
import { driftParts, Superoperator } from "./density/superoperator.ts";
import type { Frame } from "./frame.ts";
import { degreeOf, keyOf } from "./polynomial.ts";
import type { Group } from "./symmetry.ts";

/** How one field moves: z′ = Σ coefficient × ⟨matrix⟩, with null for the identity. */
interface Motion {
  readonly terms: readonly { readonly slot: number; readonly matrix: Matrix | null }[];
  /** The slot of the field's own b in its rate, or −1, and that b. */
  readonly ownSlot: number;
  readonly own: Matrix;
}

/** The master equation in one frame and on one basis. Fields and their rates are complex, one for each displaced mode. */
export class Lindbladian {
  readonly operator: Superoperator;
  /** The signals and the fields, as of the last `load`. */
  readonly numbers: Float64Array;
  /** For each field, its motion or the number of the earlier field that is equal to it by symmetry. */
  private readonly motions: readonly (Motion | number)[];
  private isCurrent = false;

  constructor(
    readonly frame: Frame,
    readonly layout: Layout,
    { leaders }: Group,
  ) {
    const { basis } = layout;
    const { isLinear } = frame.dynamics;
    this.operator = new Superoperator(layout, driftParts(basis, frame.drift, frame.jumps), frame.jumps);
    this.numbers = new Float64Array(2 * frame.numberCount);
    this.motions = frame.fields.map(({ mode, rate }) => {
      if (leaders[mode] !== mode) return frame.fields.findIndex((field) => field.mode === leaders[mode]);
      const own = [{ mode, up: 0, down: 1 }];
      const ownSlot = rate.find(({ monomial }) => keyOf(monomial) === keyOf(own))?.slot ?? -1;
      const terms = rate
        .filter(({ monomial, slot }) => slot !== ownSlot && !(isLinear && degreeOf(monomial) > 0))
        .map(({ monomial, slot }) => ({ slot, matrix: monomial.length > 0 ? basis.matrix(monomial) : null }));
      return { terms, ownSlot, own: basis.matrix(own) };
    });
  }

  /** Evaluates the coefficients alone. */
  evaluate(time: number, fields: Float64Array): Float64Array {
    const { coefficients, dynamics } = this.frame;
    readSignals(dynamics.signals, time, this.numbers);
    this.numbers.set(fields, 2 * dynamics.signals.length);
    this.layout.machine.work += 600 + 150 * dynamics.signals.length + 4 * coefficients.size;
    return coefficients.evaluate(this.numbers);
  }

  /** For a frame that stands still, with all rates times `speed`. */
  loadFixed(fields: Float64Array, speed: number): void {
    const values = this.evaluate(0, fields);
    for (let k = 0; k < values.length; k++) values[k] *= speed;
    this.operator.load(values, null);
  }

  /** Makes `operator` the equation at a time, with the fields moving as ⟨a⟩ does in `density`, and gives their `rates`. */
  load(time: number, fields: Float64Array, density: Float64Array, phases: Phases, rates: Float64Array): void {
    if (this.isCurrent && !phases) return;
    const values = this.evaluate(time, fields);
    for (let k = 0; k < this.motions.length; k++) {
      const motion = this.motions[k];
      const { re, im } =
        typeof motion === "number"
          ? complex(rates[2 * motion], rates[2 * motion + 1])
          : this.rateOf(motion, density, phases);
      rates[2 * k] = re;
      rates[2 * k + 1] = im;
      const { raising, lowering } = this.frame.fields[k];
      if (raising < 0) continue;
      values[2 * raising] -= re;
      values[2 * raising + 1] -= im;
      values[2 * lowering] += re;
      values[2 * lowering + 1] -= im;
    }
    this.operator.load(values, phases);
    this.isCurrent = !phases && this.frame.numberCount === 0;
  }

  /** ∂z′/∂z of a field, as of the last `load`. */
  ownRate(field: number): Complex {
    const motion = this.motions[field];
    if (typeof motion === "number") return this.ownRate(motion);
    return motion.ownSlot < 0 ? ZERO : this.coefficient(motion.ownSlot);
  }

  coefficient(slot: number): Complex {
    const { values } = this.frame.coefficients;
    return complex(values[2 * slot], values[2 * slot + 1]);
  }

  /** What truncation leaves in ⟨b⟩ is left to turn and decay there. Only its growth is handed to the field. */
  private rateOf({ terms, ownSlot, own }: Motion, density: Float64Array, phases: Phases): Complex {
    const { layout } = this;
    const growth = ownSlot < 0 || this.frame.dynamics.isLinear ? 0 : this.coefficient(ownSlot).re;
    let rate = growth > 0 ? multiply(complex(growth), layout.trace(own, density, phases)) : ZERO;
    for (const { slot, matrix } of terms) {
      const coefficient = this.coefficient(slot);
      rate = add(rate, matrix ? multiply(coefficient, layout.trace(matrix, density, phases)) : coefficient);
    }
    return rate;
  }
}
