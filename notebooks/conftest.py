"""How nbval runs the notebooks."""

import os
from tempfile import TemporaryDirectory

import pytest

# nbval compares the stored outputs, so a reader's IPython profile must not apply.
EMPTY_PROFILE = TemporaryDirectory()
os.environ["IPYTHONDIR"] = EMPTY_PROFILE.name


@pytest.hookimpl(tryfirst=True)  # before pytest-xdist reads the groups
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Keep a notebook's cells on one worker, when they run beside other tests."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
