"""The first call of every notebook: check its parameters, and set the plot style."""

import ast
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import matplotlib.pyplot as plt

from ..paper.checks import check_limits
from .atomic import check_folder
from .style import STYLE
from .typed_text import DESIGN_SUFFIXES, MARKS, numbers, typed_path, whole_number


def start(
    namespace: dict[str, Any],
    *,
    ignored: Collection[str] = (),
    automatic: Collection[str] = (),
    optional: Collection[str] = (),
) -> None:
    """Hold what papermill injected against the parameters cell; pass `globals()`.

    papermill only warns of an unknown name, and hands over lists and 1e-5 as text.
    Here each value takes its default's type, and a wrong name, value or size is an
    error. No cell is run again: the defaults are read from the text of the first.
    `ignored` names parameters that are accepted and have no effect.
    `automatic` names numbers that may also be "auto", which becomes None, or "".
    `optional` names numbers that may also be "none".
    """
    cells = namespace.get("In", [])
    injected = [i for i, cell in enumerate(cells) if cell.startswith("# Parameters\n")]
    if injected and (defaults := _assigned(cells[injected[0] - 1])):
        names = _assigned(cells[injected[-1]]).keys() & namespace.keys()
        names -= {*ignored, *automatic, *optional}
        namespace |= checked_parameters(defaults, {n: namespace[n] for n in names})
    check_limits(namespace)
    for name in automatic:
        if not (isinstance(namespace[name], str) and namespace[name] == ""):
            namespace[name] = _number_or_none(name, namespace[name], "auto")
    for name in optional:
        namespace[name] = _number_or_none(name, namespace[name], "none")
    out = namespace.get("out") if injected else None
    if out and isinstance(out, str) and not out.lower().endswith(DESIGN_SUFFIXES):
        check_folder(typed_path(out))  # now, so that no work is lost to it
    plt.close(plt.figure())  # starts the inline backend, which shows returned figures
    plt.style.use(["default", STYLE])  # without the reader's matplotlibrc


def _assigned(cell: str) -> dict[str, Any]:
    """Return the names that a cell sets, with None for a value that is no literal."""
    values: dict[str, Any] = {}
    with suppress(SyntaxError):
        for line in ast.parse(cell).body:
            if isinstance(line, ast.Assign) and isinstance(line.targets[0], ast.Name):
                values[line.targets[0].id] = None
                with suppress(ValueError):
                    values[line.targets[0].id] = ast.literal_eval(line.value)
    return values


def checked_parameters(
    defaults: dict[str, Any], given: dict[str, Any]
) -> dict[str, Any]:
    """Return the given values, each in the type of its default."""
    for name in given.keys() - defaults.keys():
        raise ValueError(
            f"unknown parameter {name!r}; expected one of {', '.join(defaults)}"
        )
    return {name: _like(name, defaults[name], value) for name, value in given.items()}


def _number_or_none(name: str, value: Any, word: str) -> float | None:
    if value is None or str(value).strip().lower() == word:
        return None
    with suppress(ValueError):
        return _like(name, 1.0, value)
    raise ValueError(f"parameter {name} must be a number or {word}; got {value!r}")


def _like(name: str, default: Any, value: Any) -> Any:
    if type(default) not in (str, bool, int, float, list):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(default, str):
        if isinstance(value, list | tuple):
            return ",".join(map(str, value))
        return "" if value is None else str(value)
    if isinstance(default, bool):
        if str(value).lower() not in ("true", "false", "1", "0"):
            raise ValueError(f"parameter {name} must be true or false; got {value!r}")
        return str(value).lower() in ("true", "1")
    if isinstance(default, list) and value in ([], ""):
        return []
    with suppress(ValueError):
        if isinstance(default, int):
            # papermill has already read a typed 10.000 as 10.0.
            is_unclear = isinstance(value, float) and 0 < value < 1000
            return whole_number(f"{value:.3f}" if is_unclear else str(value))
        values = numbers(str(value), infinite=name.startswith("power_limits"))
        if isinstance(default, list):
            return values
        (number,) = values
        return float(number)
    kind = {int: "a whole number", float: "a number", list: "a list of numbers"}
    raise ValueError(
        f"parameter {name} must be {kind[type(default)]}; got {value!r}. {MARKS}"
    )
