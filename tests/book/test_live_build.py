"""What the book carries for its live page, and how it builds without that."""

import json
import os
import shutil
import signal
import subprocess
import sys
from functools import partial
from urllib.request import ProxyHandler, build_opener
from zipfile import ZipFile

import psutil
import pytest
import yaml
from book.live import needs_npm

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("book")]


def test_each_npm_package_has_a_hash_and_no_address(root):
    locks = list(root.glob("tools/npm/*/package-lock.json"))
    assert locks
    for lock in locks:
        _, *packages = json.loads(lock.read_text())["packages"].values()
        assert all("integrity" in p and "resolved" not in p for p in packages)


@needs_npm
def test_the_book_carries_the_paper_unchanged_and_the_licences(root, folder):
    (live,) = folder.glob("_static/live/*")
    with ZipFile(live / "ours.zip") as archive:
        for path in root.glob("mimobc/paper/*.py"):
            assert archive.read(f"mimobc/paper/{path.name}") == path.read_bytes()
    notices = (live / "licences.txt").read_text(encoding="utf-8")
    for holder in ("Mozilla", "NumPy Developers", "Observable", "Mike Bostock"):
        assert holder in notices
    for part in ("zstd", "expat", "mpdecimal", "HACL*", "hiwire", "MathJax"):
        assert f"\n{part}\n" in notices
    assert "(c) <year>" not in notices


def would_be_published(root, project):
    """Whether the commands that follow `make book` in the workflow pass."""
    workflow = yaml.safe_load((root / ".github/workflows/pages.yml").read_text())
    commands = [s["run"] for s in workflow["jobs"]["build"]["steps"] if "run" in s]
    checks = "\n".join(commands[commands.index("make book") + 1 :])
    return subprocess.run(["bash", "-ec", checks], cwd=project).returncode == 0


@needs_npm
def test_the_whole_book_would_be_published(root, folder):
    assert would_be_published(root, root)


def test_without_npm_make_live_serves_a_book_that_says_so(
    root, copy_of_project, tmp_path
):
    clone, programs = copy_of_project, tmp_path / "bin"
    programs.mkdir()
    for name in ("make", "rm", "sed"):
        (programs / name).symlink_to(shutil.which(name))
    # As an active conda environment, the one of these tests stands in for a new .venv.
    environment = {"CONDA_PREFIX": sys.prefix, "CONDA_DEFAULT_ENV": "mimobc"}
    environment |= {"PATH": str(programs), "HOME": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A background job ignores SIGINT, and its children would inherit that.
    hear_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    as_in_a_terminal = {"start_new_session": True, "preexec_fn": hear_ctrl_c}
    with subprocess.Popen(
        ["make", "live"], cwd=clone, env=environment, **as_in_a_terminal, **pipes
    ) as make:
        try:
            lines = (line for line in make.stdout if "http://" in line)
            address = next(lines, "").partition(" ")[2].partition(" ")[0]
            assert address, make.stderr.read()
            (server,) = psutil.Process(make.pid).children()
            assert {c.laddr.ip for c in server.net_connections()} == {"127.0.0.1"}
            page = build_opener(ProxyHandler({})).open(address).read().decode()
        finally:
            if make.poll() is None:
                os.killpg(make.pid, signal.SIGINT)
        errors = make.stderr.read()
    assert "npm" in errors and "Traceback" not in errors
    assert "npm is missing" in page and "_static/live" not in page
    assert not would_be_published(root, clone)
