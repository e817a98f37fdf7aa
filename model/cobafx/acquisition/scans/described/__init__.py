"""Files that hold their own timing and geometry, one module a format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cobafx.acquisition.readers import containers, matlab
from cobafx.acquisition.readers.storage import Rearranged, Spool
from cobafx.acquisition.scans.described import must, verasonics
from cobafx.acquisition.scans.described.description import Described, IncompleteError
from cobafx.acquisition.scans.limits import SOUND_SPEED
from cobafx.errors import InputError
from cobafx.support.settings import Settings

__all__ = ["Described", "IncompleteError", "describe", "describe_apart"]

_SAMPLES = ("rcvdata", "rf", "iq")  # what the MATLAB formats call them
_DEEPEST = 4  # groups above a UFF object


def describe(
    path: Path, variable: str | None = None, speed: float = SOUND_SPEED
) -> Described | None:
    """None if the file does not describe itself. `variable` picks one of several data sets.

    `speed` is that of sound, for a file that does not settle it.
    """
    reader = {"mat": _from_matlab, "hdf5": _from_hdf5}.get(containers.container(path))
    with _naming(path):
        return reader(path, variable, speed) if reader else None


def describe_apart(
    path: Path, variable: str | None, workspace: Path, keys: Settings, speed: float
) -> Described:
    """Samples in any container, which a MATLAB file of its own describes."""
    if containers.container(workspace) != "mat":
        raise InputError(f"workspace must be a MATLAB file, which {workspace.name} is not")
    kind, spool = containers.container(path), Spool()
    held = matlab.names(path) if kind == "mat" else []
    if variable is None and len(held) > 1:
        variable = next((name for name in held if name.lower() in _SAMPLES), None)
    if held and (variable or len(held) == 1):
        data = matlab.load(path, variable or held[0], spool)
    else:
        request = containers.ArrayRequest([variable] if variable else [], keys, spool)
        (data,) = containers.open_arrays(path, request)
        if kind == "raw":  # as MATLAB's fwrite leaves it
            data = Rearranged(data, tuple(reversed(range(len(data.shape)))))
    with _naming(workspace), matlab.variables(workspace, spool) as (known, read):
        names = [name for name in known if name.lower() not in _SAMPLES]

        def load(name: str) -> Any:
            return data if name.lower() in _SAMPLES else read(name)

        found = must.describe([*names, "RF"], load, None) or verasonics.describe(
            [*names, "RcvData"], load, None, speed, _buffer_number(variable)
        )
    if found is None:
        raise InputError(f"{workspace.name} holds neither Verasonics' structures nor MUST's param")
    return found


def _buffer_number(variable: str | None) -> int:
    match = re.fullmatch(r"RcvData\{(\d{1,6})\}", variable or "")
    return int(match[1]) if match else 1


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if path.name not in str(error):
            error.args = (f"cannot use {path.name}: {error}",)
        raise


def _from_matlab(path: Path, variable: str | None, speed: float) -> Described | None:
    with matlab.variables(path, Spool()) as (names, load):
        return must.describe(names, load, variable) or verasonics.describe(
            names, load, variable, speed
        )


def _from_hdf5(path: Path, variable: str | None, speed: float) -> Described | None:
    from cobafx.acquisition.readers import hdf5
    from cobafx.acquisition.scans.described import picmus, zea

    with hdf5.open_file(path) as file:
        if not (classes := _uff_classes(file, 0)):
            return picmus.describe(file, variable) or zea.describe(file, variable, speed)
        from cobafx.acquisition.scans.described import uff

        return uff.describe(classes, file, variable)


def _uff_classes(group: Any, depth: int) -> dict[str, str]:
    found = {}
    for node in group.values():
        if not hasattr(node, "values"):  # a data set, or a link to nothing
            continue
        kind = node.attrs.get("class", "")
        kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
        if kind.startswith("uff."):
            found[node.name[1:]] = kind
        elif depth < _DEEPEST:
            found |= _uff_classes(node, depth + 1)
    return found
