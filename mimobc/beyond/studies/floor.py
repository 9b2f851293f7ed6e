"""A power that no scheme can go below in the paper's model (26), by Sato's argument.

notebooks/beyond/rate_splitting.ipynb derives it.
"""

import numpy as np

from ..api import minimize_power
from ..inputs.channels import gaussian_channels, paper_channels
from ..inputs.checks import Array
from ..solver.search.multistart import batch

FLOOR_SAMPLES = 40_000  # the floor is then good to about 0.005 dB


def joint_receiver(
    seed: int,
    *,
    users: int = 2,
    rx: int = 6,
    tx: int = 8,
    samples: int = FLOOR_SAMPLES,
    error_variance: float = 1.0,
) -> Array:
    """The users of `paper_channels(seed)` as one, (samples, users + rx - 1, tx).

    Each user is rotated to have its mean in one row. These rows come first, and share
    one error. The other rows are pure error, and the same for all users.
    """
    means = paper_channels(seed, users=users, samples=1, rx=1, tx=tx, error_variance=0)
    rows = means[:, 0, 0]
    rows = rows * np.exp(-1j * np.angle(rows @ rows[0].conj()))[:, None]
    (errors,) = gaussian_channels(
        np.zeros((1, rx, tx)), error_variance=error_variance, samples=samples, seed=seed
    )
    return np.concatenate([np.sqrt(rx) * rows + errors[:, :1], errors[:, 1:]], axis=1)


@batch()
def floor_db(joint: Array, rates: Array) -> float:
    """The least power that gives `joint_receiver` the sum of these rates, in bit.

    With a stream for each antenna this problem is convex, so one start will do.
    """
    tx = joint.shape[2]
    return minimize_power([joint], np.sum(rates), streams=tx, starts=1).power_db
