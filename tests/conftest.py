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
    monkeypatch.setenv("MIMOBC_BACKEND", request.param)
    return request.param


@pytest.fixture(scope="session")
def small():
    """Two users, quick to solve, with several streams in use."""
    return mimobc.paper_channels(1, samples=120, rx=3, tx=4)
