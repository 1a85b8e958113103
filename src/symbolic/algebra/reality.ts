import { type Definitions, type FunctionName, type Parameter, REAL_FUNCTIONS, type Scalar } from "../../core/scalar.ts";

export const ALWAYS_REAL: readonly FunctionName[] = ["real", "imag", "abs", "step", ...REAL_FUNCTIONS];

/** What the form of a scalar shows about its value. An answer of false means that it is not known. */
export class Reality {
  private readonly parameters: ReadonlyMap<string, Parameter>;
  private readonly signs = new Map<string, boolean>();

  constructor({ parameters }: Definitions) {
    this.parameters = new Map(parameters.map((parameter) => [parameter.name, parameter]));
  }

  readonly isReal = (x: Scalar): boolean => {
    switch (x.kind) {
      case "imaginaryUnit":
      case "expectation":
        return false;
      case "parameter":
        return this.parameters.get(x.name)?.complex !== true;
      case "power":
        return this.isReal(x.base) && this.isReal(x.exponent) && (isWhole(x.exponent) || this.isNonNegative(x.base));
      case "call":
        if (x.name === "sqrt" || x.name === "log") return this.isNonNegative(x.argument);
        return ALWAYS_REAL.includes(x.name) || this.isReal(x.argument);
      default:
        return parts(x).every(this.isReal);
    }
  };

  /** A parameter has the sign of its present value, so that √γ is real in D(√γ a). */
  readonly isNonNegative = (x: Scalar): boolean => {
    switch (x.kind) {
      case "imaginaryUnit":
      case "expectation":
      case "coordinate":
        return false;
      case "number":
        return x.value >= 0;
      case "parameter":
        return this.isNonNegativeParameter(x.name);
      case "power":
        if (x.exponent.kind === "number" && x.exponent.value % 2 === 0) return this.isReal(x.base);
        return this.isNonNegative(x.base) && this.isReal(x.exponent);
      case "call":
        if (x.name === "exp") return this.isReal(x.argument);
        if (["sqrt", "tanh", "floor", "erf", "asin", "atan"].includes(x.name)) return this.isNonNegative(x.argument);
        return x.name === "abs" || x.name === "step" || x.name === "acos";
      case "interpolation":
        return x.points.y.every((y) => y >= 0);
      case "binary": {
        const [left, right] = [x.left, x.right].map(this.isNonNegative);
        return { min: left && right, max: left || right, mod: right, atan2: left }[x.name];
      }
      default:
        return parts(x).every(this.isNonNegative);
    }
  };

  private isNonNegativeParameter(name: string): boolean {
    const parameter = this.parameters.get(name);
    if (!parameter || parameter.complex) return false;
    const sign = this.signs.get(name) ?? parameter.values.every(this.isNonNegative);
    this.signs.set(name, sign);
    return sign;
  }
}

/** The operands of a sum, product or quotient. */
function parts(x: Scalar): readonly Scalar[] {
  if (x.kind === "add") return x.terms;
  if (x.kind === "multiply") return x.factors;
  if (x.kind === "divide") return [x.numerator, x.denominator];
  return x.kind === "sum" ? [x.body] : [];
}

function isWhole(x: Scalar): boolean {
  if (x.kind === "number") return Number.isInteger(x.value);
  if (x.kind === "add" || x.kind === "multiply") return parts(x).every(isWhole);
  return x.kind === "index" || x.kind === "siteCount";
}
