"""Step 1 on RF: each lane's signed square root, exact or from a table."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from cobafx.arithmetic.complex_root import PRECISION_KEYS
from cobafx.arithmetic.formats import Format, common_trailing_zeros
from cobafx.arithmetic.quantize import Quantizer
from cobafx.arithmetic.root import GUARD_BITS, guarded_root, guarded_roots, radicand_shift
from cobafx.errors import InputError
from cobafx.fpga.primitives import (
    LUT_INPUTS,
    QUANTIZE,
    ROM,
    Parameters,
    RtlTable,
    signed_width,
    units_and_phases,
)
from cobafx.fpga.tally import Tally
from cobafx.stages.bounds import Bound, Bounds
from cobafx.stages.ranges import Range
from cobafx.stages.requests import FormatKeys, FormatRequest
from cobafx.stages.root_table import root_table
from cobafx.stages.stage import Bypass, Stage

MAX_ROM_BITS = 12  # of an input whose exact roots may be looked up


class Root(Stage):
    """Its exact value has a half bit and a sticky bit, and so rounds as the true root would."""

    name, block, index = "root", "root", "lane"
    remark, default_format, widest = "each lane's square root", "s16", 24
    extra_keys = ("table", *PRECISION_KEYS)

    @classmethod
    def read(cls, keys: FormatKeys, before: Stage) -> "Root":
        from cobafx.stages.complex_root import IqRoot  # which derives from this class

        entry, request = keys.entry(cls.name), keys.required(cls.name, cls.default_format)
        if before.aperture.array.das:
            return NoRoot(before.aperture, before).after(before)
        if before.aperture.iq:
            return IqRoot.from_entry(entry, request, before)
        for key in PRECISION_KEYS:
            if key in entry:
                raise entry.error(
                    key, 'belongs to signal.kind = "iq"; the RF root is exact, so remove it'
                )
        if "table" in entry:
            return TableRoot.from_entry(keys, request, before)
        root = cls(before.aperture, before)
        quantizer = request.resolve(lambda f: root._guarded(f).rounded(f, request.rounding))
        return replace(root, quantizer=quantizer).after(before)

    def exact_range(self) -> Range:
        return self._guarded(self.format.fraction)

    def _guarded(self, fraction: int) -> Range:
        x = self.before.codes
        low, high = (guarded_root(code, x.fraction, fraction) for code in (x.low, x.high))
        return Range(low, high, fraction + GUARD_BITS)

    def compute(self, codes: np.ndarray) -> np.ndarray:
        return guarded_roots(codes, self.before.format, self.format.fraction)

    def golden(self, values: np.ndarray) -> np.ndarray:
        """exp(j phase) sqrt|x|, which is 0 at 0."""
        size = np.abs(values)
        np.sqrt(size, out=size)
        if np.iscomplexobj(values):
            return np.divide(values, size, out=np.zeros_like(values), where=size > 0)
        return np.copysign(size, values, out=size)

    def code_zeros(self) -> np.ndarray:
        return np.zeros(self.aperture.parts, int)

    def dropped_bits(self) -> float:
        return math.inf

    @property
    def digits(self) -> int:
        """Bits of the floored root, and so steps of `cobafx_isqrt`."""
        return (max(signed_width(self.before.format) + self._radicand_shift, 1) + 1) // 2

    @property
    def _radicand_shift(self) -> int:
        return radicand_shift(self.before.format.fraction, self.format.fraction)

    def rom_address_bits(self, family: str) -> int:
        """0 where the roots are computed, which they are unless a ROM is smaller."""
        width, word = self.before.format.width, self.format.width
        rom = word << max(width - LUT_INPUTS[family], 0)
        # Step k subtracts and selects on k + 2 bits; signs and rounding take about four words more.
        computed = self.digits * (self.digits + 5) + 4 * word
        return width if width <= MAX_ROM_BITS and rom <= computed else 0

    def rom(self, family: str) -> RtlTable:
        """The overflow flag above the root code, by the input's bits; two zeros with no ROM."""
        if not self.rom_address_bits(family):
            return RtlTable(1, (0, 0))
        source, width = self.before.format, signed_width(self.format)
        x = np.roll(np.arange(source.min_code, source.max_code + 1), source.min_code)
        words = zip(*(column.tolist() for column in self.apply(x)), strict=True)
        return RtlTable(
            width + 1, tuple(flag << width | code % (1 << width) for code, flag in words)
        )

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        unread = ("SKEW", "TABLE_W", "BLEND_W", "GAIN_W", "SLOPE_W", "EXACT_W")
        return super().rtl_parameters(family, fold) | {
            "HAS_ROOT": int(self.quantizer is not None),
            "ROOT_ROM_W": self.rom_address_bits(family),
            "ROOT_SHIFT": self._radicand_shift,
            **{f"ROOT_{name}": 0 for name in unread},
        }

    def latency(self, rtl: Parameters) -> int:
        unit = ROM if rtl["ROOT_ROM_W"] else self._exact_latency + QUANTIZE
        return 1 + unit + units_and_phases(self.words, rtl["FOLD"])[1]

    @property
    def _exact_latency(self) -> int:
        return self.digits + 2

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        units, steps, source = (
            self._sharing_cost(tally, rtl, self.digits),
            self.digits,
            rtl["INPUT_W"],
        )
        if rtl["ROOT_ROM_W"]:
            with tally.copies(units) as unit:
                unit.rom(self.rtl_width, rtl["ROOT_ROM_W"])
            return
        with tally.copies(units) as unit:
            unit.square_root(source, steps)
            unit.delay(1, steps + 1)
            self.quantizer_cost(unit, steps + 2)

    def _sharing_cost(self, tally: Tally, rtl: Parameters, depth: int) -> int:
        """Add what shares a few units among the lanes, and give the number of those units."""
        units, phases = units_and_phases(self.words, rtl["FOLD"])
        tally.ring(self.words, rtl["INPUT_W"], phases)
        tally.ff += self.words * (tally.parts * self.rtl_width + 1)
        tally.strobe(1, depth + phases)
        return units


@dataclass(frozen=True)
class TableRoot(Root):
    """A root whose codes are given, from the lowest input code up. No mode applies to them."""

    table: tuple[int, ...] = ()

    @classmethod
    def from_entry(cls, keys: FormatKeys, request: FormatRequest, before: Stage) -> Self:
        if request.fraction is None:
            raise InputError(
                'formats.root needs a fraction beside its table, as in format = "s16/15"'
            )
        word = Format(request.signed, request.width, request.fraction)
        try:
            table = root_table(keys.entry(cls.name).raw("table"), keys.folder, before.format, word)
        except InputError as error:
            raise InputError(f"formats.root.table: {error}") from None
        return cls(before.aperture, before, Quantizer(word), table=table).after(before)

    def exact_range(self) -> Range:
        return Range(min(0, *self.table), max(0, *self.table), self.format.fraction)

    def resolved_keys(self) -> dict[str, Any]:
        return {"table": list(self.table)}

    @property
    def rounds(self) -> bool:
        return False

    def compute(self, codes: np.ndarray) -> np.ndarray:
        return self._entries[codes.astype(np.int64) - self.before.format.min_code]

    @cached_property
    def _entries(self) -> np.ndarray:
        return np.array(self.table, self.format.dtype)

    def bound(self, bounds: Bounds, sort: int) -> Bound:
        return Bound(self.exact.low, self.exact.high, common_trailing_zeros(self.table))

    def rom_address_bits(self, family: str) -> int:
        return self.before.format.width


class NoRoot(Bypass, Root):
    """DAS takes no root, and nor does a core that is only the sum."""

    def rom_address_bits(self, family: str) -> int:
        return 0

    def latency(self, rtl: Parameters) -> int:
        return 1

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        """Its one register counts with the stream."""
