"""Requests that can be met, but are probably not what the caller meant."""

from typing import Any

import numpy as np

from ..core.checks import Array
from ..core.problem import Problem, decibels

_PATH_LOSS_GAIN = 1e-3  # no normalised channel is this weak, and no real one stronger
_LOW_SNR = 1.0  # with the default noise, a lower one is doubtful
_HOPELESS_SNR = 0.01  # and this one is with any noise


def noise_doubt(
    problem: Problem, rates: Array, noise: list[Any], power: float
) -> str | None:
    """Channels with path loss, whose noise does not seem to be in the power's unit.

    `power` is the most that may be sent, and `noise` has one entry per user.
    """
    if power in (0, np.inf):
        return None
    heard = [h for h, r in zip(problem.channels, rates, strict=True) if r and h.any()]
    energies = [np.vdot(h, h).real for h in heard]
    gains = [energy / h.size for energy, h in zip(energies, heard, strict=True)]
    if not gains or max(gains) > _PATH_LOSS_GAIN:
        return None
    snr = power * min(e / len(h) for e, h in zip(energies, heard, strict=True))
    is_default = all(entry == 1 for entry in noise)
    if snr >= (_LOW_SNR if is_default else _HOPELESS_SNR):
        return None
    cause = "The noise may be in another unit than the power"
    if is_default:
        cause = (
            "The channels seem to include path loss, but the noise is 1, its default"
        )
    return (
        f"even with all of the power, {power:g}, the weakest user's signal-to-noise "
        f"ratio is at most {decibels(snr):.0f} dB. {cause}. Give the noise variance in "
        "the unit of the power, as noise= (--noise or --noise-db; in make, NOISE_DB)"
    )
