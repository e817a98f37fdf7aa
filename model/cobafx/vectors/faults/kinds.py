"""The kinds of fault. A family holds all faults of one kind on one wire, to simulate at once."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from cobafx.arithmetic.integers import power_of_two, weigh, with_headroom
from cobafx.arithmetic.modes import Overflow, Rounding
from cobafx.arithmetic.quantize import Quantizer
from cobafx.arithmetic.root import guarded_roots
from cobafx.stages.aperture import PARTS
from cobafx.stages.datapath import CHAIN, WORD_KINDS
from cobafx.vectors.faults.circuit import INPUT, ROOT, SUM_OPERAND, Circuit, Signals, Wire
from cobafx.vectors.faults.errors import Errors, listed

ROUNDINGS, OVERFLOWS = tuple(Rounding), tuple(Overflow)
CONSTANTS = {stage.name: stage.constant for stage in CHAIN if stage.constant}
KINDS = {
    "rounding": "Another rounding mode",
    "overflow": "Another overflow mode",
    "low_bit": "A lost low bit",
    "guard_bit": "A lost guard bit",
    "short_root": "A root cut short before it is rounded",
    "no_carry": "A negation with no carry",
    "top_bit": "A word one bit short",
    "pre_adder": "A pre-adder one bit short",
    "early_halving": "Two halves of a sum, halved before they are added",
    "unsigned": "A signed word read as unsigned",
    "off_by_one": "A weight or tap one LSB off",
}

# A wire's key in a fault's name, and what it is called.
_WIRES = {
    (stage.name, point): names for stage in WORD_KINDS for point, names in stage.wires().items()
}


@dataclass(frozen=True, eq=False)
class Family:
    """Fault k is in part parts[k] of word words[k]. Each kind gives values[k] its meaning."""

    kind: ClassVar[str]
    circuit: Circuit
    wire: Wire
    words: np.ndarray
    parts: np.ndarray
    values: np.ndarray

    def __len__(self) -> int:
        return len(self.words)

    def take(self, members: Any) -> Self:
        words, parts, values = (a[members] for a in (self.words, self.parts, self.values))
        return replace(self, words=words, parts=parts, values=values)

    @property
    def lands_on(self) -> Wire:
        """The first wire that the faults make wrong."""
        return self.wire

    @property
    def _called(self) -> tuple[str, str]:
        return _WIRES[self.wire]

    def sources(self, k: int) -> np.ndarray:
        """The words whose values decide whether fault k makes an error."""
        return self.words[k : k + 1]

    def errors(self, signals: Signals) -> Errors:
        words, columns = np.unique(self.words, return_inverse=True)
        sizes = self._sizes(self._right(signals, words)[:, columns, self.parts])
        own = self.parts[:, None] == np.arange(self.circuit.parts)
        return listed(self.lands_on, self.words, sizes[..., None] * own)

    def describe(self, k: int) -> tuple[str, str]:
        """Fault k's name for programs, as in "low_bit:product:3,4", and its text for people."""
        key, noun = self._called
        place, where = self._place(k)
        name, text = self._says(self._of_part(k, noun + where), int(self.values[k]))
        return ":".join([self.kind, key, *place, *self._part(k), *name]), text

    def _right(self, signals: Signals, words: np.ndarray) -> np.ndarray:
        return signals.across(self.wire, words)

    def _sizes(self, right: np.ndarray) -> np.ndarray:
        """The errors where the wire should hold `right`, as (sample, fault)."""
        raise NotImplementedError

    def _says(self, word: str, value: int) -> tuple[list[str], str]:
        raise NotImplementedError

    def _place(self, k: int) -> tuple[list[str], str]:
        circuit, word = self.circuit, int(self.words[k])
        match index := circuit.index(self.wire):
            case None:
                return [], ""
            case "pair":
                i, j = circuit.i[word], circuit.j[word]
                return [
                    f"{i},{j}"
                ], f" of lanes {i} and {j}" if i < j else f" of lane {i} with itself"
            case "position":
                return [str(position := circuit.coarray[word])], f" at position {position}"
        return [str(word)], f" of {index} {word}"

    def _part(self, k: int) -> list[str]:
        return [PARTS[self.parts[k]].lower()] * (self.circuit.parts > 1)

    def _of_part(self, k: int, word: str) -> str:
        return f"{PARTS[self.parts[k]]} of {word}" if self.circuit.parts > 1 else word


class LowBit(Family):
    """The value is the lowest bit that can be set, which stays 0."""

    kind = "low_bit"

    def _sizes(self, right: np.ndarray) -> np.ndarray:
        return -(right & power_of_two(self.values))

    def _says(self, word: str, value: int) -> tuple[list[str], str]:
        return [], f"{word} loses " + (
            f"bit {value}, its lowest in use" if value else "its low bit"
        )


class GuardBit(LowBit):
    """The value is one of the bits that rounding looks at and then drops. It stays 0."""

    kind = "guard_bit"

    def _says(self, word: str, value: int) -> tuple[list[str], str]:
        return [str(value)], f"{word} loses bit {value}, a guard bit below the rounding point"


class NoCarry(Family):
    """A negation leaves out its carry. The value is the lowest bit that the word can have set."""

    kind = "no_carry"

    def _sizes(self, right: np.ndarray) -> np.ndarray:
        return (right < 0) * -power_of_two(self.values)

    def _says(self, word: str, value: int) -> tuple[list[str], str]:
        return [], f"{word} is {1 << value} too low when negative, as if negated with no carry"


class ShortRoot(Family):
    """A real root is cut, with no sticky bit, some bits below its rounding point.

    The value is twice those bits, plus one if the cut is to the floor and not toward zero.
    """

    kind = "short_root"

    @property
    def lands_on(self) -> Wire:
        return ROOT

    def _right(self, signals: Signals, words: np.ndarray) -> np.ndarray:
        return signals.across(INPUT, words)

    def _sizes(self, right: np.ndarray) -> np.ndarray:
        circuit, path = self.circuit, self.circuit.path
        sizes, quantizer = -circuit.roots(right), path.root.quantizer
        assert quantizer
        for value in np.unique(self.values).tolist():
            own, fraction = self.values == value, path.root.format.fraction + value // 2
            sticky = guarded_roots(right[:, own], path.input, fraction - 1)
            cut = sticky + (sticky < 0) * (1 - value % 2) >> 1
            sizes[:, own] += with_headroom(quantizer.apply(cut, fraction)[0])
        return sizes

    def _says(self, word: str, value: int) -> tuple[list[str], str]:
        bits, mode = value // 2, Rounding.FLOOR if value % 2 else Rounding.TOWARD_ZERO
        return [
            str(bits),
            mode,
        ], f"{word} is cut to {bits} guard bits by {mode}, with no sticky bit"


class TopBit(Family):
    """The value is a width, one bit too few, at which the word wraps."""

    kind = "top_bit"

    @property
    def _signed(self) -> bool:
        return self.circuit.is_signed(self.wire)

    def _sizes(self, right: np.ndarray) -> np.ndarray:
        span = power_of_two(self.values)
        low = -(span >> 1) * self._signed
        return (right - low & span - 1) + low - right

    def _says(self, word: str, value: int) -> tuple[list[str], str]:
        return [str(value)], f"{word} has only {value} bits, one too few, and wraps"


class PreAdder(TopBit):
    """Two operands that meet equal constants, at mirrored places, are added first and then wrap."""

    kind = "pre_adder"

    def sources(self, k: int) -> np.ndarray:
        return np.array([self.words[k], self.circuit.mirrored(self.wire, self.words[k])])

    def _right(self, signals: Signals, words: np.ndarray) -> np.ndarray:
        return signals.folded(self.wire, words)

    def _says(self, word: str, value: int) -> tuple[list[str], str]:
        return super()._says(f"the pre-adder of {word} and its mirror image", value)


class Unsigned(Family):
    """The value is the width of a signed word that is extended with zeros."""

    kind = "unsigned"

    def _sizes(self, right: np.ndarray) -> np.ndarray:
        return (right < 0) * power_of_two(self.values)

    def _says(self, word: str, value: int) -> tuple[list[str], str]:
        return [], f"{word} is read as unsigned"


class OtherMode(Family):
    """The value is a mode's place in its enumeration. `kind` is the quantizer's field for it."""

    modes: ClassVar[tuple[Any, ...]]

    @property
    def lands_on(self) -> Wire:
        return self.wire._replace(point="code")

    @property
    def quantizer(self) -> Quantizer:
        return self.circuit.path.quantizers[self.wire.stage]

    def describe(self, k: int) -> tuple[str, str]:
        (place, where), mode = self._place(k), self.modes[self.values[k]]
        name = ":".join([self.kind, self.wire.stage, *place, *self._part(k), mode])
        word = self._of_part(k, _WIRES[self.lands_on][1] + where)
        return name, f"{self.kind} at {word} is {mode}, not {getattr(self.quantizer, self.kind)}"

    def _sizes(self, right: np.ndarray) -> np.ndarray:
        fraction = self.circuit.path[self.wire.stage].exact.fraction
        codes = self.circuit.quantize(self.wire.stage, right)
        sizes = with_headroom(codes * 0, 2 << self.quantizer.format.width)
        for value in np.unique(self.values):
            wrong, own = (
                replace(self.quantizer, **{self.kind: self.modes[value]}),
                self.values == value,
            )
            sizes[:, own] = with_headroom(wrong.apply(right[:, own], fraction)[0]) - codes[:, own]
        return sizes


class OtherRounding(OtherMode):
    kind, modes = "rounding", ROUNDINGS


class OtherOverflow(OtherMode):
    kind, modes = "overflow", OVERFLOWS


class OffByOne(Family):
    """One weight or tap is off by the value, 1 or -1. That spoils every part of its term."""

    kind = "off_by_one"

    def errors(self, signals: Signals) -> Errors:
        operands = signals.across(self.wire._replace(point="operand"), self.words)
        return listed(self.wire, self.words, operands * self.values[:, None])

    def describe(self, k: int) -> tuple[str, str]:
        (place, where), constant = self._place(k), CONSTANTS[self.wire.stage]
        side = "high" if self.values[k] > 0 else "low"
        word = f"the weight{where}" if constant == "weight" else f"tap {place[0]}"
        return f"{self.kind}:{constant}:{place[0]}:{side}", f"{word} is one LSB too {side}"


@dataclass(frozen=True, eq=False)
class RoundedConstants(Family):
    """All weights or taps are rounded in the mode that is the value, and so move by `moves`."""

    kind = "rounding"
    moves: np.ndarray  # (constant, mode)

    def errors(self, signals: Signals) -> Errors:
        moves = self.moves[:, self.values]
        if self.wire.stage == "sum":
            sizes = weigh(signals.across(SUM_OPERAND, np.arange(len(moves))), moves)
        else:
            sizes = np.concatenate([signals.filtered(taps) for taps in moves.T], axis=1)
        return listed(self.wire, self.words, sizes)

    def describe(self, k: int) -> tuple[str, str]:
        constant, mode = CONSTANTS[self.wire.stage], ROUNDINGS[self.values[k]]
        own = self.circuit.path.quantizers[constant].rounding
        return f"rounding:{constant}:{mode}", f"rounding of the {constant}s is {mode}, not {own}"
