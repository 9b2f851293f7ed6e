"""The layouts of known tools, and where a file may be read in two ways."""

import math

import numpy as np

from ..inputs.checks import Array
from .readers.variables import Variable

Names = tuple[str, ...]
PRESETS = {
    "sionna": ("sample", "user", "rx", "tx", "tx", "sample", "sample"),
    "deepmimo": ("user", "rx", "tx", "sample"),
    "quadriga": ("rx", "tx", "sample", "sample"),
}
# In an uplink it is Sionna's transmitters that are the users.
_SIONNA_UPLINK = ("sample", "rx", "rx", "user", "tx", "sample", "sample")
FREQUENCY_RESPONSE = "Sionna's cir_to_ofdm_channel or Paths.cfr, QuaDRiGa's fr()"


def readings(preset: str, found: Variable, uplink: bool) -> list[Names]:
    """The axes that a preset stands for here; then any others that it may mean."""
    usual, ndim = PRESETS[preset], found.ndim
    if preset == "sionna":
        return _sionna(_SIONNA_UPLINK if uplink else usual, found)
    if preset == "quadriga":
        if found.is_cell:
            return [("user", *["sample"] * found.cell_axes, *usual)]
        return [usual[:3] if ndim == 3 else usual]  # perhaps a single snapshot
    if ndim == 5:  # version 4 may add time; MATLAB's 5GNR has symbols first
        symbols_first = [("user", "sample", *usual[1:])] if found.is_cell else []
        return [(*usual, "sample"), *symbols_first]
    if ndim >= 4 or not found.from_matlab:
        return [usual]
    if found.is_cell:  # version 1 has no rx axis
        return [usual, ("user", "tx", "sample")]
    return [usual, usual[-ndim:]]  # one user's array


def _sionna(ofdm: Names, found: Variable) -> list[Names]:
    ray_traced, shape = ofdm[1:], found.shapes[0]  # Sionna RT has no batch axis
    if found.is_cell:
        return [ofdm]
    if not found.is_complex and shape[:1] == (2,) and len(shape) in (7, 8):
        return [("complex", *ofdm[8 - len(shape) :])]
    if len(shape) >= 7 or not found.from_matlab:
        return [ray_traced if len(shape) == 6 else ofdm]
    # MATLAB may have dropped the last axis. Most scenes have one transmitter.
    if len(shape) == 6 and shape[2] == 1 < shape[3]:
        return [ray_traced] if shape[4] == 1 else [ray_traced, ofdm]
    return [ofdm, ray_traced]


def path_axis(preset: str, names: Names) -> int:
    """The axis on which this tool has its paths, in an array of path coefficients."""
    if preset == "sionna":
        return len(names) - 2
    return len(names) - names[::-1].index("tx")


def looks_like_paths(arrays: list[Array], axis: int) -> bool:
    """Whether the entries along an axis are unrelated, and of very unequal strength.

    Neighbouring subcarriers or symbols are alike, or else at least equally strong.
    """
    profiles, likeness, unevenness = [], [], []
    for array in arrays[:64]:
        if axis >= array.ndim or array.shape[axis] < 2:
            continue
        rows = np.moveaxis(array, axis, 0)
        # Thinned, so that a large file costs no memory.
        rows = rows[(slice(None), *(slice(0, 16) for _ in rows.shape[1:]))]
        rows = np.nan_to_num(rows.astype(complex), posinf=0, neginf=0)
        columns = rows.reshape(len(rows), -1)
        power = (abs(columns) ** 2).sum(axis=0)
        if power.any():
            columns = columns[:, power > 0] / np.sqrt(power[power > 0])
            profiles.append((abs(columns) ** 2).mean(axis=1))
            steps = (columns[1:] * columns[:-1].conj()).sum(axis=0)
            likeness.append(abs(steps).mean() * len(rows) / (len(rows) - 1))
            unevenness.append(_beyond_fading(columns))
    if not profiles or np.mean(likeness) > 0.6:
        return False
    if np.mean(unevenness) > 3:
        return True
    # Fading alone puts the geometric mean up to 2.5 dB under the mean.
    spread_db = np.mean([10 * np.log10(p.mean() / (p + 1e-9)).mean() for p in profiles])
    thirds = [(p[: (n := math.ceil(len(p) / 3))].sum(), p[-n:].sum()) for p in profiles]
    first, last = np.sum(thirds, axis=0)
    return bool(spread_db > 3.5 or (spread_db > 0.5 and first > 3 * last))


def _beyond_fading(columns: Array) -> float:
    """The variance of the rows' powers, over what Rayleigh fading alone would give.

    That is tr(C²) / tr(C)² for the rows' covariance C, estimated from pairs of rows.
    """
    rows = columns[:256][columns[:256].any(axis=1)]
    norms = np.linalg.norm(rows, axis=1)
    if len(rows) < 2:
        return 0.0
    cosines = abs(rows @ rows.conj().T) / np.outer(norms, norms)
    fading = max((cosines[np.triu_indices(len(rows), 1)] ** 2).mean(), 0.02)
    return float(np.var(norms**2) / np.mean(norms**2) ** 2 / fading)
