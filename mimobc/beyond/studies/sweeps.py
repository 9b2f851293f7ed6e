"""Many independent designs on an executor, saved as they finish."""

import hashlib
import inspect
import json
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mimobc.plots.typed_text import typed_path

from .. import VERSION
from ..api import minimize_power
from ..errors import InfeasibleError
from ..inputs.array_likes import real_if_close, strict_json
from ..inputs.channels import paper_channels, rayleigh_channels
from ..inputs.checks import Array, checked_count
from ..inputs.limits import by_label, checked_groups
from ..inputs.request import Request, checked_request
from ..numerics import controlled_numerics
from ..parallel.jobs import progress_bar
from ..parallel.store import FORMAT_VERSION, computed_records, stored_records
from ..passes.rates import average_rates
from ..solver.dispatch import check_range, design_for
from ..solver.search.multistart import batch
from .fresh import fresh_channels

Row = dict[str, Any]
FRESH_SAMPLES = 4000  # measure a delivered share to about 0.5 %
_OUTCOME = ("status", "power_db", "fraction", "delivered")
_MODEL = inspect.signature(paper_channels).parameters.keys() - {"seed"}
_DEFAULT_TX = inspect.signature(paper_channels).parameters["tx"].default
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
        UserWarning: Points of another version are reused; or as in `minimize_power`.
    """
    first = checked_count("seed", seed, least=0)
    seeds = range(first, first + checked_count("draws", draws))
    plain = []
    for index, setting in enumerate(settings):
        plain.append(_plain_setting(setting))
        for doubt in _checked_setting(index, setting, first).doubts:
            warnings.warn(doubt, stacklevel=2)
    points = [(setting, draw) for setting in plain for draw in seeds]
    keyed = {_key(*point): point for point in points}
    files = {} if store is None else {key: _file(store, key) for key in keyed}
    stored = stored_records(files, "version", "point", "outcome")
    done = {key: record for key, record in stored.items() if _is_whole(key, record)}
    versions = sorted({str(found["version"]) for found in done.values()} - {VERSION})
    if versions:
        warnings.warn(
            f"reusing points that mimobc {', '.join(versions)} computed; to compute "
            f"them with {VERSION}, use another folder",
            stacklevel=2,
        )
    missing = {key: point for key, point in keyed.items() if key not in done}
    with progress_bar(len(keyed), " designs", shown=progress, initial=len(done)) as bar:
        done |= computed_records(
            design_point, missing, files, _label, bar, executor, workers
        )
    names = sorted({name for setting in plain for name in setting})
    return [
        {name: setting.get(name) for name in names}
        | {"channel_seed": draw}
        | {name: done[_key(setting, draw)]["outcome"].get(name) for name in _OUTCOME}
        | {"format_version": FORMAT_VERSION}
        for setting, draw in points
    ]


def _checked_setting(index: int, setting: Mapping[str, Any], seed: int) -> Request:
    """Raise now what its first design would raise, perhaps only after hours."""
    try:
        channels, _ = _drawn(setting, seed, fresh_samples=1)
        with controlled_numerics():
            problem, request = checked_request(channels, {**_DEFAULTS, **setting})
            check_range(problem, request)
    except ValueError as error:
        raise ValueError(f"the setting at index {index}: {error}") from None
    return request


def design_point(setting: Row, channel_seed: int) -> Row:
    """Design for a sweep's point, and round off the digits in which CPUs differ."""
    channels, fresh = _drawn(setting, channel_seed, FRESH_SAMPLES)
    try:
        with controlled_numerics(), batch(worker=True):
            problem, request = checked_request(channels, _DEFAULTS | setting)
            design, doubts = design_for(problem, request, progress=False)
    except InfeasibleError as error:
        failure = {"status": "infeasible", "fraction": error.fraction}
        return {"version": VERSION, "outcome": dict.fromkeys(_OUTCOME) | failure}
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


def _drawn(
    setting: Mapping[str, Any], seed: int, fresh_samples: int
) -> tuple[Array, Array]:
    """The samples to design on, and fresh ones of the same distribution."""
    sizes = {name: value for name, value in setting.items() if name in _MODEL}
    used = checked_count("samples", sizes.pop("samples", 1000))
    model = setting.get("model", "paper")
    if model == "rayleigh":
        both = rayleigh_channels(seed, samples=used + fresh_samples, **sizes)
        return both[:, :used], both[:, used:]
    if model != "paper":
        raise ValueError(f'model must be "paper" or "rayleigh"; got {model!r}')
    channels = paper_channels(seed, samples=used, **sizes)
    return channels, fresh_channels(seed, used=used, samples=fresh_samples, **sizes)


def _plain_setting(setting: Mapping[str, Any]) -> Row:
    """Return the setting as JSON would, with 3.0 as 3, so that it has one key."""
    known = _MODEL | _SOLVER | {"model"}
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
        tx = checked_count("tx", setting.get("tx", _DEFAULT_TX))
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


def _key(setting: Row, channel_seed: int) -> str:
    return json.dumps(
        {"setting": setting, "channel_seed": channel_seed}, sort_keys=True
    )


def _label(key: str) -> Row:
    return {"point": json.loads(key)}


def _is_whole(key: str, record: Row) -> bool:
    """Return whether a stored record is of this point, and has its outcome."""
    # A file may have Infinity or null for an infinite limit, and may lack `delivered`.
    is_this_point = strict_json(record["point"]) == strict_json(json.loads(key))
    outcome, needed = record["outcome"], set(_OUTCOME) - {"delivered"}
    return is_this_point and isinstance(outcome, dict) and needed <= outcome.keys()


def _file(store: str | os.PathLike[str], key: str) -> Path:
    return typed_path(store) / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"
