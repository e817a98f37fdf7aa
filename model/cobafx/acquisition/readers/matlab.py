"""MATLAB files of every version, in one plain form.

A struct is a mapping, a cell or struct array a list, and a char array a str. Numbers are arrays
with the axes of MATLAB's `size`, and those over a megabyte stay on disk as a StoredArray.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cobafx.acquisition.readers import mat5
from cobafx.acquisition.readers import mat_values as values
from cobafx.acquisition.readers.storage import Spool, reading
from cobafx.errors import InputError
from cobafx.support.text import nearest


def version(path: Path) -> str:
    """One of "4", "5" (which -v6 and -v7 write) and "7.3"."""
    with reading(path), path.open("rb") as file:
        head = file.read(128)
    if 0 in head[:4]:
        return "4"
    return "7.3" if head[124:] in (b"\0\2IM", b"\2\0MI") or head.startswith(b"MATLAB 7.3") else "5"


def names(path: Path) -> list[str]:
    with _opened(Path(path)) as (known, _):
        return known


def load(path: Path, name: str, spool: Spool | None = None) -> Any:
    """A variable, or a part of one such as "acq.rf", "RcvData{1}" or "shots(2).rf"."""
    return load_many(Path(path), [name], spool or Spool())[0]


def load_many(path: Path, expressions: Sequence[str], spool: Spool) -> list[Any]:
    """Each variable is unpacked once, however many of its parts are named."""
    with _opened(path) as (known, read):
        if not known:
            raise InputError(f"{path} is damaged or holds no variable; copy or save it again")
        wanted = [(text, "") if text in known else values.split(text) for text in expressions]
        for name, _ in wanted:
            if name not in known:
                raise InputError(f"{path} has no variable {name!r}; {nearest(name, known)}")
        held = {name: read(name, spool) for name in dict(wanted)}
    try:
        return [values.follow(held[name], name, steps) for name, steps in wanted]
    except InputError as error:
        raise InputError(f"in {path}, {error}") from None


@contextmanager
def variables(path: Path, spool: Spool) -> Iterator[tuple[list[str], Callable[[str], Any]]]:
    """Their names, and a function that reads one. A large v7.3 file is slow to open again."""
    with _opened(path) as (known, read):
        yield known, lambda name: read(name, spool)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[list[str], Callable[[str, Spool], Any]]]:
    """The names of its variables, and a function that reads one."""
    with reading(path):
        if (kind := version(path)) == "4":
            held = _version_4(path)
            yield list(held), lambda name, _: held[name]
        elif kind == "5":
            places = mat5.variables(path)
            yield list(places), lambda name, spool: mat5.read(path.absolute(), places[name], spool)
        else:
            from cobafx.acquisition.readers import hdf5, mat73

            with hdf5.open_file(path.absolute()) as file:
                yield mat73.variables(file), lambda name, _: mat73.read(file, name)


def _version_4(path: Path) -> dict[str, Any]:
    """Through SciPy, which meets a damaged file with errors of many kinds."""
    from scipy.io import loadmat, whosmat

    try:
        listed = whosmat(path, appendmat=False)
        dense = {name: shape for name, shape, kind in listed if kind != "sparse"}
        if sum(abs(math.prod(map(int, shape))) for shape in dense.values()) > path.stat().st_size:
            raise ValueError("an array is larger than the file")
        held = loadmat(path, appendmat=False, variable_names=list(dense))
    except Exception as error:
        raise ValueError(error) from None
    found: dict[str, Any] = {name: values.Opaque("sparse") for name, _, _ in listed}
    for name in dense:
        found[name] = "\n".join(held[name]) if held[name].dtype.kind == "U" else held[name]
    return found
