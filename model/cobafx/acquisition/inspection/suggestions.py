"""Values for a scan file's keys, from a data file's scalars and the names of its arrays."""

import math
import re
from collections.abc import Mapping
from typing import Any

from cobafx.support.drafts import shown

_LOOKS_LIKE = {
    "fs": r"fs|f_?sampl\w*|(decim)?sampl\w*(rate|freq\w*)",
    "f0": r"f0|fc|f_?cent\w+|(cent(er|re|ral)|tx|transmit)_?freq\w*|frequency",
    "pitch": r"\w*pitch\w*|\w*spacing\w*",
    "sound_speed": r"c0?|sos|\w*sound\w*|\w*_velocity",
    "t0": r"t0|(start|initial)_?time|time_?(offset|zero)|startdepth",
}
_IN_WAVELENGTHS = ("trans.spacing",)
# No two ranges overlap, so a number's size tells its unit.
_UNITS = {
    "fs": (("MHz", 0.05, 1e3, 1e6), ("", 5e4, 1e10, 1)),
    "f0": (("MHz", 0.02, 1e3, 1e6), ("", 2e4, 1e10, 1)),
    "pitch": (("", 1e-5, 1e-2, 1), ("mm", 2e-2, 9.99, 1e-3), ("um", 20, 5e3, 1e-6)),
    "sound_speed": (("", 300, 1e4, 1), ("mm/us", 1.3, 1.7, 1e3)),
    "t0": (("", -1e-3, 1e-3, 1),),
}


def key_suggested_by(name: str) -> str | None:
    if name.lower() in _IN_WAVELENGTHS:
        return None
    last = re.split(r"[/.@]", name)[-1].lower()
    return next((key for key, form in _LOOKS_LIKE.items() if re.fullmatch(form, last)), None)


def suggestion(key: str, scalars: Mapping[str, Any]) -> tuple[Any, str]:
    """The value that the scalars agree on, or None; and what the file has, if anything."""
    like = {name: number for name, number in scalars.items() if key_suggested_by(name) == key}
    readings = {
        name: (f"{number:.9g} {unit}" if unit else number, number * scale)
        for name, number in like.items()
        for unit, low, high, scale in _UNITS.get(key, ())
        if type(number) in (int, float) and "depth" not in name.lower() and low <= number <= high
    }
    sizes = [size for _, size in readings.values()]
    if sizes and all(math.isclose(size, sizes[0], rel_tol=1e-3) for size in sizes):
        name, (value, _) = next(iter(readings.items()))
        return value, f"{name} = {shown(like[name])}"
    distinct = {shown(number): name for name, number in reversed(like.items())}
    return None, " and ".join(f"{name} = {text}" for text, name in list(distinct.items())[::-1][:3])


def event_length(scalars: Mapping[str, Any]) -> tuple[int, str] | None:
    """Of the acquisitions that lie end to end in a Verasonics buffer."""
    for prefix in ("Receive(1)", "Receive"):
        first, last = (scalars.get(f"{prefix}.{end}Sample") for end in ("start", "end"))
        if first == 1 and isinstance(last, int | float) and 1 <= last < math.inf:
            return int(last), f"{prefix}.endSample"
    return None


def pair_lists(shapes: Mapping[str, list[int]], shape: list[int]) -> list[str]:
    """The rows of transmitting and receiving elements that go with an axis of `shape`."""
    rows = [name for name, own in shapes.items() if math.prod(own) == max(own) in shape]
    found = [
        next((name for name in rows if re.search(rf"(^|[/._]){form}$", name, re.IGNORECASE)), "")
        for form in ("(tx|transmit(ter)?s?)", "(rx|receiver?s?)")
    ]
    return found if all(found) and shapes[found[0]] == shapes[found[1]] else []
