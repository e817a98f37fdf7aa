"""One transmitted wave on a file's own clock, and the wave that a firing of elements makes.

Every format that stores delays goes through `waves_sent`. Its labels are only checked against them.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cobafx.acquisition.scans.described.probes import ElementRow, unsupported
from cobafx.errors import InputError

FLAT = 1 / 50  # wavelengths by which delays may miss a plane and still be one
FITS = 1 / 16  # wavelengths by which they may miss any wave
_FEWEST = 4  # elements that a wave is fitted to; fewer make a point source


class Wave(NamedTuple):
    """A plane at `angle`, or a sphere about `source`: a focus if its z is positive, and one
    element if it is 0.

    Times are paths in metres. `lag` is when a plane passes x = z = 0, or a sphere its source.
    """

    angle: float = 0.0
    source: tuple[float, float] | None = None
    lag: float = 0.0
    origin: float | None = None  # the x at which a label says that a focused beam leaves the array
    aperture: tuple[float, float] | None = None  # the least and the greatest x that fired

    @property
    def kind(self) -> str:
        if self.source is None:
            return "plane"
        return ("diverging", "synthetic", "focused")[int(np.sign(self.source[1])) + 1]

    def __str__(self) -> str:
        if self.source is None:
            return f"a plane wave at {math.degrees(self.angle):.3g} degrees"
        what = "focus" if self.kind == "focused" else "source"
        return f"a {what} at x = {1e3 * self.source[0]:.3g} mm, z = {1e3 * self.source[1]:.3g} mm"

    def leaves(self, x: np.ndarray | float) -> np.ndarray:
        """When the wave is at x on the face of the array."""
        if self.source is None:
            return self.lag + np.asarray(x) * math.sin(self.angle)
        return self.lag - np.sign(self.source[1]) * np.hypot(x - self.source[0], self.source[1])

    def timed(self, x: np.ndarray, paths: np.ndarray) -> "Wave":
        """The same shape, when elements at `x` fire at `paths`."""
        return self._replace(lag=self.lag + float(np.mean(paths - self.leaves(x))))

    def miss(self, x: np.ndarray, paths: np.ndarray) -> float:
        return float(np.abs(paths - self.leaves(x)).max())


class Firing(NamedTuple):
    """One transmit: for each element, whether it is `on`, and when it fires as a path."""

    name: str  # of the delays in the file
    on: np.ndarray
    paths: np.ndarray
    label: Wave | None = None  # what other fields say that it is


def waves_sent(
    firings: Sequence[Firing], probe: ElementRow, wavelength: float, labels: str, notes: list[str]
) -> list[Wave]:
    """`labels` names the fields that the labels came from."""
    waves, conflicts = [], []
    for name, on, every, label in firings:
        x, paths = probe.x[on], every[on]
        if not len(x):
            raise unsupported(f"a transmit in which no element fires ({name})")
        if len(x) < min(_FEWEST, len(on)):
            wave = _from_a_point(name, x, paths, probe.pitch, wavelength)
        else:
            wave = _borne_out(label, x, paths, wavelength) or _fitted(name, x, paths, wavelength)
            is_other = label and wave._replace(lag=0) != label._replace(lag=0)
            conflicts += [f"{name} makes {wave}, not {label}"] * bool(is_other)
        waves.append(wave._replace(aperture=(float(x.min()), float(x.max()))))
    if conflicts:
        notes.append(
            f"In {len(conflicts)} of {len(waves)} transmits the delays conflict with {labels}, and "
            f"the delays are used: {conflicts[0]}."
        )
    return waves


def _borne_out(
    label: Wave | None, x: np.ndarray, paths: np.ndarray, wavelength: float
) -> Wave | None:
    """A true label is more exact than delays in clock steps are. No other wave fits much better."""
    if (
        label is None
        or (miss := (wave := label.timed(x, paths)).miss(x, paths)) > FITS * wavelength
    ):
        return None
    if miss <= FLAT * wavelength or len(x) < _FEWEST:
        return wave
    with suppress(InputError):
        if _fitted("", x, paths, wavelength).miss(x, paths) < miss / 2:
            return None
    return wave


def _from_a_point(
    name: str, x: np.ndarray, paths: np.ndarray, pitch: float, wavelength: float
) -> Wave:
    if np.ptp(x) > (len(x) - 0.5) * pitch or np.ptp(paths) > wavelength / 4:
        raise unsupported(f"a transmit from {len(x)} elements that do not act as one ({name})")
    return Wave(source=(float(x.mean()), 0.0), lag=float(paths.mean()))


def _fitted(name: str, x: np.ndarray, paths: np.ndarray, wavelength: float) -> Wave:
    """The plane, or failing that the sphere, sent by elements at `x` that fire at `paths`."""
    if len(x) < _FEWEST:
        raise unsupported(f"a transmit from {len(x)} elements with no label that fits ({name})")
    slope = np.polyfit(x, paths, 1)[0]
    found = []
    if abs(slope) < 1:
        found.append(Wave(math.asin(slope) if np.ptp(paths) else 0.0).timed(x, paths))
        if found[0].miss(x, paths) <= FLAT * wavelength:
            return found[0]
    found += _sphere(x / wavelength, paths / wavelength, wavelength)
    for wave in reversed(found):
        if wave.miss(x, paths) <= FITS * wavelength:
            return wave
    raise unsupported(f"a transmit whose delays ({name}) fit neither a plane nor a point source")


def _sphere(x: np.ndarray, paths: np.ndarray, unit: float) -> list[Wave]:
    from scipy.optimize import least_squares

    # (path - lag)^2 = (x - across)^2 + depth^2 is linear in lag, across and one constant.
    terms = np.stack([2 * paths, -2 * x, np.ones_like(x)], axis=1)
    lag, across, rest = np.linalg.lstsq(terms, paths**2 - x**2)[0]
    if not (square := rest + lag**2 - across**2) > 0:
        return []
    depth = math.copysign(math.sqrt(square), lag - paths.mean())

    def errors(guess: np.ndarray) -> np.ndarray:
        return Wave(source=(guess[0], guess[1]), lag=guess[2]).leaves(x) - paths

    across, depth, lag = (least_squares(errors, [across, depth, lag]).x * unit).tolist()
    return [Wave(source=(across, depth), lag=lag)]
