"""What a container holds: its arrays with their ranges, and its scalars."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cobafx.acquisition.readers import containers, csv_files, mat_values, matlab, numpy_files
from cobafx.acquisition.readers.csv_sheet import is_text, read_sheet
from cobafx.acquisition.readers.storage import Spool, StoredArray, reading
from cobafx.support import npy

MAX_ARRAYS, MAX_SCALARS, MAX_ITEMS = 100, 500, 16
BLOCK_BYTES, ARRAY_BYTES, FILE_BYTES = 8 << 20, 64 << 20, 256 << 20  # read to find ranges

_FORMATS = {"npy": "NumPy .npy", "npz": "NumPy .npz", "hdf5": "HDF5", "csv": "CSV"}


@dataclass
class Contents:
    kind: str  # as containers.container has it
    format: str
    arrays: list[dict[str, Any]] = field(default_factory=list)  # the largest first
    scalars: dict[str, Any] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)  # and why
    notes: list[str] = field(default_factory=list)
    keys: dict[str, tuple[Any, str]] = field(default_factory=dict)  # for the draft, with comments


def list_contents(path: Path) -> Contents:
    kind = containers.container(path)
    with reading(path):
        if kind == "raw" and is_text(path):
            kind = "csv"
        name = f"MATLAB v{matlab.version(path)}" if kind == "mat" else _FORMATS.get(kind)
        contents, arrays = Contents(kind, name or "raw binary"), []
        for key, value in _entries(path, contents):
            if isinstance(value, str):
                contents.scalars[key] = value[:200]
            elif not hasattr(value, "dtype"):
                contents.unread[key] = getattr(value, "kind", None) or str(value)
            elif math.prod(value.shape) > 1 and value.dtype.kind in "iufc":
                arrays.append((key, value))
            elif isinstance(value, numpy_files.Head):
                contents.unread[key] = f"holds {value.dtype}, not numbers"
            elif math.prod(value.shape) == 1 and value.dtype.kind in "biufcU":
                item = np.asarray(value[...]).item()
                plain = isinstance(item, int | float)
                contents.scalars[key] = item if plain else str(item)[:200]
            elif math.prod(value.shape):
                contents.unread[key] = f"holds {value.dtype}, not numbers"
        _add_arrays(contents, arrays)
    if len(contents.scalars) > MAX_SCALARS:
        contents.notes.append(f"Of {len(contents.scalars)} scalars, {MAX_SCALARS} are listed.")
        shallow = sorted(contents.scalars.items(), key=lambda pair: len(pair[0]))
        contents.scalars = dict(shallow[:MAX_SCALARS])
    return contents


def value_range(blocks: Iterator[np.ndarray]) -> dict[str, Any]:
    """Over the finite values, and over both parts of complex ones."""
    ends, not_finite = [], 0
    for block in blocks:
        for part in (block.real, block.imag) if block.dtype.kind == "c" else (block,):
            if part.dtype.kind == "f" and not (finite := np.isfinite(part)).all():
                not_finite, part = not_finite + int((~finite).sum()), part[finite]
            number = float if part.dtype.kind == "f" else int
            ends += [number(part.min()), number(part.max())] if part.size else []
    return {
        "min": min(ends, default=None),
        "max": max(ends, default=None),
        "not_finite": not_finite,
    }


def _add_arrays(
    contents: Contents, arrays: list[tuple[str, StoredArray | numpy_files.Head]]
) -> None:
    arrays.sort(key=lambda pair: -math.prod(pair[1].shape))
    if len(arrays) > MAX_ARRAYS:
        contents.notes.append(f"Of {len(arrays)} arrays, the {MAX_ARRAYS} largest are listed.")
    left = FILE_BYTES
    for name, array in arrays[:MAX_ARRAYS]:
        size = math.prod(array.shape) * array.dtype.itemsize
        allowed = max(min(ARRAY_BYTES, left), BLOCK_BYTES // 8)
        left -= min(size, allowed)
        if isinstance(array, numpy_files.Head):
            blocks, allowed = iter([array.values]), 0
        else:
            blocks = _blocks(array, allowed, last_is_slowest=contents.kind == "mat")
        facts = {"name": name, "shape": list(array.shape), "dtype": array.dtype.name}
        contents.arrays.append(facts | value_range(blocks) | {"sampled": size > allowed})


def _blocks(array: StoredArray, allowed: int, last_is_slowest: bool) -> Iterator[np.ndarray]:
    """All of an array of up to `allowed` bytes, or else blocks spread evenly over it."""
    order = -1 if last_is_slowest else 1
    sizes, room = array.shape[::order], min(BLOCK_BYTES, allowed) // array.dtype.itemsize
    extents: list[int] = []
    for size in sizes[::-1]:
        extents.insert(0, min(size, max(room // math.prod(extents), 1)))
    grid = [-(-size // extent) for size, extent in zip(sizes, extents, strict=True)]
    count = total = math.prod(grid)
    if math.prod(sizes) * array.dtype.itemsize > allowed:
        count = min(total, max(allowed // BLOCK_BYTES, 1))
    for k in range(count):
        place, index = (2 * k + 1) * total // (2 * count), []
        for steps, extent in zip(grid[::-1], extents[::-1], strict=True):
            place, at = divmod(place, steps)
            index.append(slice(at * extent, (at + 1) * extent))
        yield array[tuple(index[::-order])]


def _entries(path: Path, contents: Contents) -> Iterator[tuple[str, Any]]:
    spool = Spool()
    if contents.kind == "npy":
        yield "", numpy_files.open_npy(path)
    elif contents.kind == "npz":
        most = max(
            min(ARRAY_BYTES, FILE_BYTES // max(len(names := list(npy.member_sizes(path))), 1)), 64
        )
        for name in names:
            try:
                yield name, numpy_files.peek_npz(path, name, most)
            except npy.PickledError as error:
                yield name, error
    elif contents.kind == "mat":
        with matlab.variables(path, spool) as (names, load):
            if not names:
                raise ValueError("it holds no variable")
            held = {name: load(name) for name in names}
        for name, value in held.items():
            yield from mat_values.leaves(name, value, MAX_ITEMS)
    elif contents.kind == "hdf5":
        from cobafx.acquisition.readers import hdf5

        with hdf5.open_file(path) as file:
            yield from hdf5.contents(file)
    elif contents.kind == "csv":
        yield "", _csv_values(path, contents)
    else:
        contents.notes.append(
            f"Its {path.stat().st_size:,} bytes are in no format that cobafx knows, so they do "
            "not show their type or shape."
        )
        contents.keys = {
            "dtype": ("?", '"int16", "uint16", "float32", "complex64"; ">i2" is big-endian'),
            "shape": (["?"], "of one file, slowest axis first; one length may be -1"),
            "# header_bytes": (0, "to skip at the start of each file"),
        }


def _csv_values(path: Path, contents: Contents) -> np.ndarray:
    """Names in a header are what the file says; numbers that merely rise are left to the user."""
    sheet = read_sheet(path)
    skipped = csv_files.text_columns(sheet)
    values = csv_files.sheet_values(sheet, skipped)
    if csv_files.starts_with_axis(values):
        contents.notes.append(f"Line {sheet.rows[0][0]} looks like times or channel numbers.")
        contents.keys["skip_rows"] = "?", "1 to leave out the first row of numbers, 0 to keep it"
        values = values[1:]
    suspects = csv_files.axis_columns(sheet, values, skipped)
    labels = [sheet.label(column) for column in sorted({*skipped, *suspects})]
    if labels:
        contents.notes.append(f"Columns that look like a time, an index or text: {labels[:9]}.")
        sure = all(suspects.values())
        comment = "by name, or counted from 1; [] keeps them all"
        contents.keys["skip_columns"] = labels if sure else "?", comment
    elif csv_files.may_be_one_column(sheet):
        contents.keys["skip_columns"] = "?", "[] if the comma lies between two columns"
    if csv_files.is_bare_hex(sheet, values, skipped):
        contents.keys["dtype"] = "?", 'of the hexadecimal words, such as "int12" or "uint12"'
    if sheet.names:
        contents.notes.append(f"The header starts with {', '.join(sheet.names[:4])}.")
    kept = [column for column in range(sheet.width) if column not in skipped]
    return values[:, [column not in suspects for column in kept]] if suspects else values
