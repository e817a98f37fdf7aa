"""Step 2: the product of every pair of roots."""

from collections import Counter
from functools import cached_property
from operator import eq

import numpy as np

from cobafx.fpga.primitives import (
    INDEX_BITS,
    QUANTIZE,
    Parameters,
    RtlTable,
    product_latency,
    units_and_phases,
)
from cobafx.fpga.tally import Tally
from cobafx.stages import equations
from cobafx.stages.bounds import Bound, Bounds
from cobafx.stages.ranges import Range
from cobafx.stages.requests import FormatKeys
from cobafx.stages.stage import Bypass, Stage


class Product(Stage):
    """It has RTL of its own only in a pairwise design. Elsewhere the sum never forms products."""

    name, block, index = "product", "sum", "pair"
    remark = "of two roots; exact if left out"

    @classmethod
    def read(cls, keys: FormatKeys, before: Stage) -> "Product":
        request = keys.request(cls.name, "")
        if before.aperture.array.das:
            return NoProduct(before.aperture, before).after(before)
        return cls(before.aperture, before).with_format(request)

    def exact_range(self) -> Range:
        return self.before.product_range()

    @property
    def words(self) -> int:
        return self.aperture.array.pair_count

    @cached_property
    def live(self) -> np.ndarray:
        return (self.aperture.weight.array != 0)[self.aperture.pairs[2]]

    def compute(self, codes: np.ndarray) -> np.ndarray:
        return equations.products(codes, *self.aperture.pairs[:2])

    def golden(self, values: np.ndarray) -> np.ndarray:
        i, j, _ = self.aperture.pairs
        return values[:, i] * values[:, j]

    def sorts(self) -> np.ndarray:
        """0 for a square, and 1 for two lanes."""
        return np.not_equal(*self.aperture.pairs[:2]).astype(np.int64)

    def bound(self, bounds: Bounds, sort: int) -> Bound:
        u, (low, high, _) = bounds.codes(self.before.name), self.exact
        if sort:
            return Bound(low, high, 2 * u.grain)
        if bounds.part:  # 2ab
            return Bound(low, high, 2 * u.grain + 1)
        most = min(high, max(-u.low, u.high) ** 2)  # a², or for IQ a² - b²
        return Bound(-most if self.aperture.iq else 0, most, 2 * u.grain)

    def exact_zeros(self) -> np.ndarray:
        """Q of a square is twice a product."""
        return np.arange(self.aperture.parts) * (not self.aperture.array.dmas)

    def dropped_bits(self) -> float:
        return float(self.shift)

    def built_pairs(self) -> np.ndarray:
        """The pairs that the RTL multiplies, by position. A table that it never reads has one."""
        if not self.aperture.pairwise:
            return np.zeros(1, np.int64)
        order = np.argsort(self.aperture.pairs[2], kind="stable")
        return order[self.live[order]]

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        return super().rtl_parameters(family, fold) | {"PAIRS": len(self.built_pairs())}

    def rtl_tables(self) -> dict[str, RtlTable]:
        built = self.built_pairs()
        sides = (
            [s[built] for s in self.aperture.pairs[:2]] if self.aperture.pairwise else [built] * 2
        )
        i, j = (tuple(side.tolist()) for side in sides)
        twice = (self.aperture.array.counted(*sides) == 2).astype(int)
        return {
            "PAIR_I": RtlTable(INDEX_BITS, i),
            "PAIR_J": RtlTable(INDEX_BITS, j),
            "PAIR_TWICE": RtlTable(1, tuple(twice.tolist())),
        }

    def latency(self, rtl: Parameters) -> int:
        if not self.aperture.pairwise:
            return 0
        phases = units_and_phases(rtl["PAIRS"], rtl["FOLD"])[1]
        return 1 + product_latency(self.aperture.parts) + QUANTIZE + phases + 1

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        if not self.aperture.pairwise:
            return
        source, parts, tables = self.before.rtl_width, tally.parts, self.rtl_tables()
        units, phases = units_and_phases(rtl["PAIRS"], rtl["FOLD"])
        tally.ring(self.before.words, source, phases, turns=False)
        sides = [tables[name].words * 2 for name in ("PAIR_I", "PAIR_J")]
        first, second = ([side[u : units * phases : units] for u in range(units)] for side in sides)
        for words, number in Counter(len(set(lanes)) for lanes in {*first, *second}).items():
            tally.choose(number * parts * source, words)
        # Where a unit only ever squares, xc7's inferred multipliers for I Q and Q I are merged.
        squarers = sum(map(eq, first, second)) if tally.xc7 and parts == 2 else 0
        for square, number in (True, squarers), (False, units - squarers):
            with tally.copies(number) as one:
                width = one.complex_multiply(source, source, 2 * source + parts - 1, square=square)
                self.quantizer_cost(one, width)
        tally.ff += (1 if tally.xc7 else 2) * rtl["PAIRS"] * (parts * self.rtl_width + 1)


class NoProduct(Bypass, Product):
    """DAS forms no pairs."""
