"""The density of a ring of four driven sites, by QuTiP: ring.py mesolve|mcsolve LEVELS TRAJECTORIES."""
import json
import sys
import time

import numpy as np
import qutip

solver, levels, trajectories = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
U, J, F, SITES = 0.1, 0.25, 1.0, 4

modes = [qutip.tensor([qutip.destroy(levels) if i == j else qutip.qeye(levels) for j in range(SITES)]) for i in range(SITES)]
hamiltonian = 0
for a, b in zip(modes, modes[1:] + modes[:1]):
    hamiltonian += U / 2 * a.dag() ** 2 * a**2 + F * (a.dag() + a) - J * (a.dag() * b + b.dag() * a)
density = sum(a.dag() * a for a in modes) / SITES
vacuum = qutip.tensor([qutip.basis(levels, 0)] * SITES)
times = np.linspace(0, 10, 11)

# The defaults are a thousand times tighter than an error of 1 % needs.
options = qutip.Options(rtol=1e-3, atol=1e-5, average_expect=False, num_cpus=1, seeds=list(range(trajectories)))
start = time.perf_counter()
if solver == "mesolve":
    values = qutip.mesolve(hamiltonian, vacuum, times, modes, [density], options=options).expect[0]
    errors = 0 * values
else:
    result = qutip.mcsolve(hamiltonian, vacuum, times, modes, [density], ntraj=trajectories, options=options, progress_bar=None)
    runs = np.real(np.array(result.expect)).reshape(trajectories, -1)
    values, errors = runs.mean(axis=0), runs.std(axis=0, ddof=1) / np.sqrt(trajectories)
print(json.dumps({"values": list(values), "errors": list(errors), "solving": time.perf_counter() - start}))
