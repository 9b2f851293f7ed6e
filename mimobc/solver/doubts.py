"""Requests that can be met, but are probably not what the caller meant."""

from typing import Any

import numpy as np

from ..core.checks import Array
from ..core.problem import Problem, decibels

_PATH_LOSS_GAIN = 1e-3  # no normalised channel is this weak, and no real one stronger
_MOST_REAL_POWER = 1e6  # a kilowatt in mW; more is already relative to the noise
_LOW_SNR = 1.0
_HOPELESS_SNR = 0.01  # the table would show a rate of 0.01 bit or less


def noise_doubt(
    problem: Problem, rates: Array, noise: list[Any], power: float
) -> str | None:
    """Channels with path loss, whose noise does not seem to be in the power's unit.

    `power` is the most that may be sent, and `noise` has one entry per user.
    """
    if not 0 < power <= _MOST_REAL_POWER:
        return None
    heard = [h for h, r in zip(problem.channels, rates, strict=True) if r and h.any()]
    energies = [np.vdot(h, h).real for h in heard]
    gains = [energy / h.size for energy, h in zip(energies, heard, strict=True)]
    if not gains or min(gains) > _PATH_LOSS_GAIN:
        return None
    snr = power * min(e / len(h) for e, h in zip(energies, heard, strict=True))
    is_default = all(entry == 1 for entry in noise)
    signs = is_default, max(gains) <= _PATH_LOSS_GAIN, snr < _HOPELESS_SNR
    if snr >= _LOW_SNR or sum(map(bool, signs)) < 2:  # one sign alone may be meant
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
