"""The noise model of one rounding, and signs in a signal that the model does not hold.

Words are (sample, word) in LSBs of the result, before rounding. `gains` say how much each counts.
The parts of a complex value are two words, and the gain of Q is j times that of I.
"""

from typing import NamedTuple

import numpy as np

from cobafx.arithmetic.modes import Rounding
from cobafx.arithmetic.power import energy
from cobafx.arithmetic.quantize import round_shift

ASSUMPTIONS = {
    "overflow": "Words overflowed. The model knows only rounding.",
    "under_lsb": "Over a fifth of the predicted noise is from words under an LSB, or that move "
    "under a quarter of one from sample to sample. Their error follows the signal.",
    "few_codes": "The dropped bits take too few values to be uniform: the root's input is a few "
    "codes, or at most three bits are dropped from products or their sums.",
    "on_grid": "Too many words lie on the grid already, as the square of a root does: it is the "
    "input again.",
    "correlated": "Words of one sample are so alike that their errors add in step.",
    "table": "The root comes from a table, and the model is that of exact rounding.",
    "swamped": "Earlier errors are within 15 dB of the signal that these constants multiply.",
    "float": "The error is too near the precision of float64 to be measured.",
}
SHARE_LIMIT = 0.2  # were this share of the words to have no error, the noise would fall by 1 dB
GRID_LIMIT = 0.1
CORRELATION_LIMIT = 1.26  # 1 dB
FEW_INPUT_CODES = 16
FEW_DROPPED_BITS = 3
FLOAT_BITS = 53

# The mean error is a fixed part, and a part that takes the word's sign.
_DIRECTED = {Rounding.FLOOR: (-1, 0), Rounding.CEIL: (1, 0), Rounding.TOWARD_ZERO: (0, -1)}
_TIES = {
    Rounding.TIES_TO_POSITIVE: (1, 0),
    Rounding.TIES_TO_NEGATIVE: (-1, 0),
    Rounding.TIES_AWAY: (0, 1),
    Rounding.TIES_TO_ZERO: (0, -1),
}


class Moments(NamedTuple):
    """In LSBs. A word v that is not zero has the mean error offset + sign(v) * outward."""

    offset: np.ndarray
    outward: np.ndarray
    variance: np.ndarray

    def bias(self, words: np.ndarray) -> np.ndarray:
        return self.offset * (words != 0) + self.outward * np.sign(words)


def moments(mode: Rounding, dropped: np.ndarray | float) -> Moments:
    """For `dropped` uniform bits, which is infinite for a real number."""
    grain = np.exp2(-np.maximum(dropped, 0.0))  # also how often a word is exact, or is a tie
    rounds = grain < 1
    if mode in _DIRECTED:
        (offset, outward), size = _DIRECTED[mode], (1 - grain) / 2
    else:
        (offset, outward), size = _TIES.get(mode, (0, 0)), rounds * grain / 2
    # Ties that go either way turn the others' bias, grain / 2, into noise.
    variance = (1 - grain**2) / 12 + (0 if offset or outward else rounds * grain**2 / 4)
    return Moments(offset * size, outward * size, variance)


def odd_moments(mode: Rounding, dropped: np.ndarray) -> Moments:
    """As `moments`, where the lowest bit dropped is known to be a one. `dropped` is integer."""
    bits = np.arange(FLOAT_BITS + 1)
    # Uniform bits are half this case, and half the case of one bit fewer.
    both, even = moments(mode, bits), moments(mode, bits - 1)
    offset, outward = 2 * both.offset - even.offset, 2 * both.outward - even.outward
    squares = [m.variance + (m.offset + m.outward) ** 2 for m in (both, even)]
    variance = 2 * squares[0] - squares[1] - (offset + outward) ** 2
    index = np.clip(dropped, 0, FLOAT_BITS)
    return Moments(offset[index], outward[index], variance[index])


def power_moments(dropped: np.ndarray) -> Moments:
    """Of flooring a sum of two squares, whose low bits are not uniform. `dropped` is integer.

    It is 2^j (1 + 4 s) with the chance 2^-(j + 1), and s is uniform.
    """
    k, j = np.ogrid[: FLOAT_BITS + 1, :FLOAT_BITS]
    chance, unit = np.exp2(-j - 1.0) * (j < k), np.exp2(j - k)
    count = np.exp2(np.maximum(k - j - 2, 0))  # of the values of s among the bits dropped
    centre, spread = unit * (2 * count - 1), unit**2 * 16 * (count**2 - 1) / 12
    mean, square = (chance * centre).sum(axis=1), (chance * (centre**2 + spread)).sum(axis=1)
    index = np.clip(dropped, 0, FLOAT_BITS)
    return Moments(-mean[index], np.zeros(()), (square - mean**2)[index])


def trailing_zeros(codes: np.ndarray) -> np.ndarray:
    """Of whole numbers held as floats; zero has more than any other."""
    mantissa, exponent = np.frexp(codes)
    whole = np.ldexp(mantissa, FLOAT_BITS).astype(np.int64)
    return np.where(whole, exponent + np.frexp(whole & -whole)[1] - FLOAT_BITS - 1, 1 << 10)


def rounding_errors(words: np.ndarray) -> dict[Rounding, np.ndarray]:
    """What each mode would add to the words."""
    rest = np.fmod(words, 2)  # keeps the sign and the parity
    halves = np.floor(2 * rest)
    guarded = (2 * halves + (halves != 2 * rest)).astype(np.int8)
    return {mode: round_shift(guarded, 2, mode) - rest for mode in Rounding}


def grid_excess(words: np.ndarray, dropped: np.ndarray | float) -> np.ndarray:
    """1 for a word within a sixteenth of an LSB of a code, less the chance of that."""
    rest = words - np.rint(words)
    return ((rest >= -1 / 16) & (rest < 1 / 16)) - np.exp2(-np.clip(dropped, 0, 3))


def coherent_power(words: np.ndarray, gains: np.ndarray) -> float:
    """The sum of squared gains, but with the gains of like words added first.

    Words of one sample within an eighth of an LSB in size have nearly the same error.
    """
    cells = np.floor(8 * np.abs(words))
    order = np.argsort(cells, axis=1)
    starts = np.diff(np.take_along_axis(cells, order, 1), axis=1, prepend=-1) != 0
    signed = np.take_along_axis(gains * np.sign(words), order, 1)
    return energy(np.add.reduceat(signed.ravel(), np.flatnonzero(starts)))


def correlated(coherent: float, independent: float) -> bool:
    return not independent / CORRELATION_LIMIT <= coherent <= independent * CORRELATION_LIMIT
