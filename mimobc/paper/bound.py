"""Section 3: from a target on the rate to targets on the streams' errors."""

import numpy as np
from numpy.linalg import eigh, eigvalsh

from .model import Array, PerUser, error_covariance


def average_mmse(H: PerUser, P: PerUser, k: int) -> Array:
    """Returns E[Σ_k | v] of (9), (d_k, d_k). Its diagonal holds the average MMSEs."""
    return error_covariance(H, P, k).mean(axis=0)


def decorrelate(H: PerUser, P: PerUser) -> list[Array]:
    """Returns each P_k U_k, for a diagonal E[Σ_k | v] as in (9); best stream first."""
    return [P[k] @ eigh(average_mmse(H, P, k))[1] for k in range(len(P))]


def rate_bounds(H: PerUser, P: PerUser, k: int) -> tuple[float, float]:
    """Returns the bounds (10) on user k's rate, in bit: per stream, and by sum MMSE."""
    lam = eigvalsh(average_mmse(H, P, k))
    return -np.log2(lam).sum(), -len(lam) * np.log2(lam.mean())
