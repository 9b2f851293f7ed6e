"""What a run's summary and its beams show. The live page has no Matplotlib."""

import numpy as np

from .. import paper
from ..paper.model import Array, PerUser, linear_sample_rates, user_sums
from .display import bits, decibels

RECEIVERS = {
    "joint": ("joint decoding", paper.sample_rates),
    "linear": ("linear receivers", linear_sample_rates),
}
_ROUNDING = 1e-6  # of a target; a known channel gives exactly its target


def headline(run: paper.Result) -> str:
    """Return a sentence with the run's final power."""
    return f"Algorithm 1 ends at {decibels(run.power[-1]):.2f} dB"


def user_columns(channels: PerUser, run: paper.Result) -> dict[str, list[str]]:
    """Return the columns of a table of what each user gets."""
    splits = paper.per_user(run.targets[-1], run.precoders)
    rates = paper.average_rates(channels, run.precoders)
    return {
        "user": [str(k + 1) for k in range(len(splits))],
        "target (bit)": list(map(bits, _asked_rates(run))),
        "rate (bit)": list(map(bits, rates)),
        "streams on": [f"{np.count_nonzero(s)} of {len(s)}" for s in splits],
    }


def _asked_rates(run: paper.Result) -> Array:
    """Return the (users,) targets. A `Result` built by hand has only its split."""
    return user_sums(run.targets[-1], run.precoders) if run.rates is None else run.rates


def fresh_check(
    fresh: PerUser, run: paper.Result
) -> tuple[str, dict[str, list[str]], list[str]]:
    """Return a title, a table's columns and a verdict on the rates on fresh samples.

    A user that has no fresh sample is left out.
    """
    users = [k for k, H_k in enumerate(fresh) if len(H_k)]
    if not users:
        return "No fresh sample is left.", {}, ["To check the design, lower samples."]
    counts = [len(fresh[k]) for k in users]
    count = " to ".join(f"{n:,}" for n in sorted({min(counts), max(counts)}))
    targets = _asked_rates(run)[users]
    columns, verdict = {"user": [str(k + 1) for k in users]}, []
    for name, (receivers, sample_rates) in RECEIVERS.items():
        rates = [sample_rates(fresh, run.precoders, k) for k in users]
        columns[f"{name} (bit)"] = [bits(user.mean()) for user in rates]
        verdict += _misses(receivers, users, rates, targets)
    adds_up = np.allclose(user_sums(run.targets[-1], run.precoders), _asked_rates(run))
    if verdict and adds_up:
        verdict.append("The remedy is to make the design with more samples.")
    title = f"On {count} fresh sample{'s' * (max(counts) > 1)}, the rates are:"
    return title, columns, verdict or ["Each of them meets its target."]


def _misses(
    receivers: str, users: list[int], rates: list[Array], targets: Array
) -> list[str]:
    """Return a sentence on the users whose mean rates are too low, if there are any."""
    short = targets - [user.mean() for user in rates]
    missed = [str(k + 1) for k in np.array(users)[short > _ROUNDING * targets]]
    if not missed:
        return []
    who = f"user {missed[0]} misses its target by"
    if len(missed) > 1:
        names = f"{', '.join(missed[:-1])} and {missed[-1]}"
        who = f"users {names} miss their targets by up to"
    standard_errors = np.array([user.std() / np.sqrt(len(user)) for user in rates])
    doubt = ", which may be sampling error" * bool((short <= 2 * standard_errors).all())
    return [f"With {receivers}, {who} {bits(short.max())} bit{doubt}."]


def start_notes(run: paper.Result) -> list[str]:
    """Return a sentence for each way in which the run's first point is unusual."""
    notes = []
    if run.split_changed:
        notes.append("Iteration 0 is not the split of line 1, which was out of reach.")
    if _ended_in_line_2(run):
        notes.append("Line 2 had reached the final split, so there is only one point.")
    elif len(run.power) == 1:
        notes.append("The run accepted no step, so it has only one point.")
    return notes


def run_notes(run: paper.Result) -> list[str]:
    """Return the `start_notes`, with any advice, and a sentence on each restart."""
    notes = start_notes(run)
    if _ended_in_line_2(run):
        notes.append("To see some steps, try lower rates or another start.")
    for n in restarts(run):
        saved_db = decibels(run.power[n - 1] / run.power[n])
        notes.append(f"Iteration {n} is our restart, which saves {saved_db:.1f} dB.")
    return notes


def restarts(run: paper.Result) -> list[int]:
    """Return the iterations that are a restart: those that have no step size."""
    return [n for n, step in enumerate(run.steps) if n > 0 and step.step_size is None]


def was_cut_short(run: paper.Result) -> bool:
    """Return whether the run ended at `max_iterations` or `max_rounds`."""
    return "max_" in run.stop_reason


def _ended_in_line_2(run: paper.Result) -> bool:
    has_converged = not (run.faults or was_cut_short(run))
    return len(run.power) == 1 and run.split_changed and has_converged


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
