"""Band-limited interpolation at arbitrary instants, by a Kaiser-windowed sinc.

Each instant meets the kernel's nearest two phases in a table. But where the instants outnumber the
samples, farrow.py is quicker.
"""

import math
from functools import lru_cache

import numpy as np

from cobafx.acquisition.frontend.farrow import TERMS, by_polynomials
from cobafx.support.jit import jit
from cobafx.support.tiles import TILE

# With these three, the error up to 0.41 of the lower rate, and what is left of anything above
# 0.59 of it, are both under -110 dB.
TAPS = 48
BETA = 13.0
PHASES = 1024
SHORT_TAPS = 16  # as good, for a signal that ends at 0.2 of its rate


class Interpolator:
    """`ratio` is the output rate over the input rate; below 1 the kernel widens to stop aliases."""

    def __init__(self, ratio: float = 1.0, taps: int = TAPS) -> None:
        self._scale = min(ratio, 1.0)
        self._table, self._polynomials = _tables(self._scale, taps)

    def __call__(self, rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Row k at positions[k], counted in samples. A row is zero beyond its ends."""
        if rows.dtype.kind == "c":
            both = np.empty(positions.shape, complex)
            both.real, both.imag = self(rows.real, positions), self(rows.imag, positions)
            return both
        taps, length = self._table.shape[1], rows.shape[1]
        padded = np.zeros((len(rows), length + 2 * taps + TILE))
        padded[:, taps : taps + length] = rows
        at, values = np.ascontiguousarray(positions, np.float64), np.empty(positions.shape)
        if self._scale == 1 and at.shape[1] > length:
            by_polynomials(padded, at, self._polynomials, values)
        else:
            _by_table(padded, at, self._table, values)
        return values


@lru_cache(maxsize=8)
def _tables(scale: float, taps: int) -> tuple[np.ndarray, np.ndarray]:
    """The kernel as (phase, tap), and its first half as (power, tap) in the phase less a half."""
    half, phases = math.ceil(taps / 2 / scale), max(math.ceil(PHASES * scale), 2)

    def kernel(phase: np.ndarray) -> np.ndarray:
        t = (np.arange(1 - half, half + 1) - phase[:, None]) * scale
        taper = np.i0(BETA * np.sqrt(np.maximum(1 - (2 * t / taps) ** 2, 0))) / np.i0(BETA)
        sinc = np.sinc(t)
        sinc[(t == np.rint(t)) & (t != 0)] = 0  # so that stored samples come back to the bit
        return scale * sinc * taper * (np.abs(t) <= taps / 2)

    nodes = np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS) / 2  # Chebyshev's
    powers = np.linalg.solve(np.vander(nodes, increasing=True), kernel(nodes + 0.5)[:, :half])
    return kernel(np.arange(phases + 1) / phases), np.ascontiguousarray(powers)


@jit(nogil=True, fastmath={"reassoc", "contract"})
def _by_table(padded: np.ndarray, at: np.ndarray, table: np.ndarray, values: np.ndarray) -> None:
    phases, taps = table.shape[0] - 1, table.shape[1]
    half, length = taps // 2, padded.shape[1] - 2 * taps - TILE
    for row in range(at.shape[0]):
        for n in range(at.shape[1]):
            position = at[row, n]
            if not -half < position < length + half - 1:
                values[row, n] = 0
                continue
            whole = math.floor(position)
            fine = (position - whole) * phases
            phase = min(int(fine), phases - 1)
            # Unsigned indices spare Numba its negative-index test, and let the loop vectorize.
            start = np.uint64(whole + half + 1)
            lower, upper = np.uint64(phase), np.uint64(phase + 1)
            below = above = 0.0
            for k in range(np.uint64(taps)):
                sample = padded[row, start + np.uint64(k)]
                below += sample * table[lower, k]
                above += sample * table[upper, k]
            values[row, n] = below + (fine - phase) * (above - below)


def crest(block: np.ndarray, interpolate: Interpolator) -> float:
    """Crests fall between samples, so look around the largest few."""
    size = np.abs(block).ravel()
    count = min(64, size.size)
    channel, sample = np.unravel_index(np.argpartition(size, -count)[-count:], block.shape)
    around = sample[:, None] + np.linspace(-1, 1, 33)
    return float(np.abs(interpolate(block[channel], around)).max())
