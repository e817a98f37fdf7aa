"""The [formats] table, whose entries may leave their fraction open."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from cobafx.arithmetic.formats import MAX_FRACTION, Format, parse_format
from cobafx.arithmetic.modes import Overflow, Rounding, parse_overflow, parse_rounding
from cobafx.arithmetic.quantize import Quantizer, round_real
from cobafx.arithmetic.spellings import Modes, Spelling
from cobafx.errors import InputError, warn
from cobafx.stages.filter_design import Filter
from cobafx.stages.ranges import Constants, Range
from cobafx.support.settings import Settings


class FormatRequest(NamedTuple):
    name: str
    signed: bool
    width: int
    fraction: int | None
    rounding: Rounding
    overflow: Overflow

    def resolve(self, extremes: Callable[[int], tuple[int, int]]) -> Quantizer:
        """`extremes` gives the lowest and highest rounded code at a trial fraction."""
        if self.fraction is not None:
            return self._at(self.fraction)

        def fitting(fraction: int) -> bool:
            low, high = extremes(fraction)
            # No fraction makes a negative value fit an unsigned word.
            return self._at(fraction).fits(low if self.signed else 0, high)

        # In every mode, a code's size can only fall with the fraction.
        fractions = range(MAX_FRACTION, -MAX_FRACTION - 1, -1)
        if (first := bisect_left(fractions, True, key=fitting)) < len(fractions):
            return self._at(fractions[first])
        raise InputError(f"formats.{self.name} fits at no fraction; scale the values nearer to 1")

    def fitted_to(self, exact: Range) -> Quantizer:
        return self.resolve(lambda fraction: exact.rounded(fraction, self.rounding))

    def constants(self, values: Sequence[Fraction] | Sequence[float]) -> Constants:
        name, low, high, mode = self.name, min(values), max(values), self.rounding
        if low < 0 and not self.signed:
            raise InputError(
                f"formats.{name} is unsigned, but a {name} is {float(low):g}; write s{self.width}"
            )

        def extremes(fraction: int) -> tuple[int, int]:
            return round_real(low, fraction, mode), round_real(high, fraction, mode)

        quantizer = self.resolve(extremes)
        if not quantizer.fits(*extremes(quantizer.format.fraction)):
            fitting = self._replace(fraction=None).resolve(extremes).format
            raise InputError(
                f"the {name}s run from {float(low):g} to {float(high):g}, which overflows "
                f"formats.{name} = {quantizer.format}; use {fitting}, or leave the fraction out"
            )
        codes = tuple(round_real(value, quantizer.format.fraction, mode) for value in values)
        if not any(codes):
            raise InputError(
                f"every {name} rounds to zero in {quantizer.format}; give formats.{name} more "
                "fraction bits, or leave the fraction out"
            )
        return Constants(quantizer, codes)

    def _at(self, fraction: int) -> Quantizer:
        return Quantizer(Format(self.signed, self.width, fraction), self.rounding, self.overflow)


class FormatKeys(NamedTuple):
    """What a stage is read from. The names of files start from `folder`."""

    table: Settings
    design: Settings  # the whole of it, in which a block has a table of its own
    fs: float
    f0: float
    extra_keys: Mapping[str, tuple[str, ...]]  # for each data word, but not for the constants
    filter: Filter
    folder: Path

    def entry(self, name: str, default: str = "") -> Settings:
        given = self.table.raw(name, default)
        keys = ["format", "rounding", "overflow", *self.extra_keys.get(name, ())]
        fields = given if isinstance(given, dict) else {"format": given}
        return Settings(fields, keys, f"formats.{name}")

    def section(self, name: str, keys: Sequence[str]) -> Settings | None:
        return self.design.table(name, keys) if name in self.design else None

    def code_format(self, name: str, default: str, fraction: int | None = None) -> Format:
        """Of codes that come ready made. By default an open fraction makes the full scale 1."""
        request = self.required(name, default)
        if (request.rounding, request.overflow) != (Rounding.TIES_TO_EVEN, Overflow.SATURATE):
            raise self.table.error(name, f'takes no mode, as it is only codes; write "{default}"')
        open_fraction = request.width - request.signed if fraction is None else fraction
        given = open_fraction if request.fraction is None else request.fraction
        return Format(request.signed, request.width, given)

    def request(self, name: str, default: str) -> FormatRequest | None:
        """None if there is neither an entry nor a `default`."""
        return self.required(name, default) if default or name in self.table else None

    def required(self, name: str, default: str) -> FormatRequest:
        entry = self.entry(name, default)
        text = entry.text("format", default) if default else entry.text("format")
        rounding, overflow = entry.text("rounding", None), entry.text("overflow", None)
        try:
            given = Modes(
                None if rounding is None else parse_rounding(rounding),
                None if overflow is None else parse_overflow(overflow),
            )
            spelling = parse_format(text)
            if name in ("input", "adc", "pixel") or "table" in entry:  # their codes come ready made
                spelling = Spelling(*spelling[:3])
            _check_modes(name, text, spelling, given, can_overflow=name in self.extra_keys)
        except InputError as error:
            raise InputError(f"formats.{name}: {error}") from None
        sources = given, spelling.written, spelling.implied
        return FormatRequest(
            name,
            *spelling[:3],
            next((modes.rounding for modes in sources if modes.rounding), Rounding.TIES_TO_EVEN),
            next((modes.overflow for modes in sources if modes.overflow), Overflow.SATURATE),
        )


def _check_modes(
    name: str, text: str, spelling: Spelling, given: Modes, *, can_overflow: bool
) -> None:
    for key, ours, written in zip(Modes._fields, given, spelling.written, strict=True):
        if ours and written and ours != written:
            raise InputError(f"{text!r} has the {key} {written}, but its key says {ours}; keep one")
    keys = Modes._fields if can_overflow else Modes._fields[:1]
    doubted = [key for key in keys if getattr(spelling.doubted, key) and not getattr(given, key)]
    if doubted:
        theirs = ", ".join(f'{key} = "{getattr(spelling.doubted, key)}"' for key in doubted)
        warn(
            f"formats.{name} = {text!r} takes cobafx's default {' and '.join(doubted)}, while HLS "
            f"has {theirs}; write the modes you mean, as in ap_fixed<16,1,AP_TRN,AP_WRAP>"
        )
