"""What the RTL's building blocks are made of, counted as synthesis leaves them."""

from collections import Counter
from collections.abc import Hashable, Sequence

from cobafx.arithmetic.formats import signed_bits
from cobafx.hardware.constants import DSP_BITS, LUT_INPUTS
from cobafx.hardware.timing import MULTIPLY, units_and_phases

_NARROW_PORT = 18
_XC7_LEAST_PRODUCT = 9  # bits; Yosys builds a narrower one from LUTs
_SHIFT_CELL = range(3, 33)  # clocks of delay that one xc7 LUT holds

Factor = tuple[int, ...] | None  # its constant in each phase, or None for a signal


class Tally:
    """One stage. `bits` counts logic by kind; each method mirrors the module of its name."""

    def __init__(self, family: str) -> None:
        self.family = family
        self.xc7 = family == "xc7"
        self.bits: Counter[str] = Counter()
        self.lut = self.ff = self.dsp = self.bram = 0
        self._built: set[Hashable] = set()

    def delay(self, width: int, depth: int) -> None:
        if self.xc7 and depth >= _SHIFT_CELL.start:
            self.lut += width * -(-depth // _SHIFT_CELL[-1])
        else:
            self.ff += width * depth

    def strobe(self, tag: int, depth: int) -> None:
        self.ff += depth
        self.delay(tag, depth)

    def ring(self, words: int, width: int, phases: int, *, turns: bool = True) -> None:
        self.ff += words * width
        if phases > 1:
            self.ff += (phases - 1).bit_length()
            self.bits["select"] += words * width * turns + 2 * (phases - 1).bit_length()

    def choose(self, width: int, words: int) -> None:
        """A multiplexer: an xc7 LUT picks one of four words, and an ECP5 LUT one of two."""
        self.bits["choose"] += width * (-(-(words - 1) // 3) if self.xc7 else words - 1)

    def quantize(self, source: int, shift: int, width: int, *, rounds: bool, clips: bool) -> None:
        rounded = source - max(shift, 0) + 1
        self.ff += rounded + width
        if rounds and shift > 0:
            self.bits["round"] += rounded
            self.bits["select"] += shift // (LUT_INPUTS[self.family] - 1)
        if clips and source - shift + (rounds and shift > 0) > width:
            self.bits["round"] += width

    def tree(self, leaves: Sequence[int], limit: int) -> None:
        """`leaves` are the words' widths, and 0 for a word that is always zero."""
        while len(leaves) > 1:
            level = []
            for left, right in zip(leaves[::2], [*leaves[1::2], 0], strict=False):
                width = max(left, right)
                if left and right:
                    width = min(width + 1, limit)
                    self.bits["add"] += width
                level.append(width)
            self.ff += sum(level)
            leaves = level

    def multiply(
        self, a: int, b: int, limit: int, factor: Factor = None, *, square: bool = False
    ) -> int:
        """Returns the bits of the product that can differ."""
        wide, narrow = DSP_BITS[self.family] - 1, _NARROW_PORT - 1
        a_step, b_step = (wide, narrow) if a >= b else (narrow, wide)
        parts, blocks = [], set()
        for b_low, b_bits in _limbs(b, b_step):
            shift_only = False
            if factor and len(factor) == 1:
                limb = factor[0] >> b_low
                if b_low + b_bits < b:
                    limb &= (1 << b_step) - 1
                if not limb:
                    continue
                b_bits, shift_only = signed_bits(limb, limb), limb > 0 and limb.bit_count() == 1
            for a_low, a_bits in _limbs(a, a_step):
                bits = min(a_bits + b_bits, limit - a_low - b_low)
                if bits <= 0:
                    continue
                parts.append(a_bits if shift_only else bits)
                if shift_only:
                    continue
                if self.xc7 and bits < _XC7_LEAST_PRODUCT:
                    self.bits["add"] += min(a_bits, bits) * min(b_bits, bits) // 2
                else:
                    limbs = (a_low, a_bits), (b_low, b_bits)
                    blocks.add(frozenset(limbs) if square else limbs)
        self.dsp += len(blocks)
        width = min(a + (signed_bits(min(factor), max(factor)) if factor else b), limit)
        if len(parts) > 1:
            self.bits["parts"] += sum(parts[1:])
        if not (self.xc7 and blocks):
            self.ff += a + (0 if factor else b) + sum(parts) + (width if blocks else a)
        elif len(parts) > 1:
            self.ff += width
        return width

    def dot(
        self,
        factors: Sequence[tuple[int, ...]],
        words: Sequence[Hashable],
        a: int,
        b: int,
        limit: int,
    ) -> None:
        """Synthesis builds only once the product of the same word and the same constants."""
        leaves = []
        for word, factor in zip(words, factors, strict=True):
            if not any(factor):
                leaves.append(0)
                continue
            leaves.append(min(a + signed_bits(min(factor), max(factor)), limit))
            if (word, factor) not in self._built:
                self._built.add((word, factor))
                self.multiply(a, b, limit, factor)
        if len(factors[0]) > 1:
            # A constant's bit is a function of the phase, and there are only so many of those.
            phases = len(factors[0])
            tables = min(len(factors) * b, 1 << min(phases, 16))
            self.bits["select"] += tables * -(-phases >> LUT_INPUTS[self.family])
        self.tree(leaves, limit)

    def accumulate(self, width: int, phases: int, lead: int, tag: int) -> None:
        self.ff += width
        if phases > 1:
            self.bits["add"] += width
            self.bits["select"] += width
        self.strobe(tag, lead + phases)

    def weigh(
        self, constants: Sequence[int], fold: int, a: int, b: int, limit: int, tag: int
    ) -> None:
        units, phases = units_and_phases(len(constants), fold)
        padded = (*constants, *[0] * (units * phases - len(constants)))
        self.ring(len(constants) if phases > 1 else sum(map(bool, constants)), a, phases)
        self.dot([padded[unit::units] for unit in range(units)], range(units), a, b, limit)
        self.accumulate(limit, phases, 1 + MULTIPLY + (units - 1).bit_length(), tag)


def _limbs(width: int, step: int) -> list[tuple[int, int]]:
    """Each limb's lowest bit and its width, as `cobafx_multiply` cuts a factor."""
    return [(low, min(width - low, step + 1)) for low in range(0, max(width - 1, 1), step)]
