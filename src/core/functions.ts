import { abs, type Complex, complex, conjugate, divide, exp, multiply, ONE, sqrt, ZERO } from "./complex.ts";
import type { FunctionName } from "./scalar.ts";

const log = (z: Complex): Complex => complex(Math.log(abs(z)), Math.atan2(z.im + 0, z.re));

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
