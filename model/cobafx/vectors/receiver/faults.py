"""The faults of a block, each of which spoils one step of its arithmetic."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cobafx.arithmetic.integers import with_headroom
from cobafx.arithmetic.modes import Overflow, Rounding
from cobafx.arithmetic.quantize import Quantizer, round_shift
from cobafx.stages.aperture import PARTS
from cobafx.stages.receiver.block import Block, Spoil, Wires
from cobafx.stages.stage import Stage

_FIRST_WORDS = 4096  # of a line's result, on which a fault is tried before more


class BlockFault(NamedTuple):
    """`harmless` says why no input can show it. A fault `in_table` is one of many alike."""

    name: str
    text: str
    wire: str
    spoil: Spoil
    harmless: str | None = None
    in_table: bool = False

    def codes(self, wires: Wires) -> np.ndarray:
        return wires.spoiled(self.wire, self.spoil)["code"]

    def first_shown(self, wires: Wires, checked: np.ndarray | None = None) -> int | None:
        """The first result of a line that it changes, among the `checked` ones."""
        steps, right = wires.block.steps, wires["code"]
        by_rows = steps.index(self.wire) >= steps.index(wires.block.first_by_rows)
        start, count = 0, max(_FIRST_WORDS // right[0].size, 1) if by_rows else len(right)
        while start < len(right):
            rows = slice(start, start + count)
            wrong = (self.codes(wires.of_rows(rows) if by_rows else wires) != right[rows]).any(
                (1, 2)
            )
            if (found := np.flatnonzero(wrong if checked is None else wrong & checked[rows])).size:
                return start + int(found[0])
            start, count = start + count, 4 * count
        return None


def word_faults(word: Stage, wire: str) -> Iterator[BlockFault]:
    """Each lane and part of a word loses its low bit, or its top one."""
    for lane in range(word.words):
        for part in range(word.parts):
            place = [str(lane)] * bool(word.index) + [PARTS[part].lower()] * (word.parts > 1)
            which = f"{PARTS[part]} of " * (word.parts > 1) + f"the {word.name}"
            which += f" of lane {lane}" * bool(word.index)
            name, bits = ":".join([word.name, *place]), word.format.width - 1
            low = partial(_on_word, lane, part, lambda v: v & ~1)
            top = partial(_on_word, lane, part, partial(wrapped, bits, word.format.signed))
            yield BlockFault(f"low_bit:{name}", f"{which} loses its low bit", wire, low)
            text = f"{which} has only {bits} bits, one too few, and wraps"
            yield BlockFault(f"top_bit:{name}:{bits}", text, wire, top)


def rounding_faults(block: Block) -> Iterator[BlockFault]:
    """Other modes at its quantizer, and a lost guard bit."""
    own, name = block.quantizer, block.block
    assert own
    for mode in Rounding if block.shift > 0 else ():
        if mode is not own.rounding:
            text = f"rounding at the {name} is {mode}, not {own.rounding}"
            why = _never_differs(block, mode, 0)
            spoil = _quantized(replace(own, rounding=mode))
            yield BlockFault(f"rounding:{name}:{mode}", text, "code", spoil, why)
    for kind in Overflow:
        if kind is not own.overflow:
            text = f"overflow at the {name} is {kind}, not {own.overflow}"
            other = replace(own, overflow=kind)
            low, high = block.exact.rounded(own.format.fraction, own.rounding)
            past_top = high > own.high and Overflow.WRAP in (kind, own.overflow)
            acts = past_top or low < max(own.low, other.low)
            why = None if acts and _differs_at(own, other, low, high) else "no result can differ so"
            yield BlockFault(f"overflow:{name}:{kind}", text, "code", _quantized(other), why)
    for bit in range(min(block.shift, block.exact.bits)):
        text = f"the unrounded {name} loses bit {bit}, a guard bit below the rounding point"
        why, spoil = _never_differs(block, own.rounding, 1 << bit), partial(_without, 1 << bit)
        yield BlockFault(f"guard_bit:exact_{name}:{bit}", text, "exact", spoil, why)


def wrapped(bits: int, signed: bool, values: np.ndarray) -> np.ndarray:
    low = -(1 << bits >> 1) * signed
    return (with_headroom(values, 2 << bits) - low & (1 << bits) - 1) + low


def _on_word(lane: int, part: int, change: Any, codes: np.ndarray, _: Wires) -> np.ndarray:
    codes = with_headroom(codes).copy()
    codes[:, lane, part] = change(codes[:, lane, part])
    return codes


def _without(bit: int, exact: np.ndarray, _: Wires) -> np.ndarray:
    return exact & ~bit


def _quantized(quantizer: Quantizer) -> Spoil:
    return lambda _, wires: quantizer.apply(wires["exact"], wires.block.exact.fraction)[0]


def _differs_at(own: Quantizer, other: Quantizer, low: int, high: int) -> bool:
    near = {low, high, own.format.min_code - 1, own.format.min_code, own.high + 1}
    codes = np.array([code for code in near if low <= code <= high], object)
    first, second = (each.apply(codes, own.format.fraction)[0] for each in (own, other))
    return bool((first != second).any())


def _never_differs(block: Block, mode: Rounding, lost: int) -> str | None:
    """A rounding looks only at the sign, the parity, and how the rest stands to zero and a half."""
    assert block.quantizer
    shift, half = block.shift, 1 << block.shift - 1
    rests = {0, 1, lost, half - 1, half, half | 1, half | lost, 2 * half - 1}
    codes = (0, 1, 2) + (-1, -2, -3) * (block.exact.low < 0)
    values = [(code << shift) + rest for code in codes for rest in rests]
    right = [round_shift(value, shift, block.quantizer.rounding) for value in values]
    if right != [round_shift(value & ~lost, shift, mode) for value in values]:
        return None
    return "it gives the same code for every value that the dropped bits can take"
