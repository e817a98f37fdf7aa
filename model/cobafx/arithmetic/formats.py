"""Fixed-point formats and their spellings."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cobafx.errors import InputError

MIN_WIDTH, MAX_WIDTH = 2, 64
MAX_FRACTION = 128


@dataclass(frozen=True)
class Format:
    """A word of `width` bits whose code c stands for c * 2**-fraction."""

    signed: bool
    width: int
    fraction: int

    @classmethod
    def parse(cls, text: str) -> "Format":
        signed, width, fraction = parse_format(text)
        if fraction is None:
            raise InputError(f"{text!r} has no fraction; write it as {text}/{width - signed}")
        return cls(signed, width, fraction)

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.width}/{self.fraction}"

    @property
    def min_code(self) -> int:
        return -(1 << self.width - 1) if self.signed else 0

    @property
    def max_code(self) -> int:
        return (1 << self.width - self.signed) - 1

    @property
    def lsb(self) -> float:
        return 2.0**-self.fraction

    @property
    def dtype(self) -> np.dtype:
        """The array type of codes: int64, but for the formats that it cannot hold."""
        if self.width > 64:
            return np.dtype(object)
        return np.dtype(np.uint64 if self.max_code >> 63 else np.int64)

    def values(self, codes: ArrayLike) -> np.ndarray:
        """The quantities that `codes` stand for, to the nearest float64."""
        return np.asarray(codes).astype(np.float64) * self.lsb


def parse_format(text: str) -> tuple[bool, int, int | None]:
    """Sign, width and fraction (None if left out) of fxpmath's, HLS's or en_cl_fix's spelling."""
    word = re.sub(r"\s+", "", text).lower()
    number = r"([-+]?\d{1,6})"
    fraction: int | None
    if match := re.fullmatch(rf"(?:fxp-)?([su]){number}(?:/{number})?", word):
        signed, width = match[1] == "s", int(match[2])
        fraction = None if match[3] is None else int(match[3])
    elif match := re.fullmatch(rf"ap_(u?)fixed<{number},{number}>", word):
        signed, width, fraction = not match[1], int(match[2]), int(match[2]) - int(match[3])
    elif match := re.fullmatch(rf"\(([01]),{number},{number}\)", word):
        signed, fraction = match[1] == "1", int(match[3])
        width = signed + int(match[2]) + fraction
    elif match := re.fullmatch(rf"q{number}\.{number}", word):
        width, fraction = int(match[1]) + int(match[2]), int(match[2])
        raise InputError(
            f"{text!r} is ambiguous, as tools differ on counting the sign bit; "
            f"write s{width}/{fraction} or s{width + 1}/{fraction}"
        )
    else:
        raise InputError(
            f"{text!r} is not a format; write s16/15 (signed, 16 bits, 15 of them fraction), "
            "u16/8 (unsigned), or s24 to have the fraction chosen"
        )
    if not MIN_WIDTH <= width <= MAX_WIDTH:
        raise InputError(f"{text!r} has {width} bits; use {MIN_WIDTH} to {MAX_WIDTH}")
    if fraction is not None and abs(fraction) > MAX_FRACTION:
        raise InputError(
            f"{text!r} has {fraction} fraction bits; use -{MAX_FRACTION} to {MAX_FRACTION}"
        )
    return signed, width, fraction


def signed_bits(low: int, high: int) -> int:
    """The width of the narrowest two's-complement word that holds low..high."""
    return max((~value if value < 0 else value).bit_length() for value in (low, high)) + 1
