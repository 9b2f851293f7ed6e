"""The noise variances or covariances in a file of their own."""

from pathlib import Path

import numpy as np

from ..inputs.checks import HERMITIAN_TOLERANCE, Array
from .choice import chosen, listing
from .readers.formats import open_tree
from .readers.variables import RefusedFile, check_size


def read_noise(path: Path, limit: float, as_is: bool) -> Array | list[Array]:
    """The file's one variable as `noise` takes it; users may be MATLAB's last axis."""
    with open_tree(path, limit) as tree:
        try:
            _, found = chosen(tree, None)
        except RefusedFile:
            raise RefusedFile(f"expected exactly one array; {listing(tree)}") from None
        check_size("the noise", found.nbytes, limit)
        arrays = found.read()
    if found.is_cell or arrays[0].ndim != 3:
        return arrays if found.is_cell else arrays[0]
    first, last = arrays[0], np.moveaxis(arrays[0], 2, 0)
    if not _are_covariances(last):
        return first
    if not _are_covariances(first):
        return last
    if not (as_is or np.array_equal(first, last)):
        raise ValueError(
            f"{path}: {first.shape} may be (users, rx, rx), or (rx, rx, users). Save a "
            "cell array with one matrix per user; or put the users first, and set "
            "--as-is"
        )
    return first


def _are_covariances(stack: Array) -> bool:
    if stack.shape[1] != stack.shape[2] or not np.isfinite(stack).all():
        return False
    mismatch = np.abs(stack - stack.conj().swapaxes(1, 2)).max() / np.abs(stack).max(
        initial=1e-300
    )
    return bool(
        mismatch < HERMITIAN_TOLERANCE and (np.linalg.eigvalsh(stack) > 0).all()
    )
