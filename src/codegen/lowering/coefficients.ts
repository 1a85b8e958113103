import { SINGLE } from "../../core/kernel.ts";
import type { Component, Part, Scale } from "../../core/recipe.ts";
import { ONCE, type Parameter, type Scalar } from "../../core/scalar.ts";
import { freeIndices } from "../../core/traverse.ts";
import type { Dimension } from "../../core/units.ts";
import type { Builder } from "./builder.ts";
import type { Pair } from "./complex-graph.ts";

/** Which part of a number can be other than zero, whatever the parameters' values. */
type Axis = Component | "both";

const common = (axes: readonly Axis[]): Axis => (axes.every((axis) => axis === axes[0]) ? (axes[0] ?? "re") : "both");

function ofProduct(axes: readonly Axis[]): Axis {
  if (axes.includes("both")) return "both";
  return axes.filter((axis) => axis === "im").length % 2 === 0 ? "re" : "im";
}

function axisOf(scalar: Scalar, parameters: readonly Parameter[]): Axis {
  const of = (...scalars: readonly Scalar[]): Axis[] => scalars.map((operand) => axisOf(operand, parameters));
  switch (scalar.kind) {
    case "number":
    case "pi":
    case "time":
    case "index":
    case "coordinate":
    case "siteCount":
    case "binary":
    case "interpolation":
      return "re";
    case "imaginaryUnit":
      return "im";
    case "parameter":
      return parameters.find(({ name }) => name === scalar.name)?.complex === false ? "re" : "both";
    case "add":
      return common(of(...scalar.terms));
    case "multiply":
      return ofProduct(of(...scalar.factors));
    case "divide":
      return ofProduct(of(scalar.numerator, scalar.denominator));
    case "power": {
      const isWhole = scalar.exponent.kind === "number" && Number.isInteger(scalar.exponent.value);
      return isWhole && of(scalar.base)[0] === "re" ? "re" : "both";
    }
    case "sum":
      return of(scalar.body)[0];
    case "call":
      if (["real", "imag", "abs", "step"].includes(scalar.name)) return "re";
      if (scalar.name === "sqrt" || scalar.name === "log") return "both";
      return of(scalar.argument)[0] === "re" ? "re" : "both";
    case "expectation":
      return "both";
  }
}

/** Whether a part has the same value on every element. */
export const isUniform = ({ scope, value }: Pick<Part, "scope" | "value">): boolean =>
  scope.indices.length === 0 && scope.conditions.length === 0 && freeIndices(value).size === 0;

export const plusOne: Scalar = { kind: "number", value: 1 };
export const times = (factor: number, value: Scalar): Scalar => ({
  kind: "multiply",
  factors: [{ kind: "number", value: factor }, value],
});

/** Turns coefficients into tables that the host fills. A part that must be zero gets no table. */
export class Coefficients {
  constructor(
    private readonly builder: Builder,
    private readonly parameters: readonly Parameter[],
  ) {}

  areReal(values: readonly Scalar[]): boolean {
    return values.every((value) => axisOf(value, this.parameters) === "re");
  }

  /** Calls `make` for the components that the values can have. */
  components(values: readonly Scalar[], make: (component: Component) => Pair): Pair {
    const { complex } = this.builder;
    const axis = common(values.map((value) => axisOf(value, this.parameters)));
    const real = axis === "im" ? complex.zero : make("re");
    return axis === "re" ? real : complex.multiply(complex.literal({ re: 0, im: 1 }), make("im"), real);
  }

  sum(parts: readonly Part[], domain: number, dimension: Dimension = "rate", scales: readonly Scale[] = []): Pair {
    const [{ value }] = parts;
    if (
      dimension === "number" &&
      scales.length === 0 &&
      parts.length === 1 &&
      isUniform(parts[0]) &&
      value.kind === "number"
    ) {
      return this.builder.complex.literal({ re: value.value, im: 0 });
    }
    return this.components(
      parts.map((part) => part.value),
      (component) => this.builder.complex.real(this.table("sum", parts, domain, component, dimension, scales)),
    );
  }

  /** The principal root of the sum. */
  root(parts: readonly Part[], domain: number, scales: readonly Scale[] = []): Pair {
    const part = (component: Component): number => this.table("root", parts, domain, component, "rate", scales);
    return { re: part("re"), im: part("im") };
  }

  private table(
    kind: "sum" | "root",
    parts: readonly Part[],
    domain: number,
    component: Component,
    dimension: Dimension,
    scales: readonly Scale[],
  ): number {
    const uniform = domain === SINGLE || parts.every(isUniform);
    const name = `${kind === "sum" ? "coefficient" : "root"}${component === "re" ? "Re" : "Im"}`;
    const recipe = {
      kind,
      parts: uniform ? parts.map((part) => ({ ...part, free: ONCE })) : parts,
      component,
      dimension,
      ...(scales.length > 0 && { scales }),
    };
    return this.builder.tableNode(name, uniform ? null : { domain }, recipe);
  }
}
