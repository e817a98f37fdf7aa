"""MATLAB's -v7.3 files: HDF5 with every axis reversed, and cells as references."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from cobafx.acquisition.readers import hdf5
from cobafx.acquisition.readers import mat_values as values

_NUMBERS = {"double", "single", "logical", "canonical empty"}
_NUMBERS |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_MAX_NODES = 1 << 20
_FIRST_BLOCK, _BLOCK = 16, 128  # members of a struct array that are read together
_PLAIN = (h5py.h5d.COMPACT, h5py.h5d.CONTIGUOUS)


def variables(file: h5py.File) -> list[str]:
    return [name for name in file if isinstance(name, str) and not name.startswith("#")]


def read(file: h5py.File, name: str) -> Any:
    return _Walk(file).value(file[name], 0)


class _Walk:
    def __init__(self, file: h5py.File) -> None:
        self._file, self._left = file, _MAX_NODES

    def value(self, node: Any, depth: int) -> Any:
        self._left -= 1
        if depth > values.MAX_DEPTH or self._left < 0:
            raise ValueError("its cells or structs hold themselves, or over a million values")
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
        if isinstance(node, h5py.Group):
            if "MATLAB_sparse" in node.attrs:
                return values.Opaque("sparse")
            return self._struct(node, depth) if kind in ("struct", "") else values.Opaque(kind)
        if not isinstance(node, h5py.Dataset) or kind not in {
            *_NUMBERS,
            "char",
            "cell",
            "struct",
            "",
        }:
            return values.Opaque(kind)
        if node.attrs.get("MATLAB_empty", 0):  # the data is then the array's size
            shape = tuple(hdf5.whole(node).ravel().tolist())
            shape = shape if 0 in shape else (0, 0)
            if kind in ("cell", "struct"):
                return values.Items([], shape, kind)
            return "" if kind == "char" else np.empty(shape)
        if _holds_references(node):
            return values.Items(self._referred(node, depth), node.shape[::-1], "cell")
        if kind == "char":
            return values.as_text(np.atleast_2d(hdf5.whole(node).T))
        if (node.size or 0) * node.dtype.itemsize > values.EAGER_BYTES:
            return hdf5.lazy(node, matlab=True)
        array = np.atleast_2d(hdf5.whole(node).T)
        return array.astype(bool) if kind == "logical" else array

    def _struct(self, group: h5py.Group, depth: int) -> Any:
        """In a struct array each field is a dataset of references, with no class of its own."""
        fields = {str(name): group[name] for name in group}
        if not fields or not all(
            _holds_references(node) and "MATLAB_class" not in node.attrs for node in fields.values()
        ):
            return {name: self.value(node, depth + 1) for name, node in fields.items()}
        shape, *others = {node.shape for node in fields.values()}
        if others or (count := math.prod(shape)) > self._left:
            raise ValueError("a struct's fields differ in size, or hold over a million values")
        if count > _FIRST_BLOCK:
            columns = _Columns(self._file, fields, depth)
            return values.Items((_Member(columns, k) for k in range(count)), shape[::-1], "struct")
        rows = zip(*(self._referred(node, depth) for node in fields.values()), strict=True)
        return values.as_struct([dict(zip(fields, row, strict=True)) for row in rows], shape[::-1])

    def _referred(self, node: h5py.Dataset, depth: int) -> list[Any]:
        if math.prod(node.shape) > self._left:
            raise ValueError("a cell or struct holds over a million values")
        return [self.follow(reference, depth + 1) for reference in hdf5.whole(node).ravel()]

    def follow(self, reference: h5py.Reference, depth: int) -> Any:
        """Most are a few doubles, which h5py's low level reads five times as fast."""
        node = h5py.h5r.dereference(reference, self._file.id)
        if isinstance(node, h5py.h5d.DatasetID) and node.get_type() == h5py.h5t.IEEE_F64LE:
            shape, plist = node.shape, node.get_create_plist()
            is_plain = plist.get_layout() in _PLAIN and not plist.get_external_count()
            if is_plain and shape and 0 < 8 * math.prod(shape) <= values.EAGER_BYTES:
                node.read(
                    h5py.h5s.ALL, h5py.h5s.ALL, array := np.empty(shape), h5py.h5t.NATIVE_DOUBLE
                )
                self._left -= 1
                return np.atleast_2d(array.T)
        return self.value(self._file[reference], depth)


class _Columns:
    """The fields of a long struct array. Each value is a dataset of its own, and a workspace has
    tens of thousands, so a block of one field is read when one of them is asked for."""

    def __init__(self, file: h5py.File, fields: dict[str, h5py.Dataset], depth: int) -> None:
        self.references = {name: hdf5.whole(node).ravel() for name, node in fields.items()}
        self._path, self._depth = Path(file.filename), depth + 1
        self._blocks: dict[tuple[str, int], list[Any]] = {}

    def value(self, name: str, index: int) -> Any:
        start = index - (index - _FIRST_BLOCK) % _BLOCK if index >= _FIRST_BLOCK else 0
        if (name, start) not in self._blocks:
            references = self.references[name][start : start + (_BLOCK if start else _FIRST_BLOCK)]
            with hdf5.reopen(self._path) as file:
                walk = _Walk(file)
                self._blocks[name, start] = [walk.follow(r, self._depth) for r in references]
        return self._blocks[name, start][index - start]


class _Member(Mapping[str, Any]):
    def __init__(self, columns: _Columns, index: int) -> None:
        self._columns, self._index = columns, index

    def __getitem__(self, name: str) -> Any:
        return self._columns.value(name, self._index)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns.references)

    def __len__(self) -> int:
        return len(self._columns.references)


def _holds_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None
