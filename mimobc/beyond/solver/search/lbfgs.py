"""The limited-memory BFGS estimate H of the inverse Hessian, in its compact form.

Source: Nocedal and Wright, section 7.2. The columns of S are the last steps s_i, and
those of Y the changes y_i of the gradient. The two-loop recursion for H g is

    newest to oldest:   a_i = s_iᵀ (g - Σ_{j>i} a_j y_j) / s_iᵀy_i
                        r = H₀ (g - Y a)
    oldest to newest:   b_i = a_i - y_iᵀ (r + Σ_{j<i} b_j s_j) / s_iᵀy_i
                        H g = r + S b.

Multiply both loops by s_iᵀy_i. With R the upper triangle of SᵀY, and D its diagonal,
they are the triangular systems R a = Sᵀg and Rᵀb = D a - Yᵀr. So a few matrix products
replace the loops, for many g at once. H₀ is the preconditioner M, scaled by
sᵀy / yᵀM y of the newest pair.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from ...inputs.checks import Array

Preconditioner = Callable[[Array], Array]  # on (n, tx, streams)
_MAX_PAIRS = 20  # cheap beside a pass
_UPPER = np.triu(np.ones((_MAX_PAIRS, _MAX_PAIRS)))  # np.triu is slow for every step


class Memory(NamedTuple):
    """Real vectors as rows, the oldest first, (pairs, 2 · tx · streams)."""

    steps: Array
    gradient_changes: Array


def as_real(matrices: Array) -> Array:
    """Complex (..., tx, streams) matrices as real vectors."""
    pairs = np.ascontiguousarray(matrices).view(np.float64)
    return pairs.reshape(*matrices.shape[:-2], -1)


def remember(memory: Memory | None, step: Array, change: Array) -> Memory | None:
    """The memory with one more pair, if that meets the curvature condition sᵀy > 0."""
    s, y = as_real(step), as_real(change)
    if not s @ y > 0:
        return memory
    if memory is None:
        return Memory(np.array([s]), np.array([y]))
    return Memory(
        np.concatenate((memory.steps[1 - _MAX_PAIRS :], [s])),
        np.concatenate((memory.gradient_changes[1 - _MAX_PAIRS :], [y])),
    )


def inverse_hessian_times(
    gradients: Array, precondition: Preconditioner, memory: Memory | None
) -> Array:
    """H g for each of (n, tx, streams) gradients. Vectors are rows here."""
    if memory is None:
        return precondition(gradients)

    def as_complex(vectors: Array) -> Array:
        return vectors.view(np.complex128).reshape(-1, *gradients.shape[1:])

    g, s, y = as_real(gradients), memory.steps, memory.gradient_changes
    products = s @ y.T
    upper_inverse, _ = dtrtri(products * _UPPER[: len(s), : len(s)])
    a = g @ s.T @ upper_inverse.T
    # The newest y goes along, so that one call also gives the scale of H₀.
    stacked = np.concatenate((g - a @ y, y[-1:]))
    solved = as_real(precondition(as_complex(stacked)))
    unscaled, solved_y = solved[:-1], solved[-1]
    r = unscaled * (products[-1, -1] / (y[-1] @ solved_y))
    b = (products.diagonal() * a - r @ y.T) @ upper_inverse
    return as_complex(r + b @ s)
