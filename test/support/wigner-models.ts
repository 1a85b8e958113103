/** Models that between them use every kind of term and noise that truncated Wigner has. */
const RING =
  "lattice sites = chain(3, periodic)\nmode a[sites]\ninitial a[i] = coherent(1 + 0.5i * i) for i in sites\n";
const PAIRS =
  "observe field[i] = <a[i]> for i in sites\nobserve n = mean(<a[i]' * a[i]> for i in sites)\nobserve hop = <a[0]' * a[1]>\n";

/** Their equations drop nothing, so the method is exact. */
export const LINEAR = {
  "a squeezed bath": `param r = 0.4
mode a
hamiltonian 0.7 * a' * a + 0.3 * (a + a')
dissipator cosh(r)^2 * D(a) + sinh(r)^2 * D(a') + (1i * cosh(r) * sinh(r) * D(a, a') + h.c.)
initial a = thermal(0.3)
observe aa = <a^2>
observe pairs = <a'^2 * a^2>`,
  "a dark state with dephasing": `mode a, b
dissipator D(a) + D(b) + 1i * D(a, b) - 1i * D(b, a) + 0.3 * (1 + sin(t)) * D(b' * b)
initial a = coherent(1)
initial b = squeezed(0.3)
observe bb = <b^2>
observe ab = <a' * b>
observe anti = <b * b'>`,
  "a rate matrix over sites": `${RING}dissipator sum(D(a[i]) for i in sites) + sum(0.4i * D(a[i], a[j]) + h.c. for (i, j) in bonds(sites))\n${PAIRS}`,
  "jumps on bonds": `${RING}dissipator sum(0.5 * D(a[i] - 1i * a[j]) for (i, j) in bonds(sites))\n${PAIRS}`,
  "sums inside jumps": `${RING}dissipator 0.3 * D(sum(a[i] for i in sites)) + sum(0.2 * D(a[i] - sum(a[j] for j in neighbours(i))) for i in sites)\n${PAIRS}`,
  "a mode that shares a bath with a lattice": `lattice sites = chain(2)
mode c, a[sites]
dissipator D(c) + sum(0.5 * D(a[i]) + (0.3i * D(c, a[i]) + h.c.) for i in sites)
initial c = coherent(1)
observe cross = <c' * a[1]>
observe n = <c' * c>`,
};

export const NONLINEAR = {
  "three-body terms and three-photon loss": `param W = 0.01
mode a
hamiltonian W * a'^3 * a^3 + 0.2 * (a' * a)^2
dissipator 0.02 * D(a^3) + 0.1 * D(a'^2) + 0.05 * D((a' * a)^2)
observe n = <a * a'^2 * a>`,
  "interactions and jumps between sites": `param V = 0.1
${RING}hamiltonian sum(V * a[i]' * a[i] * a[j]' * a[j] for (i, j) in bonds(sites)) + 0.1 * sum(a[i]' * a[i] for i in sites)^2
dissipator sum(0.1 * D(a[i] * a[j]) + 0.2 * D(a[i]' * a[j]) for (i, j) in bonds(sites))
observe total = <sum(a[i]' * a[i] for i in sites)^2>`,
  "correlated nonlinear losses": `mode a, b
hamiltonian 0.1 * a'^2 * b + h.c.
dissipator D(a^2) + D(b^2 + b) + D(b^2) + 0.5 * D(a^2, b^2) + 0.5 * D(b^2, a^2)
observe n = <a' * a * b' * b>`,
};
