"""What a stage is. docs/development/adding-a-stage.md goes through writing one."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from cobafx.arithmetic.formats import Format, common_trailing_zeros, padded_width
from cobafx.arithmetic.modes import Overflow, Rounding, mode_number
from cobafx.arithmetic.quantize import Quantizer
from cobafx.fpga.primitives import QUANTIZE, Parameters, RtlTable, signed_width
from cobafx.fpga.tally import Tally
from cobafx.stages.aperture import Aperture
from cobafx.stages.bounds import Bound, Bounds
from cobafx.stages.ranges import Constants, Range
from cobafx.stages.requests import FormatKeys, FormatRequest

_UNSET = Range(0, 0, 0)


@dataclass(frozen=True)
class Stage:
    """One step, which works out an exact value and rounds it with its `quantizer`, if any.

    `exact` and `codes` are the ranges before and after that. Arrays of codes are always
    (sample, word, part), and arrays of real or complex values (sample, word).
    """

    name: ClassVar[str]  # of its key in [formats], its vector file and its overflow flag
    block: ClassVar[str]  # the piece of hardware that it is part of, which a DUT file can name
    remark: ClassVar[str] = ""  # on its key in a drafted design
    default_format: ClassVar[str] = ""  # with none, the stage is exact unless it is given one
    extra_keys: ClassVar[tuple[str, ...]] = ()  # beside format, rounding and overflow
    index: ClassVar[str | None] = None  # what tells its words apart, if a sample has several
    constant: ClassVar[str | None] = None  # the key in [formats] of what it multiplies by
    widest: ClassVar[int] = 36  # that a search for word lengths tries

    aperture: Aperture = field(repr=False)
    before: "Stage" = field(compare=False, repr=False)
    quantizer: Quantizer | None = None
    exact: Range = _UNSET
    codes: Range = _UNSET

    # Formats and ranges

    @classmethod
    def read(cls, keys: FormatKeys, before: "Stage") -> "Stage | None":
        """The stage as the design's keys have it, or None if the design has no such stage."""
        request = keys.request(cls.name, cls.default_format)
        return cls(before.aperture, before).with_format(request) if request else None

    def exact_range(self) -> Range:
        """Of its exact value, for any codes of the stage `before`."""
        raise NotImplementedError

    def with_format(self, request: FormatRequest | None) -> Self:
        quantizer = request and request.fitted_to(self.exact_range())
        return replace(self, quantizer=quantizer).after(self.before)

    def after(self, before: "Stage") -> Self:
        """The same arithmetic behind another stage, with its ranges derived anew."""
        moved = replace(self, aperture=before.aperture, before=before)
        exact = moved.exact_range()
        return replace(moved, exact=exact, codes=exact.quantized(self.quantizer))

    def resolved_keys(self) -> dict[str, Any]:
        """The values of its `extra_keys`."""
        return {}

    @property
    def format(self) -> Format:
        if self.quantizer:
            return self.quantizer.format
        return Format(True, self.codes.bits, self.codes.fraction)

    @property
    def constants(self) -> Constants | None:
        return None

    @property
    def shift(self) -> int:
        """Fraction bits dropped; negative where bits are appended."""
        return self.exact.fraction - self.codes.fraction

    @property
    def rounds(self) -> bool:
        return self.quantizer is not None

    @property
    def can_overflow(self) -> bool:
        return self.quantizer is not None and self.exact.overflows(self.quantizer)

    def word_ranges(self) -> list[Range]:
        return [self.codes] * self.words

    def product_range(self) -> Range:
        """Of each part of the product of two of its words."""
        u = self.codes
        if self.aperture.iq:
            return Range(-2 * u.peak**2, 2 * u.peak**2, 2 * u.fraction)
        return Range(u.low * u.high, u.peak**2, 2 * u.fraction)

    # Exact and golden values

    @property
    def words(self) -> int:
        """In one sample."""
        return self.aperture.array.lanes if self.index == "lane" else 1

    @property
    def word_shape(self) -> tuple[int, ...]:
        """Of one sample in the library's arrays, which have no axis for a single word."""
        return (self.words,) if self.index else ()

    @property
    def parts(self) -> int:
        return self.aperture.parts

    @property
    def part_shape(self) -> tuple[int, ...]:
        return (self.parts,) * (self.parts > 1)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.word_shape + self.part_shape

    @cached_property
    def live(self) -> np.ndarray:
        """The words that hardware computes, which leaves out those that meet a zero weight."""
        return np.ones(self.words, bool)

    @property
    def history(self) -> int:
        """How many earlier samples a result depends on. A line starts with zeros there."""
        return 0

    def compute(self, codes: np.ndarray) -> np.ndarray:
        """Exact values from the codes of the stage before, of which the first are the history."""
        raise NotImplementedError

    def golden(self, values: np.ndarray) -> np.ndarray:
        """The same in floating point, from the values of the stage `golden_source`."""
        raise NotImplementedError

    @property
    def golden_source(self) -> str:
        return self.before.name

    def compute_lines(self, codes: np.ndarray, starts: np.ndarray | bool = False) -> np.ndarray:
        """The same for lines end to end. `starts` marks where any but the first begins."""
        if not self.history:
            return self.compute(codes)
        # A gap of zeros as long as the history clears it.
        places = np.arange(len(codes)) + self.history * np.cumsum(
            np.broadcast_to(starts, len(codes))
        )
        spaced = np.zeros((self.history + places[-1] + 1, *codes.shape[1:]), codes.dtype)
        spaced[self.history + places] = codes
        return self.compute(spaced)[places]

    def quantize(self, exact: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Codes, and which of them overflowed."""
        if self.quantizer is None:
            return exact, np.zeros(exact.shape, bool)
        return self.quantizer.apply(exact, self.exact.fraction)

    def apply(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.quantize(self.compute(codes))

    # Corners and faults. Both are listed from the quantizer, and ruled out by the bounds.

    def bound(self, bounds: Bounds, sort: int) -> Bound:
        """A proved bound on the exact value of the words of one sort."""
        return Bound(self.exact.low, self.exact.high)

    def sorts(self) -> np.ndarray:
        """For each word, a number that words with the same bound share."""
        return np.zeros(self.words, np.int64)

    @classmethod
    def wires(cls) -> dict[str, tuple[str, str]]:
        """Where a fault can strike, in order: each place's key in a fault's name, and its noun."""
        return {
            "exact": (f"exact_{cls.name}", f"the unrounded {cls.name}"),
            "code": (cls.name, f"the {cls.name}"),
        }

    # Noise

    def exact_zeros(self) -> np.ndarray:
        """For each part, the low bits of the exact value that are zero whatever the input."""
        constants = self.constants
        return self.before.code_zeros() + (
            common_trailing_zeros(constants.codes) if constants else 0
        )

    def code_zeros(self) -> np.ndarray:
        return np.maximum(self.exact_zeros() - self.shift, 0)

    def dropped_bits(self) -> np.ndarray | float:
        """How many of the bits that it drops can be set, for each word and part or for all."""
        return (self.shift - self.exact_zeros()).astype(float)

    # RTL, latency and cost

    @property
    def rtl_width(self) -> int:
        return max(signed_width(self.format), 2)

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        """Its integers in cobafx_design_pkg. An exact stage gets a quantizer that drops nothing."""
        quantizer = self.quantizer or Quantizer(self.format)
        fields = {
            "W": self.rtl_width,
            "UNSIGNED": int(not self.format.signed),
            "SHIFT": self.shift,
            "ROUNDING": mode_number(quantizer.rounding),
            "OVERFLOW": mode_number(quantizer.overflow),
            "EXACT_W": self.exact.bits,
            "SLOT_W": padded_width(self.format),
        }
        return {f"{self.name.upper()}_{key}": value for key, value in fields.items()}

    def rtl_tables(self) -> dict[str, RtlTable]:
        return {}

    def latency(self, rtl: Parameters) -> int:
        """In clocks, its quantizer's included."""
        return QUANTIZE

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        """Add what its RTL is made of."""
        self.quantizer_cost(tally, self.exact.bits)

    def quantizer_cost(self, tally: Tally, source_bits: int) -> None:
        quantizer = self.quantizer or Quantizer(self.format)
        rounds, clips = (
            quantizer.rounding is not Rounding.FLOOR,
            quantizer.overflow is not Overflow.WRAP,
        )
        tally.quantize(source_bits, self.shift, self.rtl_width, rounds=rounds, clips=clips)


@dataclass(frozen=True)
class Input(Stage):
    """The port that the first stage reads. It may hold any code of `word`."""

    name, index = "input", "lane"
    word: Format = field(kw_only=True)

    @classmethod
    def of(cls, aperture: Aperture, word: Format) -> Self:
        every = Range(word.min_code, word.max_code, word.fraction)
        return cls(aperture, None, None, every, every, word=word)  # type: ignore[arg-type]

    @property
    def format(self) -> Format:
        return self.word

    def code_zeros(self) -> np.ndarray:
        return np.zeros(self.aperture.parts, int)


class Bypass(Stage):
    """Stands for a stage that the method does not have, and hands its words on unchanged."""

    def exact_range(self) -> Range:
        return self.before.codes

    @property
    def format(self) -> Format:
        return self.before.format

    @property
    def words(self) -> int:
        return self.before.words

    @cached_property
    def live(self) -> np.ndarray:
        return self.before.live

    def word_ranges(self) -> list[Range]:
        return self.before.word_ranges()

    def compute(self, codes: np.ndarray) -> np.ndarray:
        return codes

    def golden(self, values: np.ndarray) -> np.ndarray:
        return values

    def bound(self, bounds: Bounds, sort: int) -> Bound:
        return bounds.codes(self.before.name)

    def exact_zeros(self) -> np.ndarray:
        return self.before.code_zeros()

    def code_zeros(self) -> np.ndarray:
        return self.before.code_zeros()
