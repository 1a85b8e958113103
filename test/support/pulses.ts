const logistic = (x) => 1 / (1 + Math.exp(-x));

/** Pulses in X, each with its name, formula, shape and area. */
export const PULSES = [
  ["Gaussian", "exp(-X^2)", (x) => Math.exp(-x * x), Math.sqrt(Math.PI)],
  ["Lorentzian squared", "1 / (1 + X^2)^2", (x) => (1 + x * x) ** -2, Math.PI / 2],
  ["flat-topped", "(tanh(X + 3) - tanh(X - 3))", (x) => Math.tanh(x + 3) - Math.tanh(x - 3), 12],
  ["square", "step(X) * step(1 - X)", (x) => Number(x >= 0 && x <= 1), 1],
  ["one-sided", "step(X) * exp(-X)", (x) => (x >= 0 ? Math.exp(-x) : 0), 1],
  ["two-sided", "exp(-abs(X))", (x) => Math.exp(-Math.abs(x)), 2],
  ["logistic-edged", "1 / (1 + exp(-X)) / (1 + exp(X - 20))", (x) => logistic(x) * logistic(20 - x), 20],
  ["logistic-slope", "exp(X) / (1 + exp(X))^2", (x) => logistic(x) * logistic(-x), 1],
  ["secant", "2 / (exp(X) + exp(-X))", (x) => 1 / Math.cosh(x), Math.PI],
  ["squared secant", "(1 - tanh(X)^2)", (x) => 1 - Math.tanh(x) ** 2, 2],
  ["product-of-edges", "(1 + tanh(X)) * (1 - tanh(X - 20))", (x) => (1 + Math.tanh(x)) * (1 - Math.tanh(x - 20)), 80],
  ["super-Gaussian", "exp(-X^20)", (x) => Math.exp(-(x ** 20)), 1.947009],
  ["power-of-two", "2^(-X^2)", (x) => 2 ** -(x * x), Math.sqrt(Math.PI / Math.LN2)],
  ["modulated", "exp(-X^2) * cos(9 * X)^2", (x) => Math.exp(-x * x) * Math.cos(9 * x) ** 2, Math.sqrt(Math.PI) / 2],
];
