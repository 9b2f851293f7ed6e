import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import settings

import mimobc

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(params=["numpy", "numba"])
def backend(request, monkeypatch):
    pytest.importorskip(request.param)  # Numba has no wheel on some platforms
    monkeypatch.setenv("MIMOBC_BACKEND", request.param)
    return request.param


@pytest.fixture(scope="module")
def general_solver():
    """Known channels have reference values, so let them test the search as well."""
    with pytest.MonkeyPatch.context() as patch:
        for user in ("dispatch", "each"):
            name = f"mimobc.beyond.solver.{user}.has_known_rows"
            patch.setattr(name, lambda *_: False)
        yield


@pytest.fixture(scope="session")
def small():
    """Two users, quick to solve, with several streams in use."""
    return mimobc.paper_channels(1, samples=120, rx=3, tx=4)


@pytest.fixture(scope="session")
def make(root):
    """Run make as a user would, free of the make that may be running the tests."""
    kept = {n: v for n, v in os.environ.items() if not n.startswith(("MAKE", "MFLAGS"))}

    def run(*words, **environment):
        return subprocess.run(
            ["make", *words],
            cwd=root,
            env=kept | environment,
            capture_output=True,
            text=True,
        )

    return run


@pytest.fixture(scope="session")
def dask_client():
    """`with dask_client(workers) as client` runs a cluster on this machine."""

    @contextmanager
    def start(workers):
        from distributed import Client, LocalCluster

        options = {"threads_per_worker": 1, "dashboard_address": None}
        with (
            LocalCluster(host="127.0.0.1", n_workers=workers, **options) as cluster,
            Client(cluster) as client,
        ):
            yield client

    return start


@pytest.fixture
def path(tmp_path):
    return tmp_path / "no telling suffix.dat"
