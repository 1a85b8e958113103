/** The noise of the truncated Wigner equations, and what they drop. */
import type { Polynomial } from "../../core/polynomial.ts";
import { joinScopes, ONCE, type Scalar, type Scope } from "../../core/scalar.ts";
import type { Correlation, Derivative, Jump, WignerEquations } from "../wigner/equations.ts";
import type { PrintedEquation, Printer, Section } from "./printer.ts";
import { joinSigned, type Signed } from "./scalars.ts";

export const WIGNER_CONVENTION = [
  "Truncated Wigner equations in Itô form: dx = A dt + noise. α stands for a mode, and β is its complex conjugate.",
  "An average of α and β is that of the symmetrically ordered operators.",
];

function increment({ notation }: Printer, jump: number, row: readonly string[], conjugated: boolean): string {
  const noise = notation.wiener(jump + 1, row);
  return conjugated ? notation.call("conj", noise) : noise;
}

const rowOf = (printer: Printer, free: Scope): string[] => printer.root.summation(free).indices.map(({ name }) => name);

export function kickEquations(printer: Printer, { free, kicks }: Jump, number: number): PrintedEquation[] {
  const { notation } = printer;
  return kicks.map(({ scope, variable, direct, conjugate }) => {
    const whole = joinScopes(free, scope);
    const times = (polynomial: Polynomial, conjugated: boolean): Signed[] => {
      const terms = printer.terms(polynomial, "variables", whole);
      if (terms.length === 0) return [];
      const { negative, text } =
        terms.length > 1 ? { negative: false, text: notation.group(joinSigned(terms)) } : terms[0];
      const above = printer.product([
        text === "1" ? "" : text,
        increment(printer, number, rowOf(printer, free), conjugated),
      ]);
      return [{ negative, text: notation.fraction(above, notation.call("sqrt", "2")) }];
    };
    const left = notation.differential(printer.variable(variable));
    return printer.equation(left, [...times(direct, false), ...times(conjugate, true)], whole);
  });
}

export function rateEquations(
  printer: Printer,
  { jumps, correlations }: Pick<WignerEquations, "jumps" | "correlations">,
): PrintedEquation[] {
  const { notation } = printer;
  const equation = (first: string, second: string, coefficient: Scalar, scope: Scope): PrintedEquation => {
    const left = notation.fraction(notation.average(printer.product([first, second])), "dt");
    return printer.equation(
      left,
      printer.terms([{ scope: ONCE, coefficient, factors: [] }], "variables", scope),
      scope,
    );
  };
  const noiseOf = ({ jump, site }: Correlation["row"], conjugated: boolean): string =>
    increment(printer, jump, [printer.root.site(site) ?? []].flat(), conjugated);
  return [
    ...correlations.map(({ scope, row, column, value }) =>
      equation(noiseOf(row, false), noiseOf(column, true), value, scope),
    ),
    ...jumps.flatMap(({ free, rate }, jump) => {
      const [noise, conjugate] = [false, true].map((conjugated) =>
        increment(printer, jump, rowOf(printer, free), conjugated),
      );
      return rate ? [equation(noise, conjugate, rate, free)] : [];
    }),
  ];
}

export const droppedEquation = (printer: Printer, { scope, variables, value }: Derivative): PrintedEquation =>
  printer.equation(printer.element("T", variables), printer.terms(value, "variables", scope), scope);

export function wignerSections(printer: Printer, equations: WignerEquations): Section[] {
  const dropped = (title: string, isMeant: (order: number) => boolean): Section => ({
    title,
    adds: false,
    equations: equations.dropped
      .filter(({ variables }) => isMeant(variables.length))
      .map((term) => droppedEquation(printer, term)),
  });
  const remainder = dropped(
    "Dropped: the part of the diffusion that can make it negative (the noise gives the rest)",
    (order) => order === 2,
  );
  return [
    {
      title: "Noise (complex Wiener increments)",
      adds: true,
      equations: equations.jumps.flatMap((jump, number) => kickEquations(printer, jump, number)),
    },
    {
      title: "Strength of the noise (lines for one entry add up)",
      adds: false,
      equations: rateEquations(printer, equations),
    },
    dropped(
      "Dropped: derivatives of third and higher order (T(x, y, z) times that derivative of O is missing from dO/dt)",
      (order) => order > 2,
    ),
    ...(remainder.equations.length > 0 ? [remainder] : []),
  ];
}
