/** Prints equations.ts for truncated Wigner: the drift, the noise of each jump operator, and what is dropped. */
import { groupBy } from "../../../core/group.ts";
import type { Polynomial } from "../../../core/polynomial.ts";
import { joinScopes, type Scalar } from "../../../core/scalar.ts";
import { PLAIN } from "../../../symbolic/print/plain.ts";
import { Printer } from "../../../symbolic/print/printer.ts";
import { droppedEquation, kickEquations, rateEquations } from "../../../symbolic/print/wigner.ts";
import type { Jump, JumpKick } from "../../../symbolic/wigner/equations.ts";
import { keyOf } from "../../lowering/builder.ts";
import type { WignerModel } from "../../wigner/lower.ts";
import { MODEL_FILE } from "../layout.ts";
import { type Body, complexCode } from "./body.ts";
import { formulaLines } from "./comments.ts";
import { INCREMENTS } from "./names.ts";
import { type Definition, EquationsPrinter, type PrintedEquations } from "./print.ts";

const HEADER = `The truncated Wigner equations of ${MODEL_FILE}, in Itô form: dx = A dt + noise. α stands for a mode, and β is its
complex conjugate. An average of α and β is that of the symmetrically ordered operators.

These functions are to be read and called. To change what runs, edit ${MODEL_FILE}: the truncation error is worked out
from its operators, so a run refuses an edit here.`;

const NOISE = `Noise. Each jump operator has its own real Wiener increments dW and dV, and dZ = (dW + i dV)/√2. All terms of a sum
inside one jump operator share them. β gains the conjugate of what α does.`;
const CORRELATED =
  "Cross terms correlate the increments of the first noises. With dW1 for the dZ of noise1, and so on:";
const DROPPED =
  "What is dropped. T(x, y, z) times that derivative of an observable is missing from its rate of change.";

const [, , DZ, DZ_STAR] = INCREMENTS;

/** With the root of the rate inside, so that ⟨|dZ|²⟩ = dt. */
function withRate({ rate, kicks }: Jump): JumpKick[] {
  const isOne = rate === null || (rate.kind === "number" && rate.value === 1);
  const root: Scalar[] = isOne ? [] : [{ kind: "call", name: "sqrt", argument: rate }];
  const scaled = (polynomial: Polynomial): Polynomial =>
    polynomial.map((term) => ({ ...term, coefficient: { kind: "multiply", factors: [term.coefficient, ...root] } }));
  return kicks.map((kick) => ({ ...kick, direct: scaled(kick.direct), conjugate: scaled(kick.conjugate) }));
}

function kickCode(body: Body, { direct, conjugate }: JumpKick): string {
  const times = (polynomial: Polynomial, increment: string): string[] =>
    polynomial.map((term) => body.product([body.term(term), complexCode(body.use(increment))]).text);
  const terms = [...times(direct, DZ), ...times(conjugate, DZ_STAR)];
  return `${terms.length === 1 ? terms[0] : body.call("sum", ...terms).text}.div(Math.SQRT2)`;
}

function noisesOf(printer: EquationsPrinter, jump: Jump, name: string): Definition[] {
  return groupBy(withRate(jump), ({ scope }) => keyOf(scope)).map((kicks, part, parts) => {
    const free = joinScopes(jump.free, kicks[0].scope);
    const formulas = printer.formulas(...kicks.flatMap(({ direct, conjugate }) => [direct, conjugate]));
    const equations = kickEquations(formulas, { ...jump, kicks }, INCREMENTS.indexOf(DZ) - 1);
    return printer.noise(
      parts.length > 1 ? `${name}_part${part + 1}` : name,
      equations.flatMap((equation) => formulaLines(equation, "+=", free)),
      free,
      kicks.map((kick) => ({ variable: kick.variable, code: (body) => kickCode(body, kick) })),
    );
  });
}

export function printWignerEquations({ model, equations }: WignerModel): PrintedEquations {
  const { drift, jumps, correlations, dropped } = equations;
  const printer = new EquationsPrinter(model, drift);
  const noises = jumps.flatMap((jump, k) => noisesOf(printer, jump, jumps.length > 1 ? `noise${k + 1}` : "noise"));
  const rates = rateEquations(new Printer(PLAIN), { jumps: [], correlations }).flatMap((equation, k) =>
    formulaLines(equation, "+=", correlations[k].scope),
  );
  const terms = dropped.flatMap((term) =>
    formulaLines(droppedEquation(printer.formulas(term.value), term), "=", term.scope),
  );
  const none = ["This model has none."];
  return printer.print(HEADER, [
    [
      [NOISE, ...(noises.length > 0 ? [] : none), ...(rates.length > 0 ? [CORRELATED, ...rates] : [])].join("\n"),
      noises,
    ],
    [[DROPPED, ...(terms.length > 0 ? terms : none)].join("\n"), []],
  ]);
}
