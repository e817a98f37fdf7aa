"""Output beats against a vector set. It knows no simulator."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from cobafx.arithmetic.formats import padded_width
from cobafx.vectors.answers import whole_answers
from cobafx.vectors.capture import span_of
from cobafx.vectors.draws import Line
from cobafx.vectors.target import Target
from cobafx.vectors.vectorset import VectorSet
from cobafx.verification import magnitude
from cobafx.verification.bench.beats import Beat, Beats, pack, slots
from cobafx.verification.bench.framing import EARLY_LAST
from cobafx.verification.bench.stream import BLOCK_SAMPLES, LinePiece
from cobafx.verification.interface import WIDEST_WORD, Interface

LISTED_MISMATCHES = 10


class Part(NamedTuple):
    """The first samples of a line, at the source, which make a line of their own.

    A line that ends in a whole `period` of its steady state can be carried on to any length.
    """

    line: int
    length: int
    period: int = 0

    def of(self, codes: np.ndarray, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Samples of this part, from one file's `codes` for the line."""
        stop = self.length if stop is None else min(stop, self.length)
        if stop <= len(codes):
            return codes[start:stop]
        rows, steady = np.arange(start, stop), len(codes) - self.period
        return codes[np.where(rows < steady, rows, steady + (rows - steady) % self.period)]


class _Expected(NamedTuple):
    part: int
    start: int
    beats: Beats


class Scoreboard:
    """It expects the `parts` in order, or else every line whole.

    It compares no more than `patience` samples after the first mismatch. Problems name the set's
    lines, unless `renumber` has them count the parts.
    """

    def __init__(
        self,
        vectors: VectorSet,
        interface: Interface,
        parts: Sequence[Part] | None = None,
        *,
        patience: int | None = None,
        renumber: bool = False,
    ) -> None:
        self.compared = self.mismatches = 0
        self.problems: list[str] = []
        self.first_problem: tuple[int, int] | None = None  # the part, and the sample in it
        self._vectors, self._span = vectors, span_of(vectors.design, interface.stage)
        self._lengths = vectors.lengths_of(self._span.source)
        self.parts = parts or [Part(*line) for line in enumerate(self._lengths)]
        self._results = cache(self._results_of) if parts else self._results_of
        self._codes = cache(vectors.codes) if parts else vectors.codes
        self._steering = cache(vectors.steering)
        self._bus, self._magnitude = interface.buses(vectors.design)[1], interface.magnitude
        self._flag_bits = Target(vectors.design, interface.stage).flag_bits
        self._patience, self._renumber, self._stop = patience, renumber, 1 << 62
        self._blocks = self._expected()
        self._block, self._row = next(self._blocks, None), 0

    @property
    def gave_up(self) -> bool:
        return self.compared == self._stop and self._block is not None

    def stimulus(self) -> Iterator[LinePiece]:
        """The codes whose results are expected."""
        for part in self.parts:
            codes, steering = self._codes(self._span.source, part.line), self._steering(part.line)
            for start in range(0, part.length, BLOCK_SAMPLES):
                stop = start + BLOCK_SAMPLES
                yield LinePiece(part.of(codes, start, stop), start, stop >= part.length, steering)

    def check(self, actual: Beat, time_ns: float) -> None:
        if self._block is None:
            self.note("an extra beat came out", time_ns)
            return
        if differences := list(self._differences(self._block.beats.at(self._row), actual)):
            self.mismatches += 1
            if self.mismatches <= LISTED_MISMATCHES:
                self.note("; ".join(differences), time_ns)
            if self.mismatches == 1 and self._patience is not None:
                self._stop = self.compared + 1 + self._patience
        self._advance(1)

    def check_all(self, actual: Beats) -> None:
        """As `check` on each. Only the mismatches that are listed take that slow way."""
        done = 0
        while done < len(actual.data) and not self.gave_up:
            wrong = self._wrong(actual, done) if self._block else np.ones(1, bool)
            if self.mismatches < LISTED_MISMATCHES or self._block is None:
                wrong = wrong[: wrong.argmax()] if wrong.any() else wrong
            if len(wrong):
                self.mismatches += int(np.count_nonzero(wrong))
                self._advance(len(wrong))
            else:
                self.check(beat := actual.at(done), beat.time_ns or 0)
            done += len(wrong) or 1

    def note(self, problem: str, time_ns: float) -> None:
        """A problem at the place where the next beat belongs."""
        place, at = "after the last sample", (len(self.parts) - 1, self.parts[-1].length)
        if self._block:
            at = self._block.part, self._block.start + self._row
            line = self.parts[at[0]].line
            number = at[0] if self._renumber else line
            place = f"line {number} ({self._vectors.labels[line]}), sample {at[1]}"
        self.first_problem = self.first_problem or at
        self.problems.append(f"{place}, at {time_ns:.0f} ns: {problem}")

    def _wrong(self, actual: Beats, start: int) -> np.ndarray:
        """Which of the next beats differ, as far as the expected block goes."""
        assert self._block
        expected, row = self._block.beats, self._row
        count = min(len(actual.data) - start, len(expected.data) - row, self._stop - self.compared)
        wrong = np.zeros(count, bool)
        for wanted, found in zip(expected[:3], actual[:3], strict=True):
            if wanted is not None and found is not None:
                unequal = wanted[row : row + count] != found[start : start + count]
                wrong |= unequal.reshape(count, -1).any(axis=1)
        return wrong

    def _advance(self, count: int) -> None:
        self.compared, self._row = self.compared + count, self._row + count
        if self._block and self._row == len(self._block.beats.data):
            self._block, self._row = next(self._blocks, None), 0

    def _expected(self) -> Iterator[_Expected]:
        for number, sent in enumerate(self.parts):
            part, files = self._results(sent)
            for start in range(0, part.length, BLOCK_SAMPLES):
                codes, flags = (part.of(file, start, start + BLOCK_SAMPLES) for file in files)
                last = (start + np.arange(len(codes)) == part.length - 1).astype(np.uint8)
                yield _Expected(
                    number,
                    start,
                    Beats(pack(codes, self._bus), last, flags >> self._flag_bits.start),
                )

    def _results_of(self, part: Part) -> tuple[Part, list[np.ndarray]]:
        """Codes and flags, and which part of them is expected.

        The chain is causal, so a part gives that part of its line's results. A block's results
        depend on where the line ends, so the model works them out anew.
        """
        vectors, names = self._vectors, (self._span.result, "flags")
        target = vectors.target()
        if target.blocks and part.length != self._lengths[part.line]:
            codes = target.as_input(part.of(self._codes(self._span.source, part.line)))
            words = whole_answers(target, names, Line("", codes, self._steering(part.line)))
            files = [words[name] for name in names]
        else:
            files = [self._codes(name, part.line) for name in names]
        if self._magnitude:
            files[0] = magnitude.roots(vectors.design, self._codes("input", part.line))
        return Part(part.line, len(files[0])) if target.blocks else part, files

    def _differences(self, expected: Beat, actual: Beat) -> Iterator[str]:
        if actual.data != expected.data:
            yield self._data_difference(expected.data, actual.data)
        if actual.last == EARLY_LAST:
            yield "tlast is high before the sample's last lane"
        elif actual.last not in (None, expected.last):
            yield f"tlast expected {expected.last}, actual {actual.last}"
        if actual.user not in (None, expected.user):
            yield f"tuser expected {self._flags(expected.user)}, actual {self._flags(actual.user)}"

    def _data_difference(self, expected: int, actual: int) -> str:
        bus = self._bus
        pairs = enumerate(zip(slots(expected, bus), slots(actual, bus), strict=True))
        wrong = [(index, pair) for index, pair in pairs if pair[0] != pair[1]]
        if not wrong:
            return f"tdata is {actual:#x}, which is more than {bus.width} bits"
        lanes = [index * bus.lanes // bus.words for index, _ in wrong]
        first = wrong[: lanes.count(lanes[0])]
        text = "; ".join(self._word_difference(index, *pair) for index, pair in first)
        more = len(set(lanes)) - 1
        return f"{text}, and {more} more lanes differ" if more else text

    def _word_difference(self, index: int, wanted: int, found: int) -> str:
        name, width = f"tdata {self._bus.name(index)}".strip(), self._bus.word.width
        text = f"{name} expected {self._shown(wanted)}, actual {self._shown(found)}"
        if (wanted ^ found) % (1 << width):
            return text
        return f"{text}, wrong only in the padding above bit {width - 1}"

    def _shown(self, bits: int) -> str:
        slot = self._bus.slot
        value = bits - (1 << slot) if self._bus.word.signed and bits >> slot - 1 else bits
        if slot == WIDEST_WORD and self._bus.word.min_code <= value <= self._bus.word.max_code:
            slot = padded_width(self._bus.word)
        return f"{value} (0x{bits % (1 << slot):0{-(-slot // 4)}x})"

    def _flags(self, user: int | None) -> str:
        stages = [self._vectors.design.datapath.all_flags[bit] for bit in self._flag_bits]
        names = [name for bit, name in enumerate(stages) if (user or 0) >> bit & 1]
        return f"{user:0{len(stages)}b} ({' and '.join(names) or 'no'} overflow)"
