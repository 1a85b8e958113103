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
  normal(stream: number): readonly [Tensor, Tensor];
  uniform(stream: number): readonly [Tensor, Tensor];
  /** Over the elements. */
  sum(value: Value): Tensor;
  /** Over the units of a layer. */
  sumUnits(value: Value, width: number): Tensor;
}

export interface Gatherer {
  /** Sums over each element's links, such as a site's neighbours. */
  gather(values: Tensor, weights?: Tensor): Tensor;
}

/** Generated code lists its names, so that it also checks under `noUncheckedIndexedAccess`. */
export interface Frame<Name extends string = string> {
  readonly time: number;
  readonly dt: number;
  readonly args: readonly [number, number, number, number];
  /** 1 where a column holds a trajectory. */
  readonly filled: Tensor;
  readonly buffers: Readonly<Record<Name, Channels>>;
  /** Coefficients that are the same everywhere. */
  readonly numbers: Readonly<Record<Name, number>>;
  /** Coefficients for each element, or for each link. */
  readonly tables: Readonly<Record<Name, Tensor>>;
  readonly domains: Readonly<Record<Name, Domain>>;
  readonly links: Readonly<Record<Name, Gatherer>>;
  /** A layer of the network, with the weights from `offset` on. */
  dense(input: Channels, output: Channels, offset: number): void;
}

export type KernelFunction<Name extends string = string> = (frame: Frame<Name>) => void;

/** The kernels that `lindc compile` wrote, by the fingerprint of their program. */
export type EmittedKernels<Name extends string = string> = Readonly<Record<string, readonly KernelFunction<Name>[]>>;
