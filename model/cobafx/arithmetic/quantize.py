"""Q(v): round the exact value, then handle overflow.

Everything here takes Python integers and integer arrays alike. An int64 array must keep its
values below 2**61 in magnitude; `exact_array` picks an array type that is safe.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from cobafx.arithmetic.formats import Format
from cobafx.arithmetic.modes import Overflow, Rounding

INT64_SAFE_BITS = 62


def exact_array(codes: Any, bits: int) -> np.ndarray:
    """`codes` in an array type in which signed results of `bits` bits are exact."""
    return np.asarray(codes).astype(np.int64 if bits <= INT64_SAFE_BITS else object, copy=False)


def round_shift(value: Any, shift: int, mode: Rounding) -> Any:
    """value / 2**shift, rounded to an integer; a negative shift multiplies."""
    if shift <= 0:
        return value << -shift
    half = 1 << shift - 1
    match mode:
        case Rounding.FLOOR:
            return value >> shift
        case Rounding.CEIL:
            return value + (2 * half - 1) >> shift
        case Rounding.TOWARD_ZERO:
            return (value >> shift) + ((value < 0) & (value & 2 * half - 1 != 0))
        case Rounding.TIES_TO_EVEN:
            tie_up = value >> shift & 1
        case Rounding.TIES_TO_ODD:
            tie_up = ~value >> shift & 1
        case Rounding.TIES_AWAY:
            tie_up = value >= 0
        case Rounding.TIES_TO_ZERO:
            tie_up = value < 0
        case Rounding.TIES_TO_POSITIVE:
            tie_up = True
        case Rounding.TIES_TO_NEGATIVE:
            tie_up = False
    return value + (half - 1) + tie_up >> shift


def round_real(value: Fraction | float, fraction: int, mode: Rounding) -> int:
    """value * 2**fraction, rounded to an integer."""
    top, bottom = value.as_integer_ratio()
    halves, rest = divmod(top << max(fraction + 1, 0), bottom << max(-fraction - 1, 0))
    # A half bit and a sticky bit are all that any mode looks at.
    return round_shift(2 * halves + (rest != 0), 2, mode)


@dataclass(frozen=True)
class Quantizer:
    """One quantization point."""

    format: Format
    rounding: Rounding = Rounding.TIES_TO_EVEN
    overflow: Overflow = Overflow.SATURATE

    @property
    def low(self) -> int:
        """The lowest code that is not an overflow."""
        symmetric = self.overflow is Overflow.SYMMETRIC and self.format.signed
        return self.format.min_code + symmetric

    @property
    def high(self) -> int:
        return self.format.max_code

    def fits(self, low: int, high: int) -> bool:
        return self.low <= low and high <= self.high

    def apply(self, exact: np.ndarray, fraction: int) -> tuple[np.ndarray, np.ndarray]:
        """Codes of exact * 2**-fraction, and where they overflowed."""
        shift = fraction - self.format.fraction
        ends = int(exact.min(initial=0)), int(exact.max(initial=0))
        bits = (
            max(max(-ends[0], ends[1]).bit_length() + max(-shift, 0), abs(shift), self.format.width)
            + 2
        )
        rounded = round_shift(exact_array(exact, bits), shift, self.rounding)
        if self.fits(*(round_shift(end, shift, self.rounding) for end in ends)):
            return np.asarray(rounded, self.format.dtype), np.zeros(exact.shape, bool)
        overflowed = (rounded < self.low) | (rounded > self.high)
        if self.overflow is Overflow.WRAP:
            codes = ((rounded - self.low) & (1 << self.format.width) - 1) + self.low
        else:
            codes = np.minimum(np.maximum(rounded, self.low), self.high)
        return codes.astype(self.format.dtype, copy=False), overflowed
