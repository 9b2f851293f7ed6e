"""`on_all_cores` keeps finished calls, and uses none whose code has changed."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mimobc.beyond.parallel.fingerprint import fingerprints
from mimobc.beyond.parallel.store import stored_records
from mimobc.plots import on_all_cores

CELL = """
import numpy as np
from functools import partial
gain, table = 2.0, np.arange(3)
class Model:
    def scale(self): return 5
def helper(x, power=2): return x ** power if str(x) not in {"a", "b", "c"} else 0
def outer(k): return lambda x: k * x
closure, fixed = outer(7), partial(pow, exp=4)
def job(x): return helper(x) * gain + table[1] + Model().scale() + closure(x) + fixed(x)
"""


def digest_of(cell):
    namespace = {"__name__": "__main__"}
    exec(cell, namespace)
    (digest,) = fingerprints([namespace["job"]])
    return digest


def stored(function, numbers, folder, **options):
    with ThreadPoolExecutor(1) as here:
        calls = [{"x": x} for x in numbers]
        return on_all_cores(function, calls, executor=here, store=folder, **options)


def random_unless_stopped(x):
    if os.environ.get("STOP_AT") == str(x):
        raise KeyboardInterrupt
    return {"x": x, "token": os.urandom(8).hex()}


def test_an_interrupted_run_goes_on_where_it_stopped(tmp_path, monkeypatch):
    monkeypatch.setenv("STOP_AT", "2")
    with pytest.raises(KeyboardInterrupt):
        stored(random_unless_stopped, range(3), tmp_path)
    finished = [json.loads(file.read_text())["result"] for file in tmp_path.iterdir()]
    monkeypatch.delenv("STOP_AT")
    found = stored(random_unless_stopped, range(3), tmp_path)
    assert [result["x"] for result in found] == [0, 1, 2]
    assert len(finished) == 2 and all(result in found for result in finished)


def test_a_damaged_file_and_changed_data_are_computed_again(tmp_path):
    def run(data):
        return stored(random_unless_stopped, [0], tmp_path, depends_on=[data])

    first = run(np.ones(2))
    assert run(np.ones(2)) == first != run(np.array([1, 1.001]))
    for file in tmp_path.iterdir():
        file.write_bytes(file.read_bytes()[:20])
    assert run(np.ones(2)) != first


def test_a_new_and_a_kept_result_are_the_same(tmp_path):
    for _ in range(2):
        found = stored(lambda x: (np.float64(x), np.nan), [0.1], tmp_path)
        assert found == [[0.1, None]]
    with pytest.raises(ValueError, match="real numbers"):
        stored(lambda x: 1j, [0], tmp_path)


def test_a_call_of_format_1_opens(root):
    found = stored_records({0: root / "tests/stored/call_format_1.json"}, "result")
    assert found[0]["result"] == {"mine": 3.25, "zero forcing": None}


def test_a_file_of_a_newer_format_is_not_overwritten(tmp_path):
    stored(random_unless_stopped, [0], tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_text('{"format_version": 2}')
    with pytest.raises(RuntimeError, match="newer mimobc"):
        stored(random_unless_stopped, [0], tmp_path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("* gain", "/ gain"),
        ("2.0", "2.5"),
        ("arange(3)", "arange(4)"),
        ("return 5", "return 6"),
        ("power=2", "power=3"),
        ("x ** power", "power ** x"),
        ('"c"', '"d"'),
        ("outer(7)", "outer(8)"),
        ("exp=4", "exp=5"),
    ],
)
def test_a_change_of_anything_that_a_function_uses_counts(old, new):
    assert digest_of(CELL.replace(old, new)) != digest_of(CELL)


@pytest.mark.parametrize(
    "cell",
    [
        "from mine import job",
        "import mine\ndef job(x): return mine.job(x)",
        "def job(x):\n    import mine\n    return mine.job(x)",
    ],
)
def test_a_change_of_a_module_or_its_neighbour_counts(cell, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text("def job(x): from other import y; return y")
    digests = set()
    for text in ("y = 1", "y = 2", "y = 1"):
        (tmp_path / "other.py").write_text(text)
        digests.add(digest_of(cell))
    sys.modules.pop("mine", None)
    assert len(digests) == 2


@pytest.mark.long
def test_comments_and_a_new_process_do_not_count():
    cell = f"# a comment\n{CELL}\nunused = 1"
    program = f"""
from mimobc.beyond.parallel.fingerprint import fingerprints
exec({cell!r}, namespace := {{"__name__": "__main__"}})
print(*fingerprints([namespace["job"]]))"""
    other = os.environ | {"PYTHONHASHSEED": "7"}
    output = subprocess.check_output([sys.executable, "-c", program], env=other)
    assert output.decode().strip() == digest_of(CELL)
