import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { kernelsOf, openTfjs } from "../../../../src/api/tfjs.ts";
import { deriveModel, lower } from "../../../../src/codegen/lower.ts";
import { loadModel } from "../../../../src/model/load.ts";
import { openCpu } from "../../../../src/runtime/backends/tfjs/cpu.ts";
import { TensorFlowNoise } from "../../../../src/runtime/backends/tfjs/cuda-noise.ts";
import { findCudaPackage } from "../../../../src/runtime/backends/tfjs/cuda-probe.ts";
import { TfjsEngine } from "../../../../src/runtime/backends/tfjs/engine.ts";
import { tf } from "../../../../src/runtime/backends/tfjs/ops.ts";
import { normalPair, uniformPair } from "../../../../src/runtime/numerics/random.ts";
import { needs } from "../../../support/needs.ts";
import { networkJob, networkProgram, run, scattered } from "../native/programs.ts";

/** Unpacked by `npm run fetch:tfjs-node-gpu`. */
const PACKAGE = "node_modules/.cache/tfjs-node-gpu/package/dist";

const [FLOAT, INT32, UINT32] = [1, 3, 22];
const WORD_OPERATIONS = {
  AddV2: (x, y) => x + y,
  BitwiseOr: (x, y) => x | y,
  BitwiseXor: (x, y) => x ^ y,
  LeftShift: (x, y) => x << y,
  RightShift: (x, y) => x >>> y,
};

/** Stands in for TensorFlow's binding, with its rules on types and broadcasting. */
function mockBackend() {
  const tensors = new Map();
  let count = 0;
  const calls = { uploads: 0, operations: 0, mostHeld: 0 };
  const make = (shape, type, values) => {
    tensors.set(++count, { shape, type, values });
    calls.mostHeld = Math.max(calls.mostHeld, [...tensors.values()].filter(({ shape }) => shape.length === 3).length);
    return count;
  };
  const executeOp = (name, attributes, ids) => {
    calls.operations++;
    const types = Object.fromEntries(attributes.map(({ name, value }) => [name, value]));
    const inputs = ids.map((id) => tensors.get(id));
    if (inputs.some(({ type }) => type !== (types.T ?? types.SrcT))) throw new Error(`Wrong type for ${name}`);
    const shape = inputs.map((input) => input.shape).reduce(tf.backend_util.assertAndGetBroadcastShape);
    const [rows, columns] = [shape.at(-2) ?? 1, shape.at(-1) ?? 1];
    const at = ({ shape, values }, k) => {
      const [a, b, c] = [1, 1, 1, ...shape].slice(-3);
      return values[((Math.floor(k / columns / rows) % a) * b + (Math.floor(k / columns) % b)) * c + (k % c)];
    };
    const operation = name === "Cast" || name === "Bitcast" ? (x) => x : WORD_OPERATIONS[name];
    const type = types.DstT ?? types.type ?? types.T;
    const length = tf.util.sizeFromShape(shape);
    const values = { [FLOAT]: Float32Array, [UINT32]: Uint32Array }[type].from({ length }, (_, k) =>
      operation(at(inputs[0], k), at(inputs.at(-1), k)),
    );
    return [{ id: make(shape, type, values) }];
  };
  const borrowed = new Set();
  const borrow = (id) => borrowed.add(id) && id;
  const createTensor = (...description) => ++calls.uploads && make(...description);
  return {
    calls,
    binding: { createTensor, executeOp, deleteTensor: (id) => tensors.delete(id) },
    getInputTensorIds: ([tensor]) => [borrow(make(tensor.shape, INT32, tensor.dataSync()))],
    createOutputTensor: ({ id }) => {
      const { shape, values } = tensors.get(id);
      tensors.delete(id);
      return tf.tensor(values, shape);
    },
    leaked: () => [...tensors.keys()].filter((id) => !borrowed.has(id)),
  };
}

test.each([
  ["normal", normalPair],
  ["uniform", uniformPair],
])("TensorFlow's integer operations give the reference's %s noise", async (kind, reference) => {
  await openCpu();
  const backend = mockBackend();
  const noise = new TensorFlowNoise(backend);
  const numbers = [0, 7, 2 ** 31 + 5];
  const trajectories = tf.tensor1d(Int32Array.from(numbers), "int32");
  const before = tf.memory().numTensors;
  for (const [key, step] of [
    [0xfeedf00d, 2 ** 31 + 3],
    [0xfeedf00d, 63],
    [0xfeedf00d, 64],
    [0xfeedf00d, 65],
    [5, 65],
  ]) {
    const halves = noise.draw({ kind, key, stream: 1, streamCount: 3, elements: 2, trajectories, step });
    const expected = (half) =>
      [1, 4].map((source) => numbers.map((n) => expect.closeTo(reference(key, source, n, step)[half], 5)));
    expect(halves.map((half) => half.arraySync())).toEqual([expected(0), expected(1)]);
  }
  noise.dispose();
  expect([backend.leaked(), tf.memory().numTensors]).toEqual([[], before]);
});

test("the noise of many steps takes the operations of one, and holds few words at a time", async () => {
  await openCpu();
  const backend = mockBackend();
  const noise = new TensorFlowNoise(backend);
  const draw = { kind: "normal", key: 1, stream: 0, streamCount: 1, elements: 1 };
  const trajectories = tf.tensor1d([0, 1], "int32");
  noise.draw({ ...draw, trajectories, step: 0 });
  const first = { ...backend.calls };
  for (let step = 1; step < 128; step++) noise.draw({ ...draw, trajectories, step });
  expect(backend.calls.operations).toBeLessThan(2 * first.operations);
  expect(backend.calls.uploads - first.uploads).toBe(3);
  expect(backend.calls.mostHeld).toBeLessThan(16);
});

test.skipIf(findCudaPackage())("without the package, tfjs-gpu says what to install", async () => {
  await expect(openTfjs(networkProgram(2).program, "tfjs-gpu")).rejects.toThrow(
    "npm install @tensorflow/tfjs-node-gpu",
  );
});

function registeredKernels() {
  const read = (file) => readFileSync(`${PACKAGE}/${file}.js`, "utf8");
  const files = [...read("register_all_kernels").matchAll(/require\("\.\/(kernels\/\w+)"\)/g)];
  return files.map(([, file]) => tf[read(file).match(/kernelName: (?:\w+\.|')(\w+)/)[1]]);
}

/** Each kernel once, with every output read, on made-up inputs of the right sizes. */
function jobTouchingAll(program) {
  const domainSizes = program.domains.map((_, domain) => (domain === 0 ? 1 : 2));
  const relations = program.relations.map(({ target }) => ({
    starts: Int32Array.from({ length: domainSizes[target] + 1 }, (_, element) => 3 * element),
    sources: new Int32Array(3 * domainSizes[target]),
  }));
  const tables = program.tables.map(() => ({ values: new Float64Array(6).fill(0.5), tickStride: 0 }));
  const outputs = program.buffers.flatMap(({ role }, buffer) => (role === "output" ? [{ kind: "sum", buffer }] : []));
  return {
    binding: { domainSizes, relations, tables },
    instructions: program.kernels.flatMap((_, kernel) => [run(kernel), ...outputs]),
    weights: scattered(program.weightCount, 0.1),
    key: 1,
    slots: program.blockSize,
    islands: [{ number: 0, filled: 1 }],
  };
}

/** The kernels that tfjs is asked for. */
async function kernelsUsed() {
  const noise = new TensorFlowNoise(mockBackend());
  const device = { ...(await openCpu()), draw: (draw) => noise.draw(draw) };
  const used = new Set();
  const runKernel = tf.engine().runKernel.bind(tf.engine());
  tf.engine().runKernel = (name, ...rest) => used.add(name) && runKernel(name, ...rest);
  const exercise = async (program, job, isTrained) => {
    const engine = new TfjsEngine(device, program, kernelsOf(program));
    if (!isTrained) return engine.simulate(job);
    const { sums, pullBack } = await engine.differentiate(job);
    await pullBack(sums[0].map((_, k) => (k === 0 ? Number.NaN : 1))); // The NaN calls up the guarded gradients.
  };
  const network = networkProgram(3);
  await exercise(network.program, networkJob(network, { sites: 6, slots: 48, twin: true }), false);
  await exercise(network.program, networkJob(network, { sites: 6, slots: 48 }), true);
  for (const [name, kind] of [
    ["bh", "gnn"],
    ["cat", "compact"],
    ["kerr", "analytic"],
  ]) {
    const model = loadModel({ name, text: readFileSync(`test/cases/${name}.lind`, "utf8") });
    for (const training of kind === "analytic" ? [false] : [false, true]) {
      const { program } = lower(
        deriveModel(model),
        { kind, hidden: 2, layers: 1, refresh: 1 },
        training ? "training" : "simulation",
      );
      await exercise(program, jobTouchingAll(program), training);
    }
  }
  delete tf.engine().runKernel;
  return [...used];
}

test("tfjs-node-gpu registers every kernel that simulation and training use", { timeout: 120_000 }, async (context) => {
  needs(context, existsSync(PACKAGE), "npm run fetch:tfjs-node-gpu");
  const [used, registered] = [await kernelsUsed(), registeredKernels()];
  expect(used).toEqual(expect.arrayContaining(["BatchMatMul", "GatherV2", "ScatterNd", "Select", "Abs"]));
  expect(used.filter((name) => !registered.includes(name))).toEqual([]);
});
