import { Refusal } from "./diagnostic.ts";
import type { Span } from "./span.ts";

/** How other tools name spins, qubits and fermions. Only ask of a word that means nothing in the model. */
export const SPIN_WORDS =
  /^(spins?|qubits?|fermions?|tls|two_?level|pauli_?[xyz]?|jmat|f(destroy|create)|(sigma|σ)_?([xyzpm]|plus|minus))$/i;

export const noSpins = (span: Span): Refusal =>
  new Refusal(
    span,
    "lindc has only bosonic modes: no spins, qubits or fermions",
    "a strongly anharmonic mode acts as a two-level system: `mode q` with `hamiltonian U/2 * q'^2 * q^2`, and U far " +
      "above every drive and rate; then σ₋ is `q` and σx is `q + q'`. Solve it with `lindc exact`",
  );
