"""A Sphinx extension: each notebook's page offers that notebook, and the package.

The book carries its own wheel, so a reader needs no clone, and gets the very version
that the notebooks were written for.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.application import Sphinx

from mimobc.beyond import VERSION

WHEEL = Path("build", "wheel", f"mimobc-{VERSION}-py3-none-any.whl")
NOTE = """\
````{{container}} notebook-download no-search
[Download this notebook](path:{notebook}). To run it, you need Python 3.11 or later and
[the mimobc package](path:/{wheel}).

<details>
<summary>Show the commands</summary>

Put both files into one folder. There, best in a new virtual environment, run:

```sh
pip install "./{wheel_name}[fast,lab]"
jupyter lab {notebook}
```

This also installs NumPy, SciPy, Matplotlib, Numba and JupyterLab. The notebook needs no
other file, but its links to other pages work only in the whole project.

</details>
````"""


def build_wheel(app: Sphinx) -> None:
    """Build it from a copy, since setuptools would add files left from older builds."""
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    with TemporaryDirectory() as copy:
        shutil.copytree(app.srcdir / "mimobc", Path(copy, "mimobc"))
        for name in ("pyproject.toml", "README.md"):
            shutil.copy(app.srcdir / name, copy)
        target = ["--wheel-dir", str(app.srcdir / WHEEL.parent)]
        subprocess.run([*pip, "wheel", *offline, *target, copy], check=True)


def add_note(app: Sphinx, page: str, source: list[str]) -> None:
    """Put it under the title. The file that is downloaded stays as it is."""
    path = app.env.doc2path(page)
    if path.suffix != ".ipynb":
        return
    notebook = json.loads(source[0])
    first_cell = notebook["cells"][0]
    title, _, text = "".join(first_cell["source"]).partition("\n")
    note = NOTE.format(
        notebook=path.name, wheel=WHEEL.as_posix(), wheel_name=WHEEL.name
    )
    first_cell["source"] = f"{title}\n\n{note}\n\n{text}"
    source[0] = json.dumps(notebook)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", build_wheel)
    app.connect("source-read", add_note)
