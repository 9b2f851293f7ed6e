"""The limited-memory BFGS estimate of the inverse Hessian, in its compact form."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dtrtri

from ..core.checks import Array

Preconditioner = Callable[[Array], Array]  # on (n, tx, streams)
Memory = Array  # steps and changes of gradient, as real vectors, (2, pairs, size)
_PAIRS = 20  # cheap beside a pass


def flat(matrices: Array) -> Array:
    """Complex (..., tx, streams) matrices as real vectors."""
    pairs = np.ascontiguousarray(matrices).view(np.float64)
    return pairs.reshape(*matrices.shape[:-2], -1)


def no_memory(precoders: Array) -> Memory:
    """A memory without pairs, for precoders of this shape."""
    return np.empty((2, 0, 2 * precoders.size))


def remember(memory: Memory, step: Array, change: Array) -> Memory:
    """The memory with one more pair, if that shows positive curvature."""
    pair = np.array([[flat(step)], [flat(change)]])
    if not pair[0, 0] @ pair[1, 0] > 0:
        return memory
    return np.concatenate((memory[:, 1 - _PAIRS :], pair), axis=1)


def inverse_hessian_times(
    gradients: Array, precondition: Preconditioner, memory: Memory
) -> Array:
    """The estimate applied to each of (n, tx, streams) gradients."""
    s, y = memory
    if not len(s):
        return precondition(gradients)

    def matrices(vectors: Array) -> Array:
        return vectors.view(np.complex128).reshape(-1, *gradients.shape[1:])

    overlaps = s @ y.T
    inverse = dtrtri(overlaps * ~np.tri(len(s), k=-1, dtype=bool))[0]
    first = flat(gradients) @ s.T @ inverse.T
    rest = np.concatenate((flat(gradients) - first @ y, y[-1:]))
    solved = flat(precondition(matrices(rest)))
    inner = solved[:-1] * (overlaps[-1, -1] / (y[-1] @ solved[-1]))
    second = (overlaps.diagonal() * first - inner @ y.T) @ inverse
    return matrices(inner + second @ s)
