"""Named windows, for apodization and filter design."""

import numpy as np

# Coefficients c_k of sum(c_k cos(k pi t)), for t from -1 to 1.
_COSINE_SUMS = {
    "uniform": (1.0,),
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackmanharris": (0.35875, 0.48829, 0.14128, 0.01168),
}
WINDOWS = tuple(_COSINE_SUMS)


def window(name: str, length: int) -> np.ndarray:
    """SciPy's symmetric window, but mirrored to the bit, with ends that should be zero at zero."""
    t = np.abs(2 * np.arange(length) - (length - 1)) / max(length - 1, 1)
    values = np.sum([c * np.cos(k * np.pi * t) for k, c in enumerate(_COSINE_SUMS[name])], axis=0)
    # Sampled cosines that are really 0, 1/4, 1/2, 3/4 or 1 come out a rounding error off,
    # which would decide a tie, or a floor, by the platform's maths library.
    quarters = np.round(4 * values) / 4
    return np.where(np.abs(values - quarters) < 1e-15, quarters, values)
