/** Dense layers and their adjoints. Trajectories lie across the lanes and weights are broadcast. */
import { WAYS } from "../../../core/blocks.ts";
import type { DenseAdjointStatement, DenseStatement } from "../../../core/kernel.ts";
import type { Body } from "../../../core/wasm/body.ts";
import { type Effect, type I32, type V128, VECTOR_BYTES } from "../../../core/wasm/encoding.ts";
import { LANES, PACK_BYTES } from "../../../core/wasm/frame.ts";
import { f32, f32x4, f64, i32, i32x4, memory, v128 } from "../../../core/wasm/instructions.ts";
import { range } from "../../numerics/numbers.ts";
import { layersOf } from "../fused/layout.ts";
import type { Context, Routine } from "./context.ts";
import { FRAME, job, WORD, wordAt } from "./structs.ts";

/** A product keeps this many packs of sums in registers. With their factors they fill the 15 that V8 has on x86-64. */
const COLUMNS = 4;
const PACK_LANES = WAYS * LANES;

/** A layer's gradient moves from float32 to float64 after this many packs. */
const PACKS_PER_FLUSH = 256;

/** output[column] = start + Σ_d scalars[d × depthStride + column × columnStride] × input[d], in packs. */
interface Product {
  readonly columns: number;
  readonly depth: number;
  /** In floats. */
  readonly depthStride: number;
  readonly columnStride: number;
  /** The bias is the row of scalars after the last. */
  readonly start: "zero" | "bias" | "output";
}

interface Layer {
  readonly offset: number;
  readonly inputs: number;
  readonly outputs: number;
  /** From the frame: the gradient so far, as [strip of PACK_LANES outputs][input, then the bias], and its packs. */
  readonly sums: number;
  readonly packs: number;
}

const stripBytes = ({ inputs }: Pick<Layer, "inputs">): number => (inputs + 1) * PACK_BYTES;
const sumBytes = (layer: Pick<Layer, "inputs" | "outputs">): number =>
  Math.ceil(layer.outputs / PACK_LANES) * stripBytes(layer);

const loadPack = (body: Body, address: I32, offset = 0): V128[] =>
  range(WAYS).map((k) => body.let(v128.load(address, offset + k * VECTOR_BYTES)));

function multiplyPanel(body: Body, product: Product, width: number, scalars: I32, input: I32, output: I32): void {
  const { depth, depthStride, columnStride, start } = product;
  const sums = range(width).map((column) => {
    const bias = v128.load32Splat(scalars, (depth * depthStride + column * columnStride) * WORD);
    const first = body.let(start === "bias" ? bias : f32x4.const(0));
    const startOf = (k: number): V128 => v128.load(output, column * PACK_BYTES + k * VECTOR_BYTES);
    return range(WAYS).map((k) => body.let(start === "output" ? startOf(k) : first));
  });
  const [row, from, end] = [scalars, input, i32.add(input, depth * PACK_BYTES)].map((address) => body.let(address));
  body.repeat(() => {
    const x = loadPack(body, from);
    for (const [column, pack] of sums.entries()) {
      const scalar = body.let(v128.load32Splat(row, column * columnStride * WORD));
      for (const [k, sum] of pack.entries()) body.set(sum, f32x4.madd(x[k], scalar, sum));
    }
    body.increase(row, depthStride * WORD);
    body.increase(from, PACK_BYTES);
    return i32.ne(from, end);
  });
  for (const [n, sum] of sums.flat().entries()) body.do(v128.store(output, sum, n * VECTOR_BYTES));
}

function transpose(body: Body, rows: readonly V128[]): V128[] {
  const interleave = (x: readonly V128[]): V128[] =>
    range(LANES).map((n) => body.let(i32x4.shuffle(x[n >> 1], x[(n >> 1) + 2], n % 2 ? [2, 6, 3, 7] : [0, 4, 1, 5])));
  return interleave(interleave(rows));
}

export class DenseLayers {
  private readonly layers: Layer[];
  /** One strip of an output's adjoint, transposed: a pack of outputs for each trajectory. */
  private readonly byLane: number;

  constructor(private readonly context: Context) {
    const trains = context.program.kernels.some(({ adjoint }) => adjoint !== null);
    this.layers = layersOf(context.program).map(([offset, inputs, outputs]) => {
      const sums = context.reserve(trains ? sumBytes({ inputs, outputs }) : 0);
      return { offset, inputs, outputs, sums, packs: context.reserve(WORD) };
    });
    this.byLane = context.reserve(PACK_LANES * PACK_BYTES);
  }

  forwards({ offset }: DenseStatement, input: I32, output: I32): Effect {
    const { inputs, outputs } = this.layerAt(offset);
    const product = { columns: outputs, depth: inputs, depthStride: outputs, columnStride: 1, start: "bias" } as const;
    return this.multiply(product)(wordAt(job.weights, offset), input, output);
  }

  backwards(frame: I32, { offset, add }: DenseAdjointStatement, ...tiles: I32[]): Effect {
    const layer = this.layerAt(offset);
    const { inputs, outputs } = layer;
    const start = add ? "output" : "zero";
    const product = this.multiply({ columns: inputs, depth: outputs, depthStride: 1, columnStride: outputs, start });
    const adjoint = this.context.routine(`adjoint of layer ${offset} from ${start}`, (body, frame, x, xBar, yBar) => {
      this.addGradient(body, frame, layer, x, yBar);
      const packs = body.let(i32.add(i32.load(frame, layer.packs), 1));
      body.do(i32.store(frame, packs, layer.packs));
      body.if(i32.eq(packs, PACKS_PER_FLUSH), () => body.do(this.flush(layer)(frame)));
      body.do(product(wordAt(job.weights, offset), yBar, xBar));
    });
    return adjoint(frame, ...tiles);
  }

  startGradient(body: Body, frame: I32): void {
    for (const layer of this.layers) this.clear(body, frame, layer);
  }

  finishGradient(body: Body, frame: I32): void {
    for (const layer of this.layers) body.do(this.flush(layer)(frame));
  }

  private layerAt(offset: number): Layer {
    return this.layers.filter((layer) => layer.offset === offset)[0];
  }

  private multiply(product: Product): Routine {
    const { columns, columnStride } = product;
    return this.context.routine(`product ${Object.values(product)}`, (body, scalars, input, output) => {
      const panel = (first: I32, width: number): void => {
        const [from, to] = [wordAt(scalars, i32.mul(first, columnStride)), i32.add(output, i32.mul(first, PACK_BYTES))];
        multiplyPanel(body, product, width, body.let(from), input, body.let(to));
      };
      const rest = columns % COLUMNS;
      body.for(0, columns - rest, COLUMNS, (first) => panel(first, COLUMNS));
      if (rest > 0) panel(i32.const(columns - rest), rest);
    });
  }

  /** With the outputs across the lanes, the gradient is a product whose scalars are the input's lanes. */
  private addGradient(body: Body, frame: I32, layer: Layer, input: I32, adjoint: I32): void {
    const { inputs, outputs } = layer;
    const shape = { columns: inputs, depth: PACK_LANES, depthStride: 1, columnStride: PACK_LANES };
    const product = this.multiply({ ...shape, start: "output" });
    const addStrip = (strip: I32, width: number): void => {
      const from = body.let(i32.add(adjoint, i32.mul(strip, PACK_LANES * PACK_BYTES)));
      const sums = body.let(i32.add(i32.add(frame, layer.sums), i32.mul(strip, stripBytes(layer))));
      for (const part of range(WAYS)) {
        const biasAt = inputs * PACK_BYTES + part * VECTOR_BYTES;
        const lanes = range(WAYS).flatMap((way) => {
          const rowOf = (j: number): V128 =>
            j < width ? body.let(v128.load(from, j * PACK_BYTES + way * VECTOR_BYTES)) : f32x4.const(0);
          return transpose(
            body,
            range(LANES).map((n) => rowOf(part * LANES + n)),
          );
        });
        for (const [lane, vector] of lanes.entries()) {
          body.do(v128.store(frame, vector, this.byLane + lane * PACK_BYTES + part * VECTOR_BYTES));
        }
        const total = lanes.reduce((sum, vector) => f32x4.add(sum, vector));
        body.do(v128.store(sums, f32x4.add(v128.load(sums, biasAt), total), biasAt));
      }
      body.do(product(input, i32.add(frame, this.byLane), sums));
    };
    const whole = Math.floor(outputs / PACK_LANES);
    body.for(0, whole, 1, (strip) => addStrip(strip, PACK_LANES));
    if (outputs % PACK_LANES > 0) addStrip(i32.const(whole), outputs % PACK_LANES);
  }

  private flush(layer: Layer): Routine {
    const { offset, inputs, outputs, sums } = layer;
    return this.context.routine(`flush layer ${offset}`, (body, frame) => {
      const first = i32.add(i32.mul(FRAME.at(frame).island, this.context.program.weightCount), offset);
      const gradient = body.let(i32.add(job.gradients, i32.mul(first, 8)));
      body.for(0, (inputs + 1) * PACK_BYTES, PACK_BYTES, (row) =>
        body.for(0, outputs, 1, (j) => {
          const strip = i32.add(frame, i32.mul(i32.divU(j, PACK_LANES), stripBytes(layer)));
          const sum = f32.load(wordAt(i32.add(strip, row), i32.and(j, PACK_LANES - 1)), sums);
          body.do(f64.store(gradient, f64.add(f64.load(gradient), f64.promoteF32(sum))));
          body.increase(gradient, 8);
        }),
      );
      this.clear(body, frame, layer);
    });
  }

  private clear(body: Body, frame: I32, layer: Layer): void {
    body.do(memory.fill(i32.add(frame, layer.sums), 0, sumBytes(layer)));
    body.do(i32.store(frame, 0, layer.packs));
  }
}
