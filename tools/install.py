"""Install into the running environment, at the pinned versions, for the Makefile.

The argument is an extra of pyproject.toml, or "package" for mimobc itself. Unlike
`pip install ".[fast]"`, this goes on without a few packages where they have no wheel.
"""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

CAN_DO_WITHOUT = {
    "numba": "The solvers use NumPy alone, which is slower.",
    "h5py": "HDF5, NetCDF-4 and MATLAB v7.3 files cannot be read.",
    "netcdf4": "The tests that compare with this library are skipped.",
}
PIP = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
PIP += ["--constraint", "requirements.txt"]
# Python compiles a module when it is first imported; pip would compile thousands more.
PIP += ["--no-compile"]
# A pip.conf may say `user = true`, which is an error in an environment.
PIP += ["--no-user"]


def requirements() -> dict[str, list[str]]:
    """The libraries that pyproject.toml lists for each extra, and for the "package"."""
    with open("pyproject.toml", "rb") as file:
        project = tomllib.load(file)["project"]
    parts = project["optional-dependencies"] | {"package": project["dependencies"]}
    libraries = {}
    for part, lines in parts.items():
        names = [re.split(r"[^\w.-]", line)[0] for line in lines]
        libraries[part] = [name for name in names if name != project["name"]]
    return libraries


def try_to_install(name: str) -> None:
    """Install a wheel of that package, or say what is lost without it."""
    command = [*PIP, "--only-binary", ":all:", name]
    done = subprocess.run(command, capture_output=True)
    if done.returncode:
        log = Path(".venv", f"{name}.log")
        log.write_bytes(done.stderr)
        print(f"Going on without {name}. {CAN_DO_WITHOUT[name]}")
        print(f"Usually this platform has no wheel for it; pip's reason is in {log}.")
        print(f"To try again: .venv/bin/pip install -c requirements.txt {name}")


def install(part: str) -> None:
    """Install the libraries of that part. The "package" also installs mimobc."""
    listed = requirements()
    names = list(listed[part])
    if part == "package":
        names.append("setuptools")  # it builds the editable install below
    needed = [name for name in names if name not in CAN_DO_WITHOUT]
    if needed:
        subprocess.run([*PIP, *needed], check=True)
    for name in listed[part]:
        if name in CAN_DO_WITHOUT:
            try_to_install(name)
    if part == "package":
        editable = ["--no-deps", "--no-build-isolation", "--editable", "."]
        # A second --quiet hides setuptools' general warning about editable installs.
        subprocess.run([*PIP, "--quiet", *editable], check=True)


if __name__ == "__main__":
    try:
        install(sys.argv[1])
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)  # pip has printed the reason
