import type { DenseStatement, Program, Relation, Table } from "../../../core/kernel.ts";
import type { Job } from "../engine.ts";
import { Links } from "./links.ts";
import { onDevice, tf } from "./ops.ts";

/** W transposed, as [outputs, inputs], and the bias as [outputs, 1]. */
export interface DenseWeights {
  readonly matrix: tf.Tensor;
  readonly bias: tf.Tensor;
}

export const byName = <Entry>(named: readonly { name: string }[], entries: readonly Entry[]): Record<string, Entry> =>
  Object.fromEntries(named.map(({ name }, number) => [name, entries[number]]));

/** The others serve only adjoint statements, which tfjs does without. */
const isGiven = ({ transposeOf }: Relation | Table): boolean => transposeOf === undefined;

const UPLOAD_VALUES = 2 ** 18;

/** A job's tables, relations and weights on the device. */
export class DeviceInputs {
  /** An empty domain gets one idle element, as back ends are unreliable on empty tensors. Nothing ever reads it. */
  readonly sizes: readonly number[];
  readonly links: Record<string, Links>;
  /** By offset. */
  readonly layers = new Map<number, DenseWeights>();
  readonly numbers: Record<string, number> = Object.create(null);
  readonly tables: Record<string, tf.Tensor> = Object.create(null);
  private readonly uploaded = new Map<number, { readonly first: number; readonly columns: tf.Tensor }>();
  private tick: number | undefined;

  constructor(
    readonly program: Program,
    readonly job: Job,
  ) {
    const { domainSizes, relations } = job.binding;
    this.sizes = domainSizes.map((size) => Math.max(size, 1));
    const given = program.relations.filter(isGiven);
    const links = given.map(({ target, source }, n) => new Links(relations[n], this.sizes[target], this.sizes[source]));
    this.links = byName(given, links);
    for (const statement of program.kernels.flatMap(({ statements }) => statements)) {
      if (statement.kind === "dense" && !this.layers.has(statement.offset)) this.addLayer(statement);
    }
  }

  /** Brings the tables to this tick. */
  seek(tick: number): void {
    if (tick === this.tick) return;
    const { binding } = this.job;
    for (const [number, { name, over }] of this.program.tables.filter(isGiven).entries()) {
      const table = binding.tables[number];
      if (this.tick !== undefined && table.tickStride === 0) continue;
      if (over === null) {
        this.numbers[name] = table.values[tick * table.tickStride];
        continue;
      }
      const length =
        "domain" in over ? binding.domainSizes[over.domain] : binding.relations[over.relation].sources.length;
      this.tables[name]?.dispose();
      this.tables[name] = tf.keep(this.columnOf(number, length, table.tickStride === 0 ? 0 : tick));
    }
    this.tick = tick;
  }

  dispose(): void {
    for (const links of Object.values(this.links)) links.dispose();
    for (const { matrix, bias } of this.layers.values()) tf.dispose([matrix, bias]);
    tf.dispose([...Object.values(this.tables), ...[...this.uploaded.values()].map(({ columns }) => columns)]);
  }

  /** A table's values at one tick, as [length, 1]. Many ticks are uploaded at once. */
  private columnOf(table: number, length: number, tick: number): tf.Tensor {
    const { values, tickStride } = this.job.binding.tables[table];
    const height = Math.max(length, 1);
    const most = Math.max(1, Math.floor(UPLOAD_VALUES / height));
    const first = tick - (tick % most);
    let block = this.uploaded.get(table);
    if (block?.first !== first) {
      block?.columns.dispose();
      const count = tickStride === 0 ? 1 : Math.min(most, Math.ceil(values.length / tickStride) - first);
      const columns = new Float32Array(count * height);
      for (let k = 0, start = first * tickStride; k < count; k++, start += tickStride) {
        columns.set(values.subarray(start, start + length), k * height);
      }
      block = { first, columns: onDevice(tf.tensor(columns, [columns.length, 1])) };
      this.uploaded.set(table, block);
    }
    return tf.slice(block.columns, (tick - first) * height, height);
  }

  private addLayer({ input, output, offset }: DenseStatement): void {
    const [inputs, outputs] = [input, output].map((buffer) => this.program.buffers[buffer].channels);
    const weights = Float32Array.from(this.job.weights.subarray(offset, offset + (inputs + 1) * outputs));
    this.layers.set(offset, {
      matrix: tf.tidy(() => tf.keep(tf.transpose(tf.tensor(weights.slice(0, -outputs), [inputs, outputs])))),
      bias: onDevice(tf.tensor(weights.slice(-outputs), [outputs, 1])),
    });
  }
}
