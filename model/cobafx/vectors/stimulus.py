"""The lines of input codes that a set is made from."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cobafx.design.design import Design

NOISE_LEVELS = 8
NOISE_SAMPLES = 160  # at each level
SHORT_LENGTHS = (1, 1, 2, 1, 3, 5, 1, 8)


class Line(NamedTuple):
    label: str
    codes: np.ndarray  # (sample, lane)


class Draws:
    """Random codes from SHAKE-256, whose stream no release of NumPy or Python can change."""

    def __init__(self, design: Design, seed: int) -> None:
        self._word, self._lanes = design.formats["input"], design.lanes
        self._seed, self._calls = seed, 0

    def bits(self, *shape: int) -> np.ndarray:
        self._calls += 1
        stream = hashlib.shake_256(f"{self._seed}:{self._calls}".encode())
        return np.frombuffer(stream.digest(8 * int(np.prod(shape))), "<u8").reshape(shape)

    def noise(self, samples: int, quieter: int = 0) -> np.ndarray:
        """Uniform over the input's range, shifted down by `quieter` bits."""
        bits = self.bits(samples, self._lanes)
        bits = bits.view("<i8") if self._word.signed else bits
        return (bits >> 64 - self._word.width + quieter).astype(self._word.dtype)

    def among(self, codes: list[int], samples: int) -> np.ndarray:
        return np.array(codes, self._word.dtype)[self.bits(samples, self._lanes) % len(codes)]


def default_lines(design: Design, seed: int) -> Iterator[Line]:
    """Short lines follow each of the others, so that they meet every handshake pattern."""
    draws = Draws(design, seed)
    for index, line in enumerate(_long_lines(design, draws)):
        yield line
        for step in range(3):
            yield Line("short", draws.noise(SHORT_LENGTHS[(3 * index + step) % len(SHORT_LENGTHS)]))


def _long_lines(design: Design, draws: Draws) -> Iterator[Line]:
    word, lanes, taps = design.formats["input"], design.lanes, len(design.tap_codes)
    low, high = word.min_code, word.max_code

    def in_step(codes: list[int]) -> np.ndarray:
        return np.repeat(np.array(codes, word.dtype)[:, None], lanes, axis=1)

    for quieter in sorted({k * (word.width - 1) // NOISE_LEVELS for k in range(NOISE_LEVELS)}):
        yield Line(f"noise, {quieter} bits down", draws.noise(NOISE_SAMPLES, quieter))
    yield Line("noise, lanes in step", in_step(draws.noise(NOISE_SAMPLES)[:, 0].tolist()))
    edges = sorted({low, low + 1, max(low, -1), 0, 1, high - 1, high})
    yield Line("extremes, lanes in step", in_step(edges * 2))
    yield Line("extremes", draws.among(edges, NOISE_SAMPLES))
    yield Line("impulse", in_step([high] + [0] * (taps + 1)))
    yield Line("impulse on each lane", np.eye(lanes, dtype=word.dtype) * word.dtype.type(high))
    yield Line("step", in_step([low or high] * (taps + 2)))
    # The sum follows the input's sign in DAS, and its magnitude in the other methods.
    quiet = low if design.array.method == "das" else 0
    signs = [tap > 0 for tap in reversed(design.tap_codes)]
    yield Line("filter's peak", in_step([high if sign else quiet for sign in signs]))
    yield Line("filter's trough", in_step([quiet if sign else high for sign in signs]))
    for length in (max(taps - 1, 1), taps, taps + 1):
        yield Line("as long as the filter", draws.noise(length))
