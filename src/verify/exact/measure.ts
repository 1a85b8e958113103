/** From matrices to the values of the observables, and to the accuracy that those values need. */
import { abs, add, type Complex, complex, multiply, ONE, scale, subtract, ZERO } from "../../core/complex.ts";
import { memo } from "../../core/memo.ts";
import { sum } from "../../runtime/numerics/numbers.ts";
import { coefficientAt } from "../fock/tree.ts";
import type { Matrix } from "./basis.ts";
import { Coefficients } from "./coefficients.ts";
import type { Layout, Phases } from "./density/layout.ts";
import type { Frame, Single } from "./frame.ts";
import { tracer } from "./number-functions.ts";
import { degreeOf, type Monomial } from "./polynomial.ts";
import type { History, Probe, Problem } from "./problem.ts";

/** A matrix as Σ unit × a packed Hermitian matrix. */
export type Parts = readonly { readonly unit: Complex; readonly density: Float64Array }[];

/** The state at one time. The density matrix of the model is D(z) ρ D(z)†, with the phases taken out of ρ. */
export interface Snapshot {
  readonly time: number;
  readonly layout: Layout;
  readonly phases: Phases;
  /** The signals and the fields z. */
  readonly numbers: Float64Array;
  /** ρ for null. Nothing before a history has begun. */
  partsOf(history: History | null): Parts | undefined;
}

/** For each expectation, each row. */
export type Expectations = readonly (readonly Complex[])[];

/** How large things got during a solution. */
export interface Extent {
  readonly quanta: number;
  /** The largest entry of a history's matrix when it began. */
  scaleOf(history: History): number;
}

export interface Readings {
  /** For each output time, each observable; NaN where it does not exist. */
  readonly values: readonly (readonly Complex[])[];
  /** Likewise, the size that an error is measured against where the value itself is smaller. */
  readonly units: readonly (readonly number[])[];
  /** The smallest change in a population that would change an observable by its own size; at most 1. */
  readonly resolution: number;
  /** For each observable, the most quanta that its projectors ask for together. */
  readonly projected: readonly number[];
}

const MISSING = complex(Number.NaN, Number.NaN);
const NUDGE = 1e-6;

/** Measures the expectations in one frame. */
export class Meter {
  private readonly coefficients = new Coefficients();
  private readonly operators: ReadonlyMap<Probe, readonly Single[]>;

  constructor(
    private readonly problem: Problem,
    private readonly frame: Frame,
  ) {
    this.operators = new Map(
      problem.expectations.flat(2).map((probe) => [probe, frame.express(probe.operator, this.coefficients)]),
    );
  }

  measure({ time, layout, phases, numbers, partsOf }: Snapshot): Expectations {
    const values = this.coefficients.evaluate(numbers);
    const traces = new Map<History | null, Map<Matrix, Complex>>();
    const fields = new Map(
      this.frame.fields.map(({ mode, variable }) => [mode, complex(numbers[variable], numbers[variable + 1])]),
    );
    const read = (probe: Probe): Complex => {
      const parts = partsOf(probe.history);
      if (!parts) return MISSING;
      const known = memo(traces, probe.history, () => new Map<Matrix, Complex>());
      const overParts = (trace: (density: Float64Array) => Complex): Complex =>
        parts.map(({ unit, density }) => multiply(unit, trace(density))).reduce(add, ZERO);
      const withFunctions = probe.functions.length > 0 && tracer(probe.functions, fields, layout);
      const traceOf = (monomial: Monomial): Complex => {
        if (withFunctions) return overParts((density) => withFunctions(monomial, density, phases));
        const matrix = layout.basis.matrix(monomial);
        return memo(known, matrix, () => overParts((density) => layout.trace(matrix, density, phases)));
      };
      const terms = (this.operators.get(probe) ?? []).map(({ monomial, slot }) =>
        multiply(complex(values[2 * slot], values[2 * slot + 1]), traceOf(monomial)),
      );
      layout.machine.work += 1000 * terms.length;
      return multiply(coefficientAt(probe, time), terms.reduce(add, ZERO));
    };
    return this.problem.expectations.map((rows) => rows.map((probes) => probes.map(read).reduce(add, ZERO)));
  }
}

const weightOf = (history: History | null): number =>
  history ? weightOf(history.parent) * sum(history.pairs.map(({ weight }) => abs(weight))) : 1;

/** A probe's size if each ladder operator were √quanta, and at most 1. It carries the probe's units. */
function sizeOf({ operator, history }: Probe, { quanta, scaleOf }: Extent): number {
  const ladder = Math.sqrt(Math.min(1, quanta) || 1);
  const inserted = history ? Math.min(weightOf(history), scaleOf(history)) : 1;
  return inserted * sum(operator.map(({ weight, monomial }) => abs(weight) * ladder ** degreeOf(monomial)));
}

/**
 * An observable's unit is its size when every expectation is of about its own size: 1 for n, for g2 and for a variance,
 * and 1e-60 for 1e-60 n. The resolution follows: g2 = ⟨a†²a²⟩/n² needs its numerator to a fraction of n², however small.
 */
export function readingsOf(problem: Problem, measured: readonly Expectations[], extent: Extent): Readings {
  const sizesFor = (each: Extent): ((time: number) => number[][]) => {
    const sizes = problem.expectations.map((rows) => rows.map((probes) => probes.map((probe) => sizeOf(probe, each))));
    return (time) =>
      problem.expectations.map((rows, id) =>
        rows.map((probes, row) => sum(probes.map((probe, k) => abs(coefficientAt(probe, time)) * sizes[id][row][k]))),
      );
  };
  const [sizesAt, weightsAt] = [sizesFor(extent), sizesFor({ ...extent, quanta: 1 })];
  let resolution = 1;
  const rows = measured.map((expectations, output) => {
    const time = problem.times[output];
    const [sizes, weights] = [sizesAt(time), weightsAt(time)];
    return problem.observables.map(({ evaluate, unitAt }) => {
      const inputs = new Map<Complex, number>();
      const value = evaluate(time, (id, row) => {
        inputs.set(expectations[id][row], weights[id][row]);
        return expectations[id][row];
      });
      const unit = unitAt(time, (id, row) => sizes[id][row]);
      for (const [input, weight] of inputs) {
        const nudged = evaluate(time, (id, row) =>
          scale(expectations[id][row], expectations[id][row] === input ? 1 + NUDGE : 1),
        );
        const needed = NUDGE * (abs(input) / weight) * (Math.max(unit, abs(value)) / abs(subtract(nudged, value)));
        if (needed > 0 && needed < resolution) resolution = needed;
      }
      return { value, unit };
    });
  });
  return {
    values: rows.map((row) => row.map(({ value }) => value)),
    units: rows.map((row) => row.map(({ unit }) => unit)),
    resolution,
    projected: problem.observables.map(({ evaluate }) => {
      let most = 0;
      evaluate(0, (id, row) => {
        for (const { functions } of problem.expectations[id][row])
          most = Math.max(most, sum(functions.map(({ quanta }) => quanta ?? 0)));
        return ONE;
      });
      return most;
    }),
  };
}
