"""What the book carries for its live page, and how it builds without that."""

import json
import os
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from urllib.request import ProxyHandler, build_opener
from zipfile import ZipFile

import psutil
import pytest

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("book")]


def test_each_npm_package_has_a_hash_and_no_address(root):
    locks = list(root.glob("tools/npm/*/package-lock.json"))
    assert locks
    for lock in locks:
        _, *packages = json.loads(lock.read_text())["packages"].values()
        assert all("integrity" in p and "resolved" not in p for p in packages)


@pytest.mark.skipif(not shutil.which("npm"), reason="the live page needs npm")
def test_the_book_carries_the_paper_unchanged_and_the_licences(root, folder):
    with ZipFile(folder / "_static/live/ours.zip") as archive:
        for path in root.glob("mimobc/paper/*.py"):
            assert archive.read(f"mimobc/paper/{path.name}") == path.read_bytes()
    notices = (folder / "_static/live/parts/licences.txt").read_text(encoding="utf-8")
    for holder in ("Mozilla", "NumPy Developers", "Observable", "Mike Bostock"):
        assert holder in notices


def test_without_npm_make_live_serves_a_book_that_says_so(root, tmp_path):
    clone, programs = tmp_path / "clone", tmp_path / "bin"
    for name in ("docs", "figures", "mimobc", "notebooks", "tools", "benchmarks"):
        shutil.copytree(root / name, clone / name)
    for path in filter(Path.is_file, root.iterdir()):
        shutil.copy(path, clone)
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
