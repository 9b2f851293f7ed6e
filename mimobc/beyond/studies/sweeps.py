"""Many independent designs on an executor, saved as they finish."""

import hashlib
import inspect
import json
import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from mimobc.plots.atomic import atomic_write, check_folder
from mimobc.plots.typed_text import typed_path

from ..api import minimize_power
from ..errors import InfeasibleError
from ..inputs.array_likes import real_if_close, strict_json
from ..inputs.channels import fresh_channels, paper_channels, rayleigh_channels
from ..inputs.checks import Array, checked_count
from ..inputs.limits import (
    Label,
    LimitsByLabel,
    by_label,
    checked_groups,
    checked_limits,
    order_doubt,
)
from ..inputs.request import checked_request
from ..numerics import controlled_numerics
from ..parallel.jobs import completed, progress_bar
from ..passes.rates import average_rates
from ..solver.dispatch import check_range
from ..solver.search.multistart import batch
from ..version import VERSION

FORMAT_VERSION = 1
Row = dict[str, Any]
FRESH_SAMPLES = 4000  # measure a delivered share to about 0.5 %
_OUTCOME = ("status", "power_db", "fraction", "delivered")
_MODEL = inspect.signature(paper_channels).parameters.keys() - {"seed"}
_DEFAULT_TX = inspect.signature(paper_channels).parameters["tx"].default
_NOT_SETTINGS = {"channels", "progress", "power"}
_SOLVER = inspect.signature(minimize_power).parameters.keys() - _NOT_SETTINGS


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
        UserWarning: Points of another version are reused, or a list of limits may be in
            the wrong order.
    """
    plain = []
    for setting in settings:
        plain.append(_plain_setting(setting))
        if doubt := _doubt_of_limits(setting):
            warnings.warn(doubt, stacklevel=2)
    first = checked_count("seed", seed, least=0)
    seeds = range(first, first + checked_count("draws", draws))
    points = [(setting, draw) for setting in plain for draw in seeds]
    keyed = {_key(*point): point for point in points}
    folder = None if store is None else typed_path(store)
    done = {key: found for key in keyed if folder and (found := _stored(folder, key))}
    versions = sorted({found["version"] for found in done.values()} - {VERSION})
    if versions:
        warnings.warn(
            f"reusing points that mimobc {', '.join(versions)} computed; to compute "
            f"them with {VERSION}, use another folder",
            stacklevel=2,
        )
    missing = {key: point for key, point in keyed.items() if key not in done}
    for index, setting in enumerate(plain):
        if left := [draw for draw in seeds if _key(setting, draw) in missing]:
            _check_setting(index, setting, left[0])
    if folder is not None and missing:
        folder.mkdir(parents=True, exist_ok=True)
        check_folder(folder)
    bar = progress_bar(len(keyed), " designs", shown=progress, initial=len(done))
    with bar, closing(completed(design_point, missing, executor, workers)) as outcomes:
        for key, outcome in outcomes:
            if folder is not None:
                _store(folder, key, outcome)
            done[key] = outcome
            bar.update()
    names = sorted({name for setting in plain for name in setting})
    return [
        {name: setting.get(name) for name in names}
        | {
            "channel_seed": draw,
            **{name: done[_key(setting, draw)].get(name) for name in _OUTCOME},
            "format_version": FORMAT_VERSION,
        }
        for setting, draw in points
    ]


def _check_setting(index: int, setting: Row, channel_seed: int) -> None:
    """Raise now what its first design would raise, perhaps only after hours."""
    given = dict(minimize_power.__kwdefaults__ or {}) | setting
    try:
        channels, _ = _drawn(setting, channel_seed, fresh_samples=1)
        with controlled_numerics():
            check_range(*checked_request(channels, given))
    except ValueError as error:
        raise ValueError(f"the setting at index {index}: {error}") from None


def design_point(setting: Row, channel_seed: int) -> Row:
    """Design for a sweep's point, and round off the digits in which CPUs differ."""
    channels, fresh = _drawn(setting, channel_seed, FRESH_SAMPLES)
    options = {name: value for name, value in setting.items() if name in _SOLVER}
    if options.get("antenna_groups") and isinstance(options.get("power_limits"), list):
        # `sweep` has warned of their order, in the caller's own process.
        options["power_limits"] = LimitsByLabel(options["power_limits"])
    try:
        with batch(worker=True):
            design = minimize_power(channels, **options)
    except InfeasibleError as error:
        outcome = {"status": "infeasible", "power_db": None, "fraction": error.fraction}
        return outcome | {"delivered": None, "version": VERSION}
    served = design.targets > 0
    shares = average_rates(fresh, design)[served] / design.targets[served]
    return {
        "status": "ok" if design.converged else "not converged",
        "power_db": round(design.power_db, 4),
        "fraction": 1.0,
        "delivered": round(float(min(shares, default=1)), 3),
        "version": VERSION,
    }


def _drawn(setting: Row, seed: int, fresh_samples: int) -> tuple[Array, Array]:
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
        limits = by_label(setting["power_limits"], _groups(setting))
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


def _groups(setting: Mapping[str, Any]) -> list[Label] | None:
    tx = checked_count("tx", setting.get("tx", _DEFAULT_TX))
    return checked_groups(setting.get("antenna_groups"), tx)


def _doubt_of_limits(setting: Mapping[str, Any]) -> str | None:
    if (groups := _groups(setting)) is None:
        return None
    given = setting.get("power_limits")
    return order_doubt(given, groups, checked_limits(given, groups, len(groups)))


def _whole_if_possible(number: str) -> float:
    return int(float(number)) if number.endswith(".0") else float(number)


def _key(setting: Row, channel_seed: int) -> str:
    return json.dumps(
        {"setting": setting, "channel_seed": channel_seed}, sort_keys=True
    )


def _file(folder: Path, key: str) -> Path:
    return folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"


def _store(folder: Path, key: str, outcome: Row) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "version": outcome.get("version", "0.1.0"),
    }
    record |= {"point": json.loads(key)}
    record |= {"outcome": {name: outcome.get(name) for name in _OUTCOME}}
    with atomic_write(_file(folder, key)) as stream:
        stream.write(strict_json(record).encode())


def _stored(folder: Path, key: str) -> Row | None:
    """A point's saved outcome. A damaged file counts as none, and is computed again."""
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        record = json.loads(_file(folder, key).read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            raise RuntimeError(f"{_file(folder, key)} was written by a newer mimobc")
        # Earlier releases wrote Infinity where a limit is now null.
        if strict_json(record["point"]) == strict_json(json.loads(key)):
            outcome = {"delivered": None} | record["outcome"]  # 0.1 did not measure it
            found = {name: outcome[name] for name in _OUTCOME}
            return found | {"version": str(record["version"])}
    return None
