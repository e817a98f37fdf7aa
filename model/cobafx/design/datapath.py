"""The [formats] table: every word's format and worst-case range, resolved in one pass.

Ranges are intervals of integers, carried through the five steps with each point's own rounding
and overflow. They hold for every input, so fractions left open are chosen from them, and the
compiled kernel and the RTL size their words by them.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cobafx.arithmetic.formats import MAX_FRACTION, Format, parse_format, signed_bits
from cobafx.arithmetic.modes import Overflow, Rounding, parse_overflow, parse_rounding
from cobafx.arithmetic.quantize import Quantizer, round_real, round_shift
from cobafx.arithmetic.root import GUARD_BITS, guarded_root, root_codes
from cobafx.design.dc_null import null_codes
from cobafx.design.filter import Filter
from cobafx.design.root_table import root_table
from cobafx.errors import InputError, warn
from cobafx.geometry.array import Array
from cobafx.support.settings import Settings

KEYS = ("input", "root", "weight", "product", "coarray", "sum", "tap", "output")
# The quantization points that data passes, in order. Bit k of an overflow flag word is STAGES[k].
STAGES = ("root", "product", "coarray", "sum", "output")


class Range(NamedTuple):
    """Integers from `low` to `high`, each standing for itself times 2**-fraction."""

    low: int
    high: int
    fraction: int

    @property
    def bits(self) -> int:
        """The width of a two's-complement word that holds them all."""
        return signed_bits(self.low, self.high)

    @property
    def peak(self) -> int:
        return max(-self.low, self.high)


@dataclass(frozen=True)
class Stage:
    """One step: the range of its `exact` result, and of the `codes` that it hands on.

    With no quantizer the two are the same. The root's `exact` is its guarded root.
    """

    quantizer: Quantizer | None
    exact: Range
    codes: Range

    @property
    def format(self) -> Format:
        if self.quantizer:
            return self.quantizer.format
        return Format(True, self.codes.bits, self.codes.fraction)

    @property
    def shift(self) -> int:
        """Fraction bits dropped; negative where bits are appended."""
        return self.exact.fraction - self.codes.fraction

    @property
    def can_overflow(self) -> bool:
        if not self.quantizer:
            return False
        rounded = _round_range(self.exact, self.codes.fraction, self.quantizer.rounding)
        return not _fits(self.quantizer, *rounded)


@dataclass(frozen=True)
class Constants:
    quantizer: Quantizer
    codes: tuple[int, ...]

    @property
    def format(self) -> Format:
        return self.quantizer.format


@dataclass(frozen=True)
class Datapath:
    """For DAS, `root`, `product` and `coarray` hand the input on unchanged."""

    input: Format
    root: Stage
    product: Stage
    coarray: Stage
    weight: Constants
    sum: Stage
    tap: Constants
    output: Stage
    root_table: tuple[int, ...] | None = None  # from the lowest input code up

    @property
    def stages(self) -> dict[str, Stage]:
        """The stages that quantize, in order."""
        return {name: getattr(self, name) for name in STAGES if getattr(self, name).quantizer}

    def roots(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Step 1: the root codes of input codes, and where they overflowed."""
        if self.root.quantizer and not self.root_table:
            return root_codes(x, self.input, self.root.quantizer)
        u = self._table[x.astype(np.int64) - self.input.min_code] if self.root_table else x
        return u, np.zeros(x.shape, bool)

    @cached_property
    def _table(self) -> np.ndarray:
        return np.array(self.root_table, self.root.format.dtype)


class _Request(NamedTuple):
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
        for fraction in range(MAX_FRACTION, -MAX_FRACTION - 1, -1):
            low, high = extremes(fraction)
            # No fraction makes a negative value fit an unsigned word.
            if _fits(self._at(fraction), low if self.signed else 0, high):
                return self._at(fraction)
        raise InputError(f"formats.{self.name} fits at no fraction; scale the values nearer to 1")

    def _at(self, fraction: int) -> Quantizer:
        return Quantizer(Format(self.signed, self.width, fraction), self.rounding, self.overflow)


def read_datapath(
    table: Settings, array: Array, weights: Sequence[Fraction], fir: Filter, folder: Path
) -> Datapath:
    """`folder` is where the name of a root table starts from."""
    source = _input_format(table)
    x = Range(source.min_code, source.max_code, source.fraction)
    root_request = _request(table, "root", "s16")
    pair_requests = _optional(table, "product"), _optional(table, "coarray")
    weight = _constants(_request(table, "weight", "s16" if min(weights) < 0 else "u16"), weights)
    _warn_of_lost_weights(array, weights, weight)
    if array.method == "das":
        root = product = coarray = Stage(None, x, x)
        terms, roots = [x] * array.lanes, None
    else:
        roots = _read_root_table(table, root_request, source, folder)
        root = _table_stage(root_request, roots) if roots else _root_stage(root_request, x)
        product, coarray, terms = _pair_stages(array, root.codes, *pair_requests)
    total = _stage(_request(table, "sum", "s24"), _dot(weight, terms))
    tap_request = _request(table, "tap", "s18")
    if fir.kind == "none":
        tap = Constants(Quantizer(Format(True, 2, 0)), (1,))
    else:
        tap = _constants(tap_request, fir.taps)
    if fir.dc_null:
        tap = Constants(tap.quantizer, null_codes(fir.taps, tap.codes, tap.quantizer))
        if not any(tap.codes):
            raise InputError(f"filter.dc_null leaves no tap in {tap.format}; widen formats.tap")
    output = _stage(_request(table, "output", "s24"), _dot(tap, [total.codes] * len(tap.codes)))
    return Datapath(source, root, product, coarray, weight, total, tap, output, roots)


def _input_format(table: Settings) -> Format:
    request = _request(table, "input", "s16/15")
    if (request.rounding, request.overflow) != (Rounding.TIES_TO_EVEN, Overflow.SATURATE):
        raise table.error("input", 'takes no mode, as the chain starts from codes; write "s16/15"')
    full_scale = request.width - request.signed
    return Format(
        request.signed, request.width, full_scale if request.fraction is None else request.fraction
    )


def _optional(table: Settings, name: str) -> _Request | None:
    return _request(table, name, "") if name in table else None


def _request(table: Settings, name: str, default: str) -> _Request:
    given = table.raw(name, default)
    fields = given if isinstance(given, dict) else {"format": given}
    keys = ["format", "rounding", "overflow"] + ["table"] * (name == "root")
    entry = Settings(fields, keys, f"formats.{name}")
    text = entry.text("format", default) if default else entry.text("format")
    rounding = entry.text("rounding", Rounding.TIES_TO_EVEN)
    overflow = entry.text("overflow", Overflow.SATURATE)
    try:
        modes = parse_rounding(rounding), parse_overflow(overflow)
        return _Request(name, *parse_format(text), *modes)
    except InputError as error:
        raise InputError(f"formats.{name}: {error}") from None


def _constants(request: _Request, values: Sequence[Fraction] | Sequence[float]) -> Constants:
    name, low, high = request.name, min(values), max(values)
    if low < 0 and not request.signed:
        raise InputError(
            f"formats.{name} is unsigned, but a {name} is {float(low):g}; write s{request.width}"
        )

    def extremes(fraction: int) -> tuple[int, int]:
        mode = request.rounding
        return round_real(low, fraction, mode), round_real(high, fraction, mode)

    quantizer = request.resolve(extremes)
    if not _fits(quantizer, *extremes(quantizer.format.fraction)):
        fitting = request._replace(fraction=None).resolve(extremes).format
        raise InputError(
            f"the {name}s run from {float(low):g} to {float(high):g}, which overflows "
            f"formats.{name} = {quantizer.format}; use {fitting}, or leave the fraction out"
        )
    codes = tuple(round_real(v, quantizer.format.fraction, request.rounding) for v in values)
    if not any(codes):
        raise InputError(
            f"every {name} rounds to zero in {quantizer.format}; give formats.{name} more "
            "fraction bits, or leave the fraction out"
        )
    return Constants(quantizer, codes)


def _warn_of_lost_weights(array: Array, weights: Sequence[Fraction], weight: Constants) -> None:
    lost = [n for n, w, c in zip(array.coarray, weights, weight.codes, strict=True) if w and not c]
    if lost:
        warn(
            f"{len(lost)} non-zero weights round to zero in {weight.format} (the first at "
            f"position {lost[0]}); widen formats.weight"
        )


def _read_root_table(
    table: Settings, request: _Request, source: Format, folder: Path
) -> tuple[int, ...] | None:
    given = table.raw("root", "")
    if not isinstance(given, dict) or "table" not in given:
        return None
    if request.fraction is None:
        raise table.error("root", 'needs a fraction beside its table, as in format = "s16/15"')
    word = Format(request.signed, request.width, request.fraction)
    try:
        return root_table(given["table"], folder, source, word)
    except InputError as error:
        raise InputError(f"formats.root.table: {error}") from None


def _table_stage(request: _Request, roots: Sequence[int]) -> Stage:
    """The table's codes are final, so the modes do not apply."""
    word = Format(request.signed, request.width, request.fraction or 0)
    codes = Range(min(0, *roots), max(0, *roots), word.fraction)
    return Stage(Quantizer(word), codes, codes)


def _root_stage(request: _Request, x: Range) -> Stage:
    def guarded(fraction: int) -> Range:
        low, high = (guarded_root(code, x.fraction, fraction) for code in (x.low, x.high))
        return Range(low, high, fraction + GUARD_BITS)

    quantizer = request.resolve(lambda f: _round_range(guarded(f), f, request.rounding))
    return _quantized(quantizer, guarded(quantizer.format.fraction))


def _pair_stages(
    array: Array, u: Range, product_request: _Request | None, coarray_request: _Request | None
) -> tuple[Stage, Stage, list[Range]]:
    """The product and co-array stages, and the range of each s_n."""
    product = _stage(product_request, Range(u.low * u.high, u.peak**2, 2 * u.fraction))
    m = product.codes
    sums = [Range(a * m.low, a * m.high, m.fraction) for a in array.intrinsic]
    coarray = _stage(coarray_request, max(sums, key=lambda s: s.peak))
    if coarray.quantizer:
        sums = [_quantized(coarray.quantizer, s).codes for s in sums]
    return product, coarray, sums


def _dot(constants: Constants, terms: Iterable[Range]) -> Range:
    low = high = fraction = 0
    for code, term in zip(constants.codes, terms, strict=True):
        low += min(code * term.low, code * term.high)
        high += max(code * term.low, code * term.high)
        fraction = term.fraction + constants.format.fraction
    return Range(low, high, fraction)


def _stage(request: _Request | None, exact: Range) -> Stage:
    if request is None:
        return Stage(None, exact, exact)
    return _quantized(request.resolve(lambda f: _round_range(exact, f, request.rounding)), exact)


def _quantized(quantizer: Quantizer, exact: Range) -> Stage:
    fraction = quantizer.format.fraction
    low, high = _round_range(exact, fraction, quantizer.rounding)
    if quantizer.overflow is Overflow.WRAP and not _fits(quantizer, low, high):
        low, high = quantizer.low, quantizer.high
    codes = Range(max(low, quantizer.low), min(high, quantizer.high), fraction)
    return Stage(quantizer, exact, codes)


def _round_range(exact: Range, fraction: int, mode: Rounding) -> tuple[int, int]:
    shift = exact.fraction - fraction
    return round_shift(exact.low, shift, mode), round_shift(exact.high, shift, mode)


def _fits(quantizer: Quantizer, low: int, high: int) -> bool:
    return quantizer.low <= low and high <= quantizer.high
