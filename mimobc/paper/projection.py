"""Section 4: back to targets that add up to the user's rate."""

import numpy as np

from .model import Array


def project(split: Array, rate: float) -> Array:
    """Projects one user's (d_k,) targets after a step, by (23).

    Returns:
        The nearest (d_k,) targets ≥ 0 that add up to `rate`.
    """
    shifted = split - split.max()  # changes nothing, but keeps digits after a long step
    largest_first = np.sort(shifted)[::-1]
    # If just the n largest streams stay on, this shift makes them add up to the rate.
    n = np.arange(1, len(split) + 1)
    shifts = (np.cumsum(largest_first) - rate) / n
    # One more stream raises the shift exactly if it lies above that shift, and so stays
    # on. Therefore the largest shift belongs to the right n.
    mu_k = shifts.max()
    return np.maximum(shifted - mu_k, 0)  # the paper's μ_k is a mean over all streams
