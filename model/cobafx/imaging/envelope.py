"""Envelope detection and log compression."""

import numpy as np
from scipy import fft


def envelope(lines: np.ndarray, advance: float = 0.0) -> np.ndarray:
    """The analytic signal's magnitude along the last axis, moved `advance` samples earlier.

    The transform is padded to twice the length, so that a loud start does not wrap to the end.
    """
    count = lines.shape[-1]
    size = fft.next_fast_len(2 * count, real=True)
    spectrum = fft.rfft(lines, size)
    spectrum[..., 1 : (size + 1) // 2] *= 2
    spectrum *= np.exp(2j * np.pi * advance * fft.rfftfreq(size))
    return np.abs(fft.ifft(spectrum, size)[..., :count])


def decibels(amplitude: np.ndarray, reference: float, floor: float) -> np.ndarray:
    """20 log10(amplitude / reference), and no lower than `floor`. With no reference, the floor."""
    ratio = amplitude / reference if reference > 0 else np.zeros(amplitude.shape)
    return 20 * np.log10(np.maximum(ratio, 10 ** (floor / 20)))
