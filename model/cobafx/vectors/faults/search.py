"""Test generation: a line for each fault that the stimulus so far does not show.

A fault is excited, its error is carried across a rounding edge of the sum, and neighbouring samples
carry it across one of the output. The line is then simulated against the family's other faults,
and all that it catches are dropped. All effort is counted in tries, so the result never depends on
the machine.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from cobafx.vectors.directed.congruence import wrapped
from cobafx.vectors.directed.plan import CornerLines
from cobafx.vectors.directed.samples import SampleSearch
from cobafx.vectors.draws import Draws, Line, mixed
from cobafx.vectors.faults import circuit as wires
from cobafx.vectors.faults.circuit import BLOCK_WORDS, Signals
from cobafx.vectors.faults.excite import Exciter
from cobafx.vectors.faults.grading import GradedBlock, in_blocks, observed, shown
from cobafx.vectors.faults.kinds import (
    Family,
    GuardBit,
    OtherMode,
    OtherOverflow,
    ShortRoot,
    TopBit,
)
from cobafx.vectors.faults.listing import FaultList
from cobafx.vectors.faults.neighbours import Neighbours
from cobafx.vectors.faults.sensitize import Sensitizer, before_the_sum

TRIALS, WIDE_TRIALS = 1 << 20, 1 << 13  # in one attempt; wide words need Python's integers
ATTEMPTS = 6
PATIENCE, MOST_FAILURES = 8, 96  # faults given up: of one sort, and in a whole family
TELLING_LINES = 24  # a family, that only tell its faults apart
MOST_TOLD_APART = 1 << 14  # faults in a family; past that, the lines of each pair alone must do
LIBRARY_SAMPLES, BEST_BASES, MATES = 1024, 6, 1024


def fault_lines(
    faults: FaultList, search: SampleSearch, draws: Draws, earlier: list[Line], corners: CornerLines
) -> list[Line]:
    """The lines to add to the `earlier` ones, each labelled with the fault that it was made for."""
    circuit = faults.circuit
    made: list[Line] = []
    blocks = list(in_blocks(circuit, (line.codes for line in earlier)))
    generator = _Generator(faults, search, draws, corners)
    for family in faults.families:
        record = _Record(family.take(faults.harmful(family)), faults.port)
        for block in [*blocks, *in_blocks(circuit, [line.codes for line in made])]:
            record.add(block)
        for fault, x in generator.lines(record):
            made.append(Line(f"shows {fault.describe(0)[0]}", circuit.as_codes(x)))
    return made


class _Record:
    """What the lines so far show of a family. Faults with one signature look alike at the port, so
    that a diagnosis could not tell which pair or tap is wrong."""

    def __init__(self, family: Family, port: wires.Wire) -> None:
        self.family, self._port, self._samples = family, port, 0
        self._located = (
            bool(family.circuit.index(family.wire))
            and len(family) <= MOST_TOLD_APART
            and not isinstance(family, OtherMode | GuardBit | ShortRoot)
        )
        self._signatures = np.zeros(len(family), np.uint64)
        self.hidden = np.ones(len(family), bool)
        self.alike = np.zeros(0, np.int64)  # caught, but not told from another

    def add(self, block: GradedBlock) -> bool:
        """Whether the block catches a fault, or tells two apart, for the first time."""
        members = np.union1d(np.flatnonzero(self.hidden), self.alike)
        if not members.size:
            return False
        before = self.hidden.sum(), np.unique(self._signatures[members]).size
        placed = block._replace(start=self._samples)
        self._samples += block.signals.samples
        for errors in shown(self.family.take(members), placed, self._port):
            marks = mixed(errors.rows.astype(np.uint64) + np.uint64(1))
            for sizes in errors.sizes.T:
                marks = mixed(marks + wrapped(sizes))
            np.add.at(self._signatures, members[errors.faults], marks)
            self.hidden[members[errors.faults]] = False
        _, classes, counts = np.unique(
            self._signatures[members], return_inverse=True, return_counts=True
        )
        self.alike = members[(counts[classes] > 1) & ~self.hidden[members] & self._located]
        return bool(self.hidden.sum() < before[0] or counts.size > before[1])


class _Generator:
    def __init__(
        self, faults: FaultList, search: SampleSearch, draws: Draws, corners: CornerLines
    ) -> None:
        self._circuit = circuit = faults.circuit
        self._ranges = faults.ranges
        self._port, self._draws, pool = faults.port, draws, faults.ranges.pool
        wide = pool.wide or circuit.path.sum.exact.bits > 62
        self._trials = self._most_trials = WIDE_TRIALS if wide else TRIALS
        count = min(LIBRARY_SAMPLES >> 3 * wide, 8 * BLOCK_WORDS // len(circuit.n) + 1)
        varied = corners.stock[draws.below(len(corners.stock), count)]
        library = [circuit.as_words(x) for x in (corners.samples, varied)]
        library.append(faults.ranges.extremes.table(wires.INPUT))
        self._exciter = Exciter(circuit, pool, draws, np.concatenate(library))
        self._sensitizer = Sensitizer(circuit, search, pool, draws)
        self._neighbours = Neighbours(circuit, draws, corners.stock)

    def lines(self, record: _Record) -> Iterator[tuple[Family, np.ndarray]]:
        """Each line that adds to the record, with the fault that it was made for."""
        family = record.family
        sorts = self._ranges.sorts(family.wire, family.words)
        failures: Counter[tuple[int, int]] = Counter()  # by sort of word and value
        for k in self._draws.order(len(family)):
            failed, alike = failures.total(), (sorts[k], family.values[k])
            if not record.hidden[k] or failures[alike] >= PATIENCE or failed >= MOST_FAILURES:
                continue
            fault, mates = family.take([k]), record.hidden & (family.values == family.values[k])
            mates = family.take(np.flatnonzero(mates)[:MATES])
            self._trials = self._most_trials >> min(failed, 4)
            line = self._line(fault, mates, max(ATTEMPTS >> failed, 2))
            if line is not None and self._adds(record, line):
                yield fault, line
            failures[alike] += int(record.hidden[k])
        idle = 0
        for _ in range(TELLING_LINES):
            if not record.alike.size or idle > 2:
                return
            fault = family.take(record.alike[self._draws.below(record.alike.size, 1)])
            line = self._line(fault, None, 1)
            if line is not None and self._adds(record, line):
                yield fault, line
            else:
                idle += 1

    def _adds(self, record: _Record, line: np.ndarray) -> bool:
        return record.add(GradedBlock(Signals.of_lines(self._circuit, [line]), 0, 0))

    def _line(self, fault: Family, mates: Family | None, attempts: int) -> np.ndarray | None:
        """A line that shows the fault, and with it as many of its `mates` as come easily."""
        one_tap = self._sensitizer.wire == wires.OUTPUT
        for attempt in range(attempts):
            if fault.wire.stage == "output" and not one_tap:
                line = self._neighbours.in_the_filter(fault, silent=attempt % 2 == 1)
            elif (sample := self._sample(fault, mates, attempt)) is None:
                continue
            elif one_tap or self._port == wires.ROOT:
                line = sample[None]
            else:
                line = self._neighbours.around(fault, sample)
            if line is not None:
                return line
        return None

    def _sample(self, fault: Family, mates: Family | None, attempt: int) -> np.ndarray | None:
        """One in which the fault changes the sum code, or the port if that comes first."""
        circuit, draws, upstream = self._circuit, self._draws, before_the_sum(fault)
        excited = wires.SUM_EXACT if upstream else self._sensitizer.wire
        excited = wires.ROOT if self._port == wires.ROOT else excited
        seeds = self._exciter.samples(fault, excited, self._trials, sparse=attempt % 2 == 1)
        if not len(seeds) and not upstream:
            library = self._exciter.library
            rows = observed(fault, library, wires.SUM).rows
            seeds = library.table(wires.INPUT)[rows if rows.size else slice(None)]
        if not len(seeds):
            return None
        seed = seeds[draws.below(len(seeds), 1)[0]]
        word, rounded = int(fault.words[0]), circuit.path.coarray.quantizer
        own = np.unique(np.concatenate([circuit.lanes_of(fault.wire, w) for w in fault.sources(0)]))
        if fault.wire.stage == "product" and rounded:  # its error must outlast that rounding too
            own = circuit.lanes_of(wires.COARRAY, circuit.n[word])
        held = own[(seed[own] != 0).any(axis=1)]
        bases = self._exciter.variants(seed, held, alike=mates is not None)
        if isinstance(fault, TopBit | OtherOverflow) and circuit.index(fault.wire) == "position":
            bases = np.concatenate([bases, self._exciter.calmed(bases, fault.sources(0))])
        if upstream:
            bases = self._best(fault, None if attempt else mates, bases, excited)
        else:  # many modes differ for one sign alone. The first base is the seed
            signs = Signals.of_samples(circuit, bases).table(wires.SUM_EXACT) < 0
            bases = bases[(signs == signs[0])[:, 0, fault.parts[0]]]
        if self._port == wires.ROOT or not len(bases):
            return bases[0] if len(bases) else None
        samples = self._sensitizer.showing(fault, bases)
        if not len(samples):
            free = np.setdiff1d(np.arange(circuit.lanes), held)
            samples = self._sensitizer.moved(
                fault, bases, free if free.size else held, self._trials
            )
        if len(samples) > 1:
            samples = self._best(fault, mates, samples, self._sensitizer.wire)
        return samples[0] if len(samples) else None

    def _best(
        self, fault: Family, mates: Family | None, samples: np.ndarray, wire: wires.Wire
    ) -> np.ndarray:
        """The samples in which the fault makes `wire` wrong: the few in which most of its `mates`
        do too, or else all, in any order."""
        signals = Signals.of_samples(self._circuit, samples)
        rows = observed(fault, signals, wire).rows
        rows = rows[self._draws.order(rows.size)] if rows.size else rows
        if mates is None or len(mates) < 2:
            return samples[rows]
        scores = np.bincount(observed(mates, signals, wire).rows, minlength=len(samples))
        return samples[rows[np.argsort(-scores[rows], kind="stable")[:BEST_BASES]]]
