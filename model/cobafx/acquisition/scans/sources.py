"""Finding a scan's channel data: the files that its keys name, or an array."""

import glob
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cobafx.acquisition.readers import containers
from cobafx.acquisition.readers.storage import Rearranged, Spool, StoredArray
from cobafx.acquisition.scans.channels import AXES, ChannelData, StoredChannels, named_axes
from cobafx.acquisition.scans.layouts import EndToEnd, Pairs
from cobafx.acquisition.scans.limits import MAX_CHANNELS, MAX_EVENT_SAMPLES, MAX_SAMPLES, check_size
from cobafx.errors import InputError
from cobafx.support.paths import typed_path
from cobafx.support.settings import Settings

PAIR_KEYS = ("pair_transmits", "pair_receives")
LAYOUT_KEYS = ("samples_per_event", *PAIR_KEYS)
KEYS = ("file", "variable", "workspace", "axes", *LAYOUT_KEYS, *containers.KEYS)


def open_channels(top: Settings, folder: Path) -> ChannelData:
    named = [
        Settings({"axes": n}, ["axes"]).choice("axes", (*AXES, "pair")) for n in _texts(top, "axes")
    ]
    _check_layout(top, named)
    axes = ["channel" if name == "pair" else name for name in named]
    variables = _texts(top, "variable") if "variable" in top else []
    paths, globbed = find_files(top.text("file"), folder)
    stacked = globbed or isinstance(top.raw("variable", ""), list)
    length = top.integer("samples_per_event", 1, MAX_SAMPLES, None)

    def vet(shape: tuple[int, ...]) -> None:
        kept = named_axes(paths[0].name, shape, axes, stacked)
        sizes = dict(zip(named[::-1], [shape[axis] for axis in kept[::-1]], strict=False))
        events, channels, samples = (sizes.get(axis, 1) for axis in ("event", "channel", "sample"))
        each = min(length or samples, samples) or 1
        check_size(events * (samples // each), channels, each, sizes.get("pair", 0) * samples)

    request = containers.ArrayRequest(variables, top, Spool(), axes[stacked:], vet)
    parts: list[tuple[str, StoredArray]] = []
    for path in paths:
        names = [f"{name!r} in {path.name}" for name in variables] or [path.name]
        for name, array in zip(names, containers.open_arrays(path, request), strict=True):
            kept = named_axes(name, array.shape, axes, stacked)
            parts.append((name, Rearranged(array, kept) if len(kept) < len(array.shape) else array))
    stored = StoredChannels(parts, axes)
    if "pair" in named:
        return Pairs(stored, *(_elements(top, key, paths[0]) for key in PAIR_KEYS))
    return EndToEnd(stored, length) if length else stored


def _check_layout(top: Settings, axes: Sequence[str]) -> None:
    if "workspace" in top:
        raise top.error("workspace", "describes the data in place of axes; remove one of the two")
    if "samples_per_event" in top and {"event", "pair"} & set(axes):
        raise top.error(
            "samples_per_event", 'makes the events, so axes cannot name "event" or "pair"'
        )
    if {key in top for key in PAIR_KEYS} != {"pair" in axes} or (
        "pair" in axes and {"event", "channel"} & set(axes)
    ):
        raise InputError(
            'a list of element pairs needs an axis "pair" in place of "event" and "channel", and '
            "both pair_transmits and pair_receives"
        )


def _elements(top: Settings, key: str, path: Path) -> list[int]:
    """Listed in the scan file, or in a variable of the data file."""
    if not isinstance(name := top.raw(key), str):
        return top.integers(key, 0, MAX_CHANNELS)

    def vet(shape: tuple[int, ...]) -> None:
        if math.prod(shape) > min(max(shape, default=1), MAX_EVENT_SAMPLES // 16):
            raise top.error(key, f"must name a row of element numbers; {name} has shape {shape}")

    (array,) = containers.open_arrays(path, containers.ArrayRequest([name], None, Spool(), (), vet))
    vet(array.shape)
    numbers = np.ravel(array[...])
    if numbers.dtype.kind not in "iuf" or not np.isin(numbers, range(MAX_CHANNELS + 1)).all():
        raise top.error(key, f"must name whole element numbers, which {name} does not hold")
    return numbers.astype(int).tolist()


def find_files(pattern: str, folder: Path) -> tuple[list[Path], bool]:
    """The data files in natural order (2 before 10), and whether `pattern` was a glob."""
    if "\0" in pattern:
        raise InputError("file holds a null character; write paths with forward slashes")
    path = typed_path(folder, pattern)
    if os.path.lexists(path) or not re.search(r"[*?[]", pattern):
        return [path], False
    pattern = pattern.replace("\\", "/")
    names = glob.glob(pattern, root_dir=folder)  # noqa: PTH207 (Path.glob refuses absolute ones)
    if not names:
        raise InputError(f"no file matches {pattern!r} in {folder}; correct the key file")
    return [folder / name for name in sorted(names, key=natural)], True


def natural(name: str) -> tuple[list[str | int], str]:
    pieces = re.split(r"(\d+)", name.casefold())
    return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)], name


def _texts(table: Settings, key: str) -> Sequence[str]:
    values = table.sequence(key)
    if not all(isinstance(value, str) for value in values):
        raise table.error(key, f"must be names in quotes; got {values}")
    return values


def in_memory(data: ArrayLike, framed: bool = False) -> StoredChannels:
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError("the scan's rows differ in length; give one regular array") from None
    rank = 3 + framed
    pairs_for_samples = framed and array.shape[3:] == (2,)  # IQ with no axis of frames
    if pairs_for_samples or (array.ndim != rank and array.shape[rank:] not in ((1,), (2,))):
        raise InputError(
            "a scan is (event, channel, sample), with or without a last axis of (I, Q), and with "
            f"a first axis of frames if frame is given; got an array of shape {array.shape}"
        )
    return StoredChannels([("the array", array)], AXES[not framed :][: array.ndim])
