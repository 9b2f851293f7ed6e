"""Section 4: the dual MAC (uplink), in which each stream is a virtual user."""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError, norm, solve

from .model import Array, PerUser, herm, mmse_receiver, per_user, total_power

MOST_UPDATES = 200  # of ξ in one round; a few are usual, unless there is no solution
SETTLED = 1e-4  # a smaller relative change of ξ ends them
LOST_NOISE = 1e15  # beside so much received power, the noise of 1 rounds to zero
PATIENCE = 1000  # rounds; a split that would need more to pay is given up


def _divided(filters: Array, norms: Array) -> Array:
    """Returns the filters at unit norm. One that is zero stays zero."""
    return filters / np.where(norms > 0, norms, 1)


def mac_moments(H: PerUser, P: PerUser) -> tuple[Array, Array]:
    """Computes the MAC's moments, with the BC's MMSE receivers as its precoders τ.

    Returns:
        μ, (d, N), and Θ, (d, N, N).
    """
    mu, Theta = [], []
    for k in range(len(P)):
        F = mmse_receiver(H, P, k)
        tau = _divided(F, np.sqrt((abs(F) ** 2).sum(axis=1).mean(axis=0)))
        tau_H = herm(tau) @ H[k]  # (M, d_k, N)
        for i in range(tau.shape[2]):
            u = np.ascontiguousarray(herm(tau_H[:, i]))  # stream i's Hᴴτ, (N, M)
            mu.append(u.mean(axis=1))
            Theta.append(u @ herm(u) / u.shape[1])
    return np.array(mu), np.array(Theta)


def mac_gains(mu: Array, Theta: Array, g: Array) -> tuple[Array, Array]:
    """|g̃_aᴴ μ_a|², (d,); and g̃_aᴴ Θ_b g̃_a at [a, b], (d, d)."""
    signal = abs(np.einsum("an,an->a", g.conj(), mu)) ** 2
    return signal, np.einsum("an,bna->ab", g.conj(), Theta @ g.T).real


def mac_covariance(Theta: Array, xi: Array) -> Array:
    """I + Σ_b ξ_b Θ_b: what the base station receives, (N, N)."""
    return np.eye(Theta.shape[1]) + np.einsum("b,bnm->nm", xi, Theta)


def mac_mmse(mu: Array, Theta: Array, g: Array, xi: Array) -> Array:
    """Computes each stream's least error (14) in the MAC, by (15).

    Returns:
        The (d,) errors f_a.
    """
    signal, coupling = mac_gains(mu, Theta, g)
    return 1 - xi * signal / (1 + coupling @ xi)


def power_system(mu: Array, Theta: Array, g: Array, split: Array) -> Array:
    """Z, (d, d). Errors equal 2^-ϱ if Z ξ = 1 in the MAC, and Zᵀ p = 1 in the BC."""
    signal, coupling = mac_gains(mu, Theta, g)
    return np.diag(signal / -np.expm1(-np.log(2) * split)) - coupling


def dual_mac(H: PerUser, P: PerUser, split: Array) -> tuple[Array, Array, Array, Array]:
    """Finds the MAC that mirrors a solution P of (13).

    Streams that are off have ξ = 0, and need their dummy filters in P.

    Returns:
        The tuple (mu, Theta, g, xi), with the shapes (d, N), (d, N, N), (d, N), (d,).
    """
    mu, Theta = mac_moments(H, P)
    S = np.hstack(list(P))
    g = _divided(S, norm(S, axis=0)).T
    on, xi = split > 0, np.zeros(len(split))
    xi[on] = solve(power_system(mu[on], Theta[on], g[on], split[on]), np.ones(on.sum()))
    return mu, Theta, g, xi


def solve_mac(mu: Array, Theta: Array, xi: Array, split: Array) -> Array | None:
    """Solves problem (16) for fixed τ from the guess ξ, and turns back to the BC.

    Every target must be above zero.

    Returns:
        The (N, d) precoders, or None if it finds no powers that meet the targets.
    """
    if not mu.any(axis=1).all():  # a stream does not reach its user at all
        return None
    ones = np.ones(len(split))
    for _ in range(MOST_UPDATES):
        B = mac_covariance(Theta, xi)
        filters = solve(B, mu.T).T
        g = filters / norm(filters, axis=1, keepdims=True)
        Z = power_system(mu, Theta, g, split)
        exact = solve(Z, ones)
        if (exact <= 0).any():  # the interference function gives a safer guess
            xi = (1 - 2.0**-split) / np.einsum("an,an->a", mu.conj(), filters).real
        elif (abs(exact - xi) < SETTLED * xi).all():
            if abs(B).max() > LOST_NOISE:
                return None
            return g.T * np.sqrt(solve(Z.T, ones))
        else:
            xi = exact
    return None


def duality_step(H: PerUser, P: PerUser, split: Array) -> list[Array] | None:
    """Runs one round on (13): from the BC to the best MAC for its receivers, and back.

    A stream with the target zero takes no part, and gets the precoder zero.

    Returns:
        Each user's (N, d_k) precoder for the split, or None if the round finds none.
    """
    S, on = np.hstack(list(P)), split > 0
    active = [P_k[:, on_k] for P_k, on_k in zip(P, per_user(on, P), strict=True)]
    mu, Theta = mac_moments(H, active)
    try:
        columns = solve_mac(mu, Theta, norm(S[:, on], axis=0) ** 2, split[on])
    except LinAlgError:  # Z is singular where the targets need infinite power
        return None
    if columns is None:
        return None
    S = np.zeros(S.shape, dtype=complex)
    S[:, on] = columns
    return per_user(S, P)


@dataclass
class InnerSolver:
    """Solves problem (13) on the channels H, and counts the rounds that it has run.

    With momentum, each round runs from a guess that repeats the last change. This is
    Nesterov's method, with the restart of O'Donoghue and Candès (arXiv:1204.3982).
    """

    H: PerUser
    momentum: bool
    max_rounds: float = np.inf  # after these, each solution is left as it is
    rounds: int = 0

    def one_round(self, P: PerUser, split: Array) -> list[Array] | None:
        self.rounds += 1
        return duality_step(self.H, P, split)

    def solve(
        self, P: PerUser, split: Array, tolerance: float = 1e-6, to_beat: float = np.inf
    ) -> list[Array] | None:
        """Repeats rounds, as `solve_inner` explains."""
        solution = self.one_round(P, split)
        if solution is None:
            return None
        start, is_guess = solution, False  # of the next round
        while self.rounds < self.max_rounds:
            power = total_power(solution)
            least_saving = tolerance * power
            if self.momentum:
                least_saving = max(least_saving, (power - to_beat) / PATIENCE)
            new = self.one_round(start, split)
            if new is not None and power - total_power(new) > least_saving:
                start, is_guess = new, self.momentum
                if self.momentum:
                    start = [2 * new[k] - solution[k] for k in range(len(P))]
                solution = new
            elif is_guess:  # it went too far, so restart from the solution itself
                start, is_guess = solution, False
            else:
                return new
        return solution


def solve_inner(
    H: PerUser,
    P: PerUser,
    split: Array,
    *,
    tolerance: float = 1e-6,
    momentum: bool = True,
    to_beat: float = np.inf,
) -> list[Array] | None:
    """Solves (13) by rounds from P, until one saves less than `tolerance` of the power.

    `first_solution` works from any P. A stream that is to be switched on needs a
    direction in P, from `with_dummies`. `momentum` saves about three of four rounds,
    and gives up early where the power will stay above `to_beat`.

    Returns:
        Each user's (N, d_k) precoder at a local optimum that meets (11), or None if P
        is too far from the targets.
    """
    return InnerSolver(H, momentum).solve(P, split, tolerance, to_beat)
