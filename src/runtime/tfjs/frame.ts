/** What generated kernels work on. A value of a map is a tensor that broadcasts to [units, elements, trajectories]. */
import type { Tensor } from "@tensorflow/tfjs-core";

export type Value = Tensor | number;

export interface Channels {
  load(channel: number, width?: number): Tensor;
  store(channel: number, value: Value, width?: number): void;
  add(channel: number, value: Value, width?: number): void;
}

export interface Domain {
  normal(stream: number): readonly Tensor[];
  uniform(stream: number): readonly Tensor[];
  sum(value: Value): Tensor;
  sumUnits(value: Value, width: number): Tensor;
}

export interface Gatherer {
  gather(values: Tensor, weights?: Tensor): Tensor;
}

export interface Frame {
  readonly time: number;
  readonly dt: number;
  readonly args: readonly number[];
  readonly filled: Tensor;
  readonly buffers: Readonly<Record<string, Channels>>;
  readonly numbers: Readonly<Record<string, number>>;
  readonly tables: Readonly<Record<string, Tensor>>;
  readonly domains: Readonly<Record<string, Domain>>;
  readonly links: Readonly<Record<string, Gatherer>>;
  dense(input: Channels, output: Channels, offset: number): void;
}

export type KernelFunction = (frame: Frame) => void;

/** The kernels that `lindc compile` wrote, by the fingerprint of their program. */
export type EmittedKernels = Readonly<Record<string, readonly KernelFunction[]>>;
