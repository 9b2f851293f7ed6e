"""From the end of a search to precoders that surely keep every constraint."""

from dataclasses import replace

import numpy as np

from ...core.checks import Array
from ...core.problem import total_power
from ...passes.layers import layers, stream_blocks
from ..feasible_start import rounding_error
from ..preconditioner import few_samples
from .curvature import disturbance
from .sqp import Course, onto_constraints
from .task import Task, evaluate, largest_fraction

_FADED = 1e-3  # of a nat, or of a smaller target
_NEGLIGIBLE = 1e-5  # relative to the power


def finished(task: Task, course: Course) -> Array:
    """Precoders with orthogonal columns: the strongest first, faded ones at zero."""
    rotated = _orthogonal(task, course.point.precoders)
    pruned = rotated * ~_faded(task, rotated)
    cost, precoders = _exact(task, course, pruned)
    if not cost < course.costs[-1] + _NEGLIGIBLE:
        others = [(cost, precoders), _exact(task, course, rotated)]
        if course.safe:
            others.append((course.safe.cost, _orthogonal(task, course.safe.precoders)))
        cost, precoders = min(others, key=lambda pair: pair[0])
    private = sum(task.problem.streams)
    return precoders if precoders[:, private:].any() else precoders[:, :private]


def safety_margin(task: Task, precoders: Array) -> float:
    """The share of a target that covers the rounding in any check of the rates."""
    return max(1e-9, 10 * rounding_error(task.problem, precoders))


def _exact(task: Task, course: Course, precoders: Array) -> tuple[float, Array]:
    """The cost and the precoders once they are on the constraints."""
    if task.budget:
        precoders = precoders / np.sqrt(task.overload(precoders) * (1 + 1e-12))
        fraction = largest_fraction(evaluate(task, precoders).rates, task.targets)
        return -np.log(fraction) if fraction > 0 else np.inf, precoders
    moved = replace(course, point=replace(course.point, precoders=precoders))
    point = onto_constraints(task, moved, safety_margin(task, precoders))
    if point is None:
        return np.inf, precoders
    return np.log(total_power(point.precoders)), point.precoders * precoders.any(axis=0)


def _orthogonal(task: Task, precoders: Array) -> Array:
    rotated = precoders.copy()
    for own in stream_blocks(task.problem, precoders):
        rotated[:, own] @= np.linalg.svd(precoders[:, own])[2].conj().T
    return rotated


def _faded(task: Task, precoders: Array) -> Array:
    """The streams that carry next to nothing to any user, (streams,)."""
    _, mmse = disturbance(few_samples(task.problem), precoders)
    faded = np.ones(precoders.shape[1], dtype=bool)
    for i, layer in enumerate(layers(task.problem, precoders)):
        need = task.targets[i] if i < task.users else task.targets.min()
        recovered = 1 - mmse[i].diagonal().real[layer.own]
        faded[layer.own] &= recovered < _FADED * min(need, 1)
    return faded
