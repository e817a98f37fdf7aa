"""Where an image's samples lie, and scan conversion to a rectangular raster."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy

from cobafx.imaging.canvas import blocks, column

Extent = tuple[float, float, float, float]  # left, right, deepest, shallowest, in metres
RASTER = 720  # pixels along the longer side of a scan-converted picture
ROWS = 640
COLUMNS = 1024
LONE_WIDTH = 1e-3  # drawn for an only line or an only sample, in metres
_ON_THE_ARRAY = 1e-6  # metres
LONE_ANGLE = math.radians(1)


class Grid(NamedTuple):
    """Each line's place `across` (x, or its angle in a sector) and each sample's range `along`."""

    across: np.ndarray
    along: np.ndarray
    sector: bool
    behind: float = 0.0  # how far a sector's apex lies behind the array, where ranges start

    @classmethod
    def of(cls, x: np.ndarray, z: np.ndarray) -> "Grid":
        """From positions in metres as (line, sample). A sector's apex is at x = 0."""
        last_x, last_z = column(x, -1), column(z, -1)
        if np.array_equal(column(x, 0), last_x) and np.ptp(last_z) == 0:
            return cls(last_x, z[0], False)
        run, fall = last_x - column(x, 0), last_z - column(z, 0)
        slopes = run / np.where(fall > 0, fall, np.inf)
        behind = float(slopes @ (last_x - slopes * last_z) / (slopes @ slopes or 1))
        if behind < _ON_THE_ARRAY:
            return cls(np.arctan2(last_x, last_z), np.hypot(x[0], z[0]), True)
        angles = np.arctan2(last_x, last_z + behind)
        return cls(angles, z[0] / np.cos(angles[0]), True, behind)

    def place(self, across: Any, along: Any) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `locate`."""
        if not self.sector:
            return across, along
        return self.behind * np.tan(across) + along * np.sin(across), along * np.cos(across)

    def fits(self, x: np.ndarray, z: np.ndarray) -> bool:
        across, along = self.place(self.across[:, None], self.along)
        return np.allclose(x, across) and np.allclose(z, along)

    def locate(self, x: np.ndarray | float, z: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """A position as (across, along)."""
        if self.sector:
            angle = np.arctan2(x, z + self.behind)
            return angle, np.hypot(x, z + self.behind) - self.behind / np.cos(angle)
        return np.asarray(x), np.asarray(z)


def scan_convert(amplitude: np.ndarray, x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, Extent]:
    return rasterize(blocks(amplitude), Grid.of(x, z))


def rasterize(lines: Iterable[np.ndarray], grid: Grid) -> tuple[np.ndarray, Extent]:
    """From blocks of lines, a raster as (depth, lateral), NaN outside the scan, and its edges.

    Where samples outnumber pixels a pixel takes the largest, so that no lone error is lost. A
    sector is then interpolated linearly in angle and range.
    """
    order = np.argsort(grid.across)
    across, (near, far) = grid.across[order], _edges(grid.along, LONE_WIDTH)
    if not grid.sector:
        return _thinned(lines, order, min(ROWS, grid.along.size)).T, (
            *_edges(across, LONE_WIDTH),
            far,
            near,
        )
    first, last = _edges(across, LONE_ANGLE)
    angles, ranges = np.array([first, min(max(0, first), last), last]), [[max(near, 0)], [far]]
    xs, zs = grid.place(angles, np.array(ranges))
    step = max(np.ptp(xs), np.ptp(zs)) / RASTER
    columns, rows = (
        ends.min() + step * (np.arange(max(round(np.ptp(ends) / step), 1)) + 0.5)
        for ends in (xs, zs)
    )
    angle, distance = grid.locate(columns, rows[:, None])
    thinned = _thinned(lines, order, min(math.ceil((far - near) / step), grid.along.size))
    line = np.interp(angle, across, np.arange(across.size))
    if len(thinned) < across.size:
        line = (line + 0.5) * len(thinned) / across.size - 0.5
    sample = (distance - near) / (far - near) * thinned.shape[1] - 0.5
    raster = scipy.ndimage.map_coordinates(
        thinned, [line, sample], output=float, order=1, mode="nearest"
    )
    raster[(angle < first) | (angle > last) | (distance < near) | (distance > far)] = np.nan
    half = step / 2
    return raster, (columns[0] - half, columns[-1] + half, rows[-1] + half, rows[0] - half)


def _thinned(lines: Iterable[np.ndarray], order: np.ndarray, rows: int) -> np.ndarray:
    """The lines in `order`, as the largest of each cell of at most COLUMNS by `rows`."""
    thinned = np.full((min(order.size, COLUMNS), rows), -np.inf)
    cells = iter((2 * np.argsort(order) + 1) * len(thinned) // (2 * order.size))
    for block in lines:
        for line in np.maximum.reduceat(block, np.arange(rows) * block.shape[1] // rows, axis=1):
            cell = thinned[next(cells)]
            np.maximum(cell, line, out=cell)
    return thinned


def _edges(centres: np.ndarray, lone: float) -> tuple[float, float]:
    """Half a step beyond the first and the last."""
    before, after = np.diff(centres)[[0, -1]] if np.ptp(centres) else (lone, lone)
    return float(centres[0] - before / 2), float(centres[-1] + after / 2)
