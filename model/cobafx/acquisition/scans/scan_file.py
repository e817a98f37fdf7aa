"""From a path to a scan's data and keys: a scan file, a file that describes itself, or both."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from cobafx.acquisition.readers import containers
from cobafx.acquisition.readers.storage import reading
from cobafx.acquisition.scans import sources, transmits
from cobafx.acquisition.scans.channels import ChannelData, StoredChannels
from cobafx.acquisition.scans.layouts import Pairs
from cobafx.acquisition.scans.limits import sound_speed
from cobafx.errors import InputError, warn
from cobafx.support.drafts import Lines, check_answered
from cobafx.support.file_kinds import is_data
from cobafx.support.paths import typed_path
from cobafx.support.settings import Settings, canonical
from cobafx.support.text import read_toml

VERSION = 1
REQUIRED = ("fs", "f0", "pitch")
KEYS = (
    *REQUIRED,
    *("sound_speed", "t0", "full_scale", "f_number", "demodulation_frequency"),
    *("frame", "lines", "events", "offset", "delayed", "pulse_delay"),
)

_EXAMPLES = {"fs": '"20 MHz"', "f0": '"5 MHz"', "pitch": '"0.3 mm"', "transmit.kind": '"plane"'}
_ORIGIN_KEYS = ("kind", "centre_channel", "apex_distance")
_PLACINGS = ({"sources"}, {"angles_deg", "source_distance"})  # two ways to say the same


class Origin(NamedTuple):
    """What `load_scan` was given, from which another process can open the same scan."""

    path: Path
    absolute: Path
    changes: dict[str, Any]

    def __str__(self) -> str:
        changes = (f"{k}={'' if v is None else v}" for k, v in self.changes.items())
        return f"{self.path} with {', '.join(changes)}" if self.changes else str(self.path)


def read_table(path: Path) -> dict[str, Any]:
    """A scan file's keys. A data file stands for the scan file that only names it."""
    if is_data(path):
        return {"file": path.name}
    if "*" in path.name and not os.path.lexists(path):
        raise InputError(f"a series of files needs a scan file; {_inspect(path)}")
    try:
        return read_toml(path, "scan file")
    except InputError as error:
        if path.suffix.lower() == ".toml" or not path.is_file():
            raise
        raise InputError(f"{error}. If it is channel data, {_inspect(path)}") from None


def open_table(
    table: Mapping[str, Any], changes: Mapping[str, Any], folder: Path
) -> tuple[ChannelData, dict[str, Any]]:
    """The channel data, and the keywords of its Scan."""
    top, transmit = _checked(table)
    removed = _apply(changes, top, transmit)
    given = Settings(top, top)
    given.version(VERSION)
    check_answered(top | {"transmit": transmit})
    if "axes" in top:
        for key in REQUIRED:
            given.raw(key)
        transmits.read_kind(Settings(transmit, transmits.KEYS, "transmit"))  # before the long work
        if isinstance(data := sources.open_channels(given, folder), Pairs):
            transmit = {"kind": "synthetic", "elements": data.elements} | transmit
    else:
        data, top, transmit = _described(given, folder, top, transmit, removed)
    kind = transmits.read_kind(Settings(transmit, transmits.KEYS, "transmit"))
    return data, {key: top[key] for key in KEYS if key in top} | transmit | {"kind": kind}


def plain(value: Any) -> Any:
    """NumPy's arrays and scalars, ranges and paths, as TOML or JSON would hold them."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, Path) else value


def _checked(table: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The top table and [transmit], under their keys' own spellings."""
    names = ("version", *sources.KEYS, *KEYS)
    top = Settings(table, (*names, "transmit"))
    transmit = top.table("transmit", transmits.KEYS)
    return (
        {key: top.raw(key) for key in names if key in top},
        {key: transmit.raw(key) for key in transmits.KEYS if key in transmit},
    )


def _apply(changes: Mapping[str, Any], top: dict[str, Any], transmit: dict[str, Any]) -> set[str]:
    """Make the changes, and give the keys that they remove."""
    removed = set()
    for name, value in changes.items():
        head, dot, rest = str(name).partition(".")
        if canonical(head) in transmits.KEYS:
            raise InputError(f"{name} is a key of [transmit]; write transmit.{name}")
        if dot and canonical(head) != "transmit":
            raise InputError(f"unknown key {name!r}; a scan's only table is transmit")
        news = _checked({head: {rest: value} if dot else value})
        for table, new in zip((top, transmit), news, strict=True):
            table |= new
            for key in [key for key in new if new[key] is None]:
                del table[key]
                removed.add(key)
    return removed


def _described(
    given: Settings, folder: Path, top: dict[str, Any], transmit: dict[str, Any], removed: set[str]
) -> tuple[StoredChannels, dict[str, Any], dict[str, Any]]:
    from cobafx.acquisition.scans.described import describe, describe_apart

    paths, globbed = sources.find_files(given.text("file"), folder)
    path, variable = paths[0], given.raw("variable", None)
    is_plain = globbed or top.keys() & sources.LAYOUT_KEYS or not isinstance(variable, str | None)
    with reading(path):
        path.open("rb").close()
    found = None
    if "workspace" in top and not is_plain:
        found = describe_apart(
            path, variable, typed_path(folder, given.text("workspace")), given, sound_speed(given)
        )
    elif not (is_plain or top.keys() & containers.KEYS):
        found = describe(path, variable, sound_speed(given))
    if found is None:
        raise InputError(
            f"axes is missing, and {path.name} is a data file that does not describe itself; "
            f"give a scan file with the keys file, axes, fs, f0 and pitch. {_inspect(path)}"
        )
    own_top, own_transmit = (
        {key: value for key, value in table.items() if key not in removed}
        for table in _checked(plain(found.keys))
    )
    merged = _merged_transmit(own_transmit, transmit)
    moved = any(merged.get(key) != own_transmit.get(key) for key in _ORIGIN_KEYS)
    if moved and own_transmit.get("kind") in ("linear", "sector") and "t0" not in top:
        warn("t0 is still timed from where the file's own beams leave the array; give t0 too")
    top, transmit = own_top | top, merged
    missing = [key for key in dict.fromkeys([*REQUIRED, *found.suggested]) if key not in top]
    if missing := missing + ["transmit.kind"] * ("kind" not in transmit):
        raise InputError(_missing(path, found.format, missing, found.suggested, found.notes))
    data = StoredChannels(found.parts, found.axes)
    data.notes = [f"{path.name} was read as {found.format}.", *found.notes]
    return data, top, transmit


def _merged_transmit(own: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Another kind of transmit, or another way to place its sources, displaces the file's."""
    kinds = {transmits.read_kind(Settings(t, t, "transmit")) for t in (own, given) if "kind" in t}
    if len(kinds) > 1:
        return given
    for mine, others in (_PLACINGS, _PLACINGS[::-1]):
        if mine & given.keys():
            own = {key: value for key, value in own.items() if key not in others}
    return own | given


def _missing(path: Path, what: str, keys: list[str], suggested: Lines, notes: Sequence[str]) -> str:
    if unsure := [key for key in keys if key in suggested]:
        flags = " ".join(f"--scan-set {key}={suggested[key][0]:g}" for key in unsure)
        reasons = "; and ".join(suggested[key][1] for key in unsure)
        return (
            f"this {what} file does not settle {' or '.join(unsure)}, as {reasons}. With the true "
            f"value, add {flags}"
        )
    lines = [tomli_w.dumps({"file": path.name}).strip(), *(f"{k} = {_EXAMPLES[k]}" for k in keys)]
    flags = " ".join(f"--scan-set {k}={_EXAMPLES[k]}" for k in keys)
    return "\n".join(
        [
            f"this {what} file does not hold {' or '.join(keys)}. With the true "
            f"value{'s' * (len(keys) > 1)}, add {flags}, or give a scan file such as this, saved "
            "beside it:",
            *(f"    {line}" for line in lines),
            *notes,
        ]
    )


def _inspect(path: Path) -> str:
    return f'`cobafx inspect "{path}"` shows what it holds and drafts a scan file'
