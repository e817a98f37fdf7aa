"""Arrays that stay on disk until they are indexed, in their own file or a temporary one."""

import errno
import io
import math
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np

from cobafx.errors import InputError
from cobafx.support.npy import DAMAGE, ArrayLayout

MAX_READ_BYTES = 1 << 31


class StoredArray(Protocol):
    """What a reader gives. A NumPy array is one."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, index: Any, /) -> np.ndarray: ...


class Lazy(StoredArray):
    """A StoredArray that `np.asarray` reads whole."""

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)


@dataclass(frozen=True)
class Combined(Lazy):
    """Real and perhaps imaginary parts, as numbers of type `number_type`."""

    real: StoredArray
    imag: StoredArray | None
    number_type: np.dtype

    @property
    def shape(self) -> tuple[int, ...]:
        return self.real.shape

    @property
    def dtype(self) -> np.dtype:
        return self.number_type

    def __getitem__(self, index: Any, /) -> np.ndarray:
        with np.errstate(all="ignore"):
            block = np.array(self.real[index], self.dtype)
            if self.imag is not None:
                block.imag = self.imag[index]
        return block


@dataclass(frozen=True)
class Padded(Lazy):
    """An array with `extra` more axes of length 1 at its end."""

    array: StoredArray
    extra: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape + (1,) * self.extra

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype

    def __getitem__(self, index: Any, /) -> np.ndarray:
        keys, rank = each_axis(index, self.ndim), len(self.array.shape)
        block = np.asarray(self.array[tuple(keys[:rank])])
        return block.reshape(block.shape + (1,) * self.extra)[(..., *keys[rank:])]


@dataclass(frozen=True)
class Rearranged(Lazy):
    """The `axes` of an array, in that order. Any others have length 1."""

    array: StoredArray
    axes: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape[axis] for axis in self.axes)

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype

    def __getitem__(self, index: Any, /) -> np.ndarray:
        keys = dict(zip(self.axes, each_axis(index, self.ndim), strict=True))
        block = self.array[tuple(keys.get(axis, 0) for axis in range(len(self.array.shape)))]
        kept = [axis for axis, key in keys.items() if isinstance(key, slice)]
        return np.transpose(block, [sorted(kept).index(axis) for axis in kept])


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

    def check_room(self, size: int) -> None:
        with self._writing():
            if size > shutil.disk_usage(tempfile.gettempdir()).free:
                raise OSError(errno.ENOSPC, f"it needs {size:,} bytes")

    def keep(self, array: np.ndarray) -> StoredArray:
        layout = ArrayLayout(array.dtype, array.shape, np.isfortran(array))
        offset, _ = self.append(io.BytesIO(array.tobytes("A")))
        return Mapped(Path(tempfile.gettempdir()), layout, offset, self)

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
class Mapped(Lazy):
    """Mapped anew for each read, so that pages once read do not stay resident."""

    path: Path
    layout: ArrayLayout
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
        with reading(self.path):
            view = np.memmap(source, self.dtype, "r", self.offset, self.shape, order)[index]
            check_read(np.shape(view), self.dtype)
            return np.array(view)


def each_axis(index: Any, rank: int) -> list[Any]:
    """A NumPy index with one key for each axis."""
    keys = list(index) if isinstance(index, tuple) else [index]
    gap = next((k for k, key in enumerate(keys) if key is ...), len(keys))
    before, after = keys[:gap], keys[gap + 1 :]
    return before + [slice(None)] * (rank - len(before) - len(after)) + after


def check_read(shape: Sequence[int], dtype: np.dtype) -> None:
    if math.prod(shape) * dtype.itemsize > MAX_READ_BYTES:
        raise InputError(
            f"a block of shape {tuple(shape)} of {dtype} is over the {MAX_READ_BYTES >> 30} GiB "
            "that are read at once; check the order of axes, or save a shorter record"
        )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from None
    except DAMAGE as error:
        raise InputError(
            f"{path} is damaged or not an array of numbers ({error}); copy or save it again"
        ) from None
