"""What every stage knows of its design: the lanes, their weights and the parts of a word."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from cobafx.geometry.array import Array
from cobafx.stages.ranges import Constants

PARTS = ("I", "Q")  # of a complex word, in order


@dataclass(frozen=True)
class Aperture:
    array: Array
    iq: bool
    weights: tuple[Fraction, ...]  # w_n / a_n before quantization, along `array.coarray`
    weight: Constants
    pairwise: bool = False  # whether anything rounds between the roots and the weighted sum

    @property
    def parts(self) -> int:
        return len(PARTS) if self.iq else 1

    @property
    def part_shape(self) -> tuple[int, ...]:
        return (len(PARTS),) if self.iq else ()

    @cached_property
    def equal_weights(self) -> bool:
        return len(set(self.weight.codes)) == 1

    @cached_property
    def mirrored(self) -> bool:
        """Whether the sum splits into an even and an odd half: its products are exact, and its
        lanes and weights, which are not all equal, read the same from either end."""
        steps, codes = np.diff(self.array.positions).tolist(), self.weight.codes
        is_form = not (self.array.das or self.pairwise or self.equal_weights)
        return is_form and steps == steps[::-1] and codes == codes[::-1]

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.array.pairs()

    @cached_property
    def counted(self) -> np.ndarray:
        """How often each pair enters its position."""
        return self.array.counted(*self.pairs[:2])

    @property
    def halved(self) -> int:
        """1 if the weighted sum is half of u'Wu, which meets each pair of two lanes twice."""
        return int(self.array.dmas)

    def weight_matrix(self) -> np.ndarray:
        """W of every ordered pair of lanes, in Python integers, and 0 where there is no pair."""
        i, j, n = self.pairs
        matrix = np.zeros((self.array.lanes,) * 2, object)
        matrix[i, j] = matrix[j, i] = np.array(self.weight.codes, object)[n]
        return matrix
