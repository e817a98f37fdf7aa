"""Measurements on an envelope image. Positions are in metres, and arrays are (line, sample)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cobafx.errors import InputError
from cobafx.imaging.grid import Grid
from cobafx.support.settings import is_integer

GCNR_BINS = 64
CREST = 0.5**0.5  # within this share of the peak, shoulders count as one main lobe


class Circle(NamedTuple):
    """A region of an image.

    Attributes
    ----------
    x, z, radius : float
        Its centre and its radius, in metres.

    Examples
    --------
    >>> cobafx.Circle(0, 0.064, 0.003).radius
    0.003
    """

    x: float
    z: float
    radius: float

    def holds(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.hypot(x - self.x, z - self.z) <= self.radius


class Contrast(NamedTuple):
    cr_db: float  # negative for a dark target
    cnr: float  # a plain ratio
    gcnr: float  # from 0 to 1


class Widths(NamedTuple):
    """Full widths in metres; NaN where the image ends before the profile falls that far."""

    axial: float
    lateral: float


class Profile(NamedTuple):
    """Amplitudes at distances in metres from a target."""

    offset: np.ndarray
    amplitude: np.ndarray


def contrast(
    envelope: ArrayLike,
    x: ArrayLike,
    z: ArrayLike,
    inside: Circle,
    outside: Circle,
    *,
    bins: int = GCNR_BINS,
) -> Contrast:
    """Measure the contrast between two regions of an image.

    Parameters
    ----------
    envelope, x, z : array_like
        The envelope before log compression and its places in metres, all as (line, sample).
    inside, outside : Circle
        The lesion and the background.
    bins : int
        For gCNR. They hold equal shares of the samples, so no gain or compression changes it.

    Returns
    -------
    Contrast
        The contrast ratio ``cr_db`` in dB, and ``cnr`` and ``gcnr``, which have no unit.

    Examples
    --------
    >>> x, z = np.mgrid[-0.01:0.01:200j, 0.03:0.05:200j]
    >>> envelope = np.random.default_rng(0).rayleigh(np.where(x < 0, 0.1, 1))
    >>> dark, bright = (cobafx.Circle(side, 0.04, 0.004) for side in (-0.005, 0.005))
    >>> round(cobafx.contrast(envelope, x, z, dark, bright).cr_db)
    -20
    """
    envelope, x, z = _checked(envelope, x, z)
    if not is_integer(bins) or not 2 <= bins <= 1 << 20:
        raise InputError(f"bins must be a whole number from 2 to 2^20; got {bins!r}")
    a, b = (envelope[_region(circle, x, z)] for circle in (inside, outside))
    edges = np.quantile(np.concatenate([a, b]), np.arange(1, bins) / bins, method="lower")
    shares = [np.bincount(np.searchsorted(edges, v), minlength=bins) / v.size for v in (a, b)]
    with np.errstate(divide="ignore", invalid="ignore"):
        return Contrast(
            float(20 * np.log10(a.mean() / b.mean())),
            float(abs(a.mean() - b.mean()) / np.sqrt(a.var() + b.var())),
            float(np.abs(shares[0] - shares[1]).sum() / 2),
        )


def point_widths(
    envelope: ArrayLike,
    x: ArrayLike,
    z: ArrayLike,
    target: tuple[float, float],
    *,
    level_db: float = -6.0,
    reach: float = 1e-3,
) -> Widths:
    """Measure the full widths of a point target.

    Parameters
    ----------
    envelope, x, z : array_like
        The envelope before log compression and its places in metres, all as (line, sample).
    target : (float, float)
        Where the point is, as (x, z) in metres.
    level_db : float
        The level below the peak at which the widths are taken.
    reach : float
        How far from `target` the peak may lie, in metres.

    Returns
    -------
    Widths
        ``axial`` and ``lateral``, in metres. One is NaN if the image ends first.

    Examples
    --------
    >>> x, z = np.mgrid[-0.002:0.002:201j, 0.038:0.042:201j]
    >>> envelope = 0.5 ** ((x / 0.5e-3) ** 2 + ((z - 0.04) / 0.2e-3) ** 2)
    >>> [round(1e3 * width, 2) for width in cobafx.point_widths(envelope, x, z, (0, 0.04))]
    [0.4, 1.0]
    """
    if not -math.inf < level_db < 0:
        raise InputError(f"level_db is below the peak, such as -6 or -20; got {level_db!r}")
    both = profiles(envelope, x, z, target, reach)
    return Widths(*(_width(profile, 10 ** (level_db / 20), reach) for profile in both))


def profiles(
    envelope: ArrayLike, x: ArrayLike, z: ArrayLike, target: tuple[float, float], reach: float
) -> tuple[Profile, Profile]:
    """Along the target's brightest line; and across, as each line's maximum near its range."""
    envelope, x, z = _checked(envelope, x, z)
    if np.shape(target) != (2,):
        raise InputError(f"a target is (x, z) in metres; got {target!r}")
    grid = Grid.of(x, z)
    if not grid.fits(x, z):
        raise InputError(
            "x and z are neither parallel lines nor a fan from the origin; give them as "
            "(line, sample), as an Image holds them"
        )
    across, along = grid.locate(*target)
    order = np.argsort(grid.across)
    lateral = (grid.across[order] - across) * (
        along + grid.behind / np.cos(across) if grid.sector else 1
    )
    axial = grid.along - along
    lines, samples = np.abs(lateral) <= reach, np.abs(axial) <= reach
    if not (lines.any() and samples.any()):
        raise InputError(
            f"no sample lies within {reach:g} m of ({target[0]:g}, {target[1]:g}): the target is "
            "outside the image or between its lines; give its place in metres"
        )
    highest = envelope[:, samples].max(axis=1)[order]
    line = order[np.where(lines, highest, -1).argmax()]
    return Profile(axial, envelope[line]), Profile(lateral, highest)


def _width(profile: Profile, share: float, reach: float) -> float:
    offset, amplitude = profile
    near = np.where(np.abs(offset) <= reach, amplitude, 0)
    level = share * near.max()
    # On real RF a convolutional main lobe dips in the middle: walk out from its two shoulders.
    left, right = np.flatnonzero(near >= max(share, CREST) * near.max())[[0, -1]]

    def crossing(side: slice) -> float:
        below = np.flatnonzero(amplitude[side] < level)
        if not below.size:
            return math.nan
        pair = [below[0], below[0] - 1]
        return float(np.interp(level, amplitude[side][pair], offset[side][pair]))

    return abs(crossing(slice(right, None)) - crossing(slice(left, None, -1)))


def _region(circle: Circle, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    if np.shape(circle) != (3,):
        raise InputError(f"a region is Circle(x, z, radius) in metres; got {circle!r}")
    held = Circle(*circle).holds(x, z)
    if not 2 <= held.sum() < held.size:
        raise InputError(
            f"{circle} holds {held.sum():,} of the image's {held.size:,} samples; give its "
            "centre and radius in metres"
        )
    return held


def _checked(*given: ArrayLike) -> list[np.ndarray]:
    envelope, x, z = arrays = [np.asarray(array) for array in given]
    if envelope.ndim != 2 or not envelope.size or not envelope.shape == x.shape == z.shape:
        raise InputError(
            f"the envelope, x and z have shapes {envelope.shape}, {x.shape} and {z.shape}; give "
            "all three as (line, sample), as an Image holds them"
        )
    if not all(array.dtype.kind in "iuf" and np.isfinite(array).all() for array in arrays):
        raise InputError("the envelope, x and z must hold finite real numbers only")
    if envelope.min() < 0:
        raise InputError("the envelope has negative values; give amplitudes, not RF or decibels")
    return [array.astype(np.float64, copy=False) for array in arrays]
