import numpy as np
from oracles import gaussian

from mimobc.solver.lbfgs import flat, inverse_hessian_times, no_memory, remember


def test_the_compact_form_equals_dense_bfgs_updates():
    steps, gradients = gaussian(0, 4, 3, 2), gaussian(1, 2, 3, 2)
    changes = steps * np.arange(1, 7).reshape(3, 2)
    memory = no_memory(steps[0])
    for pair in [*zip(steps, changes, strict=True), (steps[0], -steps[0])]:
        memory = remember(memory, *pair)
    s, y = flat(steps), flat(changes)
    dense = np.eye(12) * (s[-1] @ y[-1]) / (y[-1] @ y[-1])
    for a, b in zip(s, y, strict=True):
        turn = np.eye(12) - np.outer(a, b) / (a @ b)
        dense = turn @ dense @ turn.T + np.outer(a, a) / (a @ b)
    found = inverse_hessian_times(gradients, lambda x: x, memory)
    np.testing.assert_allclose(flat(found), flat(gradients) @ dense)
