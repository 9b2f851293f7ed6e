"""A size past its limit is refused by its name, before anything is allocated."""

import subprocess
import sys

import pytest

from mimobc import paper
from mimobc.paper import checks

UNDER_A_CAP = """
import io, resource, sys
from contextlib import redirect_stderr
import numpy as np, psutil
from mimobc import *
from mimobc import baselines
from mimobc.beyond.cli import main

def command(line):
    with redirect_stderr(io.StringIO()) as said:
        assert main(line.split()) == 2
    raise ValueError(said.getvalue().strip())

def view(*shape):
    return np.broadcast_to(1.0, shape)

one = np.ones((1, 1, 1, 2))
np.save("h.npy", one)
sweep, baselines.joint_receiver, minimize_power(one, 1)
used = psutil.Process().memory_info().vms
resource.setrlimit(resource.RLIMIT_AS, (used + 100 * 2**20,) * 2)
for call in sys.argv[1:]:
    try:
        eval(call)
        print("no error")
    except ValueError as error:
        print(error)
"""
DESIGN = "design h.npy --axes user,sample,rx,tx --rates 1"
ARRAY = "users × samples × rx × tx"
CALLS = {
    "sweep([{'rates': 1}], draws=1e9)": "draws",
    "sweep([{'rates': r} for r in range(9)], draws=1e6)": "settings × draws",
    "sweep([{'rates': 1, 'starts': 1e9}], draws=1)": "starts",
    "sweep([{'rates': 1, 'samples': 2e6}], draws=1)": ARRAY,
    "sweep([{'rates': 1, 'samples': 1e9, 'model': 'rayleigh'}], draws=1)": "samples",
    "minimize_power(one, 1, starts=1e9)": "starts",
    "minimize_power(view(1, 1, 1, 10**5), 1)": "tx",
    "maximize_rates(view(1, 10**9, 1, 1), 1)": "samples",
    "minimize_power(view(10**9, 1, 1, 1), 1)": "users",
    "minimize_power_each(view(10**9, 1, 1, 1, 1), 1)": "draws",
    "minimize_power_each([one], 1, error_variance=1, samples=1e9)": "samples",
    "gaussian_channels(one[0], samples=1e9)": "samples",
    "gaussian_channels(np.ones((2, 1, 10**4)), samples=1e5)": ARRAY,
    "gaussian_channels(np.ones((1, 1, 10**5)), samples=1)": "tx",
    **{f"paper_channels({n}=1e9)": n for n in ("samples", "users", "rx", "tx")},
    "paper.draw_channels(samples=1e7)": ARRAY,
    "paper.fresh_channels(used=1e7)": ARRAY,
    "baselines.joint_receiver(0, users=1e4, samples=1e5)": ARRAY,
    f"command('{DESIGN} --starts 1e9')": "starts",
    f"command('{DESIGN} --error-db -10 --samples 1e9')": "samples",
    "command('design missing.npy --rates 1 --starts 1e9')": "starts",
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps such a cap")
def test_under_a_cap_on_memory(tmp_path):
    program = [sys.executable, "-X", "utf8", "-c", UNDER_A_CAP, *CALLS]
    said = subprocess.check_output(program, cwd=tmp_path, encoding="utf-8")
    for (call, name), line in zip(CALLS.items(), said.splitlines(), strict=True):
        assert name in line and ("at most" in line or "the limit" in line), call


def test_the_limit_itself_is_allowed():
    assert paper.draw_channels(users=10**4, samples=1, rx=1, tx=1).size == 10**4
    with pytest.raises(ValueError, match="users can be at most 10,000; got 10,001"):
        paper.draw_channels(users=10**4 + 1, samples=1, rx=1, tx=1)
    checks.check_array_size(2**28)
    with pytest.raises(ValueError, match="limit is 4 GiB"):
        checks.check_array_size(2**28 + 1)
