"""The results of finished calls, kept in a folder for a run that is interrupted."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from mimobc.plots.atomic import atomic_write

from ..inputs.array_likes import strict_json

FORMAT_VERSION = 1


def keep(file: Path, call: dict[str, Any], result: Any) -> Any:
    """Write the call and its result. Return the result as `kept` will read it."""
    record = {"format_version": FORMAT_VERSION, "call": call, "result": result}
    try:
        text = strict_json(record)
    except (AttributeError, TypeError):
        raise ValueError(
            f"store keeps only real numbers and text; got {call!r} and {result!r}"
        ) from None
    with atomic_write(file) as stream:
        stream.write(text.encode())
    return json.loads(text)["result"]


def kept(files: list[Path]) -> dict[int, Any]:
    """Return the results by their file's index. A damaged file counts as none."""
    results = {}
    for index, file in enumerate(files):
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            record = json.loads(file.read_bytes())
            if record["format_version"] == FORMAT_VERSION:
                results[index] = record["result"]
    return results
