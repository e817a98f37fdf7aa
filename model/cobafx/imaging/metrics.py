"""Measurements on an envelope image."""

import numpy as np

from cobafx.errors import InputError


def lateral_width(
    envelope: np.ndarray,
    x: np.ndarray,
    z: np.ndarray,
    line: int,
    depth: float,
    *,
    level_db: float = -6.0,
    reach: float = 1e-3,
) -> float:
    """The width in metres of the target at `line` and `depth`, at `level_db` below its peak.

    The profile is each line's maximum within `reach` of the depth. Its peak is the one uphill
    from `line`, and the two crossings are interpolated linearly in amplitude.
    """
    near = np.abs(z - depth) <= reach
    if not 0 <= line < len(envelope) or not near[line].any():
        raise InputError(f"line {line} at {depth * 1e3:g} mm is outside the image; give metres")
    profile = np.where(near, envelope, 0).max(axis=1)
    across = x[np.arange(len(x)), np.abs(z - depth).argmin(axis=1)]
    for step in (-1, 1):
        while 0 <= line + step < len(profile) and profile[line + step] > profile[line]:
            line += step
    level = profile[line] * 10 ** (level_db / 20)

    def crossing(side: slice) -> float:
        heights, places = profile[side], across[side]
        below = np.flatnonzero(heights < level)
        if not below.size:
            raise InputError(
                f"the target at {depth * 1e3:g} mm does not fall by {-level_db:g} dB before the "
                "edge of the image; choose one nearer the middle"
            )
        pair = [below[0], below[0] - 1]
        return float(np.interp(level, heights[pair], places[pair]))

    return abs(crossing(slice(line, None)) - crossing(slice(line, None, -1)))
