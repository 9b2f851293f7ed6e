"""The first call of every notebook: check its parameters, and set the plot style."""

from typing import Any

import matplotlib.pyplot as plt

from .plots import STYLE
from .typed_text import numbers


def start(namespace: dict[str, Any]) -> None:
    """Hold what papermill injected against the parameters cell; pass `globals()`.

    papermill only warns of an unknown name, and hands over lists and 1e-5 as text.
    Here each value takes its default's type, and a wrong name or value is an error.
    """
    cells = namespace.get("In", [])
    for defaults, injected in zip(cells, cells[1:], strict=False):
        if injected.startswith("# Parameters\n"):
            namespace |= checked_parameters(_assigned(defaults), _assigned(injected))
    plt.close(plt.figure())  # starts the inline backend, which shows returned figures
    plt.style.use(STYLE)


def _assigned(cell: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    exec(cell, {}, values)  # the notebook's own cell, which has just run
    return values


def checked_parameters(
    defaults: dict[str, Any], given: dict[str, Any]
) -> dict[str, Any]:
    """The given values, each in the type of its default."""
    for name in given.keys() - defaults.keys():
        raise ValueError(
            f"unknown parameter {name!r}; expected one of {', '.join(defaults)}"
        )
    return {name: _like(name, defaults[name], value) for name, value in given.items()}


def _like(name: str, default: Any, value: Any) -> Any:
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
    try:
        values = numbers(str(value))
    except ValueError:
        values = []
    if isinstance(default, list) and values:
        return values
    if len(values) == 1 and isinstance(values[0], (int, type(default))):
        return type(default)(values[0])
    kind = {int: "a whole number", float: "a number", list: "a list of numbers"}
    raise ValueError(f"parameter {name} must be {kind[type(default)]}; got {value!r}")
