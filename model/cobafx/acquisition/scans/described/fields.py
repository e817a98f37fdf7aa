"""Checked values from a file's structs and groups, with errors that name the field."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cobafx.acquisition.scans.described.description import IncompleteError
from cobafx.errors import InputError
from cobafx.support.drafts import OPEN
from cobafx.support.text import nearest

_MOST = 1 << 20  # numbers in one field
_LARGEST = 1e30


class Fields:
    """Names match in any letter case, and an empty value counts as absent."""

    def __init__(self, name: str, values: Any) -> None:
        if not isinstance(values, Mapping):
            raise InputError(f"{name} is not a struct; save it again as it was made")
        self.name = name
        self._values, self._names = values, {str(key).lower(): key for key in values}

    def __contains__(self, key: str) -> bool:
        value = self._values.get(self._names[key.lower()]) if key.lower() in self._names else None
        if isinstance(value, str | list):
            return bool(value)
        return value is not None and 0 not in (getattr(value, "shape", ()) or ())

    def raw(self, key: str) -> Any:
        if key not in self:
            raise InputError(
                f"{self.name}.{key} is missing; save the file again with it, or write a scan file "
                "with axes"
            )
        return self._values[self._names[key.lower()]]

    def array(self, key: str, *, finite: bool = True) -> np.ndarray:
        value = self.raw(key)
        if hasattr(value, "dtype") and np.prod(value.shape or (), dtype=float) <= _MOST:
            value = np.asarray(value if isinstance(value, np.ndarray | np.generic) else value[()])
        elif isinstance(value, int | float):
            value = np.asarray(value)
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
            raise self.error(key, "must be a few real numbers")
        with np.errstate(invalid="ignore"):
            value = value.astype(float)
        if not (np.abs(value if finite else value[np.isfinite(value)]) < _LARGEST).all():
            raise self.error(key, "holds NaN, infinity or a huge number")
        return value

    def vector(self, key: str, length: int) -> np.ndarray:
        value = self.array(key).ravel()
        if len(value) != length:
            raise self.error(key, f"must hold {length} numbers, not {len(value)}")
        return value

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and key not in self:
            return default
        return float(self.vector(key, 1)[0])

    def positive(self, key: str, default: float | None = None) -> float:
        if not (value := self.number(key, default)) > 1 / _LARGEST:
            raise self.error(key, f"must be positive, not {value:g}")
        return value

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        value = self.number(key, default)
        if value != int(value) or not low <= value <= high:
            raise self.error(key, f"must be a whole number from {low} to {high}, not {value:g}")
        return int(value)

    def text(self, key: str) -> str:
        if not isinstance(value := self.raw(key), str):
            raise self.error(key, "must be text")
        return value.strip()

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.name}.{key} {problem}; correct it and save the file again")


def structs(name: str, value: Any) -> list[Fields]:
    """The elements of a MATLAB struct array, of which there may be just one."""
    if not isinstance(value, list) or not value:
        return [Fields(name, value)]
    return [Fields(f"{name}({k})", item) for k, item in enumerate(value, 1)]


def samples(name: str, value: Any, ranks: Sequence[int]) -> Any:
    if getattr(getattr(value, "dtype", None), "kind", "O") not in "iufc" or not value.shape:
        raise InputError(f"{name} is missing or not an array of numbers; save the recording again")
    if len(value.shape) not in ranks:
        raise InputError(
            f"{name} has {len(value.shape)} axes, where the format has {ranks[0]} to {ranks[-1]}; "
            "write a scan file with axes"
        )
    return value


def choose(held: Sequence[str], variable: str | None, plain: Callable[[str], str] = str) -> str:
    """The data set that `variable` names, or the only one."""
    if variable is None:
        if len(held) > 1:
            raise IncompleteError(
                f"it holds several data sets ({', '.join(held)}); name one with the key variable "
                "in a scan file",
                {"variable": (OPEN, f"one of {', '.join(held)}")},
            )
        return held[0]
    if plain(variable) not in held:
        raise InputError(f"it has no data set {variable!r}; {nearest(variable, held)}")
    return plain(variable)
