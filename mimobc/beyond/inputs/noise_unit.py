"""Signs that the noise is not in the unit of the power."""

from typing import Any

import numpy as np

from .checks import Array, noise_entries
from .problem import Problem, decibels

_PATH_LOSS_GAIN = 1e-3  # no normalised channel is this weak, and no real one stronger
_MOST_REAL_POWER = 1e6  # a kilowatt in mW; more is already relative to the noise
_LOW_SNR = 1.0
_HOPELESS_SNR = 0.01  # the table would show a rate of 0.01 bit or less


def noise_doubt(problem: Problem, rates: Array, noise: Any, power: float) -> str | None:
    """Return a warning if channels have path loss, and the given noise may not fit it.

    Raises ValueError if such channels come with no noise. `power` is the most that may
    be sent.
    """
    if not 0 < power <= _MOST_REAL_POWER:
        return None
    heard = [h for h, r in zip(problem.channels, rates, strict=True) if r and h.any()]
    energies = [np.vdot(h, h).real for h in heard]
    gains = [energy / h.size for energy, h in zip(energies, heard, strict=True)]
    if not gains or min(gains) > _PATH_LOSS_GAIN:
        return None
    snr = power * min(e / len(h) for e, h in zip(energies, heard, strict=True))
    signs = noise is None, max(gains) <= _PATH_LOSS_GAIN, snr < _HOPELESS_SNR
    if snr >= _LOW_SNR or sum(map(bool, signs)) < 2:  # one sign alone may be meant
        return None
    finding = (
        f"even with all of the power, {power:g}, the weakest user's signal-to-noise "
        f"ratio is at most {decibels(snr):.0f} dB"
    )
    remedy = (
        "Give the noise variance in the unit of the power, as noise= (--noise or "
        "--noise-db; in make, NOISE_DB)"
    )
    if noise is None:
        raise ValueError(
            "the channels seem to include path loss, but no noise is given. If it is "
            f"1, then {finding}. {remedy}, even to keep 1"
        )
    if all(np.all(entry == 1) for entry in noise_entries(noise, len(rates))):
        return None  # the caller has answered that error
    return f"{finding}. The noise may be in another unit than the power. {remedy}"
