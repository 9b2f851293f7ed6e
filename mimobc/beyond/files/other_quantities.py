"""Numbers that are not the real and imaginary parts of a channel's amplitudes.

Each check returns the cause with a remedy, or None. `values` are some of the data,
without those that are zero or not finite.
"""

import numpy as np

from ..inputs.checks import Array

_DECIBELS = (-300, -10)  # for the median; a real channel of unit gain is never there
_SHORTEST_COUNT = 3  # or one more among whole numbers, as in an example typed by hand
_FEWEST_SIZES = 16  # a constant, a line of sight or a small example has fewer
_PHASE_DEVIATION = 1.3  # a uniform phase has 1.8; a Gaussian this wide passes ±π
_SHIFT_TOLERANCE, _LEAST_RANGE = 0.15, 0.25  # of data that was scaled to fill [0, 1]
FROM_POLAR = "Convert them with amplitude * np.exp(1j * phase), and give that array"


def gains_in_db(values: Array) -> str | None:
    """Find gains in dB."""
    if not len(values) or values.imag.any():
        return None
    median, (lowest, highest) = np.median(values.real), _DECIBELS
    if np.mean(values.real < 0) < 0.95 or not lowest < median < highest:
        return None
    return (
        f"its values are real and negative, around {median:.0f}. Are they gains in dB? "
        "They were read as amplitudes. Convert dB with 10 ** (H / 20), and keep in "
        "mind that gains hold no phases, which several antennas need"
    )


def row_of_numbers(array: Array) -> str | None:
    """Find a first row or column that counts, as a table's header or index does."""
    for axis, length in enumerate(array.shape):
        line = np.moveaxis(array, axis, -1).flat[:length]
        line = line[1:] if np.isnan(line[0]) else line  # the empty corner of a table
        if length == array.size or len(line) < _SHORTEST_COUNT or line[0] not in (0, 1):
            continue
        first = int(line[0].real)
        if (line != first + np.arange(len(line))).any():
            continue
        has_other_whole = np.count_nonzero(array == array.round()) > len(line)
        if len(line) > _SHORTEST_COUNT or not has_other_whole:
            return (
                f"its first values along axis {axis + 1} of {array.ndim} count "
                f"{first}, {first + 1}, {first + 2}, as a table's header or its row "
                'numbers do. Leave those out; see "CSV files" in docs/files.md'
            )
    return None


def other_parts(users: list[Array], values: Array) -> str | None:
    """Find amplitudes with phases, or parts that were shifted into [0, 1]."""
    if (values.real < 0).any() or (abs(values.imag) > np.float32(np.pi)).any():
        return None
    sizes = abs(values) / abs(values).max(initial=1e-300)
    if len(np.unique(sizes.round(5))) < _FEWEST_SIZES:
        return None
    if values.imag.std() > _PHASE_DEVIATION:
        return (
            "its real part is never negative, and its imaginary part fills ±π, so they "
            f"seem to be an amplitude and a phase. {FROM_POLAR}"
        )
    offset = values.mean() - (0.5 + 0.5j)
    if max(abs(offset.real), abs(offset.imag)) > _SHIFT_TOLERANCE:
        return None
    parts = np.concatenate([[u.real.ravel(), u.imag.ravel()] for u in users], axis=1)
    lowest, highest = np.nanmin(parts, axis=1), np.nanmax(parts, axis=1)
    if min(lowest) < 0 or max(highest) > 1 or max(highest - lowest) < _LEAST_RANGE:
        return None
    return (
        "its real and imaginary parts lie in [0, 1], around 0.5, as data sets for CSI "
        "feedback store them. Undo that shift, as with (real - 0.5) + 1j * (imag - "
        "0.5), and then the scaling, which changes the gain"
    )
