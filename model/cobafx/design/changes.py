"""Changing a design's keys, each named by its path, as in formats.root.rounding."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cobafx.errors import InputError
from cobafx.support.paths import typed_path
from cobafx.support.settings import canonical

_FILE_KEYS = ("formats.root.table", "filter.coefficients")


def found(key: str, value: Any, folder: Path) -> Any:
    """A change may name a file from the current folder, as well as from the design's."""
    if canonical(key) not in _FILE_KEYS or not isinstance(value, str) or not value.isprintable():
        return value
    here = typed_path(Path.cwd(), value)
    return str(here) if here.is_file() and not typed_path(folder, value).exists() else value


def changed(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a design's keys, in their canonical spelling and with `changes` made."""
    table = _plain(given)
    for key, value in changes.items():
        _change(table, key, value)
    return table


def _change(table: dict[str, Any], path: str, value: Any) -> None:
    *parents, key = (canonical(part) for part in path.split("."))
    if len(parents) > 2:
        raise InputError(f"unknown key {path[:60]!r}; write it as in formats.root.rounding")
    for parent in parents:
        if not isinstance(table.setdefault(parent, {}), dict):
            table[parent] = {"format": table[parent]}
        table = table[parent]
    if value is None:
        table.pop(key, None)
    elif parents == ["formats"] and isinstance(value, str) and isinstance(table.get(key), dict):
        table[key]["format"] = value  # a new width keeps the stage's modes
    else:
        table[key] = _plain(value)


def _plain(value: Any) -> Any:
    """A copy in built-in types, with keys in their canonical spelling."""
    if type(value) in (str, int, float):
        return value
    if isinstance(value, Mapping):
        table = {canonical(str(key)): _plain(inner) for key, inner in value.items()}
        if len(table) < len(value):
            raise InputError(f"a key is given twice among {', '.join(map(str, value))}; keep one")
        return table
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(inner) for inner in value]
    if not isinstance(value, str | int | float):
        raise InputError(f"{value!r} cannot stand in a design; give text, a number or a list")
    return value
