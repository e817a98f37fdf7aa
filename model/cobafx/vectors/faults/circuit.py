"""The chain as wires between its steps, and the right value on each of them."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cobafx.arithmetic.integers import multiply, peak, times, weigh, with_headroom
from cobafx.arithmetic.quantize import INT64_SAFE_BITS
from cobafx.chain.fixed import FixedChain
from cobafx.design.design import Design
from cobafx.stages.datapath import CHAIN
from cobafx.stages.stage import Stage

BLOCK_WORDS = 1 << 20
COMPILED_PRODUCTS = 1 << 14  # past which the model is quicker at them than NumPy


class Wire(NamedTuple):
    """A stage turns its `exact` value into a `code`. The sum and the filter first multiply each
    `operand` by a constant, which gives a `term`."""

    stage: str
    point: str


INPUT = Wire("input", "code")
ROOT_EXACT, ROOT = Wire("root", "exact"), Wire("root", "code")
PRODUCT_EXACT, PRODUCT = Wire("product", "exact"), Wire("product", "code")
COARRAY_EXACT, COARRAY = Wire("coarray", "exact"), Wire("coarray", "code")
SUM_OPERAND, SUM_TERM = Wire("sum", "operand"), Wire("sum", "term")
SUM_EXACT, SUM = Wire("sum", "exact"), Wire("sum", "code")
TAP_OPERAND, TAP_TERM = Wire("output", "operand"), Wire("output", "term")
OUTPUT_EXACT, OUTPUT = Wire("output", "exact"), Wire("output", "code")
WIRES = (INPUT, *(Wire(stage.name, point) for stage in CHAIN for point in stage.wires()))


class Circuit:
    """A design's constants and connections. Pair p is lanes i[p] and j[p], at position n[p]."""

    def __init__(self, design: Design) -> None:
        self.design, self.path = design, design.datapath
        self.das, self.polynomial = design.das, not design.pairwise
        self.lanes, self.parts, self.coarray = design.lanes, design.parts, design.array.coarray
        alone = np.arange(self.lanes)
        pairs: tuple[np.ndarray, ...] = (alone,) * 3 if self.das else design.array.pairs()
        self.i, self.j, self.n = pairs
        self.counted = design.array.counted(self.i, self.j)
        self.halved = self.path.port.aperture.halved
        self.weights, self.taps = self.path.weight.array, self.path.tap.array

    @cached_property
    def model(self) -> FixedChain:
        return FixedChain(self.design)

    def constants(self, stage: str) -> np.ndarray:
        return self.weights if stage == "sum" else self.taps

    def mirrored(self, wire: Wire, words: np.ndarray) -> np.ndarray:
        """The words as far from the other end of the lanes, weights or taps."""
        return (self.lanes if wire == ROOT else len(self.constants(wire.stage))) - 1 - words

    def index(self, wire: Wire) -> str | None:
        """What tells the words of a wire apart; None where it has just one."""
        if wire.point in ("exact", "code"):
            return self.path[wire.stage].index
        return "tap" if wire.stage == "output" else "lane" if self.das else "position"

    def is_signed(self, wire: Wire) -> bool:
        """Only a stored word can be unsigned."""
        return wire.point != "code" or self.path[wire.stage].format.signed

    def pairs_of(self, wire: Wire, word: int) -> np.ndarray:
        """All pairs at the position of a word, which is a pair or a position."""
        return np.flatnonzero(self.n == (self.n[word] if wire.stage == "product" else word))

    def lanes_of(self, wire: Wire, word: int) -> np.ndarray:
        """The lanes that make up a word; none for the sum and what follows it."""
        if self.index(wire) in ("pair", "position"):
            pairs = [word] if wire.stage == "product" else self.pairs_of(wire, word)
            return np.union1d(self.i[pairs], self.j[pairs])
        return np.array([word] if self.index(wire) == "lane" else [], np.int64)

    @cached_property
    def positions(self) -> np.ndarray:
        """The position of every ordered pair of lanes."""
        table = np.zeros((self.lanes, self.lanes), np.int64)
        table[self.i, self.j] = table[self.j, self.i] = self.n
        return table

    @cached_property
    def matrix(self) -> np.ndarray:
        absent = self.halved * np.eye(self.lanes, dtype=bool)
        return np.where(absent, 0, self.weights[self.positions])

    def quantize(self, stage: str, exact: np.ndarray) -> np.ndarray:
        codes = self.path[stage].quantize(exact)[0]
        is_narrow = (
            self.path[stage].quantizer and self.path[stage].format.width < INT64_SAFE_BITS - 1
        )
        return codes if is_narrow and codes.dtype == np.int64 else with_headroom(codes)

    def roots(self, x: np.ndarray) -> np.ndarray:
        return with_headroom(self.path.roots(x)[0])

    def as_codes(self, x: np.ndarray) -> np.ndarray:
        """Samples (sample, lane, part) in the shape and type that the model takes."""
        shape = (len(x), self.lanes, *self.design.part_shape)
        return x.reshape(shape).astype(self.path.input.dtype)

    def as_words(self, codes: np.ndarray) -> np.ndarray:
        return with_headroom(codes.reshape(len(codes), self.lanes, self.parts))


class Signals:
    """The right values for some samples, each wire as (sample, word, part) and only on demand.

    `known` holds the input, or a later wire to start from. `ages` counts the samples before each
    one in its line; without it, every sample is a line of its own.
    """

    def __init__(
        self, circuit: Circuit, known: Mapping[Wire, np.ndarray], ages: np.ndarray | None = None
    ) -> None:
        self.circuit, self._tables = circuit, dict(known)
        self.samples = len(next(iter(known.values())))
        rows = np.arange(self.samples)
        self.ages = np.zeros_like(rows) if ages is None else np.minimum(ages, rows)

    @classmethod
    def of_samples(cls, circuit: Circuit, x: np.ndarray) -> "Signals":
        return cls(circuit, {INPUT: with_headroom(x)})

    @classmethod
    def of_lines(cls, circuit: Circuit, lines: list[np.ndarray]) -> "Signals":
        ages = np.concatenate([np.arange(len(line)) for line in lines])
        return cls(circuit, {INPUT: with_headroom(np.concatenate(lines))}, ages)

    def at(self, wire: Wire, rows: np.ndarray, words: np.ndarray) -> np.ndarray:
        """The `words` of the samples `rows`. The two broadcast, and the parts come last."""
        circuit = self.circuit
        if wire == PRODUCT_EXACT:
            u = self.table(ROOT)
            return multiply(_picked(u, rows, circuit.i[words]), _picked(u, rows, circuit.j[words]))
        if wire == PRODUCT:
            return circuit.quantize("product", self.at(PRODUCT_EXACT, rows, words))
        if wire == SUM_OPERAND:
            return _picked(self.table(INPUT if circuit.das else COARRAY), rows, words)
        if wire == TAP_OPERAND:
            inside = words <= self.ages[rows]
            return self.table(SUM)[(rows - words) * inside, 0] * inside[..., None]
        if wire.point == "term":
            operands = self.at(wire._replace(point="operand"), rows, words)
            return times(operands, circuit.constants(wire.stage)[words][..., None])
        return _picked(self.table(wire), rows, words)

    def across(self, wire: Wire, words: np.ndarray) -> np.ndarray:
        """The `words` of every sample."""
        return self.at(wire, np.arange(self.samples)[:, None], words[None])

    def folded(self, wire: Wire, words: np.ndarray, sign: int = 1) -> np.ndarray:
        """The `words` of every sample, each plus `sign` times its mirror image."""
        mirrors = self.circuit.mirrored(wire, words)
        return with_headroom(self.across(wire, words) + sign * self.across(wire, mirrors))

    def table(self, wire: Wire) -> np.ndarray:
        if wire not in self._tables:
            self._tables[wire] = np.ascontiguousarray(self._work_out(wire))
        return self._tables[wire]

    @cached_property
    def slopes(self) -> np.ndarray:
        """Wu, which is half of how fast u'Wu grows with each root."""
        return weigh(self.table(ROOT), self.circuit.matrix)

    @cached_property
    def remaining(self) -> np.ndarray:
        """How many samples of its line are left at each, itself included."""
        starts = np.flatnonzero(self.ages == 0)
        lengths = np.diff(starts, append=self.samples)
        return np.repeat(lengths, lengths) - self.ages

    def filtered(self, taps: np.ndarray) -> np.ndarray:
        """The sums through a filter of these taps, before rounding."""
        y, taps = self.table(SUM), taps[: self.ages.max() + 1]
        y = with_headroom(y, max(peak(y), 1) * abs(taps).sum(dtype=object))
        exact = np.zeros_like(y)
        for k in np.flatnonzero(taps):
            exact[k:] += int(taps[k]) * y[: len(y) - k] * (self.ages[k:] >= k)[:, None, None]
        return exact

    def _work_out(self, wire: Wire) -> np.ndarray:
        circuit, stage = self.circuit, self.circuit.path[wire.stage]
        if wire.point == "code":
            return circuit.quantize(wire.stage, self.table(wire._replace(point="exact")))
        if wire == OUTPUT_EXACT:
            return self.filtered(circuit.taps)
        if wire == SUM_EXACT and circuit.polynomial and not circuit.das:
            terms = multiply(self.slopes, self.table(ROOT))
            return weigh(terms, np.ones((circuit.lanes, 1), np.int64)) >> circuit.halved
        if wire == COARRAY_EXACT and not circuit.das:
            many = self.samples * len(circuit.n) > COMPILED_PRODUCTS
            if many and INPUT in self._tables and not stage.quantizer:
                trace = circuit.model.trace(circuit.as_codes(self.table(INPUT)), stages=["coarray"])
                return with_headroom(
                    trace.codes["coarray"].reshape(self.samples, -1, circuit.parts)
                )
            # All products at once could be too many.
            blocks = min(-(-self.samples * len(circuit.n) // BLOCK_WORDS), self.samples)
            roots = np.array_split(self.table(ROOT), blocks)
            return with_headroom(
                np.concatenate([stage.compute(stage.before.apply(u)[0]) for u in roots])
            )
        source = INPUT if wire == SUM_EXACT and circuit.das else Wire(stage.before.name, "code")
        return self.through(stage, self.table(source))

    def through(self, stage: Stage, codes: np.ndarray) -> np.ndarray:
        """The stage's exact values, were it given these `codes`."""
        return with_headroom(stage.compute_lines(codes, self.ages == 0))


def _picked(table: np.ndarray, rows: np.ndarray, words: np.ndarray) -> np.ndarray:
    """table[rows, words], but several times sooner."""
    return table.reshape(-1, table.shape[2]).take(rows * table.shape[1] + words, axis=0)
