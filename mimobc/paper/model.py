"""Section 2: the downlink, its rates and its MMSE receivers."""

from collections.abc import Sequence

import numpy as np
from numpy.linalg import cholesky, inv, slogdet, solve

Array = np.ndarray
PerUser = Sequence[Array] | Array


def herm(A: Array) -> Array:
    """Aᴴ, for each matrix of a stack."""
    return A.conj().swapaxes(-1, -2)


def whiten(H_k: Array, C_k: Array) -> Array:
    """Makes a user's noise white, if its covariance C_k is (rx, rx).

    Returns:
        The (M, rx, N) channel that has the same rates in white noise of unit variance.
    """
    return solve(cholesky(C_k), H_k)


def total_power(P: PerUser) -> float:
    """Adds up the power of all precoders.

    Returns:
        P_T, the objective of (4), as a linear power.
    """
    return float(sum(np.linalg.norm(P_k) ** 2 for P_k in P))


def per_user(values: Array, P: PerUser) -> list[Array]:
    """Cuts the last axis, which has all d streams, into the users' parts.

    Returns:
        A list with a (..., d_k) array for each user.
    """
    return np.split(values, np.cumsum([P_k.shape[1] for P_k in P])[:-1], axis=-1)


def user_sums(split: Array, P: PerUser) -> Array:
    """Returns the sum of each user's stream targets, (K,)."""
    return np.array([split_k.sum() for split_k in per_user(split, P)])


def received_covariance(H_k: Array, P: PerUser) -> Array:
    """I + Σ_i H_k P_i P_iᴴ H_kᴴ over the given precoders, (M, rx, rx)."""
    HP = H_k @ np.hstack([np.zeros((H_k.shape[2], 0)), *P])
    return np.eye(H_k.shape[1]) + HP @ herm(HP)


def interference(H: PerUser, P: PerUser, k: int) -> Array:
    """X_k: the noise and the other users' signals, (M, rx, rx)."""
    return received_covariance(H[k], [P_i for i, P_i in enumerate(P) if i != k])


def sample_rates(H: PerUser, P: PerUser, k: int) -> Array:
    """Computes user k's rate (2) on each sample.

    Returns:
        The (M,) rates in bit.
    """
    HP, X = H[k] @ P[k], interference(H, P, k)
    return slogdet(np.eye(X.shape[1]) + HP @ herm(HP) @ inv(X))[1] / np.log(2)


def mse(H: PerUser, P: PerUser, k: int, F_k: Array) -> Array:
    """Computes user k's MSE (5) with any (M, rx, d_k) filter F_k.

    Returns:
        The (M,) errors, each summed over the user's streams.
    """
    wanted = np.einsum("mii->m", herm(F_k) @ H[k] @ P[k])
    output = np.einsum("mii->m", herm(F_k) @ received_covariance(H[k], P) @ F_k)
    return P[k].shape[1] - 2 * wanted.real + output.real


def mmse_receiver(H: PerUser, P: PerUser, k: int) -> Array:
    """Computes user k's best receive filter (6) on each sample.

    Returns:
        F_k, (M, rx, d_k).
    """
    return solve(received_covariance(H[k], P), H[k] @ P[k])


def error_covariance(H: PerUser, P: PerUser, k: int) -> Array:
    """Computes the covariance (7) of user k's error on each sample.

    Returns:
        Σ_k, (M, d_k, d_k). Its trace is the MMSE.
    """
    HP = H[k] @ P[k]
    return inv(np.eye(P[k].shape[1]) + herm(HP) @ solve(interference(H, P, k), HP))


def linear_sample_rates(H: PerUser, P: PerUser, k: int) -> Array:
    """The sum of user k's streams' own rates after the filter (6), in bit, (M,)."""
    errors = error_covariance(H, P, k).diagonal(axis1=1, axis2=2).real
    return -np.log2(errors).sum(axis=1)


def average_rates(H: PerUser, P: PerUser, *, receiver: str = "joint") -> Array:
    """Computes each user's average rate (3), which (8) holds to its target.

    The rate (2) needs a "joint" receiver, which decodes a user's streams together.
    A "linear" one decodes each stream by itself.

    Returns:
        E[R_k | v] in bit, (K,).

    Raises:
        ValueError: The receiver is neither of these two.
    """
    if receiver not in ("joint", "linear"):
        raise ValueError(f'receiver must be "joint" or "linear"; got {receiver!r}')
    rates = sample_rates if receiver == "joint" else linear_sample_rates
    return np.array([rates(H, P, k).mean() for k in range(len(P))])
