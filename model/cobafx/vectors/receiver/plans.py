"""What a block is tried with. A kind of block with no plan of its own gets this general one."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cobafx.stages.receiver.block import Block, Steering, Wires
from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.receiver.faults import BlockFault, rounding_faults, word_faults

SEARCH_WORDS = (
    1 << 22
)  # of the source or the result, in all the lines that are tried on hidden faults
NOISE_SAMPLES = 64


class Plan:
    def __init__(self, block: Block) -> None:
        self.block = block

    @cached_property
    def faults(self) -> list[BlockFault]:
        return list(self._faults())

    def lines(self, draws: Draws) -> Iterator[Line]:
        """The directed lines, and then those among many tries that show a hidden fault."""
        hidden, words = [fault for fault in self.faults if not fault.harmless], 0
        for line in self._directed(draws):
            hidden = self._left(hidden, line)
            yield line
        while hidden and words < SEARCH_WORDS:
            line = self.random_line(draws)
            rows = max(len(line.codes), self.block.length(len(line.codes)))
            words += rows * line.codes[0].size * (1 + len(hidden) // 8)
            if len(left := self._left(hidden, line)) < len(hidden):
                shown = next(fault for fault in hidden if not any(fault is each for each in left))
                yield line._replace(label=f"shows {shown.name}")
            hidden = left

    def corners(self, wires: Wires) -> dict[str, bool | str]:
        """Whether the line reaches each corner, or why no line can."""
        block = self.block
        assert block.quantizer
        low, high = block.exact.rounded(block.format.fraction, block.quantizer.rounding)
        over = block.quantize(wires["exact"])[1]
        above = wires["exact"] > 0
        return {
            "one sample": len(wires["source"]) == 1,
            "overflow above": bool((over & above).any()) if high > block.quantizer.high else _FITS,
            "overflow below": bool((over & ~above).any()) if low < block.quantizer.low else _FITS,
        }

    def random_line(self, draws: Draws) -> Line:
        quieter = int(draws.below(self.block.before.format.width, 1)[0])
        return Line("noise", draws.noise(16 * NOISE_SAMPLES + self.block.history, quieter))

    def extremes(self) -> dict[str, Steering]:
        """The lines that need the most of a buffer, by their labels."""
        return {}

    def _faults(self) -> Iterator[BlockFault]:
        yield from rounding_faults(self.block)
        yield from word_faults(self.block, "code")

    def _directed(self, draws: Draws) -> Iterator[Line]:
        word, length = self.block.before.format, NOISE_SAMPLES + self.block.history
        for quieter in sorted({k * (word.width - 1) // 8 for k in range(8)}):
            yield Line(f"noise, {quieter} bits down", draws.noise(length, quieter))
        for count in (1, 1, 2, 3, 1):
            yield Line("short", draws.noise(count))
        yield Line("extremes", draws.among(edge_codes(self.block), length))

    def _left(self, hidden: list[BlockFault], line: Line) -> list[BlockFault]:
        wires = Wires(self.block, line.codes, line.steering)
        return [fault for fault in hidden if fault.first_shown(wires) is None]


_FITS = "no result is so large"


def edge_codes(block: Block) -> np.ndarray:
    word = block.before.format
    return np.array([word.min_code, word.max_code] * 3 + [0, 1, max(word.min_code, -1)], object)
