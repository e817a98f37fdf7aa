"""Step 5: the FIR filter along the line, whose result is the chain's output."""

from dataclasses import dataclass, field

import numpy as np

from cobafx.errors import InputError
from cobafx.fpga.primitives import (
    MULTIPLY,
    QUANTIZE,
    Parameters,
    RtlTable,
    signed_table,
    tree_levels,
    units_and_phases,
    weigh_latency,
)
from cobafx.fpga.tally import Tally
from cobafx.stages import equations
from cobafx.stages.bounds import Bound, Bounds, total
from cobafx.stages.dc_null import null_codes
from cobafx.stages.ranges import UNITY, Constants, Range
from cobafx.stages.requests import FormatKeys
from cobafx.stages.stage import Stage


@dataclass(frozen=True)
class Fir(Stage):
    """`taps` are the real ones. With no filter there is the single tap 1."""

    name, block, constant = "output", "filter", "tap"
    remark, default_format = "the beamformed line", "s24"

    tap: Constants = UNITY
    taps: tuple[float, ...] = field(default=(1.0,), repr=False)

    @classmethod
    def read(cls, keys: FormatKeys, before: Stage) -> "Fir":
        fir, request = keys.filter, keys.required("tap", "s18")
        tap = UNITY if fir.kind == "none" else request.constants(fir.taps)
        if fir.dc_null:
            tap = Constants(tap.quantizer, null_codes(fir.taps, tap.codes, tap.quantizer))
            if not any(tap.codes):
                raise InputError(f"filter.dc_null leaves no tap in {tap.format}; widen formats.tap")
        stage = cls(before.aperture, before, tap=tap, taps=fir.taps)
        return stage.with_format(keys.required(cls.name, cls.default_format))

    @property
    def constants(self) -> Constants:
        return self.tap

    def exact_range(self) -> Range:
        return self.tap.dot([self.before.codes] * len(self.taps))

    @property
    def history(self) -> int:
        return len(self.taps) - 1

    def compute(self, codes: np.ndarray) -> np.ndarray:
        return equations.fir(codes, self.tap.codes)

    def golden(self, values: np.ndarray) -> np.ndarray:
        return np.convolve(values[:, 0], self.taps, "valid")[:, None]

    def bound(self, bounds: Bounds, sort: int) -> Bound:
        return total(bounds.terms(self.name))

    @classmethod
    def wires(cls) -> dict[str, tuple[str, str]]:
        return {
            "operand": ("tap_input", "the input"),
            "term": ("tap_product", "the product"),
            "exact": ("exact_output", "the filter's accumulator"),
            "code": ("output", "the output"),
        }

    @property
    def terms(self) -> int:
        """The RTL's products. Mirrored taps that are equal share one."""
        taps = self.tap.codes
        return (len(taps) + 1) // 2 if taps == taps[::-1] else len(taps)

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        width = signed_table(self.tap.codes).width
        return super().rtl_parameters(family, fold) | {"TAPS": len(self.taps), "TAP_W": width}

    def rtl_tables(self) -> dict[str, RtlTable]:
        return {"TAP_TABLE": signed_table(self.tap.codes)}

    def latency(self, rtl: Parameters) -> int:
        selecting = units_and_phases(self.terms, rtl["FOLD"])[1] > 1
        return 1 + selecting + weigh_latency(self.terms, rtl["FOLD"]) + QUANTIZE

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        taps, terms, source, parts = self.tap.codes, self.terms, self.before.rtl_width, tally.parts
        sides, exact = 1 + (terms < len(taps)), self.exact.bits
        width, (units, phases) = source + sides - 1, units_and_phases(terms, rtl["FOLD"])
        padded = (*taps[:terms], *[0] * (units * phases - terms))
        factors = [padded[start : start + phases] for start in range(0, len(padded), phases)]
        used = sum(map(any, factors))
        tally.ff += parts * (len(taps) * source + used * width)
        if phases > 1:
            tally.ff += used * (parts * sides * source + tree_levels(phases))
            tally.choose(parts * used * sides * source, phases)
        if sides == 2:
            tally.bits["add"] += parts * (used - (phases == 1) * len(taps) % 2) * width
        tally.dots([factors], units, width, rtl["TAP_W"], exact)
        tally.accumulate(exact, phases, 2 + (phases > 1) + MULTIPLY + tree_levels(units), 5)
        self.quantizer_cost(tally, exact)
