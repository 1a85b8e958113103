import type { Complex } from "../../core/complex.ts";
import type { NodeId } from "../../core/kernel.ts";
import type { Graph } from "../graph.ts";

/** A complex value in the IR. */
export interface Pair {
  readonly re: NodeId;
  readonly im: NodeId;
}

const LARGEST_EXPONENT = 80;
/** Keeps a root and its slope finite at zero. */
const TINY = 1e-30;

export const flatten = (values: readonly Pair[]): NodeId[] => values.flatMap(({ re, im }) => [re, im]);

/** Complex arithmetic on pairs of real nodes. */
export class ComplexGraph {
  tiny = TINY;
  readonly zero: Pair;
  readonly one: Pair;

  constructor(private readonly graph: Graph) {
    this.zero = this.literal({ re: 0, im: 0 });
    this.one = this.literal({ re: 1, im: 0 });
  }

  literal({ re, im }: Complex): Pair {
    return { re: this.graph.literal(re), im: this.graph.literal(im) };
  }

  real(re: NodeId): Pair {
    return { re, im: this.zero.im };
  }

  isZero(z: Pair): boolean {
    return z.re === this.zero.re && z.im === this.zero.im;
  }

  add(...terms: readonly Pair[]): Pair {
    return { re: this.graph.sum(terms.map(({ re }) => re)), im: this.graph.sum(terms.map(({ im }) => im)) };
  }

  subtract(a: Pair, b: Pair): Pair {
    return { re: this.graph.subtract(a.re, b.re), im: this.graph.subtract(a.im, b.im) };
  }

  /** a b + addend, ordered so that every product can fuse with an addition. */
  multiply(a: Pair, b: Pair, addend: Pair = this.zero): Pair {
    const { graph } = this;
    const product = (x: NodeId, y: NodeId): NodeId => graph.multiply(x, y);
    const cross =
      a.re === b.re && a.im === b.im
        ? graph.add(addend.im, product(graph.add(a.re, a.re), a.im))
        : graph.sum([addend.im, product(a.re, b.im), product(a.im, b.re)]);
    return { re: graph.subtract(graph.add(addend.re, product(a.re, b.re)), product(a.im, b.im)), im: cross };
  }

  product(factors: readonly Pair[]): Pair {
    return factors.reduce((total, factor) => this.multiply(total, factor), this.one);
  }

  times(z: Pair, factor: NodeId): Pair {
    return { re: this.graph.multiply(z.re, factor), im: this.graph.multiply(z.im, factor) };
  }

  scale(z: Pair, factor: number): Pair {
    return this.times(z, this.graph.literal(factor));
  }

  conjugate(z: Pair): Pair {
    return { re: z.re, im: this.graph.negate(z.im) };
  }

  squaredSize(z: Pair): NodeId {
    return this.graph.add(this.graph.multiply(z.re, z.re), this.graph.multiply(z.im, z.im));
  }

  size(z: Pair): NodeId {
    return this.graph.unary("sqrt", this.graph.shift(this.squaredSize(z), this.tiny));
  }

  /** eˣ with x kept inside float32's range. */
  boundedExp(x: NodeId, largest = LARGEST_EXPONENT): NodeId {
    const { graph } = this;
    return graph.unary("exp", graph.max(graph.min(x, graph.literal(largest)), graph.literal(-LARGEST_EXPONENT)));
  }

  exp(z: Pair, largest?: number): Pair {
    const turn = { re: this.graph.unary("cos", z.im), im: this.graph.unary("sin", z.im) };
    return this.times(turn, this.boundedExp(z.re, largest));
  }

  /** The same, but 0 below float32's range. */
  vanishingExp(z: Pair, largest?: number): Pair {
    return this.ifLess(z.re, this.graph.literal(-LARGEST_EXPONENT), this.zero, this.exp(z, largest));
  }

  /** One of the two roots. The cut runs along Re z = Im z < 0, away from the axes on which radicands often lie. */
  sqrt(z: Pair): Pair {
    const { graph } = this;
    const absolute = graph.max(z.re, graph.negate(z.re));
    const large = graph.unary("sqrt", graph.scale(graph.add(this.size(z), absolute), 0.5));
    const small = graph.multiply(graph.scale(z.im, 0.5), graph.unary("reciprocal", large));
    const left = { re: small, im: large };
    return this.ifLess(z.re, this.zero.re, this.ifLess(z.im, z.re, this.scale(left, -1), left), {
      re: large,
      im: small,
    });
  }

  /** z / √(1 + |z/top|²) */
  squash(z: Pair, top: NodeId = this.one.re): Pair {
    const { graph } = this;
    const relative = graph.multiply(this.squaredSize(z), graph.unary("reciprocal", graph.multiply(top, top)));
    return this.times(z, graph.unary("roughRsqrt", graph.shift(relative, 1)));
  }

  ifLess(left: NodeId, right: NodeId, whenLess: Pair, otherwise: Pair): Pair {
    return {
      re: this.graph.ifLess(left, right, whenLess.re, otherwise.re),
      im: this.graph.ifLess(left, right, whenLess.im, otherwise.im),
    };
  }
}
