"""What notebook 5 and `mimobc figures` make of the reader's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..paper import scenario
from ..paper.checks import check_array_size

_PAPERS_RULE = {"step_size": scenario.STEP_SIZE, "threshold": scenario.THRESHOLD}


def check_source(
    file: Any, model: Mapping[str, Any], reading: Mapping[str, Any]
) -> None:
    """Raise ValueError if a parameter is set for the other source of the channels.

    `model` has keywords of `paper.draw_channels`, and `reading` those for a file.
    A model whose fresh samples would be too large is refused too.
    """
    if file and (changed := _changed(model)):
        raise ValueError(
            f"the file gives the channels and their sizes; leave out {changed[0]}"
        )
    if not file:  # now, before the samples of the design are drawn
        sizes = (scenario.draw_channels.__kwdefaults__ or {}) | dict(model)
        entries = sizes["users"] * sizes["rx"] * sizes["tx"]
        check_array_size(scenario.FRESH_SAMPLES * entries)
    for name, value in reading.items():
        if not file and any(np.ravel(value).tolist()):
            raise ValueError(f"{name} is for channels from a file, but file is not set")


def is_papers_scenario(
    file: Any, model: Mapping[str, Any], rates: Any, streams: int
) -> bool:
    """Return whether these are section 5's channel model, targets and streams."""
    has_its_targets = np.array_equal(rates, scenario.RATES)
    has_its_channels = not file and not _changed(model)
    return has_its_channels and has_its_targets and streams == scenario.STREAMS


def _changed(model: Mapping[str, Any]) -> list[str]:
    papers = scenario.draw_channels.__kwdefaults__ or {}
    return [name for name, value in model.items() if value != papers[name]]


def step_rule(
    is_papers: bool, step_size: Any = "", threshold: Any = ""
) -> dict[str, Any]:
    """Return s₀ and γ as keywords of `paper.iterations`, where None follows the power.

    One that is "" was not set. It is then the paper's in the paper's scenario alone.
    """
    given = {"step_size": step_size, "threshold": threshold}
    unset = _PAPERS_RULE if is_papers else {}
    return {name: unset.get(name) if x == "" else x for name, x in given.items()}


def step_rule_sentence(step_size: float | None, threshold: float | None) -> str:
    """Return a sentence that says which s₀ and γ a run has."""
    if step_size is None and threshold is None:
        return "s₀ and γ follow the power."
    if (step_size, threshold) == tuple(_PAPERS_RULE.values()):
        return f"s₀ = {step_size:g} and γ = {threshold:g}, as in the paper."
    s_0, gamma = (
        "follows the power" if x is None else f"= {x:g}" for x in (step_size, threshold)
    )
    return f"s₀ {s_0}, and γ {gamma}."
