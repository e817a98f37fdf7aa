"""File formats. A reader turns one file into arrays that stay on disk until they are indexed."""

import math
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any, NamedTuple, Protocol

import numpy as np
from numpy.lib import format as npy

from cobafx.errors import InputError
from cobafx.support.text import nearest

_DAMAGE = (ValueError, EOFError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error)
_SIGNATURES = {b"\x93NUMPY": ".npy", b"PK\x03\x04": ".npz", b"MATLAB": ".mat", b"\x89HDF": ".h5"}
_UNSUPPORTED = {
    ".mat": "MATLAB",
    ".h5": "HDF5",
    ".hdf5": "HDF5",
    ".uff": "UFF",
    ".csv": "CSV",
}


class StoredArray(Protocol):
    """What a reader gives. A NumPy array is one."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, index: Any, /) -> np.ndarray: ...


class Layout(NamedTuple):
    dtype: np.dtype
    shape: tuple[int, ...]
    fortran: bool = False

    @property
    def size(self) -> int:
        """In bytes."""
        return math.prod(self.shape) * self.dtype.itemsize


class Spool:
    """One nameless temporary file for all that a scan unpacks, deleted with its last array."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    @property
    def file(self) -> IO[bytes]:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="cobafx-", buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        return self._file

    def append(self, stream: IO[bytes]) -> tuple[int, int]:
        """Copy the rest of `stream`; give its offset and size."""
        with self._writing():
            start = end = self.file.seek(0, 2)
        while chunk := stream.read(1 << 20):
            with self._writing():
                while chunk:
                    written = self.file.write(chunk)
                    chunk, end = chunk[written:], end + written
        return start, end - start

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot unpack the scan into the temporary folder: {error.strerror}; "
                "make room, or set TMPDIR to another folder"
            ) from None


@dataclass(frozen=True)
class _Mapped:
    """Mapped anew for each read, so that pages once read do not stay resident."""

    path: Path
    layout: Layout
    offset: int = 0
    spool: Spool | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layout.shape

    @property
    def dtype(self) -> np.dtype:
        return self.layout.dtype

    def __getitem__(self, index: Any, /) -> np.ndarray:
        source: Any = self.spool.file if self.spool else self.path
        order: Any = "F" if self.layout.fortran else "C"
        with _reading(self.path):
            return np.array(
                np.memmap(source, self.dtype, "r", self.offset, self.shape, order)[index]
            )


class Request(NamedTuple):
    """What the scan file says about the contents of its data files."""

    variables: Sequence[str]
    raw: Layout | None
    spool: Spool


def open_arrays(path: Path, request: Request) -> list[StoredArray]:
    """The arrays that `request` names in one file, read as its first bytes or name say."""
    with _reading(path):
        with path.open("rb") as file:
            head = file.read(8)
        marked = (kind for mark, kind in _SIGNATURES.items() if head.startswith(mark))
        kind = next(marked, path.suffix.lower())
        if kind in _UNSUPPORTED:
            raise InputError(
                f"{path}: {_UNSUPPORTED[kind]} files are not supported by this release; "
                "save the channel data as .npy, .npz or raw binary"
            )
        if request.raw and kind in _READERS:
            raise InputError(f"{path} states its own dtype and shape; remove those two keys")
        if request.variables and kind != ".npz":
            raise InputError(f"{path} holds one array with no name; remove the key variable")
        return _READERS.get(kind, _open_raw)(path, request)


def _open_raw(path: Path, request: Request) -> list[StoredArray]:
    layout = request.raw
    if layout is None:
        raise InputError(
            f"{path} is not .npy or .npz; for raw binary add the keys dtype and shape, such as "
            'dtype = "int16" and shape = [128, 2048]'
        )
    if (size := path.stat().st_size) != layout.size:
        raise InputError(
            f"{path} has {size:,} bytes, but shape {list(layout.shape)} of {layout.dtype} needs "
            f"{layout.size:,}; correct dtype and shape (of one file), or copy the file again"
        )
    return [_Mapped(path, layout)]


def _open_npy(path: Path, request: Request) -> list[StoredArray]:
    with path.open("rb") as file:
        layout, offset = _npy_header(file), file.tell()
    _check_whole(layout, path.stat().st_size - offset)
    return [_Mapped(path, layout, offset)]


def _open_npz(path: Path, request: Request) -> list[StoredArray]:
    """Deflate has no random access, so each member is streamed to the spool, CRC checked."""
    arrays: list[StoredArray] = []
    with zipfile.ZipFile(path) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError(f"{path} is an archive with no array in it; save it with numpy.savez")
        if not request.variables and len(names) > 1:
            raise InputError(f"{path} holds {', '.join(names)}; name one with the key variable")
        for name in request.variables or names:
            if name not in names:
                raise InputError(f"{path} has no variable {name!r}; {nearest(name, names)}")
            with archive.open(f"{name}.npy") as member:
                layout = _npy_header(member)
                offset, size = request.spool.append(member)
            _check_whole(layout, size)
            arrays.append(_Mapped(path, layout, offset, request.spool))
    return arrays


_READERS: dict[str, Callable[[Path, Request], list[StoredArray]]] = {
    ".npy": _open_npy,
    ".npz": _open_npz,
}


def _npy_header(stream: IO[bytes]) -> Layout:
    first = npy.read_magic(stream) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    return Layout(dtype, shape, fortran)


def _check_whole(layout: Layout, size: int) -> None:
    if size < layout.size:
        raise ValueError(f"it is truncated to {size:,} of {layout.size:,} bytes")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from None
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged or not an array of numbers ({error}); copy or save it again"
        ) from None
