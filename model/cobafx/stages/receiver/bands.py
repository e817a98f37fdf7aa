"""Least-squares filters for a band of the signal. Frequencies are in cycles a sample."""

from collections.abc import Sequence

import numpy as np

from cobafx.support.settings import Settings

ECHO_BAND = (0.4, 1.6)  # in units of f0
HIGHEST = 0.46
_FLOOR = 1e-3  # the weight of what lies outside the band, which keeps the gain there in check
_HILBERT_FLOOR = 1e-6


def read_band(table: Settings, default: Sequence[float], rate: float) -> tuple[float, float]:
    """In Hz."""
    if "band" not in table:
        return default[0], min(default[1], HIGHEST * rate)
    band = table.numbers("band", "Hz")
    if len(band) != 2 or not 0 <= band[0] < band[1] < rate / 2:
        raise table.error(
            "band", f"must be two rising frequencies in Hz, below {rate / 2:g}; got {band}"
        )
    return band[0], band[1]


def _correlation(lags: np.ndarray, band: Sequence[float], floor: float) -> np.ndarray:
    """Of a signal that fills the band evenly, over a faint white one."""
    low, high = (2 * edge * np.sinc(2 * edge * lags) for edge in band)
    return high - low + floor * np.sinc(lags)


def interpolator(taps: int, band: Sequence[float], fractions: np.ndarray) -> np.ndarray:
    """(fraction, tap). The value wanted lies that fraction past the tap (taps - 1) // 2."""
    places = np.arange(taps) - (taps - 1) // 2
    system = _correlation(places[:, None] - places, band, _FLOOR)
    return np.linalg.solve(system, _correlation(places[:, None] - fractions, band, _FLOOR)).T


def hilbert(reach: int, band: Sequence[float]) -> tuple[np.ndarray, float]:
    """h_1 to h_reach, for which 2 sum of h_k sin(2 pi f k) is near 1 over the band; and its
    largest error there."""
    k, f = np.arange(1, reach + 1), np.linspace(band[0], band[1], 8 * reach + 64)
    sines = 2 * np.sin(2 * np.pi * np.outer(f, k))
    taps = np.linalg.solve(sines.T @ sines / len(f) + _HILBERT_FLOOR * np.eye(reach), sines.mean(0))
    return taps, float(abs(sines @ taps - 1).max())
