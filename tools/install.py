"""Install into the running environment, at the pinned versions, for the Makefile.

`python tools/install.py` installs the package, and `python tools/install.py lab` adds
that extra of pyproject.toml. Unlike `pip install ".[lab]"`, this goes on without a
package that the notebooks can do without, if the platform has no wheel for it.
"""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

CAN_DO_WITHOUT = {
    "numba": "The solvers use NumPy alone, which is slower.",
    "h5py": "HDF5, NetCDF-4 and MATLAB v7.3 files cannot be read.",
}
PIP = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
PIP += ["--constraint", "requirements.txt"]
# Python compiles a module when it is first imported; pip would compile thousands more.
PIP += ["--no-compile"]


def requirements(extra: str | None) -> list[str]:
    """What pyproject.toml lists for an extra, or else for the package itself."""
    with open("pyproject.toml", "rb") as file:
        settings = tomllib.load(file)
    if extra:
        return settings["project"]["optional-dependencies"][extra]
    return settings["build-system"]["requires"] + settings["project"]["dependencies"]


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


def install(extra: str | None = None) -> None:
    """Install an extra, or else the package itself, which stays editable."""
    names = [re.split(r"[^\w.-]", line)[0] for line in requirements(extra)]
    if needed := [name for name in names if name not in CAN_DO_WITHOUT]:
        subprocess.run([*PIP, *needed], check=True)
    for name in names:
        if name in CAN_DO_WITHOUT:
            try_to_install(name)
    if not extra:
        package = ["--no-deps", "--no-build-isolation", "--editable", "."]
        subprocess.run([*PIP, *package], check=True)


if __name__ == "__main__":
    try:
        install(*sys.argv[1:])
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)  # pip has printed the reason
