"""A commented scan file. What the data file does not say is left as "?", and what it only hints
at is marked as suggested.
"""

import json
import math
import textwrap
from collections.abc import Mapping
from typing import Any

from cobafx.acquisition.inspection.contents import Contents
from cobafx.acquisition.inspection.suggestions import event_length, pair_lists, suggestion
from cobafx.acquisition.scans.described import Described
from cobafx.acquisition.scans.scan_file import REQUIRED, VERSION, plain
from cobafx.acquisition.scans.sources import PAIR_KEYS, natural
from cobafx.support.drafts import OPEN, Lines, open_keys, shown, written
from cobafx.support.printable import printable

# In its Lines, "transmit." puts a key in that table.

_OWN_CLOCK = (
    "time of the first sample after the pulse's peak leaves the array under the line, or a list "
    "with one for each event; the file's own clock does not count the transmit delays"
)
_MUCH_LARGER = 8  # than every other array, which the samples then plainly are
_AXES = "of channel, sample, event, frame and iq"
_MEANINGS: Lines = {
    "fs": (OPEN, 'sample rate, such as "20 MHz"'),
    "f0": (OPEN, 'centre frequency, such as "5 MHz"'),
    "pitch": (OPEN, 'element spacing, such as "0.3 mm"'),
    "# sound_speed": (1540, "m/s; this is the default"),
    "# t0": (0, 'time of the first sample, such as "5 us"; this is the default'),
    "transmit.kind": (
        OPEN,
        '"linear" (an event a line), "sector", "plane", "diverging" or "synthetic"',
    ),
    "# transmit.angles_deg": ([-10, 0, 10], "one an event; not for a linear scan"),
    "# transmit.centre_channel": (
        [0, 1, 2],
        "under each line, if a linear scan stores the whole probe",
    ),
}
SUGGESTED = "SUGGESTED"


def container_lines(contents: Contents, variable: str | None, files: int, has_clock: bool) -> Lines:
    """A file that `has_clock` starts its records at a time of its own, so t0 has no default."""
    lines: Lines = {}
    shape = contents.arrays[0]["shape"] if contents.arrays else None
    if contents.kind in ("npz", "mat", "hdf5"):
        lines["variable"], shape = _variable(contents, variable)
    lines |= contents.keys | _layout(contents, shape, files)
    for key, (value, meaning) in _MEANINGS.items():
        bare = key.removeprefix("# ")
        found, source = suggestion(bare, contents.scalars)
        if has_clock and bare == "t0":
            lines[bare] = OPEN, _OWN_CLOCK + f"; the file has {source}" * bool(source)
        elif found is not None:
            lines[bare] = _suggested(found, source)
        elif not ("pair_transmits" in lines and "transmit." in key):
            lines[key] = value, meaning + f"; the file has {source}" * bool(source)
    return lines


def _layout(contents: Contents, shape: list[int] | None, files: int) -> Lines:
    if shape is None:
        comment = f"a name for each axis, slowest first, {_AXES}"
        return {"axes": ([OPEN], comment + "; the files make the first axis" * (files > 1))}
    long = [size for size in shape if size > 1]
    shape = [files] * (files > 1) + (long if len(long) > 1 else shape)
    shapes = {array["name"]: array["shape"] for array in contents.arrays}
    if len(shape) in (2, 3) and files == 1 and (length := event_length(contents.scalars)):
        axes = _suggested(
            ["sample", "channel", "frame"][: len(shape)],
            "Verasonics' layout, with the columns as stored and no Connector",
        )
        return {"axes": axes, "samples_per_event": _suggested(*length)}
    if len(shape) == len(set(shape)) == 2 and (lists := pair_lists(shapes, shape)):
        order = ["pair" if size == max(shapes[lists[0]]) else "sample" for size in shape]
        lines = {
            key: _suggested(name, "its name") for key, name in zip(PAIR_KEYS, lists, strict=True)
        }
        return {"axes": _suggested(order, f"the length of {lists[0]}")} | lines
    comment = f"for lengths {', '.join(map(str, shape))} in turn, {_AXES}"
    return {
        "axes": ([OPEN] * len(shape), comment + "; the files make the first axis" * (files > 1)),
        "# samples_per_event": (1024, "if the events lie end to end along the sample axis"),
    }


def _suggested(value: Any, source: str) -> tuple[Any, str]:
    return value, f"{SUGGESTED} by {source}; check it"


def suggested(lines: Lines) -> list[str]:
    return [key for key, (_, comment) in lines.items() if comment.startswith(SUGGESTED)]


def described_lines(described: Described, variable: str | None) -> Lines:
    """What the file says stays commented out, so that the file remains its one source."""
    lines: Lines = {"variable": (variable, "")} if variable else {}
    stated = flattened(described.keys)
    lines |= {key: _MEANINGS[key] for key in (*REQUIRED, "transmit.kind") if key not in stated}
    lines |= {
        k: (plain(v), f"{SUGGESTED}, as {why}") for k, (v, why) in described.suggested.items()
    }
    lines |= {f"# {key}": (value, "from the file") for key, value in stated.items()}
    if "frame" in described.axes:
        lines.setdefault("# frame", (0, "counted from 0"))
    return lines


def flattened(keys: Mapping[str, Any]) -> dict[str, Any]:
    top = plain(keys)
    transmit = top.pop("transmit", {})
    return top | {f"transmit.{key}": value for key, value in transmit.items()}


def missing(lines: Lines) -> list[str]:
    return open_keys({key: value for key, (value, _) in lines.items()})


def draft_text(file: str, lines: Lines, problem: str = "") -> str:
    """`problem` is why the file's own description is not used."""
    asks = [f'Replace each "{OPEN}".'] * bool(missing(lines))
    asks += [f"Check what is {SUGGESTED}."] * bool(suggested(lines))
    ask = " ".join(asks) or "A key set here overrides the file's."
    top: Lines = {"version": (VERSION, ""), "file": (file, "relative to this scan file")}
    top |= {key: line for key, line in lines.items() if "transmit." not in key}
    transmit = {k.replace("transmit.", ""): v for k, v in lines.items() if "transmit." in k}
    text = [f"# A cobafx scan file. {ask}"]
    text += [*(f"# {row}" for row in textwrap.wrap(printable(problem), 98)), *written(top)]
    if transmit:
        text += ["", "[transmit]", *written(transmit)]
    return "\n".join(map(printable, text)) + "\n"


def _variable(contents: Contents, given: str | None) -> tuple[tuple[Any, str], list[int] | None]:
    """The line, and the shape if the choice is made."""
    shapes = {
        array["name"]: array["shape"]
        for array in contents.arrays
        if sum(size > 1 for size in array["shape"]) > 1
        and not (contents.kind == "hdf5" and "@" in array["name"])
    }
    if given:
        return (given, ""), shapes.get(given)
    if len(shapes) == 1:
        name, shape = shapes.popitem()
        return (name, "the only array with channels and samples"), shape
    largest = max(shapes.values(), key=math.prod, default=None)
    alike = sorted((name for name, shape in shapes.items() if shape == largest), key=natural)
    sizes = sorted(map(math.prod, shapes.values()))
    if len(sizes) > 1 and sizes[-1] >= _MUCH_LARGER * sizes[-2]:
        return _suggested(alike[0], "its size"), largest
    if len(alike) > 1:
        names = json.dumps(alike[:8], ensure_ascii=False) + " and so on" * (len(alike) > 8)
        return (OPEN, f"a name, or a list that makes the first axis, such as {names}"), None
    return (OPEN, "an array's name" + "".join(f"; the largest is {shown(n)}" for n in alike)), None
