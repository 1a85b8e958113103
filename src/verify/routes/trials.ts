/** The parameters and times at which the equations are checked. */
import { type Complex, complex } from "../../core/complex.ts";
import type { Parameter, Scalar } from "../../core/scalar.ts";
import { DEFAULT_UNTIL, jumpTimes, peakTimes } from "../../core/times.ts";
import { dependsOnTime } from "../../core/traverse.ts";
import type { Model } from "../../model/model.ts";
import { uniformPair } from "../../runtime/numerics/random.ts";
import { coefficientsOf, System } from "../fock/system.ts";

export class Dice {
  private count = 0;

  constructor(private readonly key: number) {}

  between(low: number, high: number): number {
    return low + (high - low) * uniformPair(this.key, 0, 0, this.count++)[0];
  }

  below(count: number): number {
    return Math.floor(this.between(0, count));
  }

  /** Of size about 1, with any phase. */
  complex(): Complex {
    const [size, angle] = [this.between(0.5, 1.5), this.between(0, 2 * Math.PI)];
    return complex(size * Math.cos(angle), size * Math.sin(angle));
  }

  /** Up to `count` different items. */
  pick<Item>(items: readonly Item[], count: number): Item[] {
    const rest = [...items];
    return rest.length <= count
      ? rest
      : Array.from({ length: count }, () => rest.splice(this.below(rest.length), 1)[0]);
  }
}

export interface Trial {
  readonly model: Model;
  readonly system: System;
  readonly times: readonly number[];
  /** Whether the parameters have the model's own values. Only then need H be Hermitian. */
  readonly isOwn: boolean;
}

const MOST_PULSES = 6;
/** A parameter under one of these keys decides which sites or terms exist, so it keeps its value. */
const STRUCTURAL = new Set(["lattices", "position", "conditions", "exponent"]);

function structuralNames(node: unknown, isStructural: boolean): string[] {
  if (typeof node !== "object" || node === null) return [];
  const own = isStructural && "kind" in node && node.kind === "parameter" && "name" in node ? [`${node.name}`] : [];
  return [
    ...own,
    ...Object.entries(node).flatMap(([key, child]) => structuralNames(child, isStructural || STRUCTURAL.has(key))),
  ];
}

function literal({ re, im }: Complex): Scalar {
  const number = (value: number): Scalar => ({ kind: "number", value });
  return { kind: "add", terms: [number(re), { kind: "multiply", factors: [number(im), { kind: "imaginaryUnit" }] }] };
}

/** Every term gets a size of about 1, so that none hides behind a small or zero parameter. Signs are kept. */
function withRandomParameters(model: Model, { environment }: System, dice: Dice): Model {
  const fixed = new Set(structuralNames(model, false));
  const parameters = model.parameters.map((parameter): Parameter => {
    const draw = (own: Complex): Complex => {
      if (fixed.has(parameter.name)) return own;
      return parameter.complex ? dice.complex() : complex((own.re < 0 ? -1 : 1) * dice.between(0.3, 1));
    };
    return {
      ...parameter,
      index: null,
      values: (environment.parameters.get(parameter.name) ?? []).map(draw).map(literal),
    };
  });
  return { ...model, parameters };
}

/** A time in each stretch between jumps, and the peaks, so that pulses are on at some of them. */
function telling(model: Model, { environment }: System, dice: Dice): number[] {
  const coefficients = coefficientsOf(model);
  if (!coefficients.some(({ value }) => dependsOnTime(value))) return [0];
  const until = model.simulate.until ?? DEFAULT_UNTIL;
  const ends = [0, ...jumpTimes(coefficients, environment, until), until];
  const between = ends.slice(1).map((end, k) => dice.between(ends[k], end));
  return [
    ...dice.pick(between, MOST_PULSES),
    ...dice.pick(peakTimes(coefficients, environment, until, 1), 2 * MOST_PULSES),
  ];
}

export function trialsOf(model: Model, dice: Dice): Trial[] {
  const trial = (variant: Model): Trial => {
    const system = new System(variant);
    return { model: variant, system, times: telling(variant, system, dice), isOwn: variant === model };
  };
  const own = trial(model);
  return model.parameters.length === 0 ? [own] : [own, trial(withRandomParameters(model, own.system, dice))];
}
