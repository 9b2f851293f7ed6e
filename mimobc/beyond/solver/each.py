"""A design for each channel draw: cut the draws into jobs, and gather the results."""

import warnings
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InfeasibleError
from ..inputs.checks import DRAW_AXES
from ..inputs.draws import Draws, checked_draws, in_draw
from ..inputs.numbering import current_numbering, numbered_as
from ..inputs.problem import OutOfRange, Problem, prepare
from ..inputs.request import (
    Arguments,
    Request,
    by_user_labels,
    check_enough_samples,
    checked_request,
    count_check_samples,
)
from ..numerics import controlled_numerics
from ..parallel.jobs import completed, completed_here_first, on_one_thread, progress_bar
from ..passes.averages import active_pass
from ..results.draw_designs import Designs
from ..results.filling import blank_designs, with_design, with_part
from .dispatch import design_for
from .known.solve import has_known_rows, known_designs

# Known channels are solved many at a time. A batch is counted in channel entries.
_FEWEST_ENTRIES, _MOST_ENTRIES = 2**11, 2**16  # for Python's overhead, and the cache
_FEWEST_BATCHES = 6  # so that a batch's working memory stays below the input's size

Doubts = dict[int, list[Warning]]  # by draw


@dataclass(frozen=True, eq=False)
class _Task:
    """What all jobs share. It travels to the workers."""

    request: Request
    tx: int
    batched: bool
    numbering: Sequence[int] | None


def design_each(given: Arguments) -> Designs:
    """Design for each draw by itself, and give the warnings.

    They point at the caller's line, above this and the public function.
    """
    given = by_user_labels(given, given["draws"], DRAW_AXES)
    names = ("draws", "error_variance", "samples", "seed", "error_seeds")
    draws = checked_draws(*(given[name] for name in names))
    executor, workers = given["executor"], given["workers"]
    with controlled_numerics():
        task = _checked_task(draws, given)
    if task.request.doubt:
        warnings.warn(task.request.doubt, stacklevel=3)
    size = _batch_size(len(draws), task)
    firsts = range(0, len(draws), size)
    jobs = {first: (draws.part(first, size), task) for first in firsts}
    if executor is None:
        if not task.batched:
            active_pass()  # so that loading the kernel does not count as a draw's time
        here = _design_part if workers is None else _design_part_on_one_thread
        results = completed_here_first(here, _design_part_on_one_thread, jobs, workers)
    else:
        results = completed(_design_part_on_one_thread, jobs, executor, workers)

    settings = task.request.settings | _error_settings(draws)
    designs = blank_designs(len(draws), task.tx, task.request.streams, settings)
    doubts: Doubts = {}
    bar = progress_bar(len(draws), " draws", shown=given["progress"], delay=1)
    latest = None
    try:
        with bar, closing(results):
            for first, (part, own_doubts) in results:
                latest = first, part
                designs = with_part(designs, *latest)
                doubts |= {first + draw: found for draw, found in own_doubts.items()}
                bar.update(len(part))
    except BaseException as error:  # such as Ctrl-C, or a killed worker
        if latest:  # it may have been put in only half way
            designs = with_part(designs, *latest)
        _hand_back(designs, error)
        with suppress(Warning):  # one that is raised must not replace the error
            for summary in _summaries(doubts, int(designs.finished.sum())):
                warnings.warn(summary, stacklevel=3)
        raise

    # Like the single call, refuse a request if that call would refuse every draw.
    if sum(isinstance(e, ValueError) for e in designs.errors.values()) == len(draws):
        raise designs.errors[0]
    for summary in _summaries(doubts, len(draws)):
        warnings.warn(summary, stacklevel=3)
    return designs


def _hand_back(designs: Designs, error: BaseException) -> None:
    """Attach the finished designs to the error.

    It keeps its class, so that Ctrl-C still ends a program.
    """
    vars(error)["designs"] = designs
    if count := designs.finished.sum():
        error.add_note(
            f"{count} of {len(designs)} draws were finished. They are in this error's "
            "attribute designs; in a notebook, that is sys.last_value.designs"
        )


def _checked_task(draws: Draws, given: Arguments) -> _Task:
    """Return what all jobs share, and refuse bad options before any work is done."""
    problem, request = _checked_on_a_usable_draw(draws, given)
    is_ragged = isinstance(draws.given, list)
    if is_ragged and request.options.confidence and draws.samples is None:
        for draw, channels in enumerate(draws.given):
            with in_draw(draw):
                check_enough_samples(channels, request.rates)
    shapes = [channel.shape for channel in problem.channels]
    is_convex = has_known_rows(shapes, request) and not request.options.common_streams
    batched = is_convex and not is_ragged and draws.samples is None
    return _Task(request, problem.tx, batched, current_numbering())


def _checked_on_a_usable_draw(
    draws: Draws, given: Arguments
) -> tuple[Problem, Request]:
    count = 0
    if draws.samples is not None:
        count = count_check_samples(given["confidence"], max(draws.samples))
    given = {**given, "check_samples": count}
    for draw in range(len(draws)):
        with suppress(OutOfRange):
            return checked_request(draws.channels(draw, count), given)
    return checked_request(draws.channels(0, count), given)  # which says why


def _batch_size(draws: int, task: _Task) -> int:
    """The draws of one job. That does not depend on where the jobs run."""
    if not task.batched:
        return 1
    users = len(task.request.rates)
    entries = draws * users * task.tx // _FEWEST_BATCHES
    entries = min(max(entries, _FEWEST_ENTRIES), _MOST_ENTRIES)
    if task.request.options.power_limits is None:
        return max(entries // (users * max(users, task.tx)), 1)
    return max(entries // (users + task.tx) ** 2, 1)  # the size of the prices' Hessian


def _error_settings(draws: Draws) -> dict[str, Any]:
    if draws.error_variances is None:
        return {}
    each = [[user.tolist() for user in draw] for draw in draws.error_variances]
    is_same = all(draw == each[0] for draw in each)
    settings = {
        "error_variance": each[0] if is_same else each,
        "samples": draws.samples,
    }
    is_by_index = isinstance(draws.seeds, range)
    return settings if is_by_index else settings | {"error_seeds": draws.seeds}


def _design_part(draws: Draws, task: _Task) -> tuple[Designs, Doubts]:
    """Design one job's draws: as a batch if possible, and the rest one by one."""
    request, doubts = task.request, {}
    with controlled_numerics(), numbered_as(task.numbering):
        if task.batched:
            designs = known_designs(np.asarray(draws.given)[:, :, 0, 0], request)
        else:
            designs = blank_designs(
                len(draws), task.tx, request.streams, request.settings
            )
        for draw in np.flatnonzero(~designs.feasible).tolist():
            if draw not in designs.errors:
                designs, doubts[draw] = _design_one(draws, draw, request, designs)
    return designs, doubts


def _design_part_on_one_thread(draws: Draws, task: _Task) -> tuple[Designs, Doubts]:
    with on_one_thread():
        return _design_part(draws, task)


def _design_one(
    draws: Draws, draw: int, request: Request, designs: Designs
) -> tuple[Designs, list[Warning]]:
    """Return `designs` with the draw's design or its error, and the draw's warnings."""
    try:
        problem = prepare(
            draws.channels(draw, request.check_samples),
            streams=request.streams,
            noise=request.noise,
        )
        design, doubts = design_for(problem, request, progress=False)
    except InfeasibleError as error:
        # A new error, since this one's traceback would keep the draw's samples.
        designs.errors[draw] = InfeasibleError(*error.args)
        return designs, []
    except ValueError as error:
        designs.errors[draw] = ValueError(str(error))
        return designs, [UserWarning(f"there is no design, since {error}")]
    return with_design(designs, draw, design), doubts


def _summaries(doubts: Doubts, total: int) -> list[Warning]:
    """Return one warning of each kind, with its count and its first case."""
    by_kind: dict[type[Warning], list[tuple[int, Warning]]] = {}
    for draw in sorted(doubts):
        for doubt in doubts[draw]:
            by_kind.setdefault(type(doubt), []).append((draw, doubt))
    summaries = []
    for kind, cases in by_kind.items():
        draw, doubt = cases[0]
        count = f"in {len(cases)} of {total} draws, first at index {draw}"
        summaries.append(kind(f"{count}: {doubt}"))
    return summaries
