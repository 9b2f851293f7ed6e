"""The files of a sweep's points. Each is named by a digest of its key.

A key leaves no default open whose meaning has changed. Up to version 0.2.0, a setting
without `confidence` stood for None, and one without `streams` for min(rx, tx). A list
of limits went by the sorted labels, so the same limits in a dict find its points.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from mimobc.plots.typed_text import typed_path

from ..inputs.array_likes import strict_json
from ..inputs.channels import paper_channels
from ..inputs.limits import checked_groups
from ..inputs.request import CONFIDENCE, may_add_streams
from ..parallel.store import stored_records

Row = dict[str, Any]
Store = str | os.PathLike[str]
OUTCOME = ("status", "power_db", "fraction", "delivered")


def point_key(setting: Row, channel_seed: int) -> str:
    """Return the text that names one setting on one channel draw."""
    complete = {"confidence": CONFIDENCE} | setting
    if complete["confidence"] is not None:
        complete["margin_from"] = "further samples"
    if may_add_streams(setting):
        complete["streams"] = "as many as pay"
    return _as_text(complete, channel_seed)


def point_label(key: str) -> Row:
    """Return what a file says of its point."""
    return {"point": json.loads(key)}


def point_file(store: Store, key: str) -> Path:
    """Return the file of this key."""
    return typed_path(store) / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"


def stored_points(
    store: Store, points: Mapping[str, tuple[Row, int]]
) -> dict[str, Row]:
    """Return the whole records that the store has of these settings and seeds."""
    found: dict[str, Row] = {}
    for key, (setting, seed) in points.items():
        earlier = [_as_text(same, seed) for same in _under_old_defaults(setting)]
        files = {name: point_file(store, name) for name in (key, *earlier)}
        for name, record in stored_records(files, "point", "outcome").items():
            if _is_whole(name, record):
                found.setdefault(key, record)
    return found


def _under_old_defaults(setting: Row) -> Iterator[Row]:
    """Yield each way in which version 0.2.0 or an earlier one wrote this setting."""
    if "confidence" not in setting or may_add_streams(setting):
        return
    confidences: list[Row] = [{"confidence": setting["confidence"]}]
    if setting["confidence"] is None:
        confidences.append({})
    sizes = (paper_channels.__kwdefaults__ or {}) | setting
    count = setting.get("streams")
    counts: list[Row] = [{"streams": count}]
    if count is None or np.all(np.array(count) == min(sizes["rx"], sizes["tx"])):
        counts += [{}, {"streams": None}]
    rest = {n: v for n, v in setting.items() if n not in ("confidence", "streams")}
    limits: list[Row] = [{}]
    if isinstance(by_label := setting.get("power_limits"), dict):
        groups = checked_groups(setting["antenna_groups"], sizes["tx"])
        labels = sorted(set(groups or ()))
        limits.append({"power_limits": [by_label[str(label)] for label in labels]})
    for confidence, streams, same_limits in product(confidences, counts, limits):
        yield rest | confidence | streams | same_limits


def _as_text(setting: Row, channel_seed: int) -> str:
    point = {"setting": setting, "channel_seed": channel_seed}
    return json.dumps(point, sort_keys=True)


def _is_whole(key: str, record: Row) -> bool:
    """Return whether a stored record is of this point, and has its outcome."""
    # A file may have Infinity or null for an infinite limit, and may lack `delivered`.
    is_this_point = strict_json(record["point"]) == strict_json(json.loads(key))
    outcome, needed = record["outcome"], set(OUTCOME) - {"delivered"}
    return is_this_point and isinstance(outcome, dict) and needed <= outcome.keys()
