"""A file's waves as one of our transmit kinds, with its time zero."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cobafx.acquisition.scans.described.origins import LEAST_FAN, SLACK, apex_of, beam_origins
from cobafx.acquisition.scans.described.probes import ElementRow, unsupported
from cobafx.acquisition.scans.described.waves import Wave
from cobafx.acquisition.scans.transmits import BEYOND, MOST_LINES_PER_EVENT


class EventPlan(NamedTuple):
    transmit: dict[str, Any]
    zeros: list[float]  # our time zero for each of the file's waves, as a path on the file's clock
    order: list[int]  # the file's waves in the order of our events
    notes: Sequence[str] = ()


def lay_out(waves: Sequence[Wave], probe: ElementRow, wavelength: float) -> EventPlan:
    kinds = sorted({wave.kind for wave in waves})
    if len(kinds) > 1:
        raise unsupported(f"a sequence that mixes {' and '.join(kinds)} waves")
    if kinds == ["focused"]:
        return _focused(waves, probe, wavelength)
    transmit: dict[str, Any] = {"kind": kinds[0]}
    notes = []
    if kinds == ["plane"]:
        transmit["angles_deg"] = [_degrees(wave.angle) for wave in waves]
        if (width := min(np.ptp(wave.aperture or probe.x) for wave in waves)) < 0.75 * np.ptp(
            probe.x
        ):
            notes.append(
                f"A plane wave is only {1e3 * width:.3g} mm wide, but each counts on every line, "
                "so the picture holds only where they all pass."
            )
    elif kinds == ["diverging"]:
        transmit["sources"] = (_sources(waves) - [probe.centre, 0]).round(12).tolist()
    else:
        channels, last = np.array([*map(probe.channel_at, _sources(waves)[:, 0])]), len(probe.x) - 1
        if channels.min() < -SLACK or channels.max() > last + SLACK:
            raise unsupported("a source that lies level with the array, beyond its ends")
        transmit["elements"] = (channels.clip(0, last).round(3) + 0.0).tolist()
    zeros = [float(wave.leaves(probe.centre)) for wave in waves]
    return EventPlan(transmit, zeros, list(range(len(waves))), notes)


def _focused(waves: Sequence[Wave], probe: ElementRow, wavelength: float) -> EventPlan:
    (x, z), notes = _sources(waves).T, list[str]()
    origins, slack, _ = beam_origins(waves, probe, notes)
    channels, last = np.array([*map(probe.channel_at, origins)]), len(probe.x) - 1
    if channels.min() < -BEYOND or channels.max() > last + BEYOND:
        raise unsupported(
            f"a scan whose lines start over {BEYOND} elements beyond the ends of the probe"
        )
    order, angles = list(range(len(waves))), np.arctan2(x - origins, z)
    if np.abs(x - origins).max() <= slack * probe.pitch:
        order = np.argsort(channels).tolist()
        transmit: dict[str, Any] = {
            "kind": "linear",
            "centre_channel": _even(channels[order], slack),
        }
    elif apex := apex_of(origins, x, z, SLACK * probe.pitch):
        transmit = {
            "kind": "sector",
            "angles_deg": [_degrees(angle) for angle in angles],
            "centre_channel": round(float(np.clip(probe.channel_at(apex[0]), 0, last)), 6),
        } | ({"apex_distance": float(f"{apex[1]:.9g}")} if apex[1] else {})
        if not -SLACK <= probe.channel_at(apex[0]) <= last + SLACK:
            raise unsupported("a sector whose apex lies beyond the ends of the probe")
        gap = np.ptp(angles) / max(len(waves) - 1, 1)
        widths = gap * np.ptp(probe.x) / wavelength
        if (count := min(2 * int(widths / 2) + 1, MOST_LINES_PER_EVENT)) > 1:
            # With the apex on the array, stored scans rely on one line an event.
            transmit |= {"lines_per_event": count} if apex[1] else {}
            notes.append(
                f"Its beams lie {widths:.0f} receive beam widths apart; transmit.lines_per_event "
                f"= {count} {'fills' if apex[1] else 'would fill'} the gaps."
            )
    elif np.ptp(angles) < LEAST_FAN:
        raise unsupported("a steered linear scan")
    else:
        raise unsupported(
            "a focused scan whose lines neither are parallel nor meet on the array or behind it"
        )
    zeros = [float(wave.leaves(origin)) for wave, origin in zip(waves, origins, strict=True)]
    return EventPlan(transmit, zeros, order, notes)


def _even(channels: np.ndarray, slack: float) -> list[float]:
    """The even steps that rising channels stand for."""
    steps = np.arange(len(channels))
    if len(channels) > 1 and np.diff(channels).min() < SLACK / 10:
        raise unsupported("a linear scan with several transmits a line (focal zones or packets)")
    even = np.linspace(channels[0], channels[-1], len(channels))
    if slack > SLACK and len(channels) > 2:  # each was fitted, and those at the ends worst
        even = np.polyval(np.polyfit(steps, channels, 1), steps)
    if np.abs(channels - even).max() > slack:
        raise unsupported("a linear scan with unevenly spaced lines")
    return (even.round(6) + 0.0).tolist()


def _sources(waves: Sequence[Wave]) -> np.ndarray:
    return np.array([wave.source for wave in waves], float)


def _degrees(angle: float) -> float:
    return round(math.degrees(angle), 9) + 0.0
