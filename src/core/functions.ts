import { abs, type Complex, complex, conjugate, divide, exp, multiply, ONE, sqrt, ZERO } from "./complex.ts";
import type { BinaryName, FunctionName } from "./scalar.ts";

const log = (z: Complex): Complex => complex(Math.log(abs(z)), Math.atan2(z.im + 0, z.re));

/** Rounding does not move a whole number down: floor(0.3/0.1) is 3. */
export const floor = (x: number): number =>
  (Math.ceil(x) - x <= 2 * Number.EPSILON * Math.abs(x) ? Math.ceil(x) : Math.floor(x)) + 0;

/** erf x = (2/√π) exp(−x²) Σ 2ⁿ x²ⁿ⁺¹/(2n + 1)!!, whose terms have one sign. Past 6 it rounds to 1. */
export function erf(x: number): number {
  if (!(Math.abs(x) < 6)) return Math.sign(x);
  let total = 0;
  for (let term = x, n = 1; total + term !== total; n++) {
    total += term;
    term *= (2 * x * x) / (2 * n + 1);
  }
  return Math.max(-1, Math.min(1, (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * total));
}

export const BINARIES: Readonly<Record<BinaryName, (x: number, y: number) => number>> = {
  min: Math.min,
  max: Math.max,
  mod(x, y) {
    const rest = x - y * floor(x / y);
    return rest * Math.sign(y) < 0 ? 0 : rest;
  },
  atan2: (y, x) => Math.atan2(y + 0, x + 0),
};

export const FUNCTIONS: Readonly<Record<FunctionName, (z: Complex) => Complex>> = {
  conj: conjugate,
  real: ({ re }) => complex(re),
  imag: ({ im }) => complex(im),
  abs: (z) => complex(abs(z)),
  sqrt,
  exp,
  log,
  sin: ({ re, im }) => complex(Math.sin(re) * Math.cosh(im), Math.cos(re) * Math.sinh(im)),
  cos: ({ re, im }) => complex(Math.cos(re) * Math.cosh(im), -Math.sin(re) * Math.sinh(im)),
  tanh: ({ re, im }) => divide(complex(Math.tanh(re), Math.tan(im)), complex(1, Math.tanh(re) * Math.tan(im))),
  step: ({ re }) => complex(Number.isNaN(re) ? re : re < 0 ? 0 : 1),
  floor: ({ re }) => complex(floor(re)),
  erf: ({ re }) => complex(erf(re)),
  asin: ({ re }) => complex(Math.asin(re)),
  acos: ({ re }) => complex(Math.acos(re)),
  atan: ({ re }) => complex(Math.atan(re)),
};

export function power(base: Complex, exponent: Complex): Complex {
  const isWhole = exponent.im === 0 && Number.isInteger(exponent.re);
  if (base.im === 0 && exponent.im === 0 && (isWhole || base.re >= 0)) return complex(base.re ** exponent.re);
  if (!isWhole) return abs(base) === 0 ? ZERO : exp(multiply(exponent, log(base)));
  let total = ONE;
  for (let rest = Math.abs(exponent.re), square = base; rest > 0; rest = Math.floor(rest / 2)) {
    if (rest % 2 === 1) total = multiply(total, square);
    square = multiply(square, square);
  }
  return exponent.re < 0 ? divide(ONE, total) : total;
}
