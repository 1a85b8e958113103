/** What generated kernels work on. Types only: a compiled simulator gets a copy as its declarations. */
import type { Tensor } from "@tensorflow/tfjs-core";

export type Value = Tensor | number;

/** A channel is a tensor of [elements, trajectories]; `width` channels are one of [width, elements, trajectories]. */
export interface Channels {
  load(channel: number, width?: number): Tensor;
  store(channel: number, value: Value, width?: number): void;
  add(channel: number, value: Value, width?: number): void;
}

/** The sites of a lattice, its bonds, or the one element that stands for the whole trajectory. */
export interface Domain {
  /** Two independent draws for each element and trajectory. */
  normal(stream: number): readonly Tensor[];
  uniform(stream: number): readonly Tensor[];
  /** Over the elements. */
  sum(value: Value): Tensor;
  /** Over the units of a layer. */
  sumUnits(value: Value, width: number): Tensor;
}

export interface Gatherer {
  /** Sums over each element's links, such as a site's neighbours. */
  gather(values: Tensor, weights?: Tensor): Tensor;
}

export interface Frame {
  readonly time: number;
  readonly dt: number;
  readonly args: readonly number[];
  /** 1 where a column holds a trajectory. */
  readonly filled: Tensor;
  readonly buffers: Readonly<Record<string, Channels>>;
  /** Coefficients that are the same everywhere. */
  readonly numbers: Readonly<Record<string, number>>;
  /** Coefficients for each element, or for each link. */
  readonly tables: Readonly<Record<string, Tensor>>;
  readonly domains: Readonly<Record<string, Domain>>;
  readonly links: Readonly<Record<string, Gatherer>>;
  /** A layer of the network, with the weights from `offset` on. */
  dense(input: Channels, output: Channels, offset: number): void;
}

export type KernelFunction = (frame: Frame) => void;

/** The kernels that `lindc compile` wrote, by the fingerprint of their program. */
export type EmittedKernels = Readonly<Record<string, readonly KernelFunction[]>>;
