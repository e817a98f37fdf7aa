"""A sweep's grid: how it is typed, checked and spread into points."""

import itertools
import json
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.support.settings import canonical
from cobafx.support.typed_toml import parse_value, plain_signs

MAX_POINTS = 10_000

Grid = Mapping[str, Iterable[Any]]
Axes = dict[str, list[Any]]

_END = r"([su]?)(-?\d{1,12})(?:/(-?\d{1,12}))?"
_RANGE = re.compile(rf"{_END}\s*\.\.\s*{_END}(?:\s*:\s*(\d{{1,12}}))?", re.IGNORECASE)
_HEX = re.compile(r"\b0x[0-9a-f]{1,9}\b")
_SPLIT_DECIMAL = re.compile(r"(?<![\w.])\d{1,3},\d++(?:e\+?\d++|\s*+[kmg](?:hz|sps|s/s))", re.I)


def parse_grid(texts: Iterable[str]) -> Axes:
    """Each text is KEY=V1,V2,..., where a value may be a range, and KEY,KEY ties two keys."""
    grid: Axes = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not key or not equals or not values:
            raise InputError(f"{text!r} is not KEY=V1,V2; write it as in formats.root=s8..s16")
        if key in grid:
            raise InputError(f"{key} is varied twice; give all its values at once")
        expanded = (value for item in _items(values) for value in _expand(item))
        grid[key] = list(itertools.islice(expanded, MAX_POINTS + 1))
        _check_size(len(grid[key]))
    return grid


def default_grid(design: Design) -> Axes:
    """What costs most, from too little to plenty: the interpolator, or else the word lengths."""
    if design.datapath.delay and "codes" not in design.to_dict()["delay"]:
        return {"delay.taps": [2, 4, 6, 8, 12], "delay.phases": [8, 16, 32, 64, 128]}
    widths = {"root": (8, 10, 12, 14, 16), "sum": (12, 16, 20, 24), "tap": (8, 12, 16)}
    if design.das or design.datapath.root_table:
        widths = {"weight": (4, 8, 12, 16), "sum": (12, 16, 20, 24), "tap": (8, 12, 16)}
    if design.filter.kind == "none":
        del widths["tap"]
    return {
        f"formats.{name}": [f"{'s' if design.formats[name].signed else 'u'}{n}" for n in bits]
        for name, bits in widths.items()
    }


def checked_grid(design: Design, grid: Grid) -> Axes:
    """The grid in plain types and canonical spelling, with repeated values dropped."""
    if not isinstance(grid, Mapping) or not grid:
        raise InputError('a grid is a dict of lists, such as {"formats.root": ["s12", "s16"]}')
    axes: Axes = {}
    seen: set[str] = set()
    for name, given in grid.items():
        if not isinstance(name, str):
            raise InputError(f'{name!r} is not a key; tie keys as in "array.a,array.b"')
        keys = [".".join(map(canonical, key.split("."))) for key in name.split(",")]
        for key in keys:
            if key in seen:
                raise InputError(f"{key} is varied twice; give all its values at once")
            seen.add(key)
            _check_key(design, key)
        axes[",".join(keys)] = _values(name, given, len(keys))
    _check_size(math.prod(map(len, axes.values())))
    return axes


def spread(axes: Axes) -> list[dict[str, Any]]:
    """Every point's changes, with the last axis running fastest."""
    points = []
    for values in itertools.product(*axes.values()):
        changes: dict[str, Any] = {}
        for name, value in zip(axes, values, strict=True):
            keys = name.split(",")
            apart = len(keys) > 1 and isinstance(value, list)
            changes |= zip(keys, value if apart else [value] * len(keys), strict=True)
        points.append(changes)
    return points


def _check_size(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"the grid has at least {count:,} points, and a sweep takes at most {MAX_POINTS:,}; "
            "vary fewer keys, or take steps as in s8..s24:4"
        )


def _check_key(design: Design, key: str) -> None:
    """The design's own reader knows the keys, and meets an unknown one before its value."""
    try:
        with warnings.catch_warnings(action="ignore"):
            design.replace({key: 0})
    except InputError as error:
        if str(error).startswith("unknown key"):
            raise


def _values(name: str, given: Any, keys: int) -> list[Any]:
    if isinstance(given, str | bytes | Mapping | set) or not isinstance(given, Iterable):
        raise InputError(f"{name} needs a list of values; got {given!r}")
    values = list(itertools.islice(given, MAX_POINTS + 1))
    _check_size(len(values))
    if not values:
        raise InputError(f"{name} has no values; give at least one")
    try:
        texts = [json.dumps(value, allow_nan=False, default=_built_in) for value in values]
    except (TypeError, ValueError):
        raise InputError(f"the values of {name} must be text, finite numbers or lists") from None
    values = [json.loads(text) for text in dict.fromkeys(texts)]
    for value in values:
        if keys > 1 and isinstance(value, list) and len(value) != keys:
            raise InputError(f"{name} ties {keys} keys, but {value} is not {keys} values")
    return values


def _built_in(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError


def _items(text: str) -> list[str]:
    """Between semicolons, a comma is a decimal comma."""
    if len(items := _split(text, ";")) > 1:
        return items
    items = _split(text, ",")
    for pair in map(",".join, itertools.pairwise(items)):
        if _SPLIT_DECIMAL.fullmatch(pair):
            raise InputError(
                f"{pair!r} could be one value or two; write {pair.replace(',', '.')}, give each "
                "value its unit, or put semicolons between the values"
            )
    return items


def _split(text: str, mark: str) -> list[str]:
    """Cut at each `mark` that stands outside brackets."""
    items, depth, start = [], 0, 0
    for index, letter in enumerate(text):
        depth += (letter in "[{(<") - (letter in "]})>")
        if not 0 <= depth < 8:
            break
        if letter == mark and not depth:
            items.append(text[start:index].strip())
            start = index + 1
    if depth:
        raise InputError(f"the brackets in {text!r} do not pair up; write it as in [4,8],[8,4]")
    return [*items, text[start:].strip()]


def _expand(item: str) -> list[Any]:
    item = item.replace("\N{HORIZONTAL ELLIPSIS}", "..")
    if ".." not in item or re.search(r"\.\.[/\\]", item) or item[0] in "{\"'":
        return [_value(item)]
    match = _RANGE.fullmatch(_HEX.sub(lambda n: str(int(n[0], 16)), plain_signs(item).lower()))
    if not match or match[4] not in ("", match[1]) or (match[3] is None) != (match[6] is None):
        raise InputError(f"{item!r} is not a range; write s8..s16, s8/7..s16/15 or 33..97:16")
    sign, first, last, step = match[1], int(match[2]), int(match[5]), int(match[7] or 1)
    if not step:
        raise InputError(f"{item!r} has a step of 0; use 1 or more")
    numbers = range(first, last + 1, step) if first <= last else range(first, last - 1, -step)
    _check_size(len(numbers))
    if match[3] is None:
        return [f"{sign}{n}" if sign else n for n in numbers]
    fraction, rise = int(match[3]), int(match[6]) - int(match[3])
    if not sign or rise not in (0, last - first):
        raise InputError(
            f"{item!r} must keep its fraction, as in s8/4..s16/4, or its whole bits, as in "
            "s8/7..s16/15"
        )
    return [f"{sign}{n}/{fraction + (n - first) * bool(rise)}" for n in numbers]


def _value(item: str) -> Any:
    """As for --set: TOML or else plain text, and nothing at all removes the key."""
    if item.startswith("[") and item.endswith("]"):
        return [_value(inner) for inner in _items(item[1:-1])]
    return parse_value(item)
