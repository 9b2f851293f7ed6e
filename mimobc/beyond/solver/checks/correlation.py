"""What consecutive blocks of one user's samples show of their correlation.

A rate depends on a sample only through HᴴH, so the blocks' means of that matrix are
compared. It has many entries, and shows a correlation more clearly than one rate would.
If neighbouring blocks have the correlation r, as in a first-order autoregression, the
variance of their mean is (1 + r) / (1 - r) times that of independent blocks.
"""

from typing import NamedTuple

import numpy as np

from ...inputs.checks import Array
from ...inputs.problem import gram, squared_norms

_ANTENNAS = 8  # the user's strongest; more would show little more, and take long
_DEVIATIONS = 3.5  # so that chance makes hardly any independent samples look correlated
_ROUNDING = 1e-24  # of the squared mean; blocks that vary less than this are equal


class Correlation(NamedTuple):
    """The samples' correlation. For independent ones, both numbers are exactly 1."""

    span: float  # this many samples say as much as a single independent one
    of_blocks: float  # (1 + r) / (1 - r)


def correlation_of(blocks: Array) -> Correlation:
    """Measure the correlation of (blocks, samples, rx, tx) channels."""
    count, length = blocks.shape[:2]
    gains = sum((abs(block) ** 2).sum(axis=(0, 1)) for block in blocks)
    strongest = np.argsort(gains)[-_ANTENNAS:]
    mean_gain = np.sum(gains) / (count * length)
    means, mean_square = [], 0.0
    for block in blocks:
        grams = gram(block[..., strongest])
        # As in a rate, a strong sample counts less, or two of them could decide all.
        scales = mean_gain + np.einsum("mtt->m", grams).real
        grams = grams.reshape(length, -1) / scales[:, None]
        means.append(grams.mean(axis=0))
        mean_square += squared_norms(grams).mean() / count
    overall = np.mean(means, axis=0)
    products = gram(np.transpose(means - overall)).real  # (blocks, blocks)
    block_variance = products.diagonal().mean()
    if not block_variance > _ROUNDING * squared_norms(overall):
        return Correlation(1.0, 1.0)

    # Burg's estimate, less the bias that subtracting the mean gives it.
    squares = products.diagonal()
    burg = 2 * products.diagonal(1).sum() / (squares[1:] + squares[:-1]).sum()
    r = max(1 - (1 - burg) * (count - 1) / count, 0)
    of_blocks = (1 + r) / (1 - r)
    sample_variance = max(mean_square - squared_norms(overall), block_variance)
    span = of_blocks * length * block_variance / sample_variance

    # By chance, r varies like any other mean of products, and ln(span) √6 times more.
    pairs = products[np.triu_indices(count, 1)] / block_variance
    if np.log(span) <= _DEVIATIONS * pairs.std() * np.sqrt(6 / (count - 1)):
        return Correlation(1.0, 1.0)
    return Correlation(float(span), float(of_blocks))
