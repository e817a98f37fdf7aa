"""Filtered delay-multiply-and-sum, in floating point: the baseline the paper compares itself to."""

from collections.abc import Sequence

import numpy as np


def filtered_dmas(values: np.ndarray, taps: Sequence[float]) -> np.ndarray:
    """The sum over i < j of sign(x_i x_j) sqrt|x_i x_j|, for a line of (sample, lane), filtered.

    With u the signed roots, that sum is half of (sum u)^2 - sum u^2: COBA without its squares.
    The filter is causal and gives one output an input, like the chain's.
    """
    size = np.abs(values)
    pairs = (np.copysign(np.sqrt(size), values).sum(axis=1) ** 2 - size.sum(axis=1)) / 2
    return np.convolve(pairs, taps)[: pairs.size]
