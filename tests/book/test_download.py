"""From a notebook's page to a running notebook, with nothing but the book."""

import os
import shlex
import subprocess
import venv

import pytest
from documents import NOTEBOOKS, printed

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("book")]


def download(reader, text, folder):
    with reader.page.expect_download() as started:
        reader.press(reader.page.get_by_role("link", name=text))
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def test_each_page_gives_its_own_notebook_unchanged(reader, root, tmp_path):
    assert NOTEBOOKS
    for path in NOTEBOOKS:
        reader.open(path.relative_to(root).with_suffix(".html").as_posix())
        got = download(reader, "Download this notebook", tmp_path)
        assert got.name == path.name and got.read_bytes() == path.read_bytes()


@pytest.mark.parametrize("reader", ["desktop"], indirect=True)
def test_a_download_runs_with_the_commands_on_its_page(reader, root, tmp_path):
    reader.open("notebooks/1_introduction.html")
    notebook = download(reader, "Download this notebook", tmp_path)
    download(reader, "the mimobc package", tmp_path)
    reader.press(reader.page.get_by_text("Show the commands"))
    commands = reader.page.locator(".notebook-download pre").inner_text()
    install, lab = map(shlex.split, commands.splitlines())
    assert install[:2] == ["pip", "install"]
    assert lab == ["jupyter", "lab", notebook.name]

    venv.create(tmp_path / "new", with_pip=True)
    environment = {n: v for n, v in os.environ.items() if n != "PYTHONPATH"}
    environment["PATH"] = f"{tmp_path / 'new/bin'}{os.pathsep}{os.environ['PATH']}"
    environment["JUPYTER_PREFER_ENV_PATH"] = "1"
    stored = printed(notebook)
    for command in (
        [*install, "--no-compile", "--constraint", root / "requirements.txt"],
        ["python", "-c", "import mimobc, sys; assert sys.prefix in mimobc.__file__"],
        ["jupyter", "lab", "--version"],
        ["python", "-c", "import matplotlib.pyplot"],  # may report on its font cache
        ["jupyter", "execute", "--output=executed", notebook.name],
    ):
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert stored and printed(tmp_path / "executed.ipynb") == stored
