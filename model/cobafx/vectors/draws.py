"""Seeded random input, and the lines that a set is made from."""

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cobafx.design.design import Design
from cobafx.stages.receiver.block import Steering
from cobafx.stages.stage import Stage


class Line(NamedTuple):
    label: str
    codes: np.ndarray  # (sample, lane), and (I, Q) for IQ
    steering: Steering | None = None  # of a line of ADC codes


def mixed(words: np.ndarray) -> np.ndarray:
    """SplitMix64's scrambling of uint64 words."""
    words = words ^ words >> 30
    words *= 0xBF58476D1CE4E5B9
    words ^= words >> 27
    words *= 0x94D049BB133111EB
    return words


class Draws:
    """Random codes from SHAKE-256, whose stream no release of NumPy or Python can change."""

    def __init__(self, design: Design, seed: int | str, word: Stage | None = None) -> None:
        """The codes are those of `word`, or else of the chain's input."""
        word = word or design.datapath.port
        self._word, self._shape = word.format, (word.words, *word.part_shape)
        self._seed, self._calls = seed, 0

    def bits(self, *shape: int) -> np.ndarray:
        self._calls += 1
        stream = hashlib.shake_256(f"{self._seed}:{self._calls}".encode())
        return np.frombuffer(stream.digest(8 * math.prod(shape)), "<u8").reshape(shape)

    def below(self, bound: int, *shape: int) -> np.ndarray:
        """Indices from 0 to bound - 1. One hashed word is stretched by SplitMix64, for speed."""
        z = np.arange(math.prod(shape), dtype=np.uint64)
        z *= 0x9E3779B97F4A7C15
        z += self.bits(1)
        z = mixed(z)
        z >>= 32
        z *= np.uint64(bound)
        z >>= 32
        return z.view(np.int64).reshape(shape)

    def order(self, count: int, first: int | None = None) -> np.ndarray:
        """A random order of `count` places, or the `first` of it."""
        keys = self.bits(count)  # 64 random bits do not tie
        if first is None or first >= count:
            return np.argsort(keys)
        places = np.argpartition(keys, first)[:first]
        return places[np.argsort(keys[places])]

    def noise(self, samples: int, quieter: int = 0) -> np.ndarray:
        """Uniform over the input's range, shifted down by `quieter` bits."""
        bits = self.bits(samples, *self._shape)
        bits = bits.view("<i8") if self._word.signed else bits
        return (bits >> 64 - self._word.width + quieter).astype(self._word.dtype)

    def among(self, codes: Sequence[int] | np.ndarray, samples: int) -> np.ndarray:
        """Samples drawn from single codes part by part, or from pairs (I, Q) lane by lane."""
        choices = np.asarray(codes, self._word.dtype)
        shape = self._shape if choices.ndim == 1 else self._shape[:1]
        return choices[self.below(len(choices), samples, *shape)]
