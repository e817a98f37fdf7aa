"""One file of arrays for NumPy or MATLAB, with no time stamp in it."""

import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from cobafx.errors import InputError
from cobafx.exports.tables import all_tables, index_lists, root_precisions
from cobafx.vectors.vectorset import VectorSet

VERSION = 1
_MAT_BYTES = 1 << 31  # in one variable of a level 5 file
_MAT_TITLE = b"MATLAB 5.0 MAT-file, written by cobafx".ljust(116)


def write_npz(vectors: VectorSet, folder: Path) -> None:
    with zipfile.ZipFile(folder / "vectors.npz", "w") as archive:

        def add(name: str, dtype: np.dtype, shape: tuple, blocks: Iterable[np.ndarray]) -> None:
            entry = zipfile.ZipInfo(f"{name}.npy")  # dated 1980
            entry.external_attr, dtype = 0o644 << 16, dtype.newbyteorder("<")
            with archive.open(entry, "w", force_zip64=True) as file:
                header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(file, header)
                file.writelines(block.astype(dtype).tobytes() for block in blocks)

        for name, array in (_facts(vectors) | {"labels": np.array(vectors.labels)}).items():
            add(name, array.dtype, array.shape, [array])
        for table in all_tables(vectors):
            add(table.name, table.format.dtype, table.shape, table.blocks())


def write_mat(vectors: VectorSet, folder: Path) -> None:
    from scipy.io import savemat

    tables = all_tables(vectors)
    for table in tables:
        if table.rows * table.file.words * table.format.dtype.itemsize >= _MAT_BYTES:
            raise InputError(
                f"{table.name} passes the 2 GB that a .mat variable holds; "
                "take fewer lines, or export npz"
            )
    labels = [label.encode(errors="backslashreplace").decode() for label in vectors.labels]
    with (folder / "vectors.mat").open("wb") as file:
        savemat(file, _facts(vectors) | {"labels": np.array(labels, object)}, oned_as="column")
        for table in tables:  # past the file's start, savemat appends
            shape = table.file.shape or (1,)
            codes = np.empty((table.rows, *shape), table.format.dtype, order="F")
            start = 0
            for block in table.blocks():
                codes[start : start + len(block)] = block.reshape(-1, *shape)
                start += len(block)
            savemat(file, {table.name: codes})
        file.seek(0)
        file.write(_MAT_TITLE)


def _facts(vectors: VectorSet) -> dict[str, np.ndarray]:
    numbers = {"version": VERSION, "lengths": vectors.lengths, **index_lists(vectors.design)}
    numbers |= root_precisions(vectors.design)
    if (target := vectors.target()).blocks:
        words = target.span.source, *target.stages
        numbers |= {
            f"{name}_lengths": vectors.lengths_of(name) for name in words if name in vectors.files
        }
    formats = vectors.design.formats
    return {name: np.array(value, np.int64) for name, value in numbers.items()} | {
        f"{name}_format": np.array(str(word)) for name, word in formats.items()
    }
