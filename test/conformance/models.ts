const model = (name, text) => ({ name: `${name}.lind`, text });

export const NONE = { kind: "none" };
export const COMPACT = { kind: "compact", hidden: 4, layers: 2, refresh: 1 };
export const GRAPH = { kind: "gnn", hidden: 4, layers: 1, refresh: 2 };

export const ONE_MODE = model(
  "one-mode",
  `mode a
hamiltonian 0.5 * a'^2 * a^2 + 0.3 * a' * a
dissipator 0.5 * D(a)
initial a = coherent(1)
observe field = <a>
train until = 0.2
`,
);

export const PULSED = model(
  "pulsed",
  `mode a
hamiltonian 0.4 * a'^2 * a^2 + sin(3 * t) * (a + a')
dissipator (1 + t) * D(a) + 0.2 * D(a')
initial a = thermal(0.5)
observe n = <a' * a>
`,
);

/** Not in time-normal order, so the state is moved at the earlier time. */
export const ANY_ORDER = model(
  "any-order",
  `mode a
hamiltonian 0.3 * a'^2 * a^2 + a + a'
dissipator D(a)
let x = a + a'
observe C = <x * at(0.05, x)>
`,
);

/** More sites than a GPU team has threads, and ends with one neighbour. */
export const CHAIN = model(
  "chain",
  `lattice sites = chain(9, open)
mode a[sites]
hamiltonian sum(0.25 * a[i]'^2 * a[i]^2 + a[i] + a[i]' for i in sites)
hamiltonian sum(-(0.3 + 0.2i) * a[i]' * a[j] + h.c. for (i, j) in bonds(sites))
dissipator sum(D(a[i]) for i in sites)
observe density = mean(<a[i]' * a[i]> for i in sites)
`,
);

/** Every weighted start, with parities and projectors. */
export const CATS = model(
  "cats",
  `lattice sites = chain(3)
mode a[sites], b, c
hamiltonian 0.01 * b'^2 * b^2 + (a[0]' * b + h.c.)
dissipator sum(D(a[i]) for i in sites)
initial a[0] = cat(1 + 0.5i), a[1] = cat(0.3, odd), a[2] = cat(1, odd), b = fock(1), c = squeezed(0.3)
observe P[n] = <projector(b, n) * parity(c)> for n in 0..3
observe parity = mean(<a[i] * parity(a[i])> for i in sites)
`,
);

export const BOND_NOISE = model(
  "bond-noise",
  `lattice sites = chain(3, periodic)
mode a[sites]
hamiltonian sum(a[i] + a[i]' for i in sites)
hamiltonian sum(0.3 * a[i]' * a[j]' * a[i] * a[j] for (i, j) in bonds(sites))
dissipator sum(D(a[i]) for i in sites)
observe density = mean(<a[i]' * a[i]> for i in sites)
`,
);

/** Factorised sums and noise, one factorisation that is empty, and a Fourier transform. */
export const COMB = model(
  "comb",
  `lattice s = chain(4, periodic)
mode a[s]
let ak[k] = sum(exp(2i * pi * k * j / 4) * a[j] for j in s)
hamiltonian 0.1 * sum(a[m]' * a[n]' * a[p] * a[m + n - p] for m in s for n in s for p in s) + 0.1 * ak[0]' * ak[0]
initial a[i] = coherent(1 + 0.5i * i) for i in s
channels (0, 1)
observe nk[k] = <ak[k]' * ak[k]> for k in s
observe none = <sum(a[m] * a[n] * a[p] for m in s for n in s for p in s if m + n > p + 9)>
`,
);
