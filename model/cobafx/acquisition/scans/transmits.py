"""The kinds of transmit, and of them the focused ones, whose every line has one event."""

import math
from collections.abc import Callable

import numpy as np

from cobafx.acquisition.scans.beams import (
    Beam,
    Probe,
    Transmit,
    centred,
    doubt_metres,
    doubt_radians,
    read_degrees,
    read_line_pitch,
    read_time_zero,
)
from cobafx.acquisition.scans.limits import each_within, within
from cobafx.acquisition.scans.unfocused import Diverging, Plane, Synthetic
from cobafx.support.settings import Settings

BEYOND = 4  # elements past the probe's ends, at which a linear scan's lines may still start
MOST_LINES_PER_EVENT = 15
_WIDEST = math.nextafter(90, 0)  # degrees
_OF_SOME_KINDS = {
    **dict.fromkeys(("sources", "source_distance"), ("diverging",)),
    **dict.fromkeys(("fan_deg", "line_count"), ("diverging", "synthetic")),
    "elements": ("synthetic",),
    "apex_distance": ("sector",),
    "lines_per_event": ("sector", "linear"),
}
KEYS = (
    "kind",
    "angles_deg",
    "time_zero",
    "centre_channel",
    "line_pitch",
    "aperture",
    *_OF_SOME_KINDS,
)


class _Focused(Transmit):
    def _share_out(
        self, given: Settings, places: list[float], beam: Callable[[float], Beam]
    ) -> None:
        """Each event's lines lie evenly about its own place, up to half way to the next."""
        count = self.lines_per_event = given.integer("lines_per_event", 1, MOST_LINES_PER_EVENT, 1)
        self._axes = self.beams = [beam(place) for place in places]
        if count > 1:
            if len(places) < 2:
                raise given.error("lines_per_event", "fills the gaps between events; there is one")
            gaps = np.gradient(np.sort(places))[np.argsort(np.argsort(places))]
            spread = np.array(places)[:, None] + np.outer(gaps, centred(count, 1 / count))
            self.beams = [beam(place) for place in spread.ravel().tolist()]

    def detour(self, event: int, beam: Beam, ranges: np.ndarray) -> np.ndarray | None:
        """So near its axis, a focused pulse has a flat front."""
        if beam == (axis := self._axes[event]):
            return None
        ahead = (beam.origin - axis.origin) * math.sin(axis.angle)
        return ahead + ranges * (math.cos(beam.angle - axis.angle) - 1)


class Linear(_Focused):
    def __init__(self, given: Settings, events: int, probe: Probe) -> None:
        centres = _focused_centres(given, probe.channels)
        if "angles_deg" in given and any(read_degrees(given, events)):
            raise given.error(
                "angles_deg",
                'steers a linear scan, which is not supported; set kind = "sector" for a fan of '
                'lines, or "plane" for plane waves',
            )
        if not isinstance(given.raw("centre_channel", None), list):
            step = read_line_pitch(given, probe.pitch)
            if given.raw("lines_per_event", 1) != 1:
                raise given.error(
                    "lines_per_event", "needs the whole probe's channels; list centre_channel"
                )
            self._share_out(given, centred(events, step), lambda x: Beam(x, 0.0, centres[0]))
            return
        # The channels are then the whole probe's, and the lines move across them.
        steps = np.diff(centres)
        if len(centres) != events or (events > 1 and not np.ptp(steps) < steps.min() / 100):
            raise given.error(
                "centre_channel", f"must be one number, or {events} that rise in even steps"
            )
        if "line_pitch" in given:
            raise given.error("line_pitch", "follows from a list in centre_channel; remove it")
        self._share_out(given, centres, lambda k: Beam((k - probe.middle) * probe.pitch, 0.0, k))


class Sector(_Focused):
    """Its lines meet at the apex, which lies on the array or `apex_distance` behind it."""

    def __init__(self, given: Settings, events: int, probe: Probe) -> None:
        centre, *others = _focused_centres(given, probe.channels)
        if others:
            raise given.error("centre_channel", "must be one number for lines of one origin")
        if "line_pitch" in given:
            raise given.error("line_pitch", "does not suit lines of one origin; remove line_pitch")
        angles = read_degrees(given, events)
        if len(set(angles)) < events:
            raise given.error("angles_deg", "holds an angle twice; keep one event for each line")
        if events >= 32:
            doubt_radians(angles)
        behind = within(given, "apex_distance", "m", 0, 1e4 * probe.wavelength, 0.0)
        doubt_metres("apex_distance", behind)

        def beam(degrees: float) -> Beam:
            x = behind * math.tan(angle := math.radians(min(max(degrees, -_WIDEST), _WIDEST))) + 0.0
            return Beam(x, angle, centre + x / probe.pitch)

        self._share_out(given, angles, beam)
        if max(abs(axis.origin) for axis in self._axes) > probe.width + BEYOND * probe.pitch:
            raise given.error("apex_distance", "puts lines far beyond the probe's ends; check it")


_KINDS: dict[str, type[Linear | Sector | Plane | Diverging | Synthetic]] = {
    "linear": Linear,
    "sector": Sector,
    "plane": Plane,
    "diverging": Diverging,
    "synthetic": Synthetic,
}


def read_kind(given: Settings) -> str:
    return given.choice("kind", _KINDS, "linear")


def read_transmit(given: Settings, events: int, probe: Probe) -> Transmit:
    kind = read_kind(given)
    for key, kinds in _OF_SOME_KINDS.items():
        if key in given and kind not in kinds:
            what = f"{kinds[0]} {'waves' if kinds[0] == 'diverging' else 'scans'}"
            raise given.error(key, f'is for {what}; remove it, or set kind = "{kinds[0]}"')
    return _KINDS[kind](given, events, probe)


def _focused_centres(given: Settings, channels: int) -> list[float]:
    if "aperture" in given:
        raise given.error("aperture", "is for plane waves; remove it, or set centre_channel")
    if read_time_zero(given) != "centre":
        raise given.error(
            "time_zero",
            '= "first_element" is not supported for a focused transmit; use "centre", and '
            "subtract the centre element's transmit delay from t0",
        )
    if "centre_channel" not in given:
        return [(channels - 1) / 2]
    beyond = BEYOND * isinstance(given.raw("centre_channel"), list)
    return each_within(given, "centre_channel", "", -beyond, channels - 1 + beyond)
