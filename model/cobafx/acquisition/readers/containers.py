"""Which container a file is, and the arrays in it. They stay on disk until they are indexed."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cobafx.acquisition.readers import csv_files, mat_values, matlab, numpy_files, raw
from cobafx.acquisition.readers.csv_sheet import is_text
from cobafx.acquisition.readers.storage import Padded, Spool, StoredArray, reading
from cobafx.errors import InputError
from cobafx.support import npy
from cobafx.support.file_kinds import HDF5, signature
from cobafx.support.output import protect_input
from cobafx.support.settings import Settings
from cobafx.support.text import nearest

KEYS = tuple(dict.fromkeys(raw.KEYS + csv_files.KEYS))

_OWN_KEYS = {"raw": raw.KEYS, "csv": csv_files.KEYS}
_SUFFIXES = {".npy": "npy", ".npz": "npz", ".mat": "mat", ".csv": "csv", ".tsv": "csv"}
_SUFFIXES |= dict.fromkeys((".h5", ".hdf5", ".hdf", ".uff"), "hdf5")


class ArrayRequest(NamedTuple):
    """What the scan file says about the contents of its data files."""

    variables: Sequence[str]
    keys: Settings | None  # with any of KEYS
    spool: Spool
    axes: Sequence[str] = ()  # those that each array must have
    vet: Callable[[tuple[int, ...]], None] = lambda _: None  # of a shape, before it is unpacked


def container(path: Path) -> str:
    """One of npy, npz, mat, hdf5, csv and raw: by the first bytes, or else by the name."""
    protect_input(path)
    with reading(path), path.open("rb") as file:
        if kind := signature(file.read(8)):
            return kind
        for power in range(9, path.stat().st_size.bit_length()):  # after a block of the user's
            file.seek(1 << power)
            if file.read(8) == HDF5:
                return "hdf5"
    return _SUFFIXES.get(path.suffix.lower(), "raw")


def open_arrays(path: Path, request: ArrayRequest) -> list[StoredArray]:
    """The arrays that `request` names in one file."""
    kind, given = container(path), [key for key in KEYS if key in _keys(request)]
    with reading(path):
        if "header_bytes" in given:  # a header may start with anything
            kind = "raw"
        elif kind == "raw" and "shape" not in given and is_text(path):
            kind = "csv"
    if extra := [key for key in given if key not in _OWN_KEYS.get(kind, ())]:
        what = {"raw": "is raw binary", "csv": "is CSV"}.get(kind, "states its own dtype and shape")
        raise InputError(f"{path} {what}; remove {' and '.join(extra)} from the scan file")
    if request.variables and kind not in ("npz", "mat", "hdf5"):
        raise InputError(f"{path} holds one array with no name; remove the key variable")
    with reading(path):
        return _READERS[kind](path, request)


def is_numeric(value: Any) -> bool:
    return hasattr(value, "dtype") and value.dtype.kind in "iufc"


def _keys(request: ArrayRequest) -> Settings:
    return request.keys or Settings({}, KEYS)


def _open_csv(path: Path, request: ArrayRequest) -> list[StoredArray]:
    values = csv_files.read_csv(path, _keys(request))
    if len(request.axes) == 1 and 1 in values.shape:  # a file for each channel
        values = values.ravel()
    return [_restored(request.spool.keep(values), request.axes)]


def _open_npz(path: Path, request: ArrayRequest) -> list[StoredArray]:
    if not (held := list(npy.member_sizes(path))):
        raise InputError(f"{path} is an archive with no array in it; save it with numpy.savez")
    for name in request.variables:
        if name not in held:
            raise InputError(f"{path} has no variable {name!r}; {nearest(name, held)}")
    names = request.variables or [_only(path, held)]
    for name in names:
        with npy.opened(path, name) as (layout, _):
            request.vet(layout.shape)
    return numpy_files.open_npz(path, names, request.spool)


def _open_mat(path: Path, request: ArrayRequest) -> list[StoredArray]:
    names = request.variables or matlab.names(path)
    found = matlab.load_many(path, names, request.spool)
    if not request.variables:
        arrays = {n: v for n, v in zip(names, found, strict=True) if _is_array(v)}
        names = [_only(path, list(arrays))]
        found = [arrays[names[0]]]
    for name, value in zip(names, found, strict=True):
        if not hasattr(value, "dtype"):
            raise InputError(
                f"{name!r} in {path} is of class {mat_values.class_of(value)}; name an array of "
                'numbers, such as "acq.rf" or "RcvData{1}", which cobafx inspect lists'
            )
    kept = (request.spool.keep(v) if isinstance(v, np.ndarray) and v.size else v for v in found)
    return [_restored(array, request.axes) for array in kept]


def _restored(array: StoredArray, axes: Sequence[str]) -> StoredArray:
    """MATLAB drops last axes of length 1, and a table has only two: one event, or one frame."""
    missing = axes[len(array.shape) :]
    return Padded(array, len(missing)) if missing and set(missing) <= {"event", "frame"} else array


def _open_hdf5(path: Path, request: ArrayRequest) -> list[StoredArray]:
    from cobafx.acquisition.readers import hdf5

    with hdf5.open_file(path) as file:
        names = request.variables
        if not names:
            held = [n for n, v in hdf5.contents(file) if _is_array(v) or isinstance(v, InputError)]
            names = [_only(path, [name for name in held if "@" not in name])]
        return [hdf5.find(file, name) for name in names]


def _is_array(value: Any) -> bool:
    return is_numeric(value) and math.prod(value.shape) > 1


def _only(path: Path, names: Sequence[str]) -> str:
    if not names:
        raise InputError(
            f"{path} is damaged, or has no array of numbers outside a struct or cell; see what it "
            "holds with cobafx inspect, and name one with the key variable"
        )
    if len(names) > 1:
        listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
        raise InputError(f"{path} holds {listed}; name one with the key variable")
    return names[0]


_READERS: dict[str, Callable[[Path, ArrayRequest], list[StoredArray]]] = {
    "npy": lambda path, _: [numpy_files.open_npy(path)],
    "npz": _open_npz,
    "mat": _open_mat,
    "hdf5": _open_hdf5,
    "raw": lambda path, request: [raw.open_raw(path, _keys(request))],
    "csv": _open_csv,
}
