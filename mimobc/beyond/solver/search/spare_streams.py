"""Where a stream that is off would point, and what it would cost.

A faint new stream s brings its user sᴴ G s nat, with G from `spare_gain`. It costs
sᴴ (w I + C) s: its power, and the rate that it takes from the other streams. The best
directions are the generalised eigenvectors of these two matrices. For Algorithm 1 they
are the paper's dummy filters, and must equal those of `paper.with_dummies`.
"""

from dataclasses import dataclass

import numpy as np

from ...inputs.checks import Array

MIN_PROFIT = 1e-2  # of its cost; a stream that earns less is not worth a search
_FADED = 1e-4  # of the power of the user's strongest stream: it carries no rate
_MIN_EIGENVALUE = 1e-16  # of the largest; smaller ones are rounding error


@dataclass(frozen=True, eq=False)
class SpareStreams:
    """Directions for one user's further streams, best first."""

    directions: Array  # at unit norm, (tx, n)
    gains: Array  # nat per unit of power, (n,)
    yields: Array  # nat per unit of cost, (n,)


def live_streams(precoder: Array) -> tuple[Array, Array, int]:
    """Return a user's orthogonal beams, their amplitudes, and how many are alive."""
    beams, amplitudes, _ = np.linalg.svd(precoder, full_matrices=False)
    alive = np.count_nonzero(amplitudes**2 > _FADED * amplitudes.max() ** 2)
    return beams, amplitudes, int(alive)


def spare_directions(
    gain: Array, cost: Array, floor: float, taken: Array
) -> SpareStreams:
    """Find the directions in which a user's new streams would be cheapest.

    `gain` and `cost` are the (tx, tx) matrices G and C above, and `floor` is the weight
    w. The directions are orthogonal, under w I + C, to the (tx, n) beams `taken`.
    """
    values, vectors = np.linalg.eigh(cost)
    roots = np.sqrt(values.clip(0) + max(floor, _MIN_EIGENVALUE * values.max()))
    basis, _, _ = np.linalg.svd((vectors * roots).conj().T @ taken)
    free = (vectors / roots) @ basis[:, taken.shape[1] :]
    yields, mixtures = np.linalg.eigh(free.conj().T @ gain @ free)
    yields, directions = yields[::-1].clip(0), free @ mixtures[:, ::-1]
    norms = np.linalg.norm(directions, axis=0)
    return SpareStreams(directions / norms, yields / norms**2, yields)
