import { existsSync } from "node:fs";
import { extname } from "node:path";
import { LindcError } from "../core/errors.ts";
import { writeAtomically } from "../runtime/storage/files.ts";

const STARTER = `# A driven cavity with a weak Kerr nonlinearity, in the frame of the drive. ħ = 1.
#   lindc derive FILE                 prints its equations
#   lindc run FILE --compare-exact    simulates it, beside the solution in a Fock basis
#   lindc run FILE --plot out.svg     draws it

# Parameters stay symbols in the equations. Change one for a run with --set U=0.2.
param Delta = 0.5   # detuning of the drive
param U = 0.1       # energy of a pair of photons
param F = 0.6       # amplitude of the drive
param kappa = 1     # photon loss rate

# a' is the adjoint of a, * is always written, and h.c. adds the adjoint of what comes before it.
mode a
hamiltonian -Delta * a' * a + U/2 * a'^2 * a^2
hamiltonian F * a' + h.c.

# D(L) is the Lindblad term L ρ L† − {L† L, ρ}/2.
dissipator kappa * D(a)

# Also coherent(1), fock(2), thermal(0.5), squeezed(0.3) or cat(2).
initial a = vacuum

# Any function of expectation values.
observe n = <a' * a>
observe g2 = <a'^2 * a^2> / n^2

simulate until = 10, every = 1, trajectories = 100000
`;

/** Writes a commented model to start from, never over an existing file, and gives its path. */
export function init(name = "model.lind"): string {
  const path = extname(name) === "" ? `${name}.lind` : name;
  if (existsSync(path)) throw new LindcError(`${path} exists already, and is left as it is. Name another file.`);
  writeAtomically(path, STARTER);
  return path;
}
