import { dice } from "./random-program.ts";

export const dot = (x, y) => x.reduce((total, value, n) => total + value * y[n], 0);

/** The gradient of a fixed random combination of a job's sums, and the seed of that combination. */
export async function gradientOf(engine, job) {
  const rollout = await engine.differentiate(job);
  const seed = dice(1).reals(rollout.sums[0].length);
  return { seed, gradient: await rollout.pullBack(seed) };
}

/** The slope of Σ seed · sums along a direction of the weights, by central differences. */
export async function finiteSlope(engine, job, seed, direction, step = 1e-6) {
  const lossAt = async (distance) => {
    const { sums } = await engine.simulate({ ...job, weights: job.weights.map((w, n) => w + distance * direction[n]) });
    return sums.reduce((total, island) => total + dot(island, seed), 0);
  };
  return ((await lossAt(step)) - (await lossAt(-step))) / (2 * step);
}

/** The program with 1/√x in place of each `roughRsqrt`. Node n becomes 2n + 1, which leaves room for the root. */
export function withExactRoots(program) {
  const moved = (id) => 2 * id + 1;
  const nodes = program.nodes.flatMap((old, id) => {
    const operands = ["operand", "left", "right", "whenLess", "otherwise"].filter((key) => key in old);
    const node = { ...old, ...Object.fromEntries(operands.map((key) => [key, moved(old[key])])) };
    if (node.operator !== "roughRsqrt") return [{ kind: "literal", value: 0 }, node];
    return [
      { ...node, operator: "sqrt" },
      { ...node, operator: "reciprocal", operand: 2 * id },
    ];
  });
  const rewire = (map) => ({
    ...map,
    formulas: [],
    stores: map.stores.map((store) => ({ ...store, value: moved(store.value) })),
  });
  const kernels = program.kernels.map((kernel) => ({
    ...kernel,
    statements: kernel.statements.map((statement) => (statement.kind === "map" ? rewire(statement) : statement)),
  }));
  return { ...program, nodes, kernels };
}
