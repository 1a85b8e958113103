/** The complex type of a compiled simulator's equations. */
import type { Tensor } from "@tensorflow/tfjs-core";
import { LindcError } from "../../core/errors.ts";
import {
  type BinaryName,
  type Comparison,
  type Condition,
  type FunctionName,
  joinScopes,
  type Scalar,
  type Scope,
} from "../../core/scalar.ts";
import { LIMITS } from "../../diagnostics/limits.ts";
import { tf } from "../../runtime/backends/tfjs/ops.ts";
import { type Dependencies, type Expression, INDEPENDENT, scalarOf, type Tensors, together } from "./expression.ts";
import { toTensors } from "./tensors.ts";

export interface ComplexNumber {
  readonly re: number;
  readonly im: number;
}

export type Operand = Complex | ComplexNumber | number;

/** A condition on sites, for `where` and `rowsOf`. */
export class Test {
  /** @internal */
  readonly condition: Condition;
  /** @internal */
  readonly dependencies: Dependencies;

  /** @internal */
  constructor(condition: Condition, sides: readonly { readonly dependencies: Dependencies }[]) {
    this.condition = condition;
    this.dependencies = together(sides);
  }
}

/** A complex value on each site and trajectory. It never changes: each method gives a new one. */
export class Complex {
  /** @internal */
  readonly expression: Expression;
  /** @internal */
  readonly dependencies: Dependencies;

  /** @internal */
  constructor(expression: Expression, dependencies: Dependencies) {
    const isReady = dependencies.hasTensors && dependencies.indices.length === 0 && expression.kind !== "tensors";
    this.expression = isReady ? { kind: "tensors", ...toTensors(expression, dependencies) } : expression;
    this.dependencies = dependencies;
  }

  /** A tensor of [sites, trajectories], or one that broadcasts to that. */
  get re(): Tensor {
    return tensorsOf(this).re;
  }

  get im(): Tensor {
    return tensorsOf(this).im;
  }

  add(other: Operand): Complex {
    return sum(this, other);
  }

  sub(other: Operand): Complex {
    return sum(this, complex(other).neg());
  }

  mul(other: Operand): Complex {
    return combine("multiply", [this, other]);
  }

  /** The divisor cannot depend on the state. */
  div(other: Operand): Complex {
    const divisor = complex(other);
    const denominator = coefficientOf(divisor, "a divisor");
    return this.mul(fromScalar({ kind: "divide", numerator: literal(1), denominator }, [divisor]));
  }

  neg(): Complex {
    return this.mul(-1);
  }

  square(): Complex {
    return this.mul(this);
  }

  /** What depends on the state takes only whole exponents. */
  pow(exponent: Operand): Complex {
    const base = scalarOf(this.expression);
    const power = complex(exponent);
    if (base) return fromScalar({ kind: "power", base, exponent: coefficientOf(power, "an exponent") }, [this, power]);
    if (typeof exponent !== "number" || !Number.isInteger(exponent) || exponent < 0 || exponent > LIMITS.degree) {
      throw new LindcError(`a power of α or β must be a whole number from 0 to ${LIMITS.degree}`);
    }
    return combine("multiply", [1, ...new Array<Complex>(exponent).fill(this)]);
  }

  /** This value where all the tests hold, and 0 elsewhere. */
  where(...tests: readonly Test[]): Complex {
    const scope = { indices: [], conditions: conditionsOf(tests) };
    return new Complex(summed(scope, this.expression), together([this, ...tests]));
  }

  /** @internal JavaScript's operators would give NaN, or text. */
  valueOf(): never {
    throw new LindcError("+, -, * and / do not work on a Complex; use .add, .sub, .mul and .div");
  }
}

const tensorsOf = ({ expression, dependencies }: Complex): Tensors =>
  expression.kind === "tensors" ? expression : toTensors(expression, dependencies);

function literal(value: unknown): Scalar {
  if (typeof value === "number" && Number.isFinite(value)) return { kind: "number", value };
  throw new LindcError(
    `a number or a Complex is needed, not ${value}; parameters are declared in the model, ` +
      "and a complex one is doubled as complex(F).mul(2)",
  );
}

function combine(kind: "add" | "multiply", operands: readonly Operand[]): Complex {
  const values = operands.map((operand) => complex(operand));
  return new Complex({ kind, operands: values.map(({ expression }) => expression) }, together(values));
}

/** @internal */
export const fromScalar = (value: Scalar, from: readonly { readonly dependencies: Dependencies }[] = []): Complex =>
  new Complex({ kind: "scalar", value }, together(from));

/** @internal */
export function coefficientOf({ expression }: Complex, role: string): Scalar {
  const scalar = scalarOf(expression);
  if (scalar) return scalar;
  throw new LindcError(`${role} cannot depend on α or β, since the equations must be polynomials in them`);
}

/** @internal */
export function conditionsOf(tests: readonly Test[]): Condition[] {
  if (tests.every((test) => test instanceof Test)) return tests.map(({ condition }) => condition);
  throw new LindcError('a condition is written as compare(i, "<", j) or sites.same(i, 0)');
}

/** @internal A sum of a sum is one sum, so that an inner condition can pick the values of an outer index. */
export const summed = (scope: Scope, operand: Expression): Expression =>
  operand.kind === "sum" ? { ...operand, scope: joinScopes(scope, operand.scope) } : { kind: "sum", scope, operand };

/** re + i im, from numbers or from tensors of [sites, trajectories]. Any operand alone becomes a Complex. */
export function complex(re: Operand | Tensor, im?: number | Tensor): Complex {
  if (re instanceof tf.Tensor || im instanceof tf.Tensor) {
    const [real, imaginary] = [re, im ?? 0].map((part) => {
      if (part instanceof tf.Tensor) return part;
      if (typeof part === "number") return tf.scalar(part);
      throw new LindcError("the two parts of a Complex are tensors or numbers");
    });
    return new Complex({ kind: "tensors", re: real, im: imaginary }, { ...INDEPENDENT, hasTensors: true });
  }
  // biome-ignore lint/complexity/noArguments: an undefined parameter as `im` is a mistake, and no `im` is none.
  if (arguments.length > 1) {
    if (re instanceof Complex)
      throw new LindcError("complex(re, im) takes numbers; for x + i y, write x.add(complex(0, 1).mul(y))");
    const imaginary: Scalar = { kind: "multiply", factors: [literal(im), { kind: "imaginaryUnit" }] };
    return fromScalar({ kind: "add", terms: [literal(re), imaginary] });
  }
  if (re instanceof Complex) return re;
  return typeof re === "object" && re !== null && "re" in re ? complex(re.re, re.im) : fromScalar(literal(re));
}

export const sum = (...terms: readonly Operand[]): Complex => (terms.length > 0 ? combine("add", terms) : complex(0));

/** Compares plain numbers, such as indices. */
export function compare(left: Operand, comparison: Comparison, right: Operand): Test {
  const sides = [complex(left), complex(right)];
  const [first, second] = sides.map((side) => coefficientOf(side, "a condition"));
  return new Test({ kind: "compare", comparison, left: first, right: second }, sides);
}

const lifted =
  (name: FunctionName): ((argument: Operand) => Complex) =>
  (argument) => {
    const value = complex(argument);
    return fromScalar({ kind: "call", name, argument: coefficientOf(value, `the argument of ${name}`) }, [value]);
  };

/** The principal root. Only a noise may take it of something that depends on the state. */
export function sqrt(argument: Operand): Complex {
  const { expression, dependencies } = complex(argument);
  return scalarOf(expression)
    ? lifted("sqrt")(argument)
    : new Complex({ kind: "root", operand: expression }, dependencies);
}

type Lifted = (argument: Operand) => Complex;
export const conj: Lifted = lifted("conj");
export const real: Lifted = lifted("real");
export const imag: Lifted = lifted("imag");
export const abs: Lifted = lifted("abs");
export const exp: Lifted = lifted("exp");
export const log: Lifted = lifted("log");
export const sin: Lifted = lifted("sin");
export const cos: Lifted = lifted("cos");
export const tanh: Lifted = lifted("tanh");
export const step: Lifted = lifted("step");
export const floor: Lifted = lifted("floor");
export const erf: Lifted = lifted("erf");
export const asin: Lifted = lifted("asin");
export const acos: Lifted = lifted("acos");
export const atan: Lifted = lifted("atan");

type Binary = (left: Operand, right: Operand) => Complex;

const binary =
  (name: BinaryName): Binary =>
  (first, second) => {
    const sides = [complex(first), complex(second)];
    const [left, right] = sides.map((side) => coefficientOf(side, `an argument of ${name}`));
    return fromScalar({ kind: "binary", name, left, right }, sides);
  };

export const min: Binary = binary("min");
export const max: Binary = binary("max");
export const mod: Binary = binary("mod");
export const atan2: Binary = binary("atan2");

/** Straight lines between the points, with the end values held outside. */
export function interpolate(
  { x, y }: { readonly x: readonly number[]; readonly y: readonly number[] },
  at: Operand,
): Complex {
  if (
    x.length < 2 ||
    x.length !== y.length ||
    ![...x, ...y].every(Number.isFinite) ||
    x.some((time, k) => time <= x[k - 1])
  )
    throw new LindcError("interpolate needs two or more rising numbers x, and as many numbers y");
  const value = complex(at);
  const argument = coefficientOf(value, "the argument of interpolate");
  return fromScalar({ kind: "interpolation", file: "points", points: { x, y }, argument }, [value]);
}
