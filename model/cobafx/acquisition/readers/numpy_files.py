"""The arrays of .npy and .npz files, left on disk."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cobafx.acquisition.readers.storage import Mapped, Spool, StoredArray
from cobafx.support import npy


def open_npy(path: Path) -> StoredArray:
    with npy.opened(path) as (layout, file):
        return Mapped(path, layout, file.tell())


def open_npz(path: Path, names: Sequence[str], spool: Spool) -> list[StoredArray]:
    """Deflate has no random access, so each member is streamed to the spool, CRC checked."""
    arrays: list[StoredArray] = []
    for name in names:
        with npy.opened(path, name) as (layout, member):
            spool.check_room(layout.size)
            offset, size = spool.append(member)
        if size < layout.size:
            raise ValueError(f"it is truncated to {size:,} of {layout.size:,} bytes")
        arrays.append(Mapped(path, layout, offset, spool))
    return arrays


@dataclass(frozen=True)
class Head:
    """The first values of a member of an .npz, in place of all that it would unpack to."""

    shape: tuple[int, ...]
    dtype: np.dtype
    values: np.ndarray


def peek_npz(path: Path, name: str, most_bytes: int) -> np.ndarray | Head:
    with npy.opened(path, name) as (layout, member):
        if layout.size > most_bytes:
            count = most_bytes // layout.dtype.itemsize
            values = np.frombuffer(member.read(count * layout.dtype.itemsize), layout.dtype)
            return Head(layout.shape, layout.dtype, values)
    return npy.load(path, name)
