"""How many cores a run may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from ..inputs.checks import checked_count

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_VARIABLES = ("SLURM_CPUS_PER_TASK", "PYTHON_CPU_COUNT")


def worker_count(workers: int | None) -> int:
    """Return the number of workers that was asked for, or one per core."""
    return core_count() if workers is None else checked_count("workers", workers)


def core_count() -> int:
    """The least of what the machine, the cgroups and the environment allow."""
    counts = [os.cpu_count() or 1, *_cgroup_quotas()]
    if hasattr(os, "sched_getaffinity"):
        counts[0] = len(os.sched_getaffinity(0))
    for name in _VARIABLES:
        with suppress(ValueError):  # unset, or a word such as Python's "default"
            counts.append(int(os.environ.get(name, "")))
    return min(count for count in counts if count > 0)


def _cgroup_quotas() -> Iterator[int]:
    """Yield each cgroup's quota in whole cores, rounded up.

    Version 1 gives a negative number for no quota.
    """
    for folder in _cgroup_folders():
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # version 2 says "max" for no quota
                text = b" ".join((folder / name).read_bytes() for name in names)
                quota, period = map(int, text.split())
                yield math.ceil(quota / period)


def _cgroup_folders() -> Iterator[Path]:
    """Yield the folders of this process's cgroup, and of all above it.

    joblib's `cpu_count` reads only the top one. That finds a container's quota, but
    not one that systemd or a batch system has set.
    """
    try:
        lines = os.fsdecode(_OWN_CGROUPS.read_bytes()).splitlines()
    except OSError:  # not Linux
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            top = _CGROUP_ROOT / "cpu" if controllers else _CGROUP_ROOT
            own = PurePosixPath(name.lstrip("/"))
            yield from (top / group for group in (own, *own.parents))
