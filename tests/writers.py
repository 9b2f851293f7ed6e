"""One (users, samples, rx, tx) array, as other tools would save it or hold it."""

import h5py
import hdf5storage
import numpy as np
from scipy.io import savemat

AXES = "user,sample,rx,tx"


def npy(path, variables):
    (array,) = variables.values()
    with open(path, "wb") as file:
        np.save(file, array)


def npz(path, variables, save=np.savez):
    with open(path, "wb") as file:
        save(file, **variables)


def npz_compressed(path, variables):
    npz(path, variables, np.savez_compressed)


def matlab5(path, variables):
    savemat(path, variables, appendmat=False)


def matlab7(path, variables):
    savemat(path, variables, appendmat=False, do_compression=True)


def matlab73(path, variables):
    hdf5storage.savemat(
        str(path), variables, appendmat=False, store_python_metadata=False
    )


def hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


MATLAB = [matlab5, matlab7, matlab73]
FORMATS = [npy, npz, npz_compressed, *MATLAB, hdf5]


def cells(arrays, layout=(-1, 1)):
    holder = np.empty(len(arrays), dtype=object)
    for index, array in enumerate(arrays):
        holder[index] = array
    return holder.reshape(layout)


def compound(array, real="real", imag="imag"):
    records = np.empty(array.shape, dtype=[(imag, "f8"), (real, "f8")])
    records[real], records[imag] = array.real, array.imag
    return records


class Labelled:
    """Like a pandas Series or, with `dims`, an xarray."""

    def __init__(self, values, dims=()):
        self.values, self.dims = np.asarray(values), dims

    def __array__(self, dtype=None, copy=None):
        return self.values


class Tensor(Labelled):
    """Like a conjugated PyTorch tensor with a gradient, which NumPy cannot read."""

    detach = cpu = resolve_conj = resolve_neg = double = lambda self: self
    numpy = Labelled.__array__

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("use detach()")

    def is_floating_point(self):
        return self.values.dtype.kind == "f"
