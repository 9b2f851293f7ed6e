"""Many slow calls at once, for the notebooks that count how often something happens."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ..core.executors import completed
from ..core.numerics import controlled_numerics

Result = TypeVar("Result")


def on_all_cores(
    function: Callable[..., Result], calls: Iterable[dict[str, Any]]
) -> list[Result]:
    """`[function(**call) for call in calls]`, with one process for each core."""
    jobs = {index: (function, call) for index, call in enumerate(calls)}
    found = dict(completed(_on_one_thread, jobs, None, None))
    return [found[index] for index in jobs]


def _on_one_thread(function: Callable[..., Result], call: dict[str, Any]) -> Result:
    with controlled_numerics():
        return function(**call)
