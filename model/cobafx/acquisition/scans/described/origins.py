"""Where focused beams leave the array: by the elements that fired, or else by the foci's pattern.

A file's own origins are used where those bear them out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobafx.acquisition.scans.described.probes import ElementRow
from cobafx.acquisition.scans.described.waves import LEVEL, Wave
from cobafx.acquisition.scans.transmits import BEYOND
from cobafx.errors import InputError

SLACK, FITTED_SLACK = 0.1, 0.5  # of the pitch: how far a line may lie from its place
LEAST_FAN = math.radians(2)


class Origins(NamedTuple):
    x: np.ndarray
    slack: float = SLACK
    reason: str = ""  # for a note, where they are not the file's own


def beam_origins(waves: Sequence[Wave], probe: ElementRow, notes: list[str]) -> Origins:
    x, z = np.array([wave.source for wave in waves], float).T
    labels = None if any(w.origin is None for w in waves) else np.array([w.origin for w in waves])
    if waves[0].aperture:
        ends = np.array([wave.aperture for wave in waves]).T
        is_fitted = any(wave.is_fitted for wave in waves)
        if labels is not None and _within(
            labels, ends[0] - probe.pitch, ends[1] + probe.pitch, ends, probe
        ):
            if not is_fitted:
                return Origins(labels)
            if abs(x - labels).max() <= FITTED_SLACK * probe.pitch:
                return Origins(labels, FITTED_SLACK)
            if apex := apex_of(labels, x, z, FITTED_SLACK * probe.pitch):
                return Origins(_through(x, z, *apex), FITTED_SLACK)
        found: Origins | None = _by_apertures(x, z, ends, probe)
    else:
        found = _by_foci(x, z, probe.pitch)
        if labels is not None and (found is None or _are_regular(labels, x, z, found, probe)):
            return Origins(labels)
    if found is None:
        raise InputError(
            "its foci do not tell a linear scan (one depth) from a sector (one range); store the "
            "origin of each wave, or write a scan file with axes and [transmit]"
        )
    if labels is None:
        notes.append(f"No label places its beams; {found.reason}.")
    elif (apart := abs(labels - found.x).max()) > found.slack * probe.pitch:
        notes.append(
            f"The origins that the file gives conflict with its transmits by up to "
            f"{1e3 * apart:.3g} mm, and are not used; {found.reason}."
        )
    return found


def apex_of(
    origins: np.ndarray, x: np.ndarray, z: np.ndarray, slack: float
) -> tuple[float, float] | None:
    """The x of the point where beams to those foci meet, and how far it lies behind the array."""
    if np.ptp(origins) <= slack:
        return float(origins.mean()), 0.0
    if np.ptp(np.arctan2(x - origins, z)) < LEAST_FAN:
        return None
    slopes = (x - origins) / z
    behind, across = np.polyfit(slopes, origins, 1)
    meets = behind > 0 and abs(across + behind * slopes - origins).max() <= slack
    return (float(across), float(behind)) if meets else None


def _within(
    x: np.ndarray, low: np.ndarray, high: np.ndarray, ends: np.ndarray, probe: ElementRow
) -> bool:
    """An aperture that meets an end of the probe may have been cut short or held there."""
    first, last, beyond = probe.x.min(), probe.x.max(), BEYOND * probe.pitch
    low = np.where(ends[0] <= first, first - beyond, low)
    high = np.where(ends[1] >= last, last + beyond, high)
    return bool(((low <= x) & (x <= high)).all())


def _by_apertures(x: np.ndarray, z: np.ndarray, ends: np.ndarray, probe: ElementRow) -> Origins:
    """A beam runs from the middle of its aperture, which moves by whole elements, to its focus."""
    middles, pitch = ends.mean(axis=0), probe.pitch
    near = np.maximum(1.01 * pitch, (ends[1] - ends[0]) / 8)
    walks = np.ptp(middles) > 0 or (len(x) == 1 and np.ptp(ends) < np.ptp(probe.x))
    if walks and _within(x, middles - near, middles + near, ends, probe):
        return Origins(x, FITTED_SLACK, "its aperture walks under its foci, as in a linear scan")
    depths, ranges = np.ptp(z), np.ptp(np.hypot(x - middles, z))
    is_level = len(x) > 2 and depths <= min(LEVEL * z.min(), ranges) and not np.ptp(middles)
    is_even = is_level and np.ptp(np.diff(np.sort(x))) <= pitch / 2
    if is_even and _within(x, ends[0], ends[1], ends, probe):
        return Origins(x, FITTED_SLACK, "its foci step along one depth, as in a linear scan")
    reason = "they are taken to fan out from the middle of the elements that fired"
    if apex := apex_of(middles, x, z, pitch):
        return Origins(_through(x, z, *apex), FITTED_SLACK, reason)
    return Origins(middles, FITTED_SLACK, reason)


def _by_foci(x: np.ndarray, z: np.ndarray, pitch: float) -> Origins | None:
    depths, ranges, exact = np.ptp(z), np.ptp(np.hypot(x, z)), _exact(z)
    if depths <= exact and (ranges > exact or np.abs(x).max() <= exact):
        return Origins(
            x, SLACK, "its foci lie at one depth, so it is read as an unsteered linear scan"
        )
    arc = "its foci lie on one arc, so it is read as a sector scan"
    if ranges <= exact < depths:
        return Origins(np.zeros_like(x), SLACK, arc)
    if len(x) < 4 or depths <= exact:
        return None
    terms = np.stack([2 * x, 2 * z, np.ones_like(x)], axis=1)
    across, depth, _ = np.linalg.lstsq(terms, x**2 + z**2)[0]
    if np.ptp(np.hypot(x - across, z - depth)) > exact or depth > pitch:
        return None
    return Origins(_through(x, z, across, -depth if depth < -pitch else 0.0), SLACK, arc)


def _are_regular(
    labels: np.ndarray, x: np.ndarray, z: np.ndarray, found: Origins, probe: ElementRow
) -> bool:
    """Every focus lies equally far from its origin; or a sector from the middle is focused at one
    depth."""
    is_central = (abs(labels - probe.centre) <= np.ptp(probe.x) / 4).all()
    fans = np.ptp(labels) <= SLACK * probe.pitch and is_central and np.array_equal(found.x, x)
    return bool(fans or np.ptp(np.hypot(x - labels, z)) <= _exact(z))


def _through(x: np.ndarray, z: np.ndarray, across: float, behind: float) -> np.ndarray:
    """Where the lines from an apex to the foci cross the array."""
    return across + (x - across) * behind / (z + behind)


def _exact(z: np.ndarray) -> float:
    return 1e-5 * z.max()  # single precision, with room
