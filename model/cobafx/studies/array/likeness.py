"""How far a picture is from the full array's. It needs no regions."""

import numpy as np

RANGE_DB = 60.0  # of the display, below the reference's peak


class Likeness:
    """Holds the reference's amplitudes as displayed: in dB, and no lower than a floor."""

    def __init__(self, reference: np.ndarray) -> None:
        levels = decibels(reference)
        self.peak = float(levels.max())
        self.floor = self.peak - RANGE_DB
        self.levels, self.lit = np.maximum(levels, self.floor), levels > self.floor

    def gain_db(self, levels: np.ndarray) -> np.ndarray:
        """What gives the pixels that the reference lights the same mean level in both."""
        ours = np.maximum(levels, levels.max(axis=-1, keepdims=True) - 2 * RANGE_DB)
        share = (self.lit / self.lit.sum()).astype(levels.dtype)
        return ((self.levels - ours) @ share)[..., None]

    def errors_db(self, levels: np.ndarray) -> np.ndarray:
        """By pixel, of pictures whose last axis holds the levels of their pixels."""
        return np.maximum(levels + self.gain_db(levels), self.floor) - self.levels

    def difference_db(self, amplitudes: np.ndarray) -> np.ndarray:
        """The RMS of those errors, from the amplitudes. No gain makes a black picture alike."""
        rms = np.sqrt(np.square(self.errors_db(decibels(amplitudes))).mean(axis=-1))
        return np.where(amplitudes.any(axis=-1), rms, np.inf)


def decibels(amplitudes: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.maximum(amplitudes, np.finfo(amplitudes.dtype).tiny))
