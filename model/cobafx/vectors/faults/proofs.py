"""Proofs that a fault is harmless: no legal input makes the port differ."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from cobafx.arithmetic.formats import common_trailing_zeros
from cobafx.arithmetic.modes import Overflow, Rounding
from cobafx.arithmetic.quantize import round_shift
from cobafx.design.alone import on_lanes
from cobafx.vectors.directed.corners import Corner
from cobafx.vectors.directed.reach import ENUMERATED_BITS
from cobafx.vectors.faults import circuit as wires
from cobafx.vectors.faults.circuit import Circuit, Signals, Wire
from cobafx.vectors.faults.deciding import bit_decides, deciding_corners
from cobafx.vectors.faults.errors import propagate
from cobafx.vectors.faults.kinds import (
    Family,
    GuardBit,
    LowBit,
    OtherMode,
    RoundedConstants,
    TopBit,
    Unsigned,
)
from cobafx.vectors.faults.ranges import Ranges
from cobafx.vectors.sweeps import every_code

ENUMERATED_SAMPLES = 1 << 12
_SIGNED_MODES = (Rounding.TOWARD_ZERO, Rounding.TIES_AWAY, Rounding.TIES_TO_ZERO)


class Proofs:
    def __init__(self, ranges: Ranges, port: Wire) -> None:
        self._ranges, self._circuit, self._port = ranges, ranges.circuit, port
        self._quantizers = ranges.circuit.path.quantizers

    def reasons(self, family: Family) -> list[str | None]:
        """For each fault, why it is harmless, or None where nothing proves that."""
        reasons: list[str | None] = [None] * len(family)
        if isinstance(family, RoundedConstants):
            moves = family.moves[:, family.values].T
            reasons = [None if move.any() else "that mode gives the same codes" for move in moves]
        elif isinstance(family, OtherMode | GuardBit):
            reasons = self._never_excited(family)
        elif isinstance(family, LowBit):
            reasons = [self._rounded_away(family, k) for k in range(len(family))]
        elif isinstance(family, TopBit | Unsigned):
            reasons = [self._wrapped_away(family, k) for k in range(len(family))]
        for trial in (self._on_every_sample, self._on_every_input):
            left = np.flatnonzero([reason is None for reason in reasons])
            for k, reason in trial(family.take(left)):
                reasons[left[k]] = reason
        return reasons

    def _never_excited(self, family: Family) -> list[str | None]:
        """The faults change a code only on certain corners, and those may be out of reach."""
        name, members = family.wire.stage, defaultdict(list)
        sorts = self._ranges.sorts(family.wire, family.words).tolist()
        for k, key in enumerate(zip(sorts, family.parts.tolist(), strict=True)):
            members[key].append(k)
        reasons: list[str | None] = [None] * len(family)
        for (sort, part), own in members.items():
            grain = self._ranges.proved(family.wire, sort, part).grain
            values = family.values[own].tolist()
            corners = {v: deciding_corners(family, v, grain, part) for v in set(values)}
            every = list({corner for some in corners.values() for corner in some})
            why = self._ranges.reach[part].reasons(name, every, sort)
            for k, value in zip(own, values, strict=True):
                reasons[k] = _all_ruled_out(corners[value], why)
                left = [corner for corner in corners[value] if not why[corner]]
                if left and all(corner.bits for corner in left):
                    reasons[k] = self._between_edges(family, k, left)
        return reasons

    def _between_edges(self, family: Family, k: int, corners: list[Corner]) -> str | None:
        """On the corners, the fault swaps two neighbouring codes, the lower of a known parity.
        Where the next accumulator keeps that parity, its edges may all lie at the other."""
        own, code = (
            self._circuit.path[family.wire.stage],
            family.wire._replace(point="code"),
        )
        alone = self._alone_in(replace(family, wire=code), k, 0)
        if alone is None or (
            own.can_overflow and self._quantizers[own.name].overflow is Overflow.WRAP
        ):
            return None
        name, bit, signed = alone
        stage = self._circuit.path[name]
        if stage.shift < bit + 2:
            return None
        shift, mode = stage.shift, self._quantizers[name].rounding
        near = [(halves << shift - 1) + step for halves in range(-4, 5) for step in (-1, 0)]
        edges = [v for v in near if round_shift(v, shift, mode) != round_shift(v + 1, shift, mode)]
        crossed = {(signed and v < 0, v >> bit & 1) for v in edges}
        if any((signed and c.high < 0, c.residue >> c.bits - 1) in crossed for c in corners):
            return None
        return f"wherever it gives the next code, the {name} rounds both alike"

    def _alone_in(self, family: Family, k: int, bit: int) -> tuple[str, int, bool] | None:
        """The accumulator one of whose bits is this `bit` of the word, as no other term reaches as
        low; that bit; and whether the word is its only term, and so gives it its sign."""
        name, gain = self._consumer(family, k) or ("", 0)
        if gain <= 0 or gain & gain - 1 or (family.wire == wires.PRODUCT and name == "sum"):
            return None
        bounds, bit = (
            self._ranges.reach[family.parts[k]].bounds,
            bit + common_trailing_zeros([gain]),
        )
        circuit, word = self._circuit, int(family.words[k])
        if name == "coarray":
            pairs = circuit.pairs_of(family.wire, word)
            pairs = pairs[pairs != word]
            sorts, counts = (
                circuit.path.product.sorts()[pairs].tolist(),
                circuit.counted[pairs].tolist(),
            )
            others = [
                bounds.codes("product", s).times(n) for s, n in zip(sorts, counts, strict=True)
            ]
        else:
            others = [] if family.wire == wires.SUM else bounds.terms(name)
            others = [term for n, term in enumerate(others) if n != word]
        grains = [term.grain for term in others if term.low or term.high]
        return (name, bit, not grains) if all(grain > bit for grain in grains) else None

    def _consumer(self, family: Family, k: int) -> tuple[str, int] | None:
        """The stage that adds up the word unrounded, and what it is multiplied by."""
        circuit, wire, word = self._circuit, family.wire, int(family.words[k])
        if self._port == wires.ROOT:
            return None
        if wire in (wires.SUM_TERM, wires.SUM_EXACT, wires.TAP_TERM, wires.OUTPUT_EXACT):
            return wire.stage, 1
        if wire in (wires.COARRAY, wires.SUM_OPERAND) or (wire == wires.INPUT and circuit.das):
            return "sum", int(circuit.weights[word])
        if wire == wires.PRODUCT and circuit.path.coarray.quantizer:
            return "coarray", int(circuit.counted[word])
        if wire == wires.PRODUCT:
            return "sum", int(circuit.weights[circuit.n[word]]) * int(circuit.counted[word])
        if wire == wires.TAP_OPERAND:
            return "output", int(circuit.taps[word])
        if wire == wires.SUM and np.count_nonzero(circuit.taps) == 1:
            return "output", int(circuit.taps.sum())
        return None

    def _rounded_away(self, family: Family, k: int) -> str | None:
        if (alone := self._alone_in(family, k, int(family.values[k]))) is None:
            return None
        name, bit, _ = alone
        stage = self._circuit.path[name]
        if bit < stage.shift and not bit_decides(stage, bit, bit, 0):
            return (
                f"no other term reaches that bit, and {self._quantizers[name].rounding} ignores it"
            )
        return None

    def _wrapped_away(self, family: Family, k: int) -> str | None:
        name, gain = self._consumer(family, k) or ("", 0)
        if family.wire.point == "exact":
            name, gain = family.wire.stage, 1
        if not gain:
            return None
        stage = self._circuit.path[name]
        if self._quantizers[name].overflow is not Overflow.WRAP:
            return None
        sign_matters = stage.shift > 0 and self._quantizers[name].rounding in _SIGNED_MODES
        above = family.values[k] + common_trailing_zeros([gain]) >= stage.shift + stage.format.width
        return f"the {name} wraps below that bit" if above and not sign_matters else None

    def _on_every_sample(self, family: Family) -> Iterator[tuple[int, str]]:
        """In a tiny design. What happens in a filter takes more than one sample."""
        until = wires.OUTPUT if len(self._circuit.taps) == 1 else wires.SUM
        until = min(until, self._port, key=wires.WIRES.index)
        inside = wires.WIRES.index(family.wire) <= wires.WIRES.index(until)
        if len(family) and inside and (signals := self._every_sample):
            moved = propagate(signals, family.errors(signals), until).faults
            for k in np.setdiff1d(np.arange(len(family)), moved):
                yield k, f"no sample changes the {until.stage}; all were tried"

    def _on_every_input(self, family: Family) -> Iterator[tuple[int, str]]:
        """For a word that depends on one lane: a root, or a square with a position to itself."""
        circuit, wire = self._circuit, family.wire
        if circuit.das or circuit.parts * circuit.path.input.width > ENUMERATED_BITS:
            return
        if family.lands_on.stage in ("input", "root") and not isinstance(
            family, OtherMode | GuardBit
        ):
            lone, until = np.arange(len(family)), wires.ROOT
        elif wire.stage == "product" and circuit.path.coarray.quantizer and not circuit.halved:
            counts = np.bincount(circuit.n, circuit.counted)[circuit.n[family.words]]
            lone, until = np.flatnonzero(counts == 1), wires.COARRAY
        else:
            return
        tried: dict[tuple[int, int], bool] = {}
        for k in lone.tolist():
            if (key := (family.parts[k], family.values[k])) not in tried:
                signals = self._every_input
                fault = replace(family.take([k]), circuit=signals.circuit, words=np.zeros(1, int))
                tried[key] = not len(propagate(signals, fault.errors(signals), until).rows)
            if tried[key]:
                yield k, f"no input code of that lane changes the {until.stage}; all were tried"

    @cached_property
    def _every_input(self) -> Signals:
        one_lane = Circuit(on_lanes(self._circuit.design, np.array([0])))
        return Signals.of_samples(one_lane, one_lane.as_words(every_code(one_lane.design)))

    @cached_property
    def _every_sample(self) -> Signals | None:
        circuit = self._circuit
        if 1 << circuit.lanes * circuit.parts * circuit.path.input.width > ENUMERATED_SAMPLES:
            return None
        codes = every_code(circuit.design).reshape(-1, circuit.parts)
        picks = np.array(list(product(range(len(codes)), repeat=circuit.lanes)))
        return Signals.of_samples(circuit, codes[picks])


def _all_ruled_out(corners: list[Corner], reasons: dict[Corner, str | None]) -> str | None:
    if not corners:
        return "it gives the same code for every value that the dropped bits can take"
    if all(reasons[corner] for corner in corners):
        return f"it matters only at {corners[0].name}, and {reasons[corners[0]]}"
    return None
