import { abs, type Complex, complex, conjugate, multiply, scale } from "../../core/complex.ts";
import { largest } from "../../runtime/numerics/numbers.ts";
import { coefficientAt, type Tree, type Varying } from "../fock/tree.ts";
import type { Basis, FockSpace } from "./basis.ts";
import { addTranspose, adjointProduct, type Entry, type Matrix, matrixOf, Operand, traceWith } from "./matrices.ts";
import type { Sandwich } from "./problem.ts";

const scaled = (entries: readonly Entry[], factor: Complex): Entry[] =>
  entries.map((entry) => ({ ...entry, value: multiply(factor, entry.value) }));

/**
 * dρ/dt = K ρ + ρ K† + Σ L ρ M† on one basis, with K = −i H − ½ Σ M† L. Operators are cut off only after they have
 * been multiplied out, except that M† L is the product of the cut matrices, which keeps the trace.
 */
export class Lindbladian {
  readonly size: number;
  private readonly drifts: { coefficient: Varying | null; matrix: Matrix }[];
  private readonly jumps: { coefficient: Varying | null; left: Matrix; right: Matrix }[];
  private readonly matrices = new Map<Tree, Matrix>();
  private readonly operand: Operand;
  private readonly mirror: Float64Array;

  constructor(
    private readonly space: FockSpace,
    private readonly basis: Basis,
  ) {
    const { hamiltonian, jumps } = space.problem;
    const size = basis.states.length;
    this.size = size;
    const terms = [
      ...hamiltonian.map(({ coefficient, operator }) => ({
        coefficient,
        entries: scaled(this.entries(operator), complex(0, -1)),
      })),
      ...jumps.map(({ coefficient, left, right }) => ({
        coefficient,
        entries: scaled(adjointProduct(this.entries(right), this.entries(left), size), complex(-0.5)),
      })),
    ];
    const constant = {
      coefficient: null,
      entries: terms.flatMap(({ coefficient, entries }) => (coefficient ? [] : entries)),
    };
    this.drifts = [constant, ...terms.filter(({ coefficient }) => coefficient)].map(({ coefficient, entries }) => ({
      coefficient,
      matrix: matrixOf(entries, size),
    }));
    this.jumps = jumps.map(({ coefficient, left, right }) => ({
      coefficient,
      left: this.matrix(left),
      right: this.matrix(right),
    }));
    this.operand = new Operand(size);
    this.mirror = new Float64Array(size * size);
  }

  derivative(time: number, density: Float64Array, target: Float64Array): void {
    const operand = this.operand.load(density);
    target.fill(0);
    this.mirror.fill(0);
    for (const drift of this.drifts) operand.addProducts(target, this.mirror, coefficientAt(drift, time), drift.matrix);
    addTranspose(target, this.mirror, this.size);
    for (const jump of this.jumps) operand.addSandwich(target, coefficientAt(jump, time), jump.left, jump.right);
  }

  /** The largest entry of K. */
  fastestRate(time: number): number {
    return largest(
      this.drifts.flatMap((drift) =>
        drift.matrix.map(({ values }) => abs(coefficientAt(drift, time)) * largest(values.map(Math.abs))),
      ),
    );
  }

  /** Adds the Hermitian part of w L ρ M†. */
  addHermitianPart(target: Float64Array, weight: Complex, { left, right }: Sandwich, density: Float64Array): void {
    const operand = this.operand.load(density);
    operand.addSandwich(target, scale(weight, 0.5), this.matrix(left), this.matrix(right));
    operand.addSandwich(target, scale(conjugate(weight), 0.5), this.matrix(right), this.matrix(left));
  }

  expectation(operator: Tree, density: Float64Array): Complex {
    return traceWith(this.matrix(operator), density, this.size);
  }

  private matrix(tree: Tree): Matrix {
    const matrix = this.matrices.get(tree) ?? matrixOf(this.entries(tree), this.size);
    this.matrices.set(tree, matrix);
    return matrix;
  }

  private entries(tree: Tree): Entry[] {
    return this.basis.states.flatMap((state, column) =>
      [...this.space.column(tree, state)].flatMap(([image, value]) => {
        const row = this.basis.numbers.get(image);
        return row === undefined ? [] : { row, column, value };
      }),
    );
  }
}
