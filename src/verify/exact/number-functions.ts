/** Parities and projectors: how they multiply with polynomials, and their averages in a displaced frame. */
import { abs, add, type Complex, complex, conjugate, exp, multiply, ONE, scale, ZERO } from "../../core/complex.ts";
import { groupBy } from "../../core/group.ts";
import { memo } from "../../core/memo.ts";
import { withOccupation } from "../fock/ket.ts";
import type { Tree } from "../fock/tree.ts";
import { amplitudeOf, imageOf } from "./basis.ts";
import type { Layout, Phases } from "./density/layout.ts";
import { logFactorial } from "./initial.ts";
import {
  Expander,
  type Monomial,
  mergeTerms,
  type Polynomial,
  productOf,
  scaled,
  type Term,
  termOf,
} from "./polynomial.ts";

/** The projector on this many quanta, or with null the parity. */
export interface NumberFunction {
  readonly mode: number;
  readonly quanta: number | null;
}

/** Functions of distinct modes, to the left of a polynomial. */
export interface Measured {
  readonly functions: readonly NumberFunction[];
  readonly operator: Polynomial;
}

const valueAt = ({ quanta }: NumberFunction, n: number): number => (quanta === null ? (-1) ** n : Number(n === quanta));

/** F A G B = F G′ A B, where G′(n̂) = G(n̂ − what A adds). */
function timesMeasured(left: readonly NumberFunction[], term: Term, right: Measured): Measured {
  let [functions, factor] = [[...left], 1];
  for (const { mode, quanta } of right.functions) {
    const { up = 0, down = 0 } = term.monomial.find((power) => power.mode === mode) ?? {};
    const moved = { mode, quanta: quanta === null ? null : quanta + up - down };
    if (quanta === null) factor *= (-1) ** (up + down);
    const met = functions.find((other) => other.mode === mode);
    functions = functions.filter((other) => other !== met);
    const [kept, absorbed] = met && met.quanta !== null ? [met, moved] : [moved, met];
    if (absorbed && kept.quanta !== null) factor *= valueAt(absorbed, kept.quanta);
    if (!absorbed || kept.quanta !== null) functions.push(kept);
  }
  return {
    functions: functions.sort((a, b) => a.mode - b.mode),
    operator: productOf([scaled(term, complex(factor))], right.operator),
  };
}

const gathered = (all: readonly Measured[]): Measured[] =>
  groupBy(all, ({ functions }) => JSON.stringify(functions)).map((same) => ({
    functions: same[0].functions,
    operator: mergeTerms(same.flatMap(({ operator }) => operator)),
  }));

const holdsFunction = (tree: Tree): boolean =>
  tree.kind === "numberFunction" || ("operands" in tree && tree.operands.some(holdsFunction));

/** Of a tree that is constant in time. */
export function expandMeasured(tree: Tree): Measured[] {
  const one = [termOf([])];
  if (tree.kind === "numberFunction") return [{ functions: [{ mode: tree.mode, quanta: tree.quanta }], operator: one }];
  if (!("operands" in tree) || !holdsFunction(tree)) return [{ functions: [], operator: new Expander().expand(tree) }];
  const operands = tree.operands.map(expandMeasured);
  if (tree.kind === "sum") return gathered(operands.flat());
  return operands.reduce((lefts, rights) =>
    gathered(
      lefts.flatMap(({ functions, operator }) =>
        operator.flatMap((term) => rights.map((right) => timesMeasured(functions, term, right))),
      ),
    ),
  );
}

type Elements = (m: number, n: number) => Complex;

/** ⟨n + d|D(z)|n⟩ = √(n!/(n + d)!) zᵈ e^(−x/2) Lₙᵈ(x) with x = |z|², by the recurrence of the Laguerre polynomials. */
function displacement(z: Complex): Elements {
  const [x, angle] = [abs(z) ** 2, Math.atan2(z.im, z.re)];
  const diagonals = new Map<number, number[]>();
  return (row, column) => {
    const [d, place] = [Math.abs(row - column), Math.min(row, column)];
    const sizes = memo(diagonals, d, () => [Math.exp(((d && d * Math.log(x)) - x - logFactorial(d)) / 2)]);
    for (let n = sizes.length - 1; n < place; n++) {
      const before = n > 0 ? Math.sqrt(n * (n + d)) * sizes[n - 1] : 0;
      sizes.push(((2 * n + 1 + d - x) * sizes[n] - before) / Math.sqrt((n + 1) * (n + 1 + d)));
    }
    return scale(exp(complex(0, (row - column) * angle)), row < column ? (-1) ** d * sizes[place] : sizes[place]);
  };
}

/** Of D(z)† F D(z). For the parity that is Π D(2z). */
function displacedElements({ quanta }: NumberFunction, z: Complex): Elements {
  const element = displacement(quanta === null ? scale(z, 2) : z);
  const rows: Complex[][] = [];
  return (m, n) => {
    rows[m] ??= [];
    rows[m][n] ??=
      quanta === null ? scale(element(m, n), (-1) ** m) : multiply(conjugate(element(quanta, m)), element(quanta, n));
    return rows[m][n];
  };
}

/** Gives Tr(F × monomial × ρ), where the monomial is in the b of a = z + b, and `fields` has each displaced mode's z. */
export function tracer(
  functions: readonly NumberFunction[],
  fields: ReadonlyMap<number, Complex>,
  layout: Layout,
): (monomial: Monomial, density: Float64Array, phases: Phases) => Complex {
  const { states } = layout.basis;
  const diagonal = functions.filter(({ mode }) => !fields.has(mode));
  const dense = functions.flatMap((f) => {
    const z = fields.get(f.mode);
    return z ? [{ mode: f.mode, elements: displacedElements(f, z) }] : [];
  });
  const restOf = (state: string): string => dense.reduce((rest, { mode }) => withOccupation(rest, mode, 0), state);
  const alike = new Map<string, number[]>();
  for (const [number, state] of states.entries()) memo(alike, restOf(state), () => []).push(number);
  return (monomial, density, phases) => {
    const phaseOf = (state: number): Complex => (phases ? complex(phases[2 * state], phases[2 * state + 1]) : ONE);
    let total = ZERO;
    for (const [column, state] of states.entries()) {
      const amplitude = amplitudeOf(monomial, state);
      if (amplitude === 0) continue;
      const image = imageOf(monomial, state);
      const factor = diagonal.reduce((product, f) => product * valueAt(f, image.charCodeAt(f.mode)), amplitude);
      const rows = (factor !== 0 && alike.get(restOf(image))) || [];
      for (const row of rows) {
        let term = multiply(layout.entry(density, column, row), multiply(phaseOf(column), conjugate(phaseOf(row))));
        for (const { mode, elements } of dense)
          term = multiply(term, elements(states[row].charCodeAt(mode), image.charCodeAt(mode)));
        total = add(total, scale(term, factor));
      }
      layout.machine.work += 100 + 50 * rows.length;
    }
    return total;
  };
}
