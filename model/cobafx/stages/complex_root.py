"""Step 1 on IQ: both parts times a gain from a table. arithmetic/complex_root.py has its bits."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from cobafx.arithmetic.complex_root import MAX_TABLE_BITS, PRECISION_KEYS, ComplexRoot
from cobafx.arithmetic.formats import MAX_WIDTH, signed_bits
from cobafx.errors import warn
from cobafx.fpga.primitives import LUT_INPUTS, MULTIPLY, ROM, Parameters, RtlTable, tree_levels
from cobafx.fpga.tally import Tally
from cobafx.stages.ranges import Range
from cobafx.stages.requests import FormatRequest
from cobafx.stages.root import Root
from cobafx.stages.stage import Stage
from cobafx.support.settings import Settings


@dataclass(frozen=True)
class IqRoot(Root):
    unit: ComplexRoot = field(kw_only=True)

    @classmethod
    def from_entry(cls, entry: Settings, request: FormatRequest, before: Stage) -> Self:
        """The default precisions keep the exact value within an LSB of the true root."""
        if "table" in entry:
            raise entry.error("table", f"serves RF only; for IQ set {', '.join(PRECISION_KEYS)}")
        width = request.width
        wanted = max((width - 3) // 2, 1)
        if wanted > MAX_TABLE_BITS and "table_bits" not in entry:
            warn(
                f"the complex root's largest table is true to about {2 * MAX_TABLE_BITS + 4} bits, "
                f"so the low bits of a {width}-bit root are not the true root's; narrow "
                "formats.root"
            )
        table_bits = entry.integer("table_bits", 1, MAX_TABLE_BITS, min(wanted, MAX_TABLE_BITS))
        unit = ComplexRoot(
            before.format,
            table_bits,
            entry.integer("interpolation_bits", 0, MAX_WIDTH, max(width - table_bits, 0)),
            entry.integer("gain_bits", 2, MAX_WIDTH + 1, width + 1),
        )
        return cls(before.aperture, before, unit=unit).with_format(request)

    def exact_range(self) -> Range:
        unit, x = self.unit, self.before.codes
        return Range(-unit.peak_part(-x.low), unit.peak_part(x.high), unit.fraction)

    def product_range(self) -> Range:
        """No part of a product exceeds |u_i| |u_j|. Rounding adds less than 2 LSB to a magnitude,
        and no overflow mode adds to one."""
        square = self.unit.peak_power << 2 * max(-self.shift, 0) >> 2 * max(self.shift, 0)
        bound = min((math.isqrt(square) + 3) ** 2, 2 * self.codes.peak**2)
        return Range(-bound, bound, 2 * self.codes.fraction)

    def resolved_keys(self) -> dict[str, Any]:
        return {key: getattr(self.unit, key) for key in PRECISION_KEYS}

    def compute(self, codes: np.ndarray) -> np.ndarray:
        return self.unit.exact(codes)

    def rom_address_bits(self, family: str) -> int:
        return 0

    def rom(self, family: str) -> RtlTable:
        """-T[n], below T[n] - T[n+1] if the gain is interpolated."""
        low, slope = self.unit.gain_bits + 1, self._slope_bits
        entries = zip(self.unit.table, self.unit.falls, strict=False)
        words = ((fall << low if slope else 0) | -gain % (1 << low) for gain, fall in entries)
        return RtlTable(slope + low, tuple(words))

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        unit = self.unit
        return super().rtl_parameters(family, fold) | {
            "ROOT_SHIFT": self.shift,
            "ROOT_SKEW": (unit.source.width - unit.source.fraction) % 2 * 2,
            "ROOT_TABLE_W": unit.table_bits,
            "ROOT_BLEND_W": unit.interpolation_bits,
            "ROOT_GAIN_W": unit.gain_bits,
            "ROOT_SLOPE_W": self._slope_bits,
            "ROOT_EXACT_W": self.exact.bits,
        }

    @property
    def _slope_bits(self) -> int:
        return signed_bits(0, max(self.unit.falls)) if self.unit.interpolation_bits else 0

    @property
    def _normalising_steps(self) -> int:
        return tree_levels(2 * self.unit.source.width)

    @property
    def _gain_latency(self) -> int:
        """Squares, their sum, the shift to its leading one, the table and interpolation."""
        blend = MULTIPLY + 1 if self.unit.interpolation_bits else 0
        return MULTIPLY + 1 + self._normalising_steps + ROM + blend

    @property
    def _exact_latency(self) -> int:
        return self._gain_latency + MULTIPLY

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        with tally.copies(self._sharing_cost(tally, rtl, self._gain_latency)) as unit:
            self._unit_cost(unit, rtl["INPUT_W"])

    def _unit_cost(self, tally: Tally, source: int) -> None:
        table_bits, blend = self.unit.table_bits, self.unit.interpolation_bits
        gain, power, steps = self.unit.gain_bits + 1, 2 * source, self._normalising_steps
        tally.bits["add"] += power
        tally.ff += power
        # A step of the shift keeps only the bits that can still reach the table's index.
        kept = sum(min(table_bits + blend + (1 << step), power) for step in range(steps))
        tally.bits["select"] += kept + power // (LUT_INPUTS[tally.family] - 1)
        tally.ff += kept + steps * (steps + 1) // 2
        tally.rom(gain + self._slope_bits - 1 - bool(blend), table_bits + 2)  # signs are constant
        if blend:
            tally.delay(blend, ROM)
            tally.delay(gain, MULTIPLY)
            tally.multiply(self._slope_bits, blend + 1, gain + blend)
            tally.bits["add"] += gain
            tally.ff += gain
        with tally.copies(2) as part:
            part.multiply(source, source, power, square=True)
            part.delay(source, self._gain_latency - 2)
            part.bits["add"] += source
            part.bits["select"] += (source + 1) * (steps - part.xc7) // (1 + part.xc7)
            part.ff += 2 * (source + 1)
            part.multiply(source + 1, gain, self.exact.bits)
        self.quantizer_cost(tally, self.exact.bits)
