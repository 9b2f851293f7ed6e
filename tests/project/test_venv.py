"""Make uses the .venv that it finds, or stops. It never deletes one."""

import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.long


@pytest.fixture
def clone(root, tmp_path):
    """A folder with the Makefile, and a .venv that the user has built."""
    folder = tmp_path / "it's a clone"
    shutil.copytree(root / "tools", folder / "tools")
    for name in ("Makefile", "pyproject.toml", "requirements.txt"):
        shutil.copy(root / name, folder)
    build(folder / ".venv")
    return folder


@pytest.fixture
def other_python(tmp_path):
    (folder := tmp_path / "my python's").mkdir()
    (python := folder / "python3").write_text("#!/bin/sh\necho Python 3.99.0\n")
    python.chmod(0o755)
    return python


@pytest.fixture
def accepts(make):
    def run(folder, *words, **environment):
        before = sorted(folder.glob(".venv/**/*"))
        environment = {"CONDA_PREFIX": "", "PYTHON": ""} | environment
        done = make("-B", "-C", folder, ".venv/pyvenv.cfg", *words, **environment)
        assert sorted(folder.glob(".venv/**/*")) == before
        assert (done.returncode == 0) != ("rename .venv" in done.stderr), done.stderr
        return done.returncode == 0

    return run


def build(folder):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    (folder / "notes.txt").write_text("mine")


def test_another_python_matters_only_if_it_is_asked_for(clone, accepts, other_python):
    assert accepts(clone, PATH=f"{other_python.parent}:/usr/bin:/bin")
    assert accepts(clone, f"PYTHON={sys.executable} -I")
    assert not accepts(clone, f"PYTHON={other_python}")


def test_a_link_to_a_shared_environment(clone, accepts, other_python):
    shutil.rmtree(clone / ".venv")
    build(shared := clone.with_name("shared"))
    (clone / ".venv").symlink_to(shared)
    assert accepts(clone) and not accepts(clone, f"PYTHON={other_python}")
    assert (shared / "notes.txt").exists()
    shared.rename(clone.with_name("elsewhere"))
    assert not accepts(clone)


def test_a_clone_that_was_copied_or_renamed(clone, accepts):
    (link := clone.with_name("link")).symlink_to(clone)
    assert accepts(link)
    assert not accepts(shutil.copytree(clone, clone.with_name("copy"), symlinks=True))
    assert not accepts(clone.rename(clone.with_name("renamed")))


@pytest.mark.parametrize("lost", ["bin/python", "pyvenv.cfg"])
def test_a_broken_environment(clone, accepts, lost):
    (clone / ".venv" / lost).unlink()
    assert not accepts(clone)
