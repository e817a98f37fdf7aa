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
LEVEL = 0.02  # of their depth, by which fitted foci at one depth may differ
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
    is_fitted: bool = False  # to delays, and so less exact than a label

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
    """One transmit: for each element, its signed weight, and when it fires as a path."""

    name: str  # of the delays in the file
    weights: np.ndarray
    paths: np.ndarray
    label: Wave | None = None  # what other fields say that it is

    @property
    def on(self) -> np.ndarray:
        return self.weights != 0


def waves_sent(
    firings: Sequence[Firing], probe: ElementRow, wavelength: float, labels: str, notes: list[str]
) -> list[Wave]:
    """`labels` names the fields that the labels came from."""
    waves, conflicts, any_fitted = [], [], False
    for firing in firings:
        x, paths, label = probe.x[firing.on], firing.paths[firing.on], firing.label
        _check_weights(firing)
        if len(x) < min(_FEWEST, len(probe.x)):
            wave: Wave | None = _from_a_point(firing.name, x, paths, probe.pitch, wavelength)
        elif not (wave := _borne_out(label, x, paths, wavelength)):
            wave, any_fitted = _fitted(firing.name, x, paths, wavelength), True
            conflicts += [f"{firing.name} makes {wave}, not {label}"] * (label is not None)
            wave = wave._replace(origin=label.origin if label else None, is_fitted=True)
        assert wave
        waves.append(wave._replace(aperture=(float(x.min()), float(x.max()))))
    if conflicts:
        notes.append(
            f"In {len(conflicts)} of {len(waves)} transmits the delays conflict with {labels}, and "
            f"the delays are used: {conflicts[0]}."
        )
    inverted = sum(firing.weights.sum() < 0 for firing in firings)
    if 0 < inverted < len(waves) and waves[0].kind != "focused":
        notes.append(
            f"Of the {len(waves)} transmits, {inverted} are inverted. Compounded with the others "
            "their echoes cancel, unless the key events picks one polarity."
        )
    if not any_fitted:
        return waves
    if not any(wave.origin for wave in waves):  # as a script that sets none leaves them
        waves = _moved_labels(firings, waves)
    return _as_a_linear_scan(firings, waves, probe, wavelength) or waves


def _moved_labels(firings: Sequence[Firing], waves: Sequence[Wave]) -> list[Wave]:
    """Where each label has its focus at the right depth, and is only out of place, its origin moves
    with it."""
    moved = []
    for firing, wave in zip(firings, waves, strict=True):
        named, found = firing.label and firing.label.source, wave.source
        if not named or not found or abs(found[1] - named[1]) > LEVEL * named[1]:
            return [wave._replace(origin=None) for wave in waves]
        moved.append(wave._replace(origin=found[0] - found[1] * named[0] / named[1]))
    return moved


def _check_weights(firing: Firing) -> None:
    if not (total := abs(firing.weights).sum()):
        raise unsupported(f"a transmit in which no element fires ({firing.name})")
    if abs(firing.weights.sum()) < total / 2:
        raise unsupported(f"a coded transmit, whose elements differ in polarity ({firing.name}),")


def _as_a_linear_scan(
    firings: Sequence[Firing], waves: Sequence[Wave], probe: ElementRow, wavelength: float
) -> list[Wave] | None:
    """An aperture that is cut short at an end of the probe hardly shows where its focus is. So
    those that are whole give the depth and the step, which the delays of all must bear out."""
    distinct: dict[bytes, int] = {}
    steps = np.array(
        [distinct.setdefault((f.on * (1 + f.paths)).tobytes(), len(distinct)) for f in firings]
    )
    ends = np.array([wave.aperture for wave in waves])
    is_whole = (ends[:, 0] > probe.x.min()) & (ends[:, 1] < probe.x.max())
    is_whole &= [wave.kind == "focused" for wave in waves]
    if len(set(steps[is_whole])) < 2:
        return None
    x, z = np.array([wave.source for wave, whole in zip(waves, is_whole, strict=True) if whole]).T
    if abs(x - ends[is_whole].mean(axis=1)).max() > probe.pitch:
        return None
    places, depth, found = np.polyval(np.polyfit(steps[is_whole], x, 1), steps), np.median(z), []
    for firing, wave, place in zip(firings, waves, places.tolist(), strict=True):
        own = probe.x[firing.on], firing.paths[firing.on]
        found.append(Wave(0.0, (place, float(depth)), 0.0, place, wave.aperture).timed(*own))
        if found[-1].miss(*own) > FITS * wavelength:
            return None
    return found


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
