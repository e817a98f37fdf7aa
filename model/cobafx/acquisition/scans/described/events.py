"""A format's recording, turned into scan keys and a lazy array of our events."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cobafx.acquisition.readers.storage import each_axis
from cobafx.acquisition.scans.described.description import Described
from cobafx.acquisition.scans.described.probes import ElementRow
from cobafx.acquisition.scans.described.sequences import lay_out
from cobafx.acquisition.scans.described.waves import FLAT, Wave
from cobafx.errors import InputError
from cobafx.support.drafts import Lines

AXES = ("frame", "event", "channel", "sample")


@dataclass(frozen=True)
class Events:
    """An array of `AXES` that reads only the events indexed, by whole numbers and slices."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[int, int], np.ndarray]  # (frame, event) to (channel, sample)

    def __getitem__(self, index: Any, /) -> np.ndarray:
        frame, event, *inner = each_axis(index, len(AXES))
        frames, events = np.arange(self.shape[0])[frame], np.arange(self.shape[1])[event]
        blocks = [self.read(int(f), int(e))[tuple(inner)] for f in frames.flat for e in events.flat]
        return np.array(blocks, self.dtype).reshape(frames.shape + events.shape + blocks[0].shape)


@dataclass
class Recording:
    """In the file's own order, coordinates and clock. Times are in seconds."""

    format: str
    name: str
    events: Events
    probe: ElementRow
    waves: Sequence[Wave]
    starts: Sequence[float]  # of each wave's first sample
    fs: float
    f0: float | None
    sound_speed: float
    carrier: float | None = None  # of IQ data
    carrier_start: float = 0.0  # the time, on the clock of the carrier's phase, of a first sample
    notes: list[str] = field(default_factory=list)
    heard: np.ndarray | None = None  # (wave, element): which were listening, if not all
    unsure: Lines = field(default_factory=dict)  # keys that it only hints at, and why

    def described(self) -> Described:
        self._check_sizes()
        return self._joined()._described()

    @property
    def _wavelength(self) -> float:
        return self.sound_speed / (self.f0 or self.fs / 4)

    def _joined(self) -> "Recording":
        """A wave that is sent again, for other elements to hear, makes one event with the first."""
        if self.heard is None or len(groups := self._repeats(self.heard)) == len(self.waves):
            return self
        stored, heard = self.events, self.heard
        counts = np.array([heard[group].sum(axis=0) for group in groups]).clip(1)[..., None]
        dtype = stored.dtype if counts.max() == 1 else np.result_type(stored.dtype, float)

        def read(frame: int, event: int) -> np.ndarray:
            total = np.zeros(stored.shape[2:], dtype)
            for k in groups[event]:
                total[heard[k]] += stored.read(frame, k)[heard[k]]
            return total if counts.max() == 1 else total / counts[event]

        def wave(group: list[int]) -> Wave:
            ends = [x for k in group for x in self.waves[k].aperture or ()]
            return self.waves[group[0]]._replace(aperture=(min(ends), max(ends)) if ends else None)

        note = f"Acquisitions with other elements listening are joined into {len(groups)} event(s)."
        return replace(
            self,
            events=Events((stored.shape[0], len(groups), *stored.shape[2:]), dtype, read),
            waves=[*map(wave, groups)],
            starts=[self.starts[group[0]] for group in groups],
            notes=[*self.notes, note],
        )

    def _repeats(self, heard: np.ndarray) -> list[list[int]]:
        x, wavelength = self.probe.x, self._wavelength
        # When each wave is at three places on the array, from its record's start; and its source.
        marks = np.array(
            [
                [
                    *wave.leaves(x[[0, len(x) // 2, -1]]) - start * self.sound_speed,
                    wave.source[0] if wave.kind == "synthetic" and wave.source else 0,
                ]
                for wave, start in zip(self.waves, self.starts, strict=True)
            ]
        )
        groups: dict[int, list[int]] = {}
        for k, own in enumerate(marks):
            same = np.flatnonzero(abs(marks[:k] - own).max(axis=1) <= FLAT * wavelength).tolist()
            lacking = (
                n for n in same if n in groups and (heard[k] > heard[groups[n]].any(0)).any()
            )
            groups.setdefault(next(lacking, k), []).append(k)
        return list(groups.values())

    def _described(self) -> Described:
        layout = lay_out(self.waves, self.probe, self._wavelength)
        t0 = [float(self.starts[k] - layout.zeros[k] / self.sound_speed) for k in layout.order]
        if np.ptp(t0) * self.fs < 1e-6:
            t0 = [t0[0]] * len(t0)
        keys = {
            "fs": self.fs,
            "f0": self.f0,
            "demodulation_frequency": self.carrier,
            "pitch": float(f"{self.probe.pitch:.12g}"),
            "sound_speed": self.sound_speed,
            "t0": t0 if len(set(t0)) > 1 else t0[0],
            "transmit": layout.transmit,
        }
        notes = [*self.notes, *layout.notes]
        if self.f0 is None:
            notes.append("The file holds no centre frequency, so f0 is the one that you give.")
        if self.probe.descending:
            notes.append("The file's elements run towards -x, so its channels are reversed.")
        if layout.order != sorted(layout.order):
            notes.append("Events are sorted by the place of their lines.")
        held = {
            key: value
            for key, value in keys.items()
            if value is not None and key not in self.unsure
        }
        parts = [(self.name, self._ours(layout.order, t0))]
        return Described(self.format, held, parts, AXES, notes, self.unsure)

    def _ours(self, order: Sequence[int], t0: Sequence[float]) -> Events:
        stored, step = self.events, -1 if self.probe.descending else 1
        # Our carrier has no phase at our time zero, which differs from the file's event by event.
        turns = (self.carrier or 0.0) * (self.carrier_start - np.array(t0))
        turned = bool(np.abs(turns).max() > 1e-9)

        def read(frame: int, event: int) -> np.ndarray:
            block = stored.read(frame, order[event])[::step]
            if not turned:
                return block
            with np.errstate(invalid="ignore"):  # the scan names a sample that is not finite
                return block * np.exp(2j * np.pi * turns[event])

        return Events(stored.shape, np.dtype(complex) if turned else stored.dtype, read)

    def _check_sizes(self) -> None:
        _, events, channels, _ = self.events.shape
        if min(self.events.shape) < 1:
            raise InputError(f"{self.name} is empty; save the recording again")
        if (events, channels) != (len(self.waves), len(self.probe.x)):
            raise InputError(
                f"{self.name} holds {events} events of {channels} channels, but the file describes "
                f"{len(self.waves)} transmits and {len(self.probe.x)} elements; if the axes are in "
                "another order, write a scan file with axes"
            )
