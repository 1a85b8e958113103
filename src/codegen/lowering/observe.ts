/** The kernels that read a trajectory at an output time. */
import { SINGLE } from "../../core/kernel.ts";
import type { Polynomial } from "../../core/polynomial.ts";
import type { SimulationOutputs } from "../../core/recipe.ts";
import type { PhaseSpace } from "../../symbolic/equations.ts";
import type { ExponentialTerm } from "../../symbolic/number-functions.ts";
import { set } from "./builder.ts";
import { flatten } from "./complex-graph.ts";
import { type Context, degreeOf } from "./context.ts";
import { driftsOf } from "./drift.ts";
import { evaluateExponentials } from "./exponentials.ts";
import { evaluate } from "./polynomial.ts";
import { liveWeight, magnitude, meanOverModes, shared } from "./weights.ts";

/** ρ is Hermitian, so (conj β, conj α, conj Ω) is as good a trajectory as (α, β, Ω). Each average takes both. */
export function writeObserve(
  context: Context,
  operators: readonly Polynomial[],
  exponentials: readonly (readonly ExponentialTerm[])[] = [],
): Pick<SimulationOutputs, "expectations" | "degrees" | "weight"> {
  const { builder, complex, state } = context;
  return builder.kernel("observe", () => {
    const weight = shared(context, liveWeight(context, true));
    const weightOutput = builder.buffer("observedWeight", SINGLE, 2, "output");
    builder.map("The weight", SINGLE, set(weightOutput, flatten([weight])));
    const expectations = context.model.expectations.map(({ free }, number) => {
      const dimension = { expectation: number };
      const direct = evaluate(context, operators[number], { free, field: state, dimension });
      const mirrored = evaluate(context, operators[number], { free, field: { ...state, mirrored: true }, dimension });
      const both = complex.add(
        complex.multiply(weight, direct),
        complex.multiply(complex.conjugate(weight), mirrored),
        ...[state, { ...state, mirrored: true }].map((field) =>
          evaluateExponentials(context, exponentials[number] ?? [], { free, field, dimension }),
        ),
      );
      const domain = builder.domain(free);
      const buffer = builder.buffer(`expectation${number}`, domain, 2, "output");
      builder.map(`Expectation ${number}`, domain, set(buffer, flatten([complex.scale(both, 0.5)])));
      return buffer;
    });
    const degrees = operators.map((terms) =>
      terms.map(({ factors }) =>
        context.model.modes.map(({ name }) => degreeOf(factors.filter(({ mode }) => mode === name))),
      ),
    );
    return { expectations, degrees, weight: weightOutput };
  });
}

export function writeVariables(context: Context, phaseSpace: PhaseSpace): SimulationOutputs["variables"] {
  const { builder, complex, state } = context;
  return builder.kernel("variables", () =>
    context.model.modes.map(({ name }) => {
      const group = context.groupOf(name);
      const slot = context.slotOf(name, false);
      const [alpha, beta] = context.values(state, group).slice(slot);
      const { push, drift } = driftsOf(context, phaseSpace, group)[slot];
      const sizes = [complex.multiply(alpha, beta), evaluate(context, push, { free: drift.free, field: state })];
      const buffer = builder.buffer("variables", group.domain, 6, "output");
      const values = [...flatten([alpha, beta]), ...sizes.map((value) => complex.size(value))];
      builder.map("The variables and their scales", group.domain, set(buffer, values));
      return buffer;
    }),
  );
}

/** Returns a buffer of |w| × the mean over modes and sites of |αβ|², in occupations. */
export function writePairs(context: Context): number {
  const { builder, graph, complex } = context;
  const output = builder.buffer("pairs", SINGLE, 1, "output");
  builder.kernel("pairs", () => {
    const mean = meanOverModes(context, "Squared occupations", (group, values) =>
      group.modes.map(({ name }, mode) =>
        complex.squaredSize(
          complex.times(complex.multiply(values[2 * mode], values[2 * mode + 1]), context.perOccupation(name)),
        ),
      ),
    );
    builder.map("Their mean", SINGLE, set(output, [graph.multiply(magnitude(context, liveWeight(context)), mean)]));
  });
  return output;
}
