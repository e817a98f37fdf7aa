"""Events that have no axis of their own: end to end in time, or as a list of element pairs."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from cobafx.acquisition.scans.channels import ChannelData, StoredChannels
from cobafx.acquisition.scans.limits import MAX_CHANNELS, check_size
from cobafx.errors import InputError, warn


class _Layout(ChannelData):
    """Of stored data that has one event a frame."""

    def __init__(self, stored: StoredChannels) -> None:
        self._stored, self.iq = stored, stored.iq
        self.frames, self.dtype = stored.frames, stored.dtype

    def of_frame(self, frame: int) -> Self:
        other = copy.copy(self)
        other._stored = self._stored.of_frame(frame)
        return other


class EndToEnd(_Layout):
    """A scanner's buffer is often longer than its events, so zeros at its end are left out."""

    def __init__(self, stored: StoredChannels, samples: int) -> None:
        super().__init__(stored)
        _, channels, total = stored.shape
        events, rest = divmod(total, samples)
        if not events:
            raise InputError(
                f"samples_per_event = {samples:,} is more than the {total:,} samples stored; check "
                "it, and the order of axes"
            )
        check_size(events, channels, samples)
        self._samples, used = samples, events
        if rest and self.event(events).any():
            warn(
                f"samples_per_event = {samples:,} leaves {rest:,} of the {total:,} samples over, "
                "which are not zeros; check it"
            )
        while used > 1 and not self.event(used - 1).any():
            used -= 1
        self.shape = used, channels, samples
        self.notes = [f"The samples are cut into {used} events of {samples}."]
        if unused := total - used * samples:
            self.notes.append(f"The last {unused} samples belong to no event, and are left out.")

    def event(self, index: int) -> np.ndarray:
        return self._stored.event(0, slice(index * self._samples, (index + 1) * self._samples))


class Pairs(_Layout):
    """Stored channel k was sent by transmits[k] and heard by receives[k].

    There is an event for each of the `elements` that fired.
    """

    def __init__(
        self, stored: StoredChannels, transmits: Sequence[int], receives: Sequence[int]
    ) -> None:
        super().__init__(stored)
        _, count, samples = stored.shape
        check_size(1, 1, samples, count * samples)
        if {len(transmits), len(receives)} != {count}:
            raise InputError(
                f"the data holds {count:,} pairs, but pair_transmits lists {len(transmits):,} and "
                f"pair_receives {len(receives):,}; check them, and the order of axes"
            )
        pairs = np.array([transmits, receives])
        first, last = int(pairs.min()), int(pairs.max())
        if first not in (0, 1) or last > MAX_CHANNELS:
            raise InputError(
                f"the pairs name elements {first} to {last}; count them from 0 or from 1"
            )
        table = np.full((last + 1 - first,) * 2, -1, np.int32)
        table[*pairs - first] = np.arange(count)
        if np.count_nonzero(table >= 0) < count:
            raise InputError("a pair of elements is listed twice; give repeats an axis frame")
        self.elements = np.flatnonzero((table >= 0).any(axis=1)).tolist()
        own = table[self.elements]
        self._columns = np.where(own < 0, table.T[self.elements], own)
        self.shape = len(self.elements), len(table), samples
        self.notes = [f"The {count} pairs count their elements from {first}."]
        if mirrored := np.count_nonzero(self._columns != own):
            self.notes.append(f"By reciprocity, {mirrored} of them stand for their reverse too.")
        if absent := np.count_nonzero(self._columns < 0):
            self.notes.append(f"Another {absent} pairs were not recorded, and are zeros.")

    def of_frame(self, frame: int) -> Self:
        other = super().of_frame(frame)
        vars(other).pop("_whole", None)
        return other

    @cached_property
    def _whole(self) -> np.ndarray:
        """As an event's pairs lie all over the list."""
        return self._stored.event(0)

    def event(self, index: int) -> np.ndarray:
        columns = self._columns[index]
        return np.where(columns[:, None] < 0, 0, self._whole[columns])
