/** Small, weakly nonlinear models, each made for a corner of the language. All have an exact solution at hand. */

export const LATTICES = {
  "cross-Kerr and pair terms on bonds": `
    lattice s = chain(3)
    mode a[s]
    hamiltonian sum(0.1 * a[i]' * a[i] * a[j]' * a[j] for (i, j) in bonds(s))
    hamiltonian sum((0.1 + 0.05i) * a[i]' * a[j]' - 0.4 * exp(0.7i) * a[i]' * a[j] + h.c. for (i, j) in bonds(s))
    dissipator sum(1.5 * D(a[i]) for i in s)
    initial a[0] = coherent(0.5)
    initial a[1] = coherent(0.3i)
    observe n[i] = <a[i]' * a[i]> for i in s
    observe pair[i, j] = <a[i] * a[j]> for (i, j) in bonds(s)
    observe spread = mean((<a[i]' * a[i]> - 0.1)^2 for i in s)
    simulate until = 1.5, every = 0.5`,
  "three-site terms on an open chain": `
    lattice s = chain(3)
    mode a[s]
    hamiltonian sum(0.15 * a[i-1]' * a[i+1]' * a[i] + h.c. for i in s if i > 0 if i < 2)
    hamiltonian sum((0.3 + 0.2 * i) * a[i]' * a[i+1] + h.c. for i in s if i < 2)
    dissipator sum(D(a[i]) for i in s)
    initial a[i] = coherent(0.3 + 0.1i * i) for i in s
    observe field[i] = <a[i]> for i in s
    observe current[i] = imag(<a[i]' * a[i+1]>) for i in s if i < 2
    simulate until = 1.5, every = 0.5`,
  "a cavity coupled to every site": `
    lattice s = chain(2)
    param g[s] = [0.3, -0.5]
    mode c
    mode a[s]
    hamiltonian sum(g[i] * c' * a[i] + h.c. for i in s) + sum(0.1 * c' * c * a[i]' * a[i] for i in s)
    hamiltonian 0.3 * (c + c')
    dissipator 1.5 * D(c) + sum(D(a[i]) for i in s)
    initial a[1] = coherent(0.5)
    observe cavity = <c>
    observe shared[i] = <c' * a[i]> for i in s
    observe total = <sum(a[i]' * a[i] for i in s) + c' * c>
    simulate until = 1.5, every = 0.5`,
  "two lattices, one of a single site": `
    lattice left = chain(2, periodic)
    lattice right = chain(1)
    mode a[left]
    mode b[right]
    hamiltonian sum(0.2 * (1 + i) * a[i]' * b[k] + 0.05 * a[i]'^2 * b[k] + h.c. for i in left for k in right)
    hamiltonian sum(0.3 * a[i]' * a[i+1] + h.c. for i in left)
    hamiltonian sum(b[k]' * b[l] + h.c. for (k, l) in bonds(right))
    dissipator sum(D(a[i]) for i in left) + sum(D(b[k]) for k in right)
    initial b[0] = coherent(0.6)
    observe link[i, k] = <a[i]' * b[k]> for i in left for k in right
    observe square[i] = <a[i]^2> for i in left
    simulate until = 1.5, every = 0.5`,
  "all-to-all terms and collective loss on a graph with no edge": `
    lattice s = graph(3, [])
    mode a[s]
    hamiltonian 0.04 * sum(a[i]' * a[i] for i in s)^2
    hamiltonian sum(0.3 / (1 + (i - j)^2) * a[i]' * a[j] for i in s for j in s)
    hamiltonian sum(0.2 * a[i]' * a[i] * a[j]' * a[j] for (i, j) in bonds(s))
    dissipator 0.4 * D(sum(exp(1i * i) * a[i] for i in s)) + sum(0.5 * D(a[i]) for i in s)
    initial a[i] = coherent(0.4) for i in s
    observe field[i] = <a[i]> for i in s
    observe bright = <sum(a[i]' * a[j] for i in s for j in s)>
    simulate until = 1.5, every = 0.5`,
  "noise and hopping that depend on site and time": `
    lattice s = chain(2)
    mode a[s]
    hamiltonian sum(0.1 * cos(2 * t + i) * a[i]'^2 * a[i]^2 for i in s)
    hamiltonian sum(0.5 * exp(1i * t * (1 + j)) * a[i]' * a[j] + h.c. for (i, j) in bonds(s))
    hamiltonian sum(0.1 * exp(-2i * t) * step(t - 0.31 * i) * a[i]'^2 + h.c. for i in s)
    dissipator sum((1 + 0.5 * sin(3 * t)) * D(a[i]) + 0.1 * t * i * D(a[i]') + 0.2 * t * D(a[i]' * a[i]) for i in s)
    initial a[0] = coherent(0.7)
    observe field[i] = <a[i]> for i in s
    observe square[i] = <a[i]^2> for i in s
    observe n[i] = <a[i]' * a[i]> for i in s
    simulate until = 1.3, every = 0.37`,
  "Fock, thermal and squeezed sites": `
    lattice s = chain(3)
    mode a[s]
    hamiltonian sum(0.6 * a[i]' * a[j] + h.c. for (i, j) in bonds(s))
    dissipator sum(0.5 * D(a[i]) for i in s)
    initial a[0] = fock(1)
    initial a[1] = thermal(0.05)
    initial a[2] = squeezed(0.15)
    observe n[i] = <a[i]' * a[i]> for i in s
    observe square[i] = <a[i]^2> for i in s
    observe coincidences = <a[0]' * a[1]' * a[1] * a[0]>
    simulate until = 1, every = 0.5`,
  "two-time averages from between outputs, with its own channels": `
    lattice s = chain(2)
    mode a[s]
    hamiltonian sum(0.1 * a[i]'^2 * a[i]^2 + 0.3 * i * a[i]' * a[i] for i in s) + 0.4 * (a[0] + a[0]')
    hamiltonian sum(0.5 * a[i]' * a[j] + h.c. for (i, j) in bonds(s))
    dissipator sum(1.5 * D(a[i]) for i in s)
    channels (0,1), (1,1), a[i]' * a[j] for (i, j) in bonds(s)
    observe G1[i] = <at(0.73, a[0]') * a[i]> for i in s
    observe G2 = mean(<at(1, a[i]') * a[j]' * a[j] * at(1, a[i])> for (i, j) in bonds(s))
    observe back = <a[1]' * at(0.73, a[1])>
    observe n = <a[0]' * a[0]>
    simulate until = 2, every = 0.5`,
  "pair loss, dephasing and hopping noise on a bond": `
    lattice s = chain(2)
    mode a[s]
    dissipator sum(0.1 * D(a[i] * a[j]) + 0.1 * D(a[i]' * a[j]) + 0.1 * D(a[i]' * a[i] - a[j]' * a[j]) for (i, j) in bonds(s))
    dissipator sum(1.5 * D(a[i]) for i in s)
    initial a[i] = coherent(0.6 - 0.2i * i) for i in s
    observe n[i] = <a[i]' * a[i]> for i in s
    observe pair = <a[0] * a[1]>
    observe coherence = <a[0]' * a[1]>
    simulate until = 1, every = 0.25`,
};

const kerr = (unit) => `
    mode a
    hamiltonian ${unit} * (0.05 * a'^2 * a^2 + 0.5 * a' * a + 0.6 * (a + a'))
    dissipator ${unit} * D(a)
    observe field = <a>
    observe g2 = <a'^2 * a^2> / <a' * a>^2
    simulate until = 3 / ${unit}, every = 0.5 / ${unit}`;

const pulsed = (pulse, term = "(a + a')") => `
    mode a
    hamiltonian 0.02 * a'^2 * a^2 + ${pulse} * ${term}
    dissipator 0.3 * D(a)
    initial a = coherent(0.3)
    observe field = <a>
    observe n = <a' * a>
    simulate until = 10, every = 2`;

export const MODES = {
  "rates of 1e-6": kerr(1e-6),
  "rates of 1e9": kerr(1e9),
  "a smooth pulse of 1e-3 of the run": pulsed("50 * exp(-((t - 3.3) / 0.01)^2)"),
  "a smooth pulse of 1e-5 of the run": pulsed("5000 * exp(-((t - 3.3) / 1e-4)^2)"),
  "a square pulse of 1e-5 of the run": pulsed("1e4 * step(t - 3.3) * step(3.3001 - t)"),
  "a short burst of squeezing": pulsed("1500 * step(t - 3.3) * step(3.3001 - t)", "(a^2 + a'^2)"),
  "a short burst of the Kerr term": pulsed("1500 * step(t - 3.3) * step(3.3001 - t)", "a'^2 * a^2"),
  "a narrow pulse on a steady drive": pulsed("(0.1 + 5000 * exp(-((t - 3.3) / 1e-4)^2))"),
  "no noise": `
    mode a, b
    hamiltonian 3 * a' * a + (a' * b + b' * a) + 0.2 * cos(2 * t) * (b + b')
    dissipator 0.2 * D(b)
    initial a = coherent(0.5)
    observe field = <a>
    observe n = <b' * b>
    simulate until = 7.3, every = 1.1`,
  "operators that depend on time, under equations that do not": `
    lattice s = chain(2)
    mode a[s]
    hamiltonian sum(2 * a[i]' * a[i] for i in s)
    dissipator sum(0.2 * D(a[i]) for i in s)
    initial a[i] = coherent(0.5) for i in s
    observe quadrature = <a[0] * exp(2i * t) + h.c.>
    observe wave = <sum(cos(t - i) * a[i] for i in s)>
    observe gated = <step(t - 0.9) * a[1]>
    simulate until = 2, every = 0.5`,
  "no dynamics": `
    mode a, b
    initial a = fock(2)
    initial b = squeezed(0.2)
    observe pairs = <a'^2 * a^2>
    observe square = <b^2>
    simulate until = 1, every = 0.5`,
  "radiation pressure on a warm mirror": `
    mode a, b
    hamiltonian b' * b - 0.15 * a' * a * (b + b') + 0.4 * (a + a')
    dissipator 1.5 * D(a) + 0.55 * D(b) + 0.05 * D(b')
    observe mirror = <b>
    observe light = <a>
    observe heat = <b' * b> - abs(<b>)^2
    simulate until = 3, every = 1`,
  "a squeezed bath and a cross dissipator": `
    mode a, b
    dissipator D(a + 0.2i * a') + D(b) + 0.3 * D(a) + 0.3i * D(a, b) - 0.3i * D(b, a) + 0.05 * D(b^2)
    initial b = coherent(0.7)
    observe square = <a^2>
    observe link = <a' * b>
    observe n = <b' * b>
    simulate until = 2, every = 0.5`,
};
