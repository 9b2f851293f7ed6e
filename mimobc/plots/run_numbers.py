"""What a run's summary and its beams show. The live page has no Matplotlib."""

import numpy as np

from .. import paper
from ..paper.model import Array
from .display import bits, decibels


def headline(run: paper.Result) -> str:
    """Return a sentence with the run's final power."""
    return f"Algorithm 1 ends at {decibels(run.power[-1]):.2f} dB"


def user_columns(channels: Array, run: paper.Result) -> dict[str, list[str]]:
    """Return the columns of a table of what each user gets."""
    splits = paper.per_user(run.targets[-1], run.precoders)
    rates = paper.average_rates(channels, run.precoders)
    return {
        "user": [str(k + 1) for k in range(len(splits))],
        "target (bit)": [bits(split.sum()) for split in splits],
        "rate (bit)": list(map(bits, rates)),
        "streams on": [f"{np.count_nonzero(s)} of {len(s)}" for s in splits],
    }


def start_notes(run: paper.Result) -> list[str]:
    """Return a sentence for each way in which the run's first point is unusual."""
    notes = []
    if run.split_changed:
        notes.append("Iteration 0 is not the split of line 1, which was out of reach.")
    if len(run.power) == 1:
        notes.append("The run accepted no step, so it has only one point.")
    return notes


def beams_db(P_k: Array, angles: Array) -> Array:
    """Return what each stream of an (N, d_k) precoder radiates, (angles, d_k)."""
    return decibels(abs(_steering(angles, len(P_k)) @ P_k) ** 2)


def mean_directions(H_k: Array, angles: Array) -> Array:
    """Return the angles of the plane waves that best fit the mean of (M, rx, N) H_k.

    This is the method MUSIC: the waves lie in the space of the mean's rows.
    """
    samples, rx, tx = H_k.shape
    _, gains, rows = np.linalg.svd(H_k.mean(axis=0), full_matrices=False)
    # Averaging leaves an error whose largest singular value is about this.
    error = np.sqrt(H_k.var(axis=0).mean() / samples) * (np.sqrt(rx) + np.sqrt(tx))
    count = min((gains > max(1.5 * error, 0.01 * gains[0])).sum(), tx - 1)
    fit = np.linalg.norm(_steering(angles[:-1], tx) @ rows[:count].conj().T, axis=1)
    peaks = np.flatnonzero((fit > np.roll(fit, 1)) & (fit >= np.roll(fit, -1)))
    return angles[peaks[np.argsort(-fit[peaks])[:count]]]


def _steering(degrees: Array, tx: int) -> Array:
    """Return (angles, tx) steering vectors, for antennas half a wavelength apart."""
    return np.exp(1j * np.pi * np.outer(np.sin(np.radians(degrees)), range(tx)))
