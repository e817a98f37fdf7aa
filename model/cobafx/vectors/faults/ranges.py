"""How far each word of each wire can go: as proved, and as far as an input is known to take it."""

from functools import cached_property

import numpy as np

from cobafx.stages.bounds import Bound
from cobafx.vectors.directed.plan import worst_cases
from cobafx.vectors.directed.reach import Reachability
from cobafx.vectors.faults.circuit import BLOCK_WORDS, SUM, WIRES, Circuit, Signals, Wire
from cobafx.vectors.faults.pool import Pool

MOST_SPLITS = 256


class Ranges:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.pool = circuit, Pool(circuit)
        self.reach = [Reachability(circuit.design, part) for part in range(circuit.parts)]

    def sorts(self, wire: Wire, words: np.ndarray) -> np.ndarray:
        """Words of one sort have the same bounds, which `proved` takes that sort for."""
        if wire.point in ("exact", "code"):
            return self.circuit.path[wire.stage].sorts()[words]
        return words if wire.point == "term" else 0 * words

    def proved(self, wire: Wire, sort: int, part: int) -> Bound:
        bounds = self.reach[part].bounds
        if wire.point == "term":
            return bounds.terms(wire.stage)[sort]
        return {"operand": bounds.operand, "exact": bounds.exact, "code": bounds.codes}[wire.point](
            wire.stage, sort
        )

    def found(self, wire: Wire, words: np.ndarray, *, mirror: int = 0) -> np.ndarray:
        """The largest value that each (word, part) is known to take, with -v - 1 for v < 0.

        `mirror` times the word's mirror image is added to it first.
        """
        signals = self._worst_lines if WIRES.index(wire) > WIRES.index(SUM) else self.extremes
        blocks = np.array_split(words, -(-len(words) * signals.samples // BLOCK_WORDS))
        values = (
            signals.folded(wire, block, mirror) if mirror else signals.across(wire, block)
            for block in blocks
        )
        return np.concatenate([np.maximum(v.max(axis=0), ~v.min(axis=0)) for v in values])

    @cached_property
    def extremes(self) -> Signals:
        """Samples that take each word before the filter as far as it is known to go."""
        circuit, lanes = self.circuit, np.arange(self.circuit.lanes)
        word, ends = circuit.path.input, self.pool.ends
        loudest = np.array([[word.min_code], [word.max_code]], object).repeat(circuit.parts, 1)
        samples = [np.repeat(np.vstack([ends, loudest])[:, None], circuit.lanes, axis=1)]
        if circuit.parts > 1 and not circuit.das:  # I of a product is largest for conjugates
            splits = lanes[1 :: -(-circuit.lanes // MOST_SPLITS), None, None]
            for a, b in ((6, 7), (6, 3), (2, 3)):
                samples.append(np.where(lanes[:, None] < splits, ends[a], ends[b]))
        if circuit.path.port.aperture.mirrored:  # the odd roots are largest for opposite halves
            lower = lanes[:, None] < circuit.lanes // 2
            opposite = np.roll(ends, len(ends) // 2, axis=0)
            samples.append(np.where(lower, ends[:, None], opposite[:, None]))
        samples += [line for line in self._worst if len(line) == 1]
        return Signals.of_samples(circuit, np.concatenate(list(map(circuit.as_words, samples))))

    @cached_property
    def _worst(self) -> list[np.ndarray]:
        return [self.circuit.as_words(line.codes) for line in worst_cases(self.circuit.design)]

    @cached_property
    def _worst_lines(self) -> Signals:
        """With each extreme sum held until it has met every tap."""
        taps = len(self.circuit.taps)
        held = [np.repeat(line, taps, axis=0) if len(line) == 1 else line for line in self._worst]
        return Signals.of_lines(self.circuit, held)
