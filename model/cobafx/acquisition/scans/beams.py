"""What every kind of transmit has: image lines, and the events that light them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobafx.acquisition.scans.limits import within
from cobafx.errors import warn
from cobafx.support.settings import Settings


class Probe(NamedTuple):
    channels: int
    pitch: float
    wavelength: float

    @property
    def middle(self) -> float:
        return (self.channels - 1) / 2

    @property
    def width(self) -> float:
        """From the first element's centre to the last one's."""
        return (self.channels - 1) * self.pitch


class Beam(NamedTuple):
    """An image line. It leaves the array at `origin` (m), which is over `channel`."""

    origin: float
    angle: float  # radians from the normal, positive towards the last channel
    channel: float


class Transmit:
    """As it stands, one focused event a line, whose pulse leaves the line's origin at time 0."""

    beams: Sequence[Beam]
    events: Sequence[int]  # those in use
    shares_events = False
    lines_per_event = 1
    f_number = 0.0  # unless the scan gives one

    def select(self, given: Settings, events: int) -> list[str]:
        """Keep the `lines` and `events` that are given, and say which."""
        notes, self.events, self._first_line = [], range(events), 0
        if "events" in given:
            if not self.shares_events:
                raise given.error(
                    "events", "chooses among waves that are compounded; use lines = [first, last]"
                )
            self.events = sorted(given.integers("events", 0, events - 1))
            if len(set(self.events)) < len(self.events):
                raise given.error("events", "holds an event twice; name each once")
            listed = ", ".join(map(str, self.events))
            notes.append(f"Of events 0 to {events - 1}, these are compounded: {listed}.")
        if "lines" in given:
            ends = given.sequence("lines")
            if len(ends) == 2:
                ends = given.integers("lines", 0, len(self.beams) - 1)
            if len(ends) != 2 or ends[0] > ends[1]:
                raise given.error(
                    "lines", f"must be [first, last], such as [0, 9]; got {given.raw('lines')!r}"
                )
            notes.append(f"Of lines 0 to {len(self.beams) - 1}, {ends[0]} to {ends[1]} are used.")
            self.beams, self._first_line = self.beams[ends[0] : ends[1] + 1], ends[0]
            if not self.shares_events:
                first, last = (end // self.lines_per_event for end in ends)
                self.events = range(first, last + 1)
        return notes

    def events_of(self, line: int) -> Sequence[int]:
        """The events whose mean is the line."""
        if self.shares_events:
            return self.events
        return [(self._first_line + line) // self.lines_per_event]

    def middle(self, beam: Beam) -> float:
        """The channel on which the design's array is centred for a line."""
        return beam.channel

    def detour(self, event: int, beam: Beam, ranges: np.ndarray) -> np.ndarray | None:
        """How much farther than its range the pulse travels to each point of a line, if at all."""
        return None


def read_time_zero(given: Settings) -> str:
    return given.choice("time_zero", ("centre", "first_element"), "centre")


def read_line_pitch(given: Settings, pitch: float) -> float:
    return within(given, "line_pitch", "m", pitch / 100, pitch * 100, pitch)


def centred(count: int, step: float) -> list[float]:
    return [(k - (count - 1) / 2) * step for k in range(count)]


def read_degrees(given: Settings, events: int) -> list[float]:
    angles = given.numbers("angles_deg")
    if len(angles) != events:
        raise given.error(
            "angles_deg", f"needs one angle for each of {events} events; got {len(angles)}"
        )
    if abs(widest := max(angles, key=abs)) >= 90:
        raise given.error(
            "angles_deg", f"holds {widest:g}; give degrees from the normal, between -90 and 90"
        )
    return angles


def doubt_radians(angles: Sequence[float]) -> None:
    if abs(widest := max(angles, key=abs)) < math.pi / 2:
        warn(f"angles_deg reaches only {widest:g} degrees; if these are radians, convert them")


def doubt_metres(key: str, distance: float) -> None:
    if distance >= 1:
        warn(f'{key} puts a source {distance:g} m away; a bare number is in m, so write "5 mm"')
