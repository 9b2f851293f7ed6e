"""When make builds .venv again. It only plans here, so nothing is installed."""

import shutil
import subprocess
import sys

import pytest


@pytest.fixture
def clone(root, tmp_path):
    """A folder with the Makefile, and with a .venv that is up to date."""
    folder = tmp_path / "it's a clone"
    shutil.copytree(root / "tools", folder / "tools")
    for name in ("Makefile", "pyproject.toml", "requirements.txt"):
        shutil.copy(root / name, folder)
    command = [sys.executable, "-m", "venv", "--without-pip", ".venv"]
    subprocess.run(command, cwd=folder, check=True)
    for stamp in ("created", "has-package", "has-lint"):
        (folder / ".venv" / stamp).touch()
    return folder


@pytest.fixture
def rebuilds(make):
    def plan(folder, python=""):
        words = "--dry-run", f"--directory={folder}", "lint", f"PYTHON={python}"
        done = make(*words, CONDA_PREFIX="")
        assert done.returncode == 0, done.stderr
        is_cleared = "-m venv --clear" in done.stdout
        assert ("install.py package" in done.stdout) == is_cleared
        return is_cleared

    return plan


def test_after_the_clone_was_copied_or_renamed(clone, rebuilds):
    (link := clone.with_name("link")).symlink_to(clone)
    assert not rebuilds(clone) and not rebuilds(link)
    assert rebuilds(shutil.copytree(clone, clone.with_name("copy"), symlinks=True))
    assert rebuilds(clone.rename(clone.with_name("renamed")))


def test_for_another_version_of_python_and_when_its_own_is_gone(clone, rebuilds):
    (other := clone / "python3.99").write_text("#!/bin/sh\necho Python 3.99.0\n")
    other.chmod(0o755)
    assert rebuilds(clone, other) and not rebuilds(clone, sys.executable)
    (own := clone / ".venv/bin/python").unlink()
    own.symlink_to(clone / "uninstalled")
    assert rebuilds(clone)
