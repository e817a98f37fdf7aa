"""Faults of a core that splits a symmetric sum: 2 u'Wu = e'(A + B)e + o'(A - B)o.

The even root e and the odd root o of a lane are its root plus and minus that of its mirror image.
"""

from dataclasses import dataclass

import numpy as np

from cobafx.arithmetic.integers import multiply, times, weigh, with_headroom
from cobafx.vectors.faults.circuit import ROOT, SUM_EXACT, Circuit, Signals, Wire
from cobafx.vectors.faults.errors import Errors
from cobafx.vectors.faults.kinds import Family, LowBit, TopBit


def live_lanes(circuit: Circuit, sign: int) -> np.ndarray:
    """Those of the lower half whose even or odd root, by `sign`, meets some weight."""
    rows = (circuit.matrix + sign * circuit.matrix[::-1])[: circuit.lanes // 2]
    return np.flatnonzero((rows != 0).any(axis=1))


@dataclass(frozen=True, eq=False)
class _InHalves(Family):
    """The faulty word is the even root if `sign` is 1, and the odd root if it is -1."""

    sign: int

    @property
    def lands_on(self) -> Wire:
        return SUM_EXACT

    @property
    def _called(self) -> tuple[str, str]:
        if self.sign > 0:
            return "even_root", "the pre-added root"
        return "odd_root", "the pre-subtracted root"

    def sources(self, k: int) -> np.ndarray:
        return np.array([self.words[k], self.circuit.mirrored(ROOT, self.words[k])])

    def errors(self, signals: Signals) -> Errors:
        """With d added to e_i, e'(A + B)e grows by d (2 ((A + B)e)_i + (A + B)_ii d)."""
        circuit, found = self.circuit, super().errors(signals)
        _, rows, _, lanes, steps = found
        mirrors, slopes = circuit.mirrored(ROOT, lanes), signals.slopes
        slope = with_headroom(slopes[rows, lanes] + self.sign * slopes[rows, mirrors])
        own = circuit.matrix[lanes, lanes] + self.sign * circuit.matrix[lanes, mirrors]
        twice = multiply(steps, 2 * slope + times(steps, own[:, None]))
        return found.at(SUM_EXACT, 0 * lanes, twice >> 1 + circuit.halved)

    def _right(self, signals: Signals, words: np.ndarray) -> np.ndarray:
        return signals.folded(ROOT, words, self.sign)


class HalfTopBit(_InHalves, TopBit):
    """The adder or subtractor is no wider than its operands."""

    kind = "pre_adder"

    @property
    def _signed(self) -> bool:
        return True


class HalfLowBit(_InHalves, LowBit):
    """Its result is halved, so as to keep the operands' width."""


class EarlyHalving(Family):
    """Each of the two forms is halved, and so loses its low bits, before they are added."""

    kind = "early_halving"

    def _right(self, signals: Signals, words: np.ndarray) -> np.ndarray:
        """The low bits of the odd form, which those of the even form make up to zero."""
        circuit, lanes = self.circuit, np.arange(self.circuit.lanes // 2)
        odd = (signals.folded(ROOT, lanes, -1) & 3).astype(np.int64)
        matrix = ((circuit.matrix - circuit.matrix[::-1])[np.ix_(lanes, lanes)] & 3).astype(int)
        form = multiply(weigh(odd, matrix), odd).sum(axis=1, keepdims=True)
        return form & (2 << circuit.halved) - 1

    def _sizes(self, right: np.ndarray) -> np.ndarray:
        return np.where(right, -1, 0)

    def _says(self, word: str, value: int) -> tuple[list[str], str]:
        return [], f"the even and the odd half of {word} are each halved before they are added"
