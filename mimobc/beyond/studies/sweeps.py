"""Many independent designs on an executor, saved as they finish."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mimobc.paper.checks import LIMITS, check_limit

from .. import VERSION
from ..api import minimize_power
from ..errors import InfeasibleError
from ..inputs.array_likes import real_if_close
from ..inputs.channels import paper_channels, rayleigh_channels
from ..inputs.checks import Array, checked_count, checked_sizes
from ..inputs.limits import by_label, checked_groups
from ..inputs.request import Request, checked_request, count_check_samples
from ..numerics import controlled_numerics
from ..parallel.jobs import on_one_thread, progress_bar
from ..parallel.store import FORMAT_VERSION, computed_records
from ..passes.rates import average_rates
from ..solver.dispatch import check_range, design_for
from .fresh import fresh_channels
from .stored_points import (
    OUTCOME,
    Row,
    point_file,
    point_key,
    point_label,
    stored_points,
)

FRESH_SAMPLES = 4000  # measure a delivered share to about 0.5 %
_MODEL = dict(paper_channels.__kwdefaults__ or {})
_SIZES = ("users", "samples", "rx", "tx")
_DEFAULTS = dict(minimize_power.__kwdefaults__ or {})
_SOLVER = {"rates", *_DEFAULTS} - {"progress", "power"}


def sweep(
    settings: Iterable[Mapping[str, Any]],
    *,
    draws: int,
    seed: int = 0,
    executor: Any = None,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> list[Row]:
    """Design for every setting on each of `draws` channels.

    Args:
        settings: Each holds `rates`, and any options of `paper_channels` and
            `minimize_power`. With `model="rayleigh"`, H = √(1 - e) H̄ + √e H̃ for two
            i.i.d. Gaussian matrices, and `error_variance` is the unknown share e.
            A design gets all of `samples`; at least 4000 further ones set its margin.
        draws: Every setting sees the channel seeds `seed`, `seed` + 1, and so on.
        seed: That of the first channel draw.
        executor: Any `concurrent.futures` executor, or a Dask client.
        workers: How many processes to start without an executor; one per core by
            default.
        store: A folder for finished points. Those of the same setting and channel
            seed are not computed again.
        progress: Whether to show a progress bar.

    Returns:
        One row for each setting and draw, in that order. A row holds the setting,
        `channel_seed`, `status` ("ok", "not converged" or "infeasible"), `power_db`
        (None if infeasible), the `fraction` of the targets reached, the least share
        of a target that is `delivered` on fresh samples (None if infeasible, or if
        version 0.1 stored the point), and `format_version`.

    Raises:
        ValueError: A setting or an argument is bad. All are checked before any work.
            Infeasible targets are no error.
        OSError: The `store` cannot be read or written.
        RuntimeError: A stored point is from a newer release.
        ConnectionError: The executor dropped its work. Stored points are kept.

    Warns:
        UserWarning: As in `minimize_power`.
    """
    first = checked_count("seed", seed, least=0)
    seeds = range(first, first + checked_count("draws", draws))
    settings, plain = list(settings), []
    check_limit("settings × draws", len(settings) * len(seeds), LIMITS["draws"])
    for index, setting in enumerate(settings):
        plain.append(_plain_setting(setting))
        if doubt := _checked_setting(index, plain[-1], first).doubt:
            warnings.warn(doubt, stacklevel=2)
    points = [(setting, draw) for setting in plain for draw in seeds]
    keyed = {point_key(*point): point for point in points}
    files, done = {}, {}
    if store is not None:
        files = {key: point_file(store, key) for key in keyed}
        done = stored_points(store, keyed)
    missing = {key: point for key, point in keyed.items() if key not in done}
    with progress_bar(len(keyed), " designs", shown=progress, initial=len(done)) as bar:
        done |= computed_records(
            design_point, missing, files, point_label, bar, executor, workers
        )
    names = sorted({name for setting in plain for name in setting})
    return [
        {name: setting.get(name) for name in names}
        | {"channel_seed": draw}
        | {
            name: done[point_key(setting, draw)]["outcome"].get(name)
            for name in OUTCOME
        }
        | {"format_version": FORMAT_VERSION}
        for setting, draw in points
    ]


def _checked_setting(index: int, setting: Row, seed: int) -> Request:
    """Raise now what its first design would raise, perhaps only after hours."""
    try:
        sizes = checked_sizes(**{name: (_MODEL | setting)[name] for name in _SIZES})
        further = _check_samples(_DEFAULTS | setting) + FRESH_SAMPLES
        checked_sizes(**sizes | {"samples": sizes["samples"] + further})
        channels = _drawn(setting, seed, further=1)[0]
        with controlled_numerics():
            given = {**_DEFAULTS, **setting, "check_samples": 1}
            problem, request = checked_request(channels, given)
            check_range(problem, request)
    except ValueError as error:
        raise ValueError(f"the setting at index {index}: {error}") from None
    return request


def design_point(setting: Row, channel_seed: int) -> Row:
    """Design for a sweep's point, and round off the digits in which CPUs differ."""
    given = _DEFAULTS | setting
    count = given["check_samples"] = _check_samples(given)
    channels, further = _drawn(setting, channel_seed, count + FRESH_SAMPLES)
    check, fresh = further[:, :count], further[:, count:]
    try:
        with controlled_numerics(), on_one_thread():
            problem, request = checked_request(np.hstack([channels, check]), given)
            design, doubts = design_for(problem, request, progress=False)
    except InfeasibleError as error:
        failure = {"status": "infeasible", "fraction": error.fraction}
        return {"version": VERSION, "outcome": dict.fromkeys(OUTCOME) | failure}
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=1)
    served = design.targets > 0
    shares = average_rates(fresh, design)[served] / design.targets[served]
    found = {
        "status": "ok" if design.converged else "not converged",
        "power_db": round(design.power_db, 4),
        "fraction": 1.0,
        "delivered": round(float(min(shares, default=1)), 3),
    }
    return {"version": VERSION, "outcome": found}


def _check_samples(given: Row) -> int:
    """Return how many samples set a point's margin. A known channel needs none."""
    samples = checked_count("samples", given.get("samples", _MODEL["samples"]))
    is_known = samples == 1 and given.get("error_variance") == 0
    return 0 if is_known else count_check_samples(given["confidence"], samples)


def _drawn(setting: Mapping[str, Any], seed: int, further: int) -> tuple[Array, Array]:
    """The samples to design on, and fresh ones of the same distribution."""
    sizes = {name: value for name, value in setting.items() if name in _MODEL}
    used = checked_count("samples", sizes.pop("samples", _MODEL["samples"]))
    model = setting.get("model", "paper")
    if model == "rayleigh":
        both = rayleigh_channels(seed, samples=used + further, **sizes)
        return both[:, :used], both[:, used:]
    if model != "paper":
        raise ValueError(f'model must be "paper" or "rayleigh"; got {model!r}')
    channels = paper_channels(seed, samples=used, **sizes)
    return channels, fresh_channels(seed, used=used, samples=further, **sizes)


def _plain_setting(setting: Mapping[str, Any]) -> Row:
    """Return the setting as JSON would, with 3.0 as 3, so that it has one key."""
    known = {*_MODEL, *_SOLVER, "model"}
    if (
        not isinstance(setting, Mapping)
        or "rates" not in setting
        or setting.keys() - known
    ):
        raise ValueError(
            f"a setting is a dict with rates and any of {', '.join(sorted(known))}; "
            f"got {setting!r}"
        )
    if "power_limits" in setting:
        tx = checked_count("tx", setting.get("tx", _MODEL["tx"]))
        groups = checked_groups(setting.get("antenna_groups"), tx)
        limits = by_label(setting["power_limits"], groups)
        setting = {**setting, "power_limits": limits}
    try:
        text = json.dumps(dict(setting), default=_as_real_numbers)
    except (AttributeError, TypeError):
        raise ValueError(
            f"a setting holds real numbers and text; got {setting!r}"
        ) from None
    return dict(json.loads(text, parse_float=_whole_if_possible))


def _as_real_numbers(value: Any) -> Any:
    value = real_if_close(value)
    return value if isinstance(value, float) else value.tolist()


def _whole_if_possible(number: str) -> float:
    return int(float(number)) if number.endswith(".0") else float(number)
