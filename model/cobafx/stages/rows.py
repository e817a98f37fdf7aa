"""The weighted sum of exact products as the RTL builds it: in rows, whole or as two halves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cobafx.arithmetic.formats import signed_bits
from cobafx.fpga.primitives import (
    MULTIPLY,
    product_latency,
    tree_levels,
    units_and_phases,
    weigh_latency,
)
from cobafx.fpga.tally import Tally
from cobafx.stages.aperture import Aperture


@dataclass(frozen=True, eq=False)
class Rows:
    """One `cobafx_rows`, for the form v'Mv. If not `twice`, each pair of two words enters once."""

    matrix: np.ndarray
    twice: bool
    peak: int  # of a part of v
    word_bits: int
    constant_bits: int
    result_bits: int

    @cached_property
    def constants(self) -> list[list[int]]:
        """Term d of row i pairs the words i and (i + d) % words, unless an earlier row does."""
        words = len(self.matrix)
        i, d = np.arange(words)[:, None], np.arange(words // 2 + 1)
        return np.where((2 * d == words) & (i >= d), 0, self.matrix[i, (i + d) % words]).tolist()

    @cached_property
    def row_bits(self) -> int:
        gains = (
            abs(own) + (sum(map(abs, others)) << self.twice) for own, *others in self.constants
        )
        peak = max(gains) * self.peak
        return signed_bits(-peak, peak)

    def latency(self, parts: int, fold: int) -> int:
        words = len(self.matrix)
        return product_latency(parts) + tree_levels(words // 2 + 1) + weigh_latency(words, fold)

    def cost(self, tally: Tally, fold: int, tag: int) -> None:
        words, source = len(self.matrix), self.word_bits
        units, phases = units_and_phases(words, fold)
        rows = self.constants + [[0] * (words // 2 + 1)] * (units * phases - words)
        row_latency = MULTIPLY + tree_levels(len(rows[0]))
        tally.ring(words, source, phases)
        factors = [list(zip(*rows[unit::units], strict=True)) for unit in range(units)]
        tally.dots(factors, words, source, self.constant_bits, self.row_bits)
        used = [any(map(any, unit)) for unit in factors]
        with tally.copies(sum(used)) as one:
            one.delay(tally.parts * source, row_latency)
            width = one.complex_multiply(self.row_bits, source, self.result_bits)
        tally.tree([width * live for live in used], self.result_bits)
        lead = 1 + row_latency + product_latency(tally.parts) + tree_levels(units)
        tally.accumulate(self.result_bits, phases, lead, tag)


@dataclass(frozen=True)
class Halves:
    """One `cobafx_halves`: rows over the sums of mirrored lanes, and over their differences."""

    even: Rows
    odd: Rows

    @classmethod
    def of(cls, whole: Rows, aperture: Aperture) -> "Halves":
        def half(sign: int) -> Rows:
            words = (len(whole.matrix) + (sign > 0)) // 2
            matrix = (whole.matrix + sign * whole.matrix[::-1])[:words, :words]
            widths = whole.word_bits + 1, whole.constant_bits + 1
            return Rows(
                matrix, True, 2 * whole.peak, *widths, whole.result_bits + 1 + aperture.halved
            )

        return cls(half(1), half(-1))

    def latency(self, parts: int, fold: int) -> int:
        return 2 + max(half.latency(parts, fold) for half in (self.even, self.odd))

    def cost(self, tally: Tally, fold: int, tag: int) -> None:
        latency, total = self.latency(tally.parts, fold), tally.parts * self.even.result_bits
        for half in (self.even, self.odd):
            half.cost(tally, fold, 0)
            tally.ff += tally.parts * len(half.matrix) * half.word_bits
            tally.bits["add"] += tally.parts * len(self.odd.matrix) * half.word_bits
            tally.delay(total, latency - 2 - half.latency(tally.parts, fold))
        tally.bits["add"] += total
        tally.ff += total
        tally.strobe(tag, latency)
