"""What a data file or a scan file holds, and a first scan file for it."""

import os
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from cobafx.acquisition.inspection import draft
from cobafx.acquisition.inspection.contents import Contents, list_contents, value_range
from cobafx.acquisition.inspection.suggestions import key_suggested_by
from cobafx.acquisition.readers import containers
from cobafx.acquisition.readers.storage import Spool
from cobafx.acquisition.scans.channels import StoredChannels
from cobafx.acquisition.scans.described import Described, IncompleteError, describe
from cobafx.acquisition.scans.scan import check_plausibility, load_scan
from cobafx.acquisition.scans.sources import find_files
from cobafx.errors import InputError
from cobafx.support.drafts import Lines, check_new, named_from
from cobafx.support.output import StrPath, staged_file
from cobafx.support.settings import canonical
from cobafx.support.text import read_text

VERSION = 1
EVENTS = 8  # read for the range of a scan file's data


def inspect_file(
    path: StrPath, *, variable: str | None = None, output: StrPath | None = None
) -> dict[str, Any]:
    """List what a data file holds, and draft its scan file.

    Parameters
    ----------
    path : path
        A data file, a scan file, or a glob.
    variable : str, optional
        The array or data set that the draft is for.
    output : path, optional
        A new file to write the draft to.

    Returns
    -------
    dict
        What ``cobafx inspect --json`` prints.

    Examples
    --------
    >>> np.save("data.npy", np.zeros((4, 64, 500), np.int16))
    >>> cobafx.inspect_file("data.npy")["arrays"][0]["shape"]
    [4, 64, 500]
    """
    if not isinstance(path, str | os.PathLike) or not isinstance(variable, str | None):
        raise InputError(f"give a file's path, and a variable's name; got {path!r}, {variable!r}")
    check_new(output)
    paths, globbed = find_files(os.fspath(path), Path())
    facts: dict[str, Any] = {"version": VERSION, "file": os.fspath(path), "files": len(paths)}
    if _is_scan_file(paths[0]):
        if output is not None or variable is not None or globbed:
            raise InputError(
                f"{paths[0]} is a scan file already; inspect it alone, or with -o PICTURE.png"
            )
        return facts | _scan_facts(paths[0])
    contents = list_contents(paths[0])
    if globbed:
        contents.notes.append(f"This is {paths[0].name}, the first file; {paths[-1].name} is last.")
    described, lines, problem = _draft_lines(paths, globbed, contents, variable)
    folder = Path(output).parent if output is not None else Path()
    name = named_from(folder, Path(path) if globbed else paths[0])
    lines = {key: (name if value is None else value, why) for key, (value, why) in lines.items()}
    text = draft.draft_text(name, lines, problem)
    if output is not None:
        with staged_file(output) as stage:
            stage.write_text(text, "utf-8")
    scan = None
    if described:
        data = StoredChannels(described.parts, described.axes)
        scan = _sizes(*data.shape, data.iq) | {"frames": data.frames}
        scan |= draft.flattened(described.keys)
    asked = {"missing": draft.missing(lines), "suggested": draft.suggested(lines)}
    return facts | _facts(contents, scan) | asked | {"draft": text}


def _draft_lines(
    paths: list[Path], globbed: bool, contents: Contents, variable: str | None
) -> tuple[Described | None, Lines, str]:
    """The last is why a file that describes itself is drafted as a plain array."""
    described, problem = None, ""
    try:
        described = None if globbed else describe(paths[0], variable)
    except InputError as error:
        contents.notes.append(f"It does not load as it is: {error}")
        if isinstance(error, IncompleteError):
            return None, error.lines, ""
        problem = f"These keys take it as a plain array. It does not load as it is: {error}."
    if described:
        contents.format = f"{described.format}, in {contents.format}"
        contents.notes += described.notes
        return described, draft.described_lines(described, variable), problem
    if variable and variable not in (array["name"] for array in contents.arrays):
        request = containers.ArrayRequest([variable], None, Spool())
        containers.open_arrays(paths[0], request)  # or say why not
    return None, draft.container_lines(contents, variable, len(paths), bool(problem)), problem


def _facts(contents: Contents, scan: dict[str, Any] | None) -> dict[str, Any]:
    scalars = sorted(contents.scalars.items(), key=lambda pair: not key_suggested_by(pair[0]))
    return {
        "format": contents.format,
        "arrays": contents.arrays,
        "scalars": dict(scalars),
        "unread": contents.unread,
        "scan": scan,
        "notes": contents.notes,
    }


def _sizes(events: int, channels: int, samples: int, iq: bool) -> dict[str, Any]:
    return {"events": events, "channels": channels, "samples": samples, "iq": iq}


def _is_scan_file(path: Path) -> bool:
    if path.suffix.lower() == ".toml":
        return True
    with suppress(ValueError, RecursionError):  # InputError is a ValueError
        if containers.container(path) == "raw":
            return "file" in map(canonical, tomllib.loads(read_text(path, "scan file")))
    return False


def _scan_facts(path: Path) -> dict[str, Any]:
    scan = load_scan(path)
    check_plausibility(scan)
    iq = scan.demodulation_frequency is not None
    looked_at = range(0, scan.events, -(-scan.events // EVENTS))
    array = {"name": "", "shape": [scan.events, scan.channels, scan.samples]}
    array |= {"dtype": "IQ" if iq else "RF"} | value_range(map(scan.event, looked_at))
    keys = _sizes(scan.events, scan.channels, scan.samples, iq)
    keys |= {key: getattr(scan, key) for key in ("fs", "f0", "pitch", "sound_speed", "t0")}
    keys |= {"transmit.kind": type(scan.transmit).__name__.lower()}
    keys |= {"lines": len(scan.transmit.beams)}
    contents = Contents("", "scan file", [array | {"sampled": len(looked_at) < scan.events}])
    contents.notes += scan.notes
    return _facts(contents, keys) | {"missing": [], "suggested": [], "draft": None}
