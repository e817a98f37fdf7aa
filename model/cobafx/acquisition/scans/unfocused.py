"""Transmits whose every event lights every line, so that the events are compounded."""

import math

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
from cobafx.acquisition.scans.limits import MAX_LINES, each_within, within
from cobafx.errors import InputError
from cobafx.support.settings import Settings

FAN_DEG = 90.0
COARSEST_DEG = 0.5  # between the lines of a fan, unless they are counted


class _Unfocused(Transmit):
    shares_events = True

    def __init__(self, given: Settings, probe: Probe, *, fans: bool) -> None:
        """The lines fan out from the middle of the probe, or are parallel and span it."""
        self._walking = given.choice("aperture", ("fixed", "walking"), "fixed") == "walking"
        self._middle = probe.middle
        self.beams = _fan(given, probe) if fans else _parallel(given, probe)
        self.f_number = 0.0 if fans else 1.0  # as these waves light the receive grating lobes too

    def middle(self, beam: Beam) -> float:
        return beam.channel if self._walking else self._middle


class Plane(_Unfocused):
    def __init__(self, given: Settings, events: int, probe: Probe) -> None:
        if "centre_channel" in given:
            raise given.error(
                "centre_channel", "does not suit plane waves, whose lines span the probe; remove it"
            )
        angles = read_degrees(given, events) if "angles_deg" in given or events > 1 else [0.0]
        if any(angles) and events > 2 and max(map(abs, angles)) < 0.6:
            doubt_radians(angles)
        super().__init__(given, probe, fans=False)
        self.angles = [math.radians(angle) for angle in angles]
        self.lead = probe.width / 2 if read_time_zero(given) == "first_element" else 0.0

    def detour(self, event: int, beam: Beam, ranges: np.ndarray) -> np.ndarray:
        sine, cosine = math.sin(self.angles[event]), math.cos(self.angles[event])
        return ranges * (cosine - 1) + beam.origin * sine + self.lead * abs(sine)


class _Spherical(_Unfocused):
    sources: list[tuple[float, float]]
    _start: list[float]  # how far each wave has come from its source at time 0

    def detour(self, event: int, beam: Beam, ranges: np.ndarray) -> np.ndarray:
        x, z = self.sources[event]
        aside = ranges * math.sin(beam.angle) - (x - beam.origin)
        return np.hypot(aside, ranges * math.cos(beam.angle) - z) - self._start[event] - ranges


class Diverging(_Spherical):
    """From points behind the array."""

    def __init__(self, given: Settings, events: int, probe: Probe) -> None:
        for key in ("centre_channel", "line_pitch", "aperture"):
            if key in given:
                raise given.error(
                    key, "does not suit diverging waves; remove it, and see fan_deg and line_count"
                )
        self.sources = _sources(given, events, probe.wavelength)
        # At time 0 a wave has come from its source to this point of the array.
        firing = np.zeros(1)
        if read_time_zero(given) == "first_element":
            firing = np.array(centred(probe.channels, probe.pitch))
        self._start = [float(np.hypot(firing - x, z).min()) for x, z in self.sources]
        super().__init__(given, probe, fans=True)


class Synthetic(_Spherical):
    """From one element at a time, which fires at time 0."""

    def __init__(self, given: Settings, events: int, probe: Probe) -> None:
        fans = "fan_deg" in given or "line_count" in given
        for key in ("centre_channel", "angles_deg", *("line_pitch", "aperture") * fans):
            if key in given:
                raise given.error(
                    key, f"does not suit synthetic aperture{' in a fan' * fans}; remove it"
                )
        elements = list(map(float, range(probe.channels)))
        if "elements" in given:
            elements = each_within(given, "elements", "", 0, probe.channels - 1)
        if len(elements) != events:
            raise given.error(
                "elements", f"must list the channel that fires in each of {events} events, from 0"
            )
        if read_time_zero(given) == "centre" and "time_zero" in given:
            raise given.error("time_zero", "is when the one element fires; remove the key")
        self.sources = [((k - probe.middle) * probe.pitch, 0.0) for k in elements]
        self._start = [0.0] * events
        super().__init__(given, probe, fans=fans)


def _parallel(given: Settings, probe: Probe) -> list[Beam]:
    step = read_line_pitch(given, probe.pitch)
    if (count := math.floor(round(probe.width / step, 6)) + 1) > MAX_LINES:
        raise given.error(
            "line_pitch", f"makes {count:,} lines, over the limit of {MAX_LINES:,}; raise it"
        )
    return [Beam(x, 0.0, round(probe.middle + x / probe.pitch, 9)) for x in centred(count, step)]


def _fan(given: Settings, probe: Probe) -> list[Beam]:
    fan = within(given, "fan_deg", "", 0.01, 179, FAN_DEG)
    step = min(math.degrees(probe.wavelength / (2 * probe.width + probe.pitch)), COARSEST_DEG)
    enough = min(2 * math.ceil(fan / step / 2) + 1, MAX_LINES - 1)
    count = given.integer("line_count", 1, MAX_LINES, enough)
    angles = centred(count, math.radians(fan) / max(count - 1, 1))
    return [Beam(0.0, angle, probe.middle) for angle in angles]


def _sources(given: Settings, events: int, wavelength: float) -> list[tuple[float, float]]:
    reach = 1e4 * wavelength
    if "sources" not in given:
        if "source_distance" not in given:
            raise InputError(
                "a diverging wave needs its virtual source, which an angle alone does not place; "
                "in [transmit] add source_distance (from the middle of the probe, such as "
                '"10 mm") to angles_deg, or give sources = [[x, z], ...] with z < 0'
            )
        distance = within(given, "source_distance", "m", wavelength / 100, reach)
        doubt_metres("source_distance", distance)
        angles = read_degrees(given, events) if "angles_deg" in given or events > 1 else [0.0]
        turned = map(math.radians, angles)
        return [(-distance * math.sin(angle), -distance * math.cos(angle)) for angle in turned]
    if "angles_deg" in given or "source_distance" in given:
        raise given.error("sources", "places the waves; remove angles_deg and source_distance")
    pairs = given.sequence("sources")
    if len(pairs) != events or any(not isinstance(p, list) or len(p) != 2 for p in pairs):
        raise given.error(
            "sources", f"needs one [x, z] for each of {events} events, as in [[0, -0.01], ...]"
        )
    each = (Settings({"sources": pair}, ["sources"]) for pair in pairs)
    places = [(x, z) for x, z in (each_within(p, "sources", "m", -reach, reach) for p in each)]
    if (nearest := max(z for _, z in places)) >= 0:
        raise given.error(
            "sources", f"holds z = {nearest:g} m; a virtual source lies behind the array, at z < 0"
        )
    doubt_metres("sources", max(math.hypot(*place) for place in places))
    return places
