export interface Complex {
  readonly re: number;
  readonly im: number;
}

export const complex = (re: number, im = 0): Complex => ({ re, im });
export const ZERO = complex(0);
export const ONE = complex(1);
export const I = complex(0, 1);

export const add = (a: Complex, b: Complex): Complex => complex(a.re + b.re, a.im + b.im);
export const subtract = (a: Complex, b: Complex): Complex => complex(a.re - b.re, a.im - b.im);
export const scale = (a: Complex, factor: number): Complex => complex(a.re * factor, a.im * factor);
export const conjugate = (a: Complex): Complex => complex(a.re, -a.im);
export const abs = (a: Complex): number => (a.im === 0 ? Math.abs(a.re) : Math.hypot(a.re, a.im));
export const isFiniteNumber = (a: Complex): boolean => Number.isFinite(a.re) && Number.isFinite(a.im);

/** Real numbers stay real even if one has overflowed. */
export const multiply = (a: Complex, b: Complex): Complex =>
  a.im === 0 && b.im === 0 ? complex(a.re * b.re) : complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);

export function divide(a: Complex, b: Complex): Complex {
  if (b.im === 0) return complex(a.re / b.re, a.im / b.re);
  const size = abs(b);
  return scale(multiply(a, complex(b.re / size, -b.im / size)), 1 / size);
}

export const exp = (a: Complex): Complex =>
  a.im === 0 ? complex(Math.exp(a.re)) : scale(complex(Math.cos(a.im), Math.sin(a.im)), Math.exp(a.re));

/** The principal root. The negative real axis maps to +i, whatever the sign of its zero. */
export function sqrt(a: Complex): Complex {
  const large = Math.sqrt((abs(a) + Math.abs(a.re)) / 2);
  if (large === 0) return ZERO;
  const small = Math.abs(a.im) / (2 * large);
  const sign = a.im < 0 ? -1 : 1;
  return a.re >= 0 ? complex(large, sign * small) : complex(small, sign * large);
}
