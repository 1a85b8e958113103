/** Checks on the drift and noise kernels, evaluated at a random point of phase space. */
import { type Complex, multiply } from "../../core/complex.ts";
import type { Diffusion } from "../../symbolic/equations.ts";
import { namesOf, type System } from "../fock/system.ts";
import { Balance, compilePolynomial, derivative, type Monomial, valuesAt, variableOf } from "./monomials.ts";
import type { Dice } from "./trials.ts";

/** Of one pair of noises. */
export interface Gauge {
  readonly lambda: number;
  readonly drift: readonly [Complex, Complex];
}

export interface KernelValues {
  readonly drift: Complex[];
  /** The columns of the gauged B, two for each pair of noises, and then those that no gauge acts on. */
  readonly noise: { variable: number; value: Complex }[][];
  /** A − B G */
  readonly gaugedDrift: Complex[];
}

export interface KernelInspector {
  readonly variables: readonly { mode: string; site: number | null; adjoint: boolean }[];
  readonly pairCount: number;
  at(state: readonly Complex[], time: number, gauges: readonly Gauge[]): Promise<KernelValues>;
}

/** What the kernels give under a random gauge, by the numbers of `variableOf`. */
export class KernelSample {
  private readonly drift: Complex[] = [];
  /** The terms of each entry of BBᵀ. */
  private readonly diffusion = new Map<string, Complex[]>();

  private constructor(
    private readonly point: readonly Complex[],
    private readonly time: number,
    private readonly gauges: readonly Gauge[],
    private readonly values: KernelValues,
    numbers: readonly number[],
  ) {
    for (const [k, value] of values.drift.entries()) this.drift[numbers[k]] = value;
    for (const column of values.noise) {
      for (const [first, second] of column.flatMap((a) => column.map((b) => [a, b]))) {
        const [key, term] = [
          `${numbers[first.variable]} ${numbers[second.variable]}`,
          multiply(first.value, second.value),
        ];
        if (!this.diffusion.get(key)?.push(term)) this.diffusion.set(key, [term]);
      }
    }
  }

  static async take(inspector: KernelInspector, system: System, time: number, dice: Dice): Promise<KernelSample> {
    const numbers = inspector.variables.map(({ mode, site, adjoint }) =>
      variableOf(system.modeNumber(mode, site), adjoint),
    );
    const point = numbers.map(() => dice.complex());
    const gauges = Array.from(
      { length: inspector.pairCount },
      (): Gauge => ({ lambda: dice.between(-1, 1), drift: [dice.complex(), dice.complex()] }),
    );
    const values = await inspector.at(
      numbers.map((number) => point[number]),
      time,
      gauges,
    );
    return new KernelSample(point, time, gauges, values, numbers);
  }

  /** Itô's rule: df/dt = Σ Aᵢ ∂ᵢf + ½ Σ (BBᵀ)ᵢⱼ ∂ᵢ∂ⱼf. */
  itoDeviation(moment: readonly Monomial[], rhs: readonly Monomial[]): number {
    const balance = new Balance<null>();
    const variablesIn = (monomials: readonly Monomial[]) => new Set(monomials.flatMap(({ variables }) => variables));
    const addTerms = (monomials: readonly Monomial[], factors: readonly Complex[], weight: number): void => {
      for (const value of valuesAt(monomials, this.point))
        balance.add(
          null,
          factors.map((factor) => multiply(factor, value)),
          weight,
        );
    };
    for (const first of variablesIn(moment)) {
      const slope = derivative(moment, first);
      addTerms(slope, [this.drift[first]], 1);
      for (const second of variablesIn(slope))
        addTerms(derivative(slope, second), this.diffusion.get(`${first} ${second}`) ?? [], 0.5);
    }
    balance.add(null, valuesAt(rhs, this.point), -1);
    return balance.deviation();
  }

  /** BBᵀ against the derived D, in every entry. */
  diffusionDeviation(system: System, derived: readonly Diffusion[]): number {
    const balance = new Balance<string>();
    for (const [key, terms] of this.diffusion) balance.add(key, terms);
    for (const { free, row, column, value } of derived) {
      const [rowMode, columnMode] = [row, column].map((variable) => system.compileMode(variable, namesOf(free)));
      const monomials = compilePolynomial(system, value, free);
      for (const place of system.rows(free)) {
        const [v, w] = [variableOf(rowMode(place), row.adjoint), variableOf(columnMode(place), column.adjoint)];
        for (const key of new Set([`${v} ${w}`, `${w} ${v}`]))
          balance.add(key, valuesAt(monomials(place, this.time), this.point), -1);
      }
    }
    return balance.deviation();
  }

  /** The gauged drift against A − B G. */
  gaugeDeviation(): number {
    const { drift, noise, gaugedDrift } = this.values;
    const balance = new Balance<number>();
    for (const [variable, value] of drift.entries()) {
      balance.add(variable, [value]);
      balance.add(variable, [gaugedDrift[variable]], -1);
    }
    for (const [k, column] of noise.slice(0, 2 * this.gauges.length).entries()) {
      for (const { variable, value } of column)
        balance.add(variable, [multiply(value, this.gauges[k >> 1].drift[k % 2])], -1);
    }
    return balance.deviation();
  }
}
