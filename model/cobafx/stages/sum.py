"""Step 4: the weighted sum over the co-array, and the ways in which the RTL builds it."""

import math
from enum import IntEnum
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from cobafx.arithmetic.quadratic_form import lowest_form
from cobafx.fpga.primitives import (
    INDEX_BITS,
    MULTIPLY,
    QUANTIZE,
    Parameters,
    RtlTable,
    product_latency,
    signed_table,
    tree_levels,
    units_and_phases,
    weigh_latency,
)
from cobafx.fpga.tally import Tally
from cobafx.geometry.coarray import quadratic_form
from cobafx.stages import equations
from cobafx.stages.aperture import Aperture
from cobafx.stages.bounds import Bound, Bounds, total
from cobafx.stages.ranges import Constants, Range
from cobafx.stages.rows import Halves, Rows
from cobafx.stages.stage import Stage


class Architecture(IntEnum):
    UNIFORM = 0  # equal weights: one adder tree and, but for DAS, one squarer
    LINEAR = 1  # DAS: a multiplier a lane
    ROWS = 2  # exact products: sum of u_i (sum of C_ij u_j)
    PAIRWISE = 3  # quantized products or co-array sums: the five steps as written
    LESS_SQUARES = 4  # DMAS with equal weights: half of the sum's square, less the squares
    HALVES = 5  # rows over the sums and the differences of mirrored lanes


class Sum(Stage):
    name, block, constant = "sum", "sum", "weight"
    remark, default_format = "the weighted sum", "s24"

    @property
    def constants(self) -> Constants:
        return self.aperture.weight

    @property
    def _root(self) -> Stage:
        return self.before.before.before

    def exact_range(self) -> Range:
        return self.constants.dot(self.before.word_ranges())

    def compute(self, codes: np.ndarray) -> np.ndarray:
        return equations.weighted_sum(codes, self.constants.array)

    @property
    def golden_source(self) -> str:
        return self._root.name

    def golden(self, values: np.ndarray) -> np.ndarray:
        """Straight from the roots, as u'Wu."""
        weights = self._float_weights
        if self.aperture.array.das:
            return (values @ weights)[:, None]
        if weights.ndim == 1:
            square = np.square(values.sum(axis=1, keepdims=True))
            if self.aperture.halved:
                square = (square - np.square(values).sum(axis=1, keepdims=True)) / 2
            return weights[0] * square
        return np.einsum("ti,ti->t", values @ weights, values)[:, None]

    @cached_property
    def _float_weights(self) -> np.ndarray:
        """As a matrix over pairs of lanes, where there are pairs and their weights differ."""
        array, weights = self.aperture.array, np.array(self.aperture.weights, float)
        return weights if array.das or not np.ptp(weights) else quadratic_form(array, weights)

    def bound(self, bounds: Bounds, sort: int) -> Bound:
        """Where nothing overflows on the way, the sum is a quadratic form but for rounding."""
        aperture, steps = self.aperture, (self.before.before, self.before)
        low, high, grain = total(bounds.terms(self.name))
        if aperture.array.das or bounds.part or any(step.can_overflow for step in steps):
            return Bound(low, high, grain)
        square = Fraction(self._root.codes.peak**2, 1 << aperture.halved)
        form = _lowest_form(aperture) * square, abs(aperture.weight_matrix()).sum() * square
        if aperture.iq:  # with u = a + jb, I is a'Wa - b'Wb
            form = form[0] - form[1], form[1] - form[0]
        products, positions = (Fraction(2) ** -step.shift for step in steps)
        slack = sum(
            abs(weight) * (count * positions * (products < 1) + (positions < 1))
            for weight, count in zip(self.constants.codes, aperture.array.intrinsic, strict=True)
        )
        least, most = (end * products * positions for end in form)
        return Bound(max(low, math.floor(least - slack)), min(high, math.ceil(most + slack)), grain)

    @classmethod
    def wires(cls) -> dict[str, tuple[str, str]]:
        return {
            "operand": ("weight_input", "the input"),
            "term": ("weighted", "the weighted term"),
            "exact": ("exact_sum", "the sum's accumulator"),
            "code": ("sum", "the sum"),
        }

    def architecture(self, family: str, fold: int) -> Architecture:
        """Halves are built only where they take fewer DSP blocks than whole rows."""
        aperture = self.aperture
        if aperture.pairwise:
            return Architecture.PAIRWISE
        if aperture.equal_weights:
            return Architecture.LESS_SQUARES if aperture.halved else Architecture.UNIFORM
        if aperture.array.das:
            return Architecture.LINEAR
        if not aperture.mirrored:
            return Architecture.ROWS
        whole, halves = (Tally(family, aperture.parts) for _ in range(2))
        self._rows.cost(whole, fold, 0)
        self._halves.cost(halves, fold, 0)
        return Architecture.HALVES if halves.dsp < whole.dsp else Architecture.ROWS

    @cached_property
    def _rows(self) -> Rows:
        aperture, root = self.aperture, self._root
        widths = root.rtl_width, self.rtl_tables()["WEIGHT_TABLE"].width, self.exact.bits
        return Rows(aperture.weight_matrix(), not aperture.halved, root.codes.peak, *widths)

    @cached_property
    def _halves(self) -> Halves:
        return Halves.of(self._rows, self.aperture)

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        weights, architecture = self.rtl_tables()["WEIGHT_TABLE"], self.architecture(family, fold)
        row_bits = 1, 1
        if architecture is Architecture.ROWS:
            row_bits = self._rows.row_bits, 1
        elif architecture is Architecture.HALVES:
            row_bits = self._halves.even.row_bits, self._halves.odd.row_bits
        return super().rtl_parameters(family, fold) | {
            **{kind.name: kind.value for kind in Architecture},
            "ARCHITECTURE": architecture.value,
            "WEIGHTS": len(weights.words),
            "WEIGHT_W": weights.width,
            "ROW_W": row_bits[0],
            "ODD_ROW_W": row_bits[1],
            "SQUARES": 1 - self.aperture.halved,
        }

    def rtl_tables(self) -> dict[str, RtlTable]:
        array, weights, offsets = self.aperture.array, list(self.constants.codes), [0]
        if self.aperture.pairwise:
            weights = [weight for weight in weights if weight]
        elif self.aperture.equal_weights:
            weights = weights[:1]
        elif not array.das:
            first, weight = array.positions[0], dict(zip(array.coarray, weights, strict=True))
            offsets = [p - first for p in array.positions]
            weights = [weight.get(2 * first + n, 0) for n in range(2 * offsets[-1] + 1)]
        return {"WEIGHT_TABLE": signed_table(weights), "OFFSETS": RtlTable(INDEX_BITS, (*offsets,))}

    def latency(self, rtl: Parameters) -> int:
        lanes, fold, multiply = rtl["LANES"], rtl["FOLD"], product_latency(rtl["PARTS"])
        match Architecture(rtl["ARCHITECTURE"]):
            case Architecture.UNIFORM:
                clocks = tree_levels(lanes) + rtl["HAS_ROOT"] * multiply + MULTIPLY
            case Architecture.LINEAR | Architecture.PAIRWISE:
                clocks = weigh_latency(rtl["WEIGHTS"], fold)
            case Architecture.LESS_SQUARES:
                clocks = weigh_latency(lanes, fold) + multiply + 1
            case Architecture.ROWS:
                clocks = self._rows.latency(rtl["PARTS"], fold)
            case Architecture.HALVES:
                clocks = self._halves.latency(rtl["PARTS"], fold)
        return clocks + QUANTIZE

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        lanes, source, exact = rtl["LANES"], self._root.rtl_width, self.exact.bits
        weights = self.rtl_tables()["WEIGHT_TABLE"]
        match Architecture(rtl["ARCHITECTURE"]):
            case Architecture.UNIFORM:
                width = min(source + tree_levels(lanes), exact)
                tally.tree([source] * lanes, width)
                if rtl["HAS_ROOT"]:
                    width = tally.complex_multiply(width, width, exact, square=True)
                with tally.copies(tally.parts) as part:
                    part.multiply(width, weights.width, exact, weights.words)
            case Architecture.ROWS:
                self._rows.cost(tally, rtl["FOLD"], 2)
            case Architecture.HALVES:
                self._halves.cost(tally, rtl["FOLD"], 2)
            case Architecture.LESS_SQUARES:
                self._less_squares_cost(tally, rtl)
            case _:
                tag, operand = 4 if self.aperture.pairwise else 2, self.before.rtl_width
                tally.weigh(weights.words, rtl["FOLD"], operand, weights.width, exact, tag)
        self.quantizer_cost(tally, exact)

    def _less_squares_cost(self, tally: Tally, rtl: Parameters) -> None:
        lanes, source, exact = rtl["LANES"], self._root.rtl_width, self.exact.bits
        units, phases = units_and_phases(lanes, rtl["FOLD"])
        total, weights = source + tree_levels(lanes), self.rtl_tables()["WEIGHT_TABLE"]
        tally.ring(lanes, source, phases)
        tally.tree([source] * units, total)
        tally.accumulate(total, phases, 1 + tree_levels(units), 0)
        power = tally.complex_multiply(total, total, exact + 1, square=True)
        with tally.copies(units) as one:
            width = one.complex_multiply(source, source, power, square=True)
        tally.tree([width] * units, power)
        tally.accumulate(power, phases, 1 + product_latency(tally.parts) + tree_levels(units), 2)
        with tally.copies(tally.parts) as part:
            part.bits["add"] += power
            part.ff += power
            part.multiply(power - 1, weights.width, exact, weights.words)


@lru_cache(maxsize=4)
def _lowest_form(aperture: Aperture) -> int:
    """Of u'Wu, for real roots of at most 1 in size."""
    if aperture.equal_weights:
        weight, lanes = aperture.weight.codes[0], aperture.array.lanes
        squares = lanes * aperture.halved
        return min(weight * (lanes**2 - squares), -weight * squares)
    return math.floor(lowest_form(aperture.weight_matrix().astype(np.float64)))
