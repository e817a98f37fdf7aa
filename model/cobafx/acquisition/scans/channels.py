"""Channel data as the front end sees it: one event at a time, whatever its stored layout."""

import copy
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, combinations
from typing import Any

import numpy as np

from cobafx.acquisition.readers.storage import StoredArray
from cobafx.arithmetic.formats import as_complex
from cobafx.errors import InputError

AXES = ("frame", "event", "channel", "sample", "iq")
_LONG, _MOST_AXES = ("channel", "sample"), 12


class ChannelData:
    """A source of events. `shape` is (event, channel, sample)."""

    shape: tuple[int, int, int]
    iq = False  # whether events are complex
    frames = 1
    dtype: np.dtype | None = None  # as stored; None for what is computed, which has no offset
    notes: Sequence[str] = ()

    def of_frame(self, frame: int) -> "ChannelData":
        return self

    def event(self, index: int) -> np.ndarray:
        """(channel, sample), in stored units."""
        raise NotImplementedError


class StoredChannels(ChannelData):
    """One frame, at first the first, of arrays stacked along the first of `axes`.

    Parts with one axis fewer than `axes` make that axis; parts with all of them are joined on it.
    """

    def __init__(self, parts: Sequence[tuple[str, StoredArray]], axes: Sequence[str]) -> None:
        _check_axes(axes)
        name, first = parts[0]
        self._axes, self._parts = tuple(axes), [part for _, part in parts]
        self._joined = len(first.shape) == len(axes)
        inner = first.shape[1:] if self._joined else first.shape
        for other, part in parts:
            _check_numbers(other, part)
            if (part.shape[1:] if self._joined else part.shape) != inner:
                raise InputError(
                    f"{other} has shape {part.shape}, but {name} has {first.shape}; "
                    "arrays that are stacked must match"
                )
            if (part.dtype.kind == "c") != (first.dtype.kind == "c"):
                raise InputError(
                    f"only one of {name} and {other} is complex; stack RF or IQ, not both"
                )
        self._ends = list(accumulate(p.shape[0] if self._joined else 1 for p in self._parts))
        sizes = dict(zip(axes, (self._ends[-1], *inner), strict=True))
        self.shape = sizes.get("event", 1), sizes["channel"], sizes["sample"]
        self.iq = sizes.get("iq") == 2 or first.dtype.kind == "c"
        if sizes.get("iq", 1) > 1 and first.dtype.kind == "c":
            raise InputError(f"{name} is complex, so it has no axis iq; remove that from axes")
        if sizes.get("iq", 2) > 2:
            raise InputError(
                f"the axis iq holds I and Q, but has length {sizes['iq']}; check the order of axes"
            )
        self.frames, self._frame, self.dtype = sizes.get("frame", 1), 0, first.dtype

    def of_frame(self, frame: int) -> "StoredChannels":
        other = copy.copy(self)
        other._frame = frame
        return other

    def event(self, index: int, samples: slice = slice(None)) -> np.ndarray:
        if samples != slice(None) and self._axes[0] == "sample" and len(self._parts) > 1:
            return self.event(index)[:, samples]
        picks: dict[str, Any] = {"frame": self._frame, "event": index, "sample": samples}
        outer, *inner = (picks.get(axis, slice(None)) for axis in self._axes)
        if isinstance(outer, slice):
            join = np.concatenate if self._joined else np.stack
            where = (outer, *inner) if self._joined else tuple(inner)
            block = join([part[where] for part in self._parts])
        else:
            k = bisect_right(self._ends, outer)
            within = outer - (self._ends[k - 1] if k else 0)
            block = self._parts[k][(within, *inner) if self._joined else tuple(inner)]
        kept = [axis for axis in self._axes if axis not in ("frame", "event")]
        block = block.transpose([kept.index(axis) for axis in AXES if axis in kept])
        if "iq" not in kept:
            return block
        return as_complex(block) if block.shape[-1] == 2 else block[..., 0]


def named_axes(
    name: str, shape: tuple[int, ...], axes: Sequence[str], stacked: bool
) -> tuple[int, ...]:
    """Those of the stored axes that `axes` names. Any others must have length 1."""
    every = range(len(shape))
    if len(shape) in (len(axes), len(axes) - stacked):
        return tuple(every)
    long = {axis for axis in every if shape[axis] != 1}
    readings = {
        tuple(shape[axis] for axis in kept): kept
        for kept in combinations(every if len(shape) <= _MOST_AXES else (), len(axes))
        if long <= set(kept)
        and all(shape[k] > 1 for k, axis in zip(kept, axes, strict=True) if axis in _LONG)
    }
    if len(readings) != 1:
        raise InputError(
            f"{name} has {len(shape)} axes, of shape {shape}, but axes names {len(axes)} "
            f"({', '.join(axes)}); name each stored axis, slowest first"
        )
    return readings.popitem()[1]


def _check_axes(axes: Sequence[str]) -> None:
    if len(set(axes)) < len(axes) or not {"channel", "sample"} <= set(axes):
        raise InputError(
            f"axes = {list(axes)} must name channel and sample, and no axis twice; "
            'for example ["event", "channel", "sample"]'
        )


def _check_numbers(name: str, part: StoredArray) -> None:
    if part.dtype.kind not in "iufc":
        raise InputError(
            f"{name} holds {part.dtype}; give integers or real numbers, or complex ones"
        )
    if min(part.shape) < 1:
        raise InputError(f"{name} is empty, of shape {part.shape}; give one with samples in it")
