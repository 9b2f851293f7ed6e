import numpy as np
from oracles import gaussian

from mimobc.beyond.solver.search.lbfgs import as_real, inverse_hessian_times, remember


def test_the_compact_form_equals_dense_bfgs_updates():
    steps, gradients = gaussian(0, 4, 3, 2), gaussian(1, 2, 3, 2)
    changes = steps * np.arange(1, 7).reshape(3, 2)
    memory = None
    for pair in [*zip(steps, changes, strict=True), (steps[0], -steps[0])]:
        memory = remember(memory, *pair)
    s, y = as_real(steps), as_real(changes)
    dense = np.eye(12) * (s[-1] @ y[-1]) / (y[-1] @ y[-1])
    for a, b in zip(s, y, strict=True):
        turn = np.eye(12) - np.outer(a, b) / (a @ b)
        dense = turn @ dense @ turn.T + np.outer(a, a) / (a @ b)
    found = inverse_hessian_times(gradients, lambda x: x, memory)
    np.testing.assert_allclose(as_real(found), as_real(gradients) @ dense)
