import { lowerInspection } from "../codegen/inspection.ts";
import { add, type Complex, complex, multiply, scale, subtract, ZERO } from "../core/complex.ts";
import { unitConstants } from "../core/constants.ts";
import { ONCE } from "../core/scalar.ts";
import type { Model } from "../model/model.ts";
import { InstructionList } from "../runtime/4-sampling/instruction-list.ts";
import type { Binding } from "../runtime/backends/engine.ts";
import { openInterpreter } from "../runtime/backends/interpreter/engine.ts";
import { Inputs } from "../runtime/inputs/inputs.ts";
import { range } from "../runtime/numerics/numbers.ts";
import type { DenseDiffusion } from "../symbolic/dense-noise.ts";
import type { PhaseSpace } from "../symbolic/equations.ts";
import type { Gauge, KernelInspector, KernelValues } from "../verify/routes/kernels.ts";

/** Evaluates, in float64, the IR that the step's drift and noise are made of. */
export function inspectKernels(
  model: Model,
  phaseSpace: PhaseSpace,
  dense: readonly DenseDiffusion[] = [],
): KernelInspector {
  const lowered = lowerInspection(model, phaseSpace, dense);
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

  /** A kernel at a time, as a function from the binding, which is the caller's to fill, to the values of some buffers. */
  function prepare(kernel: string, time: number, buffers: readonly number[]) {
    const list = new InstructionList(inputs);
    list.call("start", time);
    list.call(kernel, time);
    const calls = list.instructions.map((instruction) => ({ ...instruction, dt: 1 }));
    for (const buffer of buffers) list.sum(buffer);
    const slots = lowered.program.blockSize;
    const job = {
      instructions: [...calls, ...list.instructions.slice(2)],
      weights: new Float64Array(0),
      key: 0,
      slots,
      islands: [{ number: 0, filled: slots }],
    };
    const run = async (binding: Binding): Promise<Complex[]> => {
      const [sums] = (await openInterpreter(lowered.program).simulate({ ...job, binding })).sums;
      return range(list.sumCount / 2).map((k) => complex(sums[2 * k] / slots, sums[2 * k + 1] / slots));
    };
    return { list, run };
  }

  /** Each draw is set to 1 in turn. With none, an exponent must hold just what makes up for the mean of its exponential. */
  async function denseNoise(state: readonly Complex[], time: number, binding: Binding) {
    const { denseKicks, drawTables } = lowered.outputs;
    const { run } = prepare(
      "inspectDense",
      time,
      denseKicks.map(({ buffer }) => buffer),
    );
    const kicks = denseKicks.flatMap(({ mode, adjoint, scales }) =>
      range(inputs.siteCount(mode)).map((site) => ({ variable: numberOf(mode, site, adjoint), scales })),
    );
    const still = await run(binding);
    const columns: Complex[][] = [];
    for (const { values } of drawTables.map((table) => binding.tables[table])) {
      for (const draw of values.keys()) {
        values[draw] = 1;
        columns.push((await run(binding)).map((value, k) => subtract(value, still[k])));
        values[draw] = 0;
      }
    }
    const effects = (values: readonly Complex[]) =>
      kicks.map(({ variable, scales }, k) => ({
        variable,
        value: scales ? multiply(values[k], state[variable]) : values[k],
      }));
    const halfSquares = (k: number): Complex =>
      columns.reduce((total, column) => add(total, scale(multiply(column[k], column[k]), 0.5)), ZERO);
    const means = still.map((value, k) => (kicks[k].scales ? add(value, halfSquares(k)) : value));
    const sparse = columns.map((column) => effects(column).filter(({ value }) => value.re !== 0 || value.im !== 0));
    return { columns: sparse, means: effects(means) };
  }

  async function at(state: readonly Complex[], time: number, gauges: readonly Gauge[]): Promise<KernelValues> {
    const buffers = [...lowered.outputs.groups.map(({ drift }) => drift), ...lowered.outputs.noise];
    const { list, run } = prepare("inspect", time, buffers);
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
    const results = (await run(binding)).values();
    const next = (): Complex => results.next().value as Complex;
    const drift = variables.map(next);
    const gaugedDrift = [...drift];
    const noise = targets.flat().flatMap((kicked) => {
      const effects = kicked.map((variable) => ({ variable, values: [next(), next(), next()] }));
      for (const { variable, values } of effects) gaugedDrift[variable] = add(gaugedDrift[variable], values[2]);
      return [0, 1].map((column) => effects.map(({ variable, values }) => ({ variable, value: values[column] })));
    });
    const { columns, means } = await denseNoise(state, time, binding);
    for (const { variable, value } of means) gaugedDrift[variable] = add(gaugedDrift[variable], value);
    return { drift, noise: [...noise, ...columns], gaugedDrift };
  }

  return { variables, pairCount: targets.flat().length, at };
}
