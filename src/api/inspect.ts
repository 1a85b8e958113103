import { lowerInspection } from "../codegen/inspection.ts";
import { add, type Complex, complex } from "../core/complex.ts";
import { unitConstants } from "../core/constants.ts";
import { ONCE } from "../core/scalar.ts";
import type { Model } from "../model/model.ts";
import { InstructionList } from "../runtime/4-sampling/instruction-list.ts";
import { openInterpreter } from "../runtime/backends/interpreter/engine.ts";
import { Inputs } from "../runtime/inputs/inputs.ts";
import { range } from "../runtime/numerics/numbers.ts";
import type { PhaseSpace } from "../symbolic/equations.ts";
import type { Gauge, KernelInspector, KernelValues } from "../verify/routes/kernels.ts";

/** Evaluates, in float64, the IR that the step's drift and noise are made of. */
export function inspectKernels(model: Model, phaseSpace: PhaseSpace): KernelInspector {
  const lowered = lowerInspection(model, phaseSpace);
  const inputs = new Inputs(model, lowered);
  const groups = lowered.outputs.groups.map(({ modes }) =>
    range(inputs.siteCount(modes[0])).map((site) =>
      modes.flatMap((mode) => {
        const isSingle = model.modes.some(({ name, lattice }) => name === mode && lattice === null);
        return [false, true].map((adjoint) => ({ mode, site: isSingle ? null : site, adjoint }));
      }),
    ),
  );
  const variables = groups.flat(2);
  const numbers = new Map(
    variables.map(({ mode, site, adjoint }, number) => [`${adjoint} ${site ?? 0} ${mode}`, number]),
  );
  const numberOf = (mode: string, site: number | null, adjoint: boolean): number =>
    numbers.get(`${adjoint} ${site ?? 0} ${mode}`) as number;
  // As [pair][row][kick].
  const targets = phaseSpace.noise.map(({ free, kicks }) => {
    const rows = inputs.rowsOf({ free, scope: ONCE, value: { kind: "number", value: 1 } });
    const sites = kicks.map(({ variable }) => rows.sites(variable.site));
    return range(rows.count).map((row) =>
      kicks.map(({ variable }, k) => numberOf(variable.mode, sites[k][row], variable.adjoint)),
    );
  });

  async function at(state: readonly Complex[], time: number, gauges: readonly Gauge[]): Promise<KernelValues> {
    const list = new InstructionList(inputs);
    list.call("start", time);
    list.call("inspect", time);
    const instructions = list.instructions.map((instruction) => ({ ...instruction, dt: 1 }));
    for (const buffer of [...lowered.outputs.groups.map(({ drift }) => drift), ...lowered.outputs.noise])
      list.sum(buffer);
    const binding = list.bind(unitConstants(model.modes.length));
    const fill = (tables: readonly number[], rows: readonly number[][]): void => {
      for (const [channel, table] of tables.entries())
        binding.tables[table].values.set(rows.map((row) => row[channel]));
    };
    const parts = (values: readonly Complex[]): number[] => values.flatMap(({ re, im }) => [re, im]);
    for (const [number, sites] of groups.entries()) {
      fill(
        lowered.outputs.stateTables[number],
        sites.map((here) => parts(here.map((v) => state[numberOf(v.mode, v.site, v.adjoint)]))),
      );
    }
    const unused = gauges.values();
    for (const [number, rows] of targets.entries()) {
      fill(
        lowered.outputs.gaugeTables[number],
        rows.map(() => unused.next().value as Gauge).map(({ lambda, drift }) => [lambda, ...parts(drift)]),
      );
    }
    const slots = lowered.program.blockSize;
    const job = {
      binding,
      instructions: [...instructions, ...list.instructions.slice(2)],
      weights: new Float64Array(0),
      key: 0,
      slots,
      islands: [{ number: 0, filled: slots }],
    };
    const [sums] = (await openInterpreter(lowered.program).simulate(job)).sums;
    let place = 0;
    const next = (): Complex => complex(sums[place++] / slots, sums[place++] / slots);
    const drift = variables.map(next);
    const gaugedDrift = [...drift];
    const noise = targets.flat().flatMap((kicked) => {
      const effects = kicked.map((variable) => ({ variable, values: [next(), next(), next()] }));
      for (const { variable, values } of effects) gaugedDrift[variable] = add(gaugedDrift[variable], values[2]);
      return [0, 1].map((column) => effects.map(({ variable, values }) => ({ variable, value: values[column] })));
    });
    return { drift, noise, gaugedDrift };
  }

  return { variables, pairCount: targets.flat().length, at };
}
