"""The occupations of three driven sites, by QuTiP's mesolve: trimer.py LEVELS RTOL."""
import json
import sys
import time

import numpy as np
import qutip

levels, rtol = int(sys.argv[1]), float(sys.argv[2])
U, J, F, SITES = 1, 0.5, 0.4, 3

start = time.process_time()
modes = [qutip.tensor([qutip.destroy(levels) if i == j else qutip.qeye(levels) for j in range(SITES)]) for i in range(SITES)]
hamiltonian = sum(U / 2 * a.dag() ** 2 * a**2 + F * (a.dag() + a) for a in modes)
hamiltonian -= sum(J * (a.dag() * b + b.dag() * a) for a, b in zip(modes, modes[1:]))
vacuum = qutip.tensor([qutip.basis(levels, 0)] * SITES)
options = qutip.Options(rtol=rtol, atol=rtol / 100, nsteps=100000)
result = qutip.mesolve(hamiltonian, vacuum, np.linspace(0, 10, 11), modes, [a.dag() * a for a in modes], options=options)
print(json.dumps({"seconds": time.process_time() - start, "values": list(np.real(result.expect).ravel())}))
