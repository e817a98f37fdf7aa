"""Step 3: the products added up by position on the sum co-array."""

from collections import Counter
from functools import cached_property

import numpy as np

from cobafx.fpga.primitives import INDEX_BITS, QUANTIZE, Parameters, RtlTable, tree_levels
from cobafx.fpga.tally import Tally
from cobafx.geometry.coarray import coarray_signals
from cobafx.stages import equations
from cobafx.stages.bounds import Bound, Bounds, total
from cobafx.stages.ranges import Range
from cobafx.stages.requests import FormatKeys
from cobafx.stages.stage import Bypass, Stage


class Coarray(Stage):
    """Like the products, it has RTL of its own only in a pairwise design."""

    name, block, index = "coarray", "sum", "position"
    remark = "sums of products; exact if left out"

    @classmethod
    def read(cls, keys: FormatKeys, before: Stage) -> "Coarray":
        request = keys.request(cls.name, "")
        if before.aperture.array.das:
            return NoCoarray(before.aperture, before).after(before)
        return cls(before.aperture, before).with_format(request)

    def exact_range(self) -> Range:
        return self._range_of(max(self.aperture.array.intrinsic))

    def word_ranges(self) -> list[Range]:
        return [self._range_of(a).quantized(self.quantizer) for a in self.aperture.array.intrinsic]

    def _range_of(self, products: int) -> Range:
        low, high, fraction = self.before.codes
        return Range(products * low, products * high, fraction)

    @property
    def words(self) -> int:
        return len(self.aperture.weights)

    @cached_property
    def live(self) -> np.ndarray:
        return self.aperture.weight.array != 0

    def compute(self, codes: np.ndarray) -> np.ndarray:
        return equations.coarray_sums(codes, self.aperture.pairs[2], self.aperture.counted)

    @property
    def golden_source(self) -> str:
        return self.before.before.name

    def golden(self, values: np.ndarray) -> np.ndarray:
        return coarray_signals(self.aperture.array, values, by="pairs")

    def sorts(self) -> np.ndarray:
        return np.arange(self.words)

    def bound(self, bounds: Bounds, sort: int) -> Bound:
        twice = 2 - self.aperture.halved
        pairs, squares = divmod(self._intrinsic[sort], twice)
        square, other = (bounds.codes(self.before.name, lanes) for lanes in (0, 1))
        return total([square] * squares + [other.times(twice)] * pairs)

    @cached_property
    def _intrinsic(self) -> tuple[int, ...]:
        return self.aperture.array.intrinsic

    @classmethod
    def wires(cls) -> dict[str, tuple[str, str]]:
        return {
            "exact": ("exact_coarray", "the unrounded co-array sum"),
            "code": ("coarray", "the co-array sum"),
        }

    def dropped_bits(self) -> np.ndarray:
        """A position with no square holds only doubled products, except in DMAS."""
        array, zeros = self.aperture.array, self.exact_zeros()
        squares = np.isin(array.coarray, 2 * np.array(array.positions)) | array.dmas
        return (self.shift - np.where(squares[:, None], zeros, zeros[0] + 1).ravel()).astype(float)

    def _pair_counts(self) -> list[int]:
        """At each position that the RTL adds up."""
        if not self.aperture.pairwise:
            return [1]
        return np.bincount(self.aperture.pairs[2])[self.live].tolist()

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        return super().rtl_parameters(family, fold) | {
            "PAIR_DEPTH": tree_levels(max(self._pair_counts()))
        }

    def rtl_tables(self) -> dict[str, RtlTable]:
        starts = np.cumsum([0, *self._pair_counts()])
        return {"PAIR_STARTS": RtlTable(INDEX_BITS, tuple(starts.tolist()))}

    def latency(self, rtl: Parameters) -> int:
        return rtl["PAIR_DEPTH"] + QUANTIZE if self.aperture.pairwise else 0

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        if not self.aperture.pairwise:
            return
        doubled = self.before.rtl_width + 1
        for pairs, positions in Counter(self._pair_counts()).items():
            with tally.copies(positions) as one:
                one.tree([doubled] * pairs, doubled + tree_levels(pairs))
                self.quantizer_cost(one, doubled + tree_levels(pairs))


class NoCoarray(Bypass, Coarray):
    """The co-array of DAS is the array itself."""
