/** The adjoint Liouvillian as a product of Fock matrices, on only the sites that an operator touches. */
import type { Row } from "../../core/evaluate.ts";
import { column, type FockState, fockState } from "../fock/ket.ts";
import type { Jump, System } from "../fock/system.ts";
import { dagger, loweringDegree, modesOf, number, product, sum, type Tree, termsOf } from "../fock/tree.ts";
import { Balance } from "./monomials.ts";
import type { Dice } from "./trials.ts";

const COLUMNS = 3;
/** Up to this many rows are all checked; of more, one of each kind and a few at random. */
const ROWS = { all: 32, random: 4 };

/** Finds the items that act on some modes. */
class Touching<Item> {
  private readonly byMode = new Map<number, Item[]>();

  constructor(items: readonly Item[], treeOf: (item: Item) => Tree) {
    for (const item of items) {
      for (const mode of modesOf(treeOf(item))) {
        if (!this.byMode.get(mode)?.push(item)) this.byMode.set(mode, [item]);
      }
    }
  }

  on(modes: Iterable<number>): Item[] {
    return [...new Set([...modes].flatMap((mode) => this.byMode.get(mode) ?? []))];
  }
}

/** The form of a tree, without its numbers, as one mode sees it. */
function shapeOf(tree: Tree, mode: number): string {
  if ("operands" in tree) return `${tree.kind}(${tree.operands.map((operand) => shapeOf(operand, mode))})`;
  return tree.kind === "ladder" ? `${tree.raises ? "+" : "-"}${Math.sign(tree.mode - mode)}` : "";
}

const bothSides = ({ left, right }: Jump): Tree => sum([left, right]);

export class AdjointLiouvillian {
  private readonly hamiltonian: Touching<Tree>;
  private readonly jumps: Touching<Jump>;
  private readonly kinds = new Map<number, string>();

  constructor(system: System) {
    this.hamiltonian = new Touching(termsOf(system.hamiltonian()), (term) => term);
    this.jumps = new Touching(system.jumps(), bothSides);
  }

  /** The terms of i [H, O] + ½ Σ (M† [O, L] + [M†, O] L). What acts on other modes than O commutes with it. */
  apply(operator: Tree): Tree[] {
    const modes = modesOf(operator);
    const near = (tree: Tree): Tree => sum(new Touching(termsOf(tree), (term) => term).on(modes));
    return [
      ...this.hamiltonian
        .on(modes)
        .flatMap((term) => [product([number(0, 1), term, operator]), product([number(0, -1), operator, term])]),
      ...this.jumps.on(modes).flatMap(({ left, right }) => {
        const [adjoint, nearAdjoint, nearLeft] = [dagger(right), dagger(near(right)), near(left)];
        return [
          product([number(0.5), adjoint, operator, nearLeft]),
          product([number(-0.5), adjoint, nearLeft, operator]),
          product([number(0.5), nearAdjoint, operator, left]),
          product([number(-0.5), operator, nearAdjoint, left]),
        ];
      }),
    ];
  }

  /** Rows are of one kind if terms of the same forms act on their modes: bulk, edge, corner, a driven site. */
  sampleRows(rows: readonly Row[], operatorOn: (row: Row) => Tree, dice: Dice): readonly Row[] {
    if (rows.length <= ROWS.all) return rows;
    const byKind = new Map(
      rows.map((row) => [[...modesOf(operatorOn(row))].map((mode) => this.kindOf(mode)).join(), row]),
    );
    return [...new Set([...byKind.values(), ...dice.pick(rows, ROWS.random)])];
  }

  private kindOf(mode: number): string {
    const trees = (): Tree[] => [
      ...this.hamiltonian.on([mode]),
      ...this.jumps.on([mode]).flatMap((jump) => termsOf(bothSides(jump)).filter((term) => modesOf(term).has(mode))),
    ];
    const kind =
      this.kinds.get(mode) ??
      trees()
        .map((tree) => shapeOf(tree, mode))
        .sort()
        .join();
    this.kinds.set(mode, kind);
    return kind;
  }
}

/** Compares two sums of matrices on random columns. The first is occupied enough that no term annihilates it. */
export function matrixDeviation(left: readonly Tree[], right: readonly Tree[], time: number, dice: Dice): number {
  const all = sum([...left, ...right]);
  const modes = [...modesOf(all)];
  const setting = { time, places: new Map(modes.map((mode, place) => [mode, place])) };
  const degree = loweringDegree(all);
  const deviations = Array.from({ length: COLUMNS }, (_, attempt) => {
    const state = fockState(modes.map(() => (attempt === 0 ? degree : 0) + dice.below(degree + 3)));
    const balance = new Balance<FockState>();
    for (const [sign, trees] of [
      [1, left],
      [-1, right],
    ] as const) {
      for (const term of trees.flatMap(termsOf)) {
        for (const [image, amplitude] of column(term, state, setting)) balance.add(image, [amplitude], sign);
      }
    }
    return balance.deviation();
  });
  return Math.max(...deviations);
}
