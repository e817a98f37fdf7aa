"""HDF5 files, through h5py. No file stays open between reads.

Walk a group by its names. h5py's `values()` and `items()` hold its global lock while they yield, so
an error inside such a loop can leave every other thread waiting for good.
"""

import math
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from cobafx.acquisition.readers.storage import (
    Combined,
    Lazy,
    StoredArray,
    check_read,
    each_axis,
    reading,
)
from cobafx.errors import InputError
from cobafx.support.text import nearest

SLAB_BYTES = 32 << 20

_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
_DAMAGE = (OSError, KeyError, TypeError, ValueError, RuntimeError, OverflowError)

Bounds = tuple[tuple[int, int], ...]


class _File(h5py.File):  # type: ignore[misc]
    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        path = Path(self.filename)
        self.close()
        if error is not None:
            with _damage(path):
                raise error


def open_file(path: Path) -> h5py.File:
    """For reading. What h5py raises inside a `with` block on it becomes InputError."""
    _check_links(Path(path), set())
    return _open(Path(path))


def reopen(path: Path) -> h5py.File:
    """A file that `open_file` has checked."""
    return _open(path)


def lazy(dataset: h5py.Dataset, matlab: bool = False) -> StoredArray:
    """It outlives the open file. With `matlab` the axes are reversed, as `size` gives them."""
    path = Path(dataset.file.filename).absolute()
    with _damage(path):
        _check_storage(dataset)
        if dataset.shape is None:
            return np.empty(0)
        return _Dataset(path, dataset.name, dataset.shape, dataset.dtype, dataset.chunks, matlab)


def whole(dataset: h5py.Dataset) -> np.ndarray:
    """A small dataset in memory."""
    _check_storage(dataset)
    if dataset.shape is None:
        return np.empty(0)
    check_read(dataset.shape, dataset.dtype)
    return _joined(np.asarray(dataset[()]))


def find(file: h5py.File, name: str) -> StoredArray:
    """A dataset, or a group that holds a real and an imaginary one."""
    node = file
    for step in filter(None, name.split("/")):
        held = list(map(str, node)) if isinstance(node, h5py.Group) else []
        if step not in held:
            hint = nearest(step, held[:50]) if held else "cobafx inspect lists what it holds"
            raise InputError(f"{file.filename} has no variable {name!r}; {hint}")
        node = node[step]
    if (array := as_array(node)) is None:
        raise InputError(
            f"{name!r} in {file.filename} is a group; name a dataset, which cobafx inspect lists"
        )
    return array


def as_array(node: Any) -> StoredArray | None:
    if isinstance(node, h5py.Dataset):
        return lazy(node)
    if not isinstance(node, h5py.Group) or not (names := _part_names(list(node))):
        return None
    real, imag = (node.get(name) for name in names)
    if not all(isinstance(p, h5py.Dataset) and p.dtype.kind in "iuf" for p in (real, imag)):
        return None
    if real.shape != imag.shape:
        return None
    return Combined(lazy(real), lazy(imag), np.result_type(real.dtype, imag.dtype, np.complex64))


def contents(file: h5py.File) -> Iterator[tuple[str, Any]]:
    """Each array, attribute ("path@name") and text, or the InputError that reading it gives."""
    pending, seen = [("", file)], set()
    while pending:
        name, node = pending.pop()
        if node is None or node.id in seen:  # a dangling link, or a loop
            continue
        seen.add(node.id)
        for key in node.attrs:
            with suppress(OSError, TypeError):  # a type that NumPy lacks
                yield f"{name}@{key}", _text_or_array(node.attrs[key])
        try:
            if isinstance(node, h5py.Dataset) and h5py.check_string_dtype(node.dtype):
                if node.size == 1:
                    yield name, _text_or_array(whole(node))
            elif (array := as_array(node)) is not None and name:
                yield name, array
            elif isinstance(node, h5py.Group):
                keys = [key for key in node if isinstance(key, str)]
                pending += [(posixpath.join(name, key), node.get(key)) for key in keys[::-1]]
        except InputError as error:
            yield name, error


@dataclass(frozen=True, eq=False)
class _Dataset(Lazy):
    path: Path
    name: str
    stored_shape: tuple[int, ...]
    stored_dtype: np.dtype
    chunks: tuple[int, ...] | None
    reverse: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored_shape[::-1] if self.reverse else self.stored_shape

    @property
    def dtype(self) -> np.dtype:
        return _joined(np.empty(0, self.stored_dtype)).dtype

    def __getitem__(self, index: Any, /) -> np.ndarray:
        keys = each_axis(index, len(self.shape))
        wanted = tuple(_span(key, size) for key, size in zip(keys, self.shape, strict=True))
        slab = self._whole_chunks(wanted)
        block = self.read(slab) if slab == wanted else _cached(self, slab)
        return np.array(block[tuple(map(_within, keys, wanted, slab))])

    def read(self, bounds: Bounds) -> np.ndarray:
        check_read([stop - start for start, stop in bounds], self.dtype)
        where = tuple(slice(*pair) for pair in bounds)
        with _open(self.path) as file:
            dataset = file[self.name]
            if (dataset.shape, dataset.dtype) != (self.stored_shape, self.stored_dtype):
                raise InputError(f"{self.path} changed while it was being read; run again")
            block = _joined(np.asarray(dataset[where[::-1] if self.reverse else where]))
        return block.T if self.reverse else block

    def _whole_chunks(self, bounds: Bounds) -> Bounds:
        """A chunk is unpacked whole, so take with it the neighbours that will be asked for next."""
        slab = list(bounds)
        for axis, chunk in enumerate((self.chunks or ())[:: -1 if self.reverse else 1]):
            start, stop = slab[axis]
            size = math.prod(b - a for a, b in slab) * self.dtype.itemsize
            if stop - start == 1 and 0 < size <= SLAB_BYTES:
                step = min(chunk, SLAB_BYTES // size)
                first = start - start % chunk % step
                slab[axis] = first, min(first + step, self.shape[axis])
        return tuple(slab)


_cached = lru_cache(maxsize=3)(_Dataset.read)


def _span(key: Any, size: int) -> tuple[int, int]:
    if isinstance(key, int | np.integer):
        return (at := range(size)[key]), at + 1
    if isinstance(key, slice) and (taken := range(size)[key]).step > 0:
        return taken.start, max(taken.start, taken.stop)
    return 0, size


def _within(key: Any, wanted: tuple[int, int], slab: tuple[int, int]) -> Any:
    start, stop = (end - slab[0] for end in wanted)
    if isinstance(key, slice) and (key.step or 1) > 0:
        return slice(start, stop, key.step)
    return start if isinstance(key, int | np.integer) else key


def _part_names(names: list[Any]) -> tuple[str, str] | None:
    folded = {str(name).lower(): name for name in names}
    pair = next((pair for pair in _PARTS if len(names) == 2 and set(pair) == set(folded)), None)
    return pair and (folded[pair[0]], folded[pair[1]])


def _joined(block: np.ndarray) -> np.ndarray:
    """A compound of a real and an imaginary field as complex numbers."""
    names = _part_names(list(block.dtype.names or ()))
    if not names or any(block.dtype[name].kind not in "iuf" for name in names):
        return block
    real, imag = (block[name] for name in names)
    return Combined(real, imag, np.result_type(real, imag, np.complex64))[...]


def _text_or_array(value: Any) -> str | np.ndarray:
    array = np.asarray(value)
    item = array.item() if array.size == 1 else None
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    return item if isinstance(item, str) else array


def _open(path: Path) -> h5py.File:
    with reading(path):
        path.open("rb").close()
    with _damage(path):
        return _File(path, "r")


def _check_links(path: Path, seen: set[Path]) -> None:
    """The library follows a link to any file, so links must stay within the folder."""
    seen.add(path.resolve())
    outward = []

    def note(name: bytes, link: Any) -> None:
        if link.type == h5py.h5l.TYPE_EXTERNAL:
            outward.append(name)

    with _open(path) as file:
        file.id.links.visit(note, info=True)
        targets = {file.get(name, getlink=True).filename for name in outward}
    for name in sorted(targets):
        target = path.parent / name
        if not target.resolve().is_relative_to(path.parent.resolve()) or not target.is_file():
            raise InputError(
                f"{path} links to {name!r}, which is not a file in its folder; put that file "
                "beside it under a relative link, or give that file itself"
            )
        if target.resolve() not in seen:
            _check_links(target, seen)


def _check_storage(dataset: h5py.Dataset) -> None:
    properties = dataset.id.get_create_plist()
    problem = ""
    if properties.get_external_count() or properties.get_layout() == h5py.h5d.VIRTUAL:
        problem = "keeps its samples in other files, which are not followed; give those files"
    for k in range(properties.get_nfilters()):
        code, _, _, name = properties.get_filter(k)
        if not h5py.h5z.filter_avail(code):
            import_module("hdf5plugin")  # which registers Blosc, LZ4, Zstandard and more
        if not h5py.h5z.filter_avail(code):
            known = name.decode(errors="replace")[:40]
            problem = (
                f"needs the HDF5 filter {code} ({known!r}), which is not installed; point "
                "HDF5_PLUGIN_PATH at it, or save the data with gzip or no compression"
            )
    if problem:
        raise InputError(f"{dataset.name!r} in {dataset.file.filename} {problem}")


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BlockingIOError:
        raise InputError(f"{path} is open in another program; close it there") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged ({error}); copy or save it again") from None
