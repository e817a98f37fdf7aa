"""The fault list: every small mistake that a core of one design could make, at model level."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from cobafx.arithmetic.quantize import round_real
from cobafx.stages.bounds import Bound
from cobafx.stages.dc_null import null_codes
from cobafx.stages.stage import Bypass
from cobafx.vectors.draws import Draws
from cobafx.vectors.faults import circuit as wires
from cobafx.vectors.faults.circuit import Circuit, Signals, Wire
from cobafx.vectors.faults.halves import EarlyHalving, HalfLowBit, HalfTopBit, live_lanes
from cobafx.vectors.faults.kinds import (
    ROUNDINGS,
    Family,
    GuardBit,
    LowBit,
    NoCarry,
    OffByOne,
    OtherOverflow,
    OtherRounding,
    PreAdder,
    RoundedConstants,
    ShortRoot,
    TopBit,
    Unsigned,
)
from cobafx.vectors.faults.proofs import Proofs
from cobafx.vectors.faults.ranges import Ranges
from cobafx.vectors.target import Target

# Past these counts of pairs, one pair at each co-array position stands for the rest.
MOST_PAIRS, MOST_ROUNDED_PAIRS = 256 * 257 // 2, 1024
MOST_ROOT_GUARD_BITS = 12
HALVING_SAMPLES = 256  # of noise, of which a quarter or more have an odd form where any can
_NEGATED = (wires.ROOT, wires.PRODUCT, wires.SUM_TERM, wires.TAP_TERM)  # in sign and magnitude

Row = tuple[int, int, int]  # a fault's word, part and value


@lru_cache(maxsize=4)
def fault_list(target: Target) -> "FaultList":
    return FaultList(target)


class FaultList:
    """`port` is the wire on which a fault must show."""

    def __init__(self, target: Target) -> None:
        self.target, self.circuit = target, Circuit(target.design)
        self.ranges = Ranges(self.circuit)
        self.port = wires.OUTPUT if target.stage == "sum" else Wire(target.span.result, "code")
        self.families = tuple(family for family in self._families() if len(family))

    @cached_property
    def harmless(self) -> dict[Family, list[str | None]]:
        """For each fault, why no input can show it, or None."""
        proofs = Proofs(self.ranges, self.port)
        return {family: proofs.reasons(family) for family in self.families}

    @property
    def lanes(self) -> np.ndarray:
        """Those that can reach the port."""
        return self._words(wires.INPUT, MOST_PAIRS)

    def harmful(self, family: Family) -> np.ndarray:
        """The members that are not proved harmless."""
        return np.flatnonzero([why is None for why in self.harmless[family]])

    def _families(self) -> Iterator[Family]:
        target, stages = self.target, self.target.stages
        yield from self._on_word(Wire(target.span.source, "code"))
        blocks = {target.whole.datapath[name].block for name in stages}
        built = (s for s in target.whole.datapath.steps if not isinstance(s, Bypass))
        for stage in (step.name for step in built if step.block in blocks):
            filters = stage == "output" and target.whole.filter.kind != "none"
            if filters:
                yield from self._on_word(wires.TAP_OPERAND)
            if filters or stage == "sum":
                yield from self._on_constants(stage)
                yield self._pre_adders(Wire(stage, "operand"))
                yield from self._on_word(Wire(stage, "term"))
            if stage == "sum" and self.circuit.path.port.aperture.mirrored:
                yield from self._on_halves()
            if stage in target.rounding_stages:
                yield from self._on_rounding(Wire(stage, "exact"))
            yield from self._on_word(Wire(stage, "code"))

    def _on_word(self, wire: Wire) -> Iterator[Family]:
        words = self._words(wire, MOST_PAIRS)
        bounds = self._bounds(wire, words)
        lowest = [(*place, b.grain) for place, b in bounds.items() if b.low or b.high]
        yield self._family(LowBit, wire, lowest)
        yield self._too_narrow(wire, words)
        if wire in _NEGATED and wire.stage != self.target.span.source:
            negative = [(*place, b.grain) for place, b in bounds.items() if b.low < 0]
            yield self._family(NoCarry, wire, negative)
        multiplied = (wires.INPUT if self.circuit.das else wires.ROOT, wires.SUM)
        if wire in multiplied and wire.stage != self.target.span.result:
            width = self.target.whole.formats[wire.stage].width
            signed = [(*place, width) for place, bound in bounds.items() if bound.low < 0]
            yield self._family(Unsigned, wire, signed)

    def _on_rounding(self, wire: Wire) -> Iterator[Family]:
        stage = self.circuit.path[wire.stage]
        bounds = self._bounds(wire, self._words(wire, MOST_ROUNDED_PAIRS))
        for kind in (OtherRounding, OtherOverflow):
            own = kind.modes.index(getattr(stage.quantizer, kind.kind))
            others = [mode for mode in range(len(kind.modes)) if mode != own]
            yield self._family(kind, wire, [(*at, mode) for mode in others for at in bounds])
        dropped = [
            (*place, bit)
            for bit in range(min(stage.shift, stage.exact.bits))
            for place, bound in bounds.items()
            if bit >= bound.grain
        ]
        yield self._family(GuardBit, wire, dropped)
        if wire == wires.ROOT_EXACT and self.circuit.parts == 1:
            yield self._short_roots()
        yield self._too_narrow(wire, self._words(wire, MOST_PAIRS))

    def _on_constants(self, stage: str) -> Iterator[Family]:
        design, constants = self.circuit.design, self.circuit.path[stage].constants
        assert constants
        steps = [(word, 0, step) for step in (-1, 1) for word in range(len(constants.codes))]
        yield self._family(OffByOne, Wire(stage, "term"), steps)
        values = design.weights if stage == "sum" else design.filter.taps
        rounded = [
            tuple(round_real(value, constants.format.fraction, mode) for value in values)
            for mode in ROUNDINGS
        ]
        if stage == "output" and design.filter.dc_null:
            rounded = [null_codes(design.filter.taps, r, constants.quantizer) for r in rounded]
        moves = (np.array(rounded, object) - np.array(constants.codes, object)).T.astype(np.int64)
        modes = np.flatnonzero([mode is not constants.quantizer.rounding for mode in ROUNDINGS])
        yield RoundedConstants(
            self.circuit, Wire(stage, "exact"), 0 * modes, 0 * modes, modes, moves
        )

    def _too_narrow(self, wire: Wire, words: np.ndarray) -> Family:
        """Each word one bit short of its largest known value. Where the proved bound would need
        more than either part is known to, also at that known width, which may be too little."""
        signed = self.circuit.is_signed(wire)
        found = self.ranges.found(wire, words).tolist()
        known = {w: [int(v).bit_length() for v in row] for w, row in zip(words, found, strict=True)}
        rows = []
        for (word, part), bound in self._bounds(wire, words).items():
            if bits := known[word][part]:
                rows.append((word, part, bits + signed - 1))
            if max(~bound.low, bound.high).bit_length() > max(known[word]):
                rows.append((word, part, max(known[word]) + signed))
        return self._family(TopBit, wire, rows)

    def _short_roots(self) -> Family:
        """With the most guard bits that still change some root, which stands for any fewer."""
        values = range(2, 2 * MOST_ROOT_GUARD_BITS + 2)
        signals = Signals.of_samples(self.circuit, self.ranges.pool.inputs[:, None])

        def changes(value: int) -> bool:
            fault = self._family(ShortRoot, wires.ROOT_EXACT, [(0, 0, value)])
            return bool(len(fault.errors(signals).rows))

        deepest = (next(filter(changes, values[cut::2][::-1]), None) for cut in range(2))
        rows = [(lane, 0, value) for value in filter(None, deepest) for lane in self.lanes]
        return self._family(ShortRoot, wires.ROOT_EXACT, rows)

    def _pre_adders(self, wire: Wire) -> Family:
        """Where constants are symmetric, each one bit short of its largest known value."""
        constants = self.circuit.constants(wire.stage)
        words = np.flatnonzero(
            ((constants == constants[::-1]) & (constants != 0))[: len(constants) // 2]
        )
        return self._family(PreAdder, wire, self._short_sums(wire, words, 1))

    def _short_sums(self, wire: Wire, words: np.ndarray, sign: int) -> list[Row]:
        found = self.ranges.found(wire, words, mirror=sign) if words.size else np.zeros((0, 1))
        return [
            (int(words[k]), part, int(v).bit_length())
            for (k, part), v in np.ndenumerate(found)
            if v
        ]

    def _on_halves(self) -> Iterator[Family]:
        circuit, wire = self.circuit, wires.ROOT
        for sign in (1, -1):
            lanes = live_lanes(circuit, sign)
            bounds = self._bounds(wire, lanes).items()
            lowest = [(*place, b.grain) for place, b in bounds if b.low or b.high]
            yield HalfLowBit(circuit, wire, *_columns(lowest), sign)
            yield HalfTopBit(circuit, wire, *_columns(self._short_sums(wire, lanes, sign)), sign)
        # With even weights on its diagonal the odd form is even, and halving it loses nothing.
        halves = EarlyHalving(
            circuit, wires.SUM_EXACT, *_columns([(0, part, 0) for part in range(circuit.parts)])
        )
        inputs, draws = self.ranges.pool.inputs, Draws(circuit.design, "halves")
        noise = inputs[draws.below(len(inputs), HALVING_SAMPLES, circuit.lanes)]
        yield halves.take(np.unique(halves.errors(Signals.of_samples(circuit, noise)).faults))

    def _words(self, wire: Wire, most_pairs: int) -> np.ndarray:
        """Those that hardware computes, which leaves out all that only meets a zero constant."""
        circuit, index = self.circuit, self.circuit.index(wire)
        if index is None:
            return np.zeros(1, np.int64)
        if index in ("tap", "position"):
            return np.flatnonzero(circuit.taps if index == "tap" else circuit.weights)
        pairs = np.flatnonzero(circuit.weights[circuit.n])
        if index == "lane":
            every = self.port == wires.ROOT
            return (
                np.arange(circuit.lanes)
                if every
                else np.union1d(circuit.i[pairs], circuit.j[pairs])
            )
        if len(pairs) > most_pairs:
            pairs = np.sort(pairs[np.unique(circuit.n[pairs], return_index=True)[1]])
        return pairs

    def _bounds(self, wire: Wire, words: np.ndarray) -> dict[tuple[int, int], Bound]:
        """By word and part."""
        sorts, parts = self.ranges.sorts(wire, words).tolist(), range(self.circuit.parts)
        proved = {
            (s, part): self.ranges.proved(wire, s, part) for s in set(sorts) for part in parts
        }
        places = zip(words.tolist(), sorts, strict=True)
        return {(word, part): proved[sort, part] for word, sort in places for part in parts}

    def _family(self, kind: type[Family], wire: Wire, rows: Sequence[Row]) -> Family:
        return kind(self.circuit, wire, *_columns(rows))


def _columns(rows: Sequence[Row]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    words, parts, values = np.array(rows, np.int64).reshape(-1, 3).T
    return words, parts, values
