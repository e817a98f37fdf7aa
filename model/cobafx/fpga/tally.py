"""What the RTL's building blocks are made of, counted as synthesis leaves them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cobafx.arithmetic.formats import signed_bits
from cobafx.fpga.primitives import DSP_BITS, LUT_INPUTS, MULTIPLY, units_and_phases

_NARROW_PORT = 18
_XC7_LEAST_PRODUCT = 9  # bits; Yosys builds a narrower one from LUTs
_SHIFT_CELL = range(3, 33)  # clocks of delay that one xc7 LUT holds
_BLOCK_BITS = 18 * 1024
_LEAST_BLOCK_ROM = {"xc7": 8 * 1024, "ecp5": 2 * 1024}  # bits; Yosys makes a smaller ROM of LUTs
_LEAST_BLOCK_RAM = {"xc7": 2 * 1024, "ecp5": 1024}
_BLOCK_SHAPES = ((9, 36), (10, 18), (11, 9), (12, 4), (13, 2), (14, 1))  # address bits, and width

Factor = tuple[int, ...]  # a multiplier's factor in each phase


class Tally:
    """One stage. `bits` counts logic by kind; each method mirrors the module of its name.

    Widths are of one of a data word's `parts`. `delay`, `choose` and `multiply` know of no parts.
    """

    def __init__(self, family: str, parts: int) -> None:
        self.family = family
        self.parts = parts
        self.xc7 = family == "xc7"
        self.bits: Counter[str] = Counter()
        self.lut = self.ff = self.dsp = self.bram = 0

    @contextmanager
    def copies(self, number: int) -> Iterator["Tally"]:
        """Count one unit in the tally that this yields, and have it added `number` times."""
        unit = Tally(self.family, self.parts)
        yield unit
        for kind, bits in unit.bits.items():
            self.bits[kind] += number * bits
        self.lut += number * unit.lut
        self.ff += number * unit.ff
        self.dsp += number * unit.dsp
        self.bram += number * unit.bram

    def delay(self, width: int, depth: int) -> None:
        if self.xc7 and depth >= _SHIFT_CELL.start:
            self.lut += width * -(-depth // _SHIFT_CELL[-1])
        else:
            self.ff += width * depth

    def rom(self, width: int, address: int) -> None:
        self.ff += width
        if width << address >= _LEAST_BLOCK_ROM[self.family]:
            self.bram += -(-(width << address) // _BLOCK_BITS)
        else:
            self.lut += width << max(address - LUT_INPUTS[self.family], 0)

    def ram(self, width: int, address: int) -> None:
        """With a port to write and one to read."""
        if width << address < _LEAST_BLOCK_RAM[self.family]:
            self.ff += width
            self._lut_ram(width, address)
        else:
            depths = (max(1 << address >> bits, 1) * -(-width // w) for bits, w in _BLOCK_SHAPES)
            self.bram += min(depths)

    def queue(self, width: int, address: int) -> None:
        """As `cobafx_flow` has it."""
        self.ff += width + 3 * (address + 1)
        self.bits["select"] += 5 * (address + 1)
        self._lut_ram(width, address)

    def _lut_ram(self, width: int, address: int) -> None:
        """4 LUTs hold 32 words of 6 bits on xc7, and 6 hold 16 of 4 bits on ECP5."""
        luts, words, bits = (4, 32, 6) if self.xc7 else (6, 16, 4)
        banks = -(-(1 << address) // words)
        self.lut += luts * banks * -(-width // bits)
        if not self.xc7:
            self.choose(width, banks)

    def square_root(self, source: int, steps: int) -> None:
        """As `cobafx_isqrt` has it."""
        self.bits["root"] += steps * (steps + 5) // 2 + source + steps
        self.ff += steps * (steps + 3) + source + steps
        if not self.xc7:  # the radicand's bits wait their turn in flip-flops, not in shift cells
            self.ff += source * source // 4

    def strobe(self, tag: int, depth: int) -> None:
        self.ff += depth
        self.delay(tag, depth)

    def ring(self, words: int, width: int, phases: int, *, turns: bool = True) -> None:
        width *= self.parts
        self.ff += words * width
        if phases > 1:
            self.ff += (phases - 1).bit_length()
            self.bits["select"] += words * width * turns + 2 * (phases - 1).bit_length()

    def choose(self, width: int, words: int) -> None:
        """A multiplexer: an xc7 LUT picks one of four words, and an ECP5 LUT one of two."""
        self.bits["choose"] += width * (-(-(words - 1) // 3) if self.xc7 else words - 1)

    def quantize(self, source: int, shift: int, width: int, *, rounds: bool, clips: bool) -> None:
        rounded = source - max(shift, 0) + 1
        self.ff += self.parts * (rounded + width)
        if rounds and shift > 0:
            self.bits["round"] += self.parts * rounded
            self.bits["select"] += self.parts * (shift // (LUT_INPUTS[self.family] - 1))
        if clips and source - shift + (rounds and shift > 0) > width:
            self.bits["round"] += self.parts * width

    def tree(self, leaves: Sequence[int], limit: int) -> None:
        """`leaves` are the words' widths, and 0 for a word that is always zero."""
        added = held = 0
        while len(leaves) > 1:
            level = []
            for left, right in zip(leaves[::2], [*leaves[1::2], 0], strict=False):
                width = left if left > right else right
                if left and right:
                    width += width < limit
                    added += width
                level.append(width)
            held += sum(level)
            leaves = level
        self.bits["add"] += self.parts * added
        self.ff += self.parts * held

    def multiply(
        self, a: int, b: int, limit: int, factor: Factor = (), *, square: bool = False
    ) -> int:
        """With no `factor`, both are signals. Returns the bits of the product that can differ."""
        wide, narrow = DSP_BITS[self.family] - 1, _NARROW_PORT - 1
        a_step, b_step = (wide, narrow) if a >= b else (narrow, wide)
        parts, blocks = [], set()
        for b_low, b_bits in _limbs(b, b_step):
            shift_only = False
            if len(factor) == 1:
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
                    # Only inferred multipliers are merged when their factors are swapped.
                    blocks.add(frozenset(limbs) if square and self.xc7 else limbs)
        self.dsp += len(blocks)
        width = min(a + (signed_bits(min(factor), max(factor)) if factor else b), limit)
        if len(parts) > 1:
            self.bits["parts"] += sum(parts[1:])
        if blocks and not self.xc7 and len(factor) != 1:  # cobafx_ecp5_dsp holds the rest
            self.ff += width
        elif not (self.xc7 and blocks):
            self.ff += a + (0 if factor else b) + sum(parts) + (width if blocks else a)
        elif len(parts) > 1:
            self.ff += width
        return width

    def square(self, bits: int) -> None:
        """As `cobafx_square`, which makes up with adders for up to four bits past the port."""
        if not 1 <= (low := bits - _NARROW_PORT) <= 4:
            self.multiply(bits, bits, 2 * bits, square=True)
            return
        self.dsp += 1
        self.bits["add"] += (2 + 2 * low) * bits
        self.ff += 4 * bits + 2 * low

    def complex_multiply(self, a: int, b: int, limit: int, *, square: bool = False) -> int:
        if self.parts == 1:
            return self.multiply(a, b, limit, square=square)
        with self.copies(2) as like_parts:
            like_parts.multiply(a, b, limit, square=square)
        with self.copies(1 if square else 2) as unlike_parts:
            width = min(unlike_parts.multiply(a, b, limit) + 1, limit)
        self.bits["add"] += (1 if square else 2) * width
        self.ff += 2 * width
        return width

    def dots(
        self, units: Sequence[Sequence[Factor]], ring: int, a: int, b: int, limit: int
    ) -> None:
        """Term n of unit u takes word (u + n) % `ring`. Equal products are built only once."""
        built = {((u + n) % ring, f) for u, unit in enumerate(units) for n, f in enumerate(unit)}
        uses = Counter(factor for _, factor in built)
        widths, alike = dict.fromkeys(uses, 0), Counter[Factor]()
        for factor in filter(any, uses):
            bits = signed_bits(min(factor), max(factor))
            widths[factor] = min(a + bits, limit)
            alike[_simplest(factor, bits)] += uses[factor]
        for factor, number in alike.items():
            with self.copies(number * self.parts) as one:
                one.multiply(a, b, limit, factor)
        for unit in units:
            if (phases := len(unit[0])) > 1:
                # A constant's bit is a function of the phase, and there are only so many of those.
                tables = min(len(unit) * b, 1 << phases)
                self.bits["select"] += tables * -(-phases >> LUT_INPUTS[self.family])
                self.ff += tables
            self.tree([widths[factor] for factor in unit], limit)

    def accumulate(self, width: int, phases: int, lead: int, tag: int) -> None:
        width *= self.parts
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
        self.dots([[padded[unit::units] for unit in range(units)]], units, a, b, limit)
        self.accumulate(limit, phases, 1 + MULTIPLY + (units - 1).bit_length(), tag)


def _limbs(width: int, step: int) -> list[tuple[int, int]]:
    """Each limb's lowest bit and its width, as `cobafx_multiply` cuts a factor."""
    return [(low, min(width - low, step + 1)) for low in range(0, max(width - 1, 1), step)]


def _simplest(factor: Factor, bits: int) -> Factor:
    """A factor of as many bits that costs the same, so that one count serves for many."""
    lowest = -1 << bits - 1
    if len(factor) > 1:
        return lowest, 0
    return (lowest,) if bits < _NARROW_PORT and factor[0].bit_count() > 1 else factor
