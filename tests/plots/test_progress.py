"""What a reader sees while Algorithm 1 runs."""

import io
import re
import threading
import time

import numpy as np
import pytest

from mimobc import paper
from mimobc.plots import progress, settings


def steps_at(*powers_db):
    for power_db in powers_db:
        yield paper.Step(np.ones(1), 10 ** (power_db / 10), [], np.ones(1), None, 0)


def watched(steps, **options):
    class Run:
        def __iter__(self):
            return steps

        def result(self):
            return "the result"

    return progress.watch(Run(), **options)


def test_a_long_run_shows_its_iteration_and_power_and_erases_them(monkeypatch):
    monkeypatch.setattr(progress, "SILENT_SECONDS", 0.01)
    stream = io.StringIO()

    def slow():
        yield from steps_at(12, 9)
        for _ in range(3000):  # until the line is there
            if "iteration 1: 9.000 dB" in stream.getvalue():
                return
            time.sleep(0.01)

    assert watched(slow(), stream=stream) == "the result"
    text = stream.getvalue()
    assert "\n" not in text and text.endswith("\r")  # so nothing stays in a notebook


@pytest.mark.parametrize(
    ("is_papers", "given", "expected"),
    [
        (True, {}, (2, 1e-5)),
        (False, {}, (None, None)),
        (True, {"step_size": None}, (None, 1e-5)),
        (False, {"threshold": 0.25}, (None, 0.25)),
    ],
)
def test_the_step_rule_is_chosen_and_printed_before_the_run(is_papers, given, expected):
    rule, stream = settings.step_rule(is_papers, **given), io.StringIO()
    assert (rule["step_size"], rule["threshold"]) == expected
    watched(steps_at(), stream=stream, **rule)
    assert list(map(float, re.findall(r"= (\S*\d)", stream.getvalue()))) == [
        value for value in expected if value
    ]
    assert ("follow" in stream.getvalue()) == (None in expected)


def test_an_error_of_the_run_is_passed_on_and_stops_the_clock():
    threads = set(threading.enumerate())
    with pytest.raises(ValueError, match="could be met"):
        progress.watch(paper.iterations(np.ones((2, 1, 1, 1)), 2, streams=1))
    assert set(threading.enumerate()) <= threads
