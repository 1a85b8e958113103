/** All that a compiled simulator's equations.ts imports. */
import { openCpu } from "../../runtime/backends/tfjs/cpu.ts";
import { tf } from "../../runtime/backends/tfjs/ops.ts";

export {
  abs,
  acos,
  asin,
  atan,
  atan2,
  Complex,
  type ComplexNumber,
  compare,
  complex,
  conj,
  cos,
  erf,
  exp,
  floor,
  imag,
  interpolate,
  log,
  max,
  min,
  mod,
  type Operand,
  real,
  sin,
  sqrt,
  step,
  sum,
  tanh,
} from "./complex.ts";
export { entry, type Lattice, rowsOf, type SiteValues } from "./lattice.ts";

// Tensors need a back end. One that the user's own TensorFlow.js has registered comes first.
if (tf.engine().backendNames().length === 0) await openCpu();
