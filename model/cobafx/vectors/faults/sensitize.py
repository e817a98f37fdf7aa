"""The second step of a test: putting the sum so near a rounding edge that the error crosses it.

The lanes that excite the fault are held, and others are changed: one at a time at random where
luck will do, and a dozen at once through a congruence where it will not. With a single tap no
neighbour can help later, so the edge must then be one of the output's too.
"""

from functools import cached_property

import numpy as np

from cobafx.arithmetic.formats import common_trailing_zeros
from cobafx.arithmetic.integers import multiply, peak, with_headroom
from cobafx.vectors.directed import congruence
from cobafx.vectors.directed.congruence import Polynomial, Solver, wrapped
from cobafx.vectors.directed.samples import SampleSearch, product_signs
from cobafx.vectors.draws import Draws
from cobafx.vectors.faults import circuit as wires
from cobafx.vectors.faults.circuit import WIRES, Circuit, Signals
from cobafx.vectors.faults.errors import Errors, propagate
from cobafx.vectors.faults.grading import observed
from cobafx.vectors.faults.halves import EarlyHalving
from cobafx.vectors.faults.kinds import Family, RoundedConstants
from cobafx.vectors.faults.pool import Pool

BATCH, VERIFIED = 1 << 15, 32
PATIENCE = 32  # times the tries that luck should take
EASY_LUCK = 1 << 17  # tries, past which a congruence is the quicker way
CONGRUENCE_TRIALS = 1 << 17  # that one congruence costs as much as


def before_the_sum(fault: Family) -> bool:
    """Whether the fault's error is made before the sum's accumulator, and only added to it."""
    return WIRES.index(fault.wire) < WIRES.index(wires.SUM_EXACT) or (
        isinstance(fault, RoundedConstants | EarlyHalving) and fault.wire == wires.SUM_EXACT
    )


class Sensitizer:
    """`wire` is where an error must show: the sum, or with one tap the output."""

    def __init__(self, circuit: Circuit, search: SampleSearch, pool: Pool, draws: Draws) -> None:
        self._circuit, self._search, self._pool, self._draws = circuit, search, pool, draws
        self._tap = int(circuit.taps[0]) if len(circuit.taps) == 1 else None
        self.wire = wires.OUTPUT if self._tap else wires.SUM
        self._bits = circuit.path.sum.shift  # after which the edges repeat
        if self._tap:
            self._bits += max(circuit.path.output.shift - common_trailing_zeros([self._tap]), 0)

    def showing(self, fault: Family, samples: np.ndarray) -> np.ndarray:
        """Those of `samples` in which the one `fault` shows."""
        if not len(samples):
            return samples
        return samples[observed(fault, Signals.of_samples(self._circuit, samples), self.wire).rows]

    def moved(self, fault: Family, bases: np.ndarray, free: np.ndarray, trials: int) -> np.ndarray:
        """Samples like `bases` but for lanes of `free`, in which the fault shows."""
        signals = Signals.of_samples(self._circuit, bases)
        errors = np.zeros((len(bases), self._circuit.parts), object)
        if upstream := before_the_sum(fault):
            found = observed(fault, signals, wires.SUM_EXACT)
            errors[found.rows] = found.sizes
        grain = common_trailing_zeros(self._circuit.design.weight_codes) if self._bits > 0 else 0
        luck = max((1 << max(self._bits, 0)) // max(peak(errors), 1 << grain), 1)
        sizes = with_headroom(errors) if upstream else None
        solvable = self._circuit.polynomial and free.size > 1
        samples = bases[:0]
        if solvable and luck > EASY_LUCK:
            samples = self._solved(fault, signals, sizes, free, trials)
        if not len(samples):
            samples = self._scanned(fault, signals, sizes, free, trials, luck)
        return samples

    def _shows(self, fault: Family, sums: np.ndarray, sizes: np.ndarray | None) -> np.ndarray:
        """The rows of exact `sums` at which the fault shows, given its errors in them."""
        signals = Signals(self._circuit, {wires.SUM_EXACT: with_headroom(sums)[:, None]})
        if sizes is None:
            return observed(fault, signals, self.wire).rows
        rows = np.arange(len(sums))
        errors = Errors(wires.SUM_EXACT, rows, 0 * rows, 0 * rows, sizes)
        return propagate(signals, errors, self.wire).rows

    def _scanned(
        self,
        fault: Family,
        bases: Signals,
        sizes: np.ndarray | None,
        free: np.ndarray,
        trials: int,
        luck: int,
    ) -> np.ndarray:
        circuit, pool, draws, x = self._circuit, self._pool, self._draws, bases.table(wires.INPUT)
        if not circuit.polynomial:
            trials //= max(int((x != 0).any(axis=(0, 2)).sum()) // 2, 1)
        trials = min(trials, 2 * len(x) * free.size * len(pool.inputs), PATIENCE * max(luck, 64))
        count = min(max(4 * luck, 1024), BATCH, trials)
        wire = wires.INPUT if circuit.das else wires.ROOT
        for _ in range(trials // count if luck <= 4 * trials else 0):
            rows, lanes = draws.below(len(x), count), free[draws.below(free.size, count)]
            picks, tries = draws.below(len(pool.inputs), count), np.arange(count)
            steps = pool.roots[picks] - bases.table(wire)[rows, lanes]
            moves = propagate(bases, Errors(wire, rows, tries, lanes, steps), wires.SUM_EXACT)
            sums = bases.table(wires.SUM_EXACT)[moves.rows, 0] + moves.sizes
            if not len(sums):
                continue
            hits = self._shows(fault, sums, None if sizes is None else sizes[moves.rows])
            hits = moves.faults[hits[:VERIFIED]]
            samples = x[rows[hits]].astype(np.result_type(x, pool.inputs))
            samples[np.arange(hits.size), lanes[hits]] = pool.inputs[picks[hits]]
            if len(samples := self.showing(fault, samples)):
                return samples
        return x[:0]

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._search.roots, self._circuit.lanes, self._draws)

    def _solved(
        self, fault: Family, bases: Signals, sizes: np.ndarray | None, free: np.ndarray, trials: int
    ) -> np.ndarray:
        circuit, draws, x = self._circuit, self._draws, bases.table(wires.INPUT)
        for attempt in range(trials // CONGRUENCE_TRIALS):
            row = attempt % len(x)
            lanes = free[draws.order(free.size)[: congruence.ACTIVE_LANES]]
            part = int(fault.parts[0] if sizes is None else np.argmax(abs(sizes[row])))
            axes = (
                np.full(lanes.size, part) if circuit.das else draws.below(circuit.parts, lanes.size)
            )
            matrix, linear, rest = self._polynomial(bases, row, lanes, axes, part)
            zeros = common_trailing_zeros([*matrix.ravel().tolist(), *linear.tolist()])
            bits = self._bits + 1 - zeros
            goal = self._goal(fault, rest, None if sizes is None else sizes[row], part, zeros)
            if goal is None or not 0 < bits <= congruence.MAX_BITS:
                continue
            f = Polynomial(wrapped(matrix >> zeros), wrapped(linear >> zeros), circuit.halved)
            own = np.arange(lanes.size)
            picks = self._solver.solve(f, 0 * own, own, goal - int(rest[part]) >> zeros, bits)
            codes = with_headroom(self._search.pool[picks])[..., None]
            samples = np.repeat(x[row : row + 1], len(picks), axis=0).astype(
                np.result_type(x, codes)
            )
            samples[:, lanes] = codes * (axes[:, None] == np.arange(circuit.parts))
            if len(samples := self.showing(fault, samples)):
                return samples
        return x[:0]

    def _polynomial(
        self, bases: Signals, row: int, lanes: np.ndarray, axes: np.ndarray, part: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One part of the sum as a Polynomial in the roots of `lanes`, each on its axis: M and l,
        and both parts of what the other lanes add."""
        circuit = self._circuit
        u = bases.table(wires.ROOT)[row : row + 1].copy()
        u[:, lanes] = 0
        others = Signals(circuit, {wires.INPUT: u, wires.ROOT: u})
        rest = others.table(wires.SUM_EXACT)[0, 0].astype(object)
        if circuit.das:
            return np.zeros((lanes.size,) * 2, np.int64), circuit.weights[lanes], rest
        units = (2 - circuit.halved) * (axes[:, None] == np.arange(circuit.parts))
        matrix = circuit.matrix[np.ix_(lanes, lanes)] * product_signs(axes, part)
        return matrix, multiply(others.slopes[0, lanes], units)[:, part], rest

    def _goal(
        self, fault: Family, rest: np.ndarray, size: np.ndarray | None, part: int, zeros: int
    ) -> int | None:
        """An exact sum at which the fault shows, and which differs from `rest` by 2**zeros."""
        shift, error = self._circuit.path.sum.shift, 0 if size is None else int(size[part])
        if size is None:
            offsets = {0, *(1 << bit for bit in range(shift))}
        else:
            offsets = {-error * share // 16 for share in range(17)}
        edges = [
            (code << shift) + half if shift > 0 else code >> -shift
            for code in self._codes(fault)
            for half in {0, 1 << max(shift, 0) >> 1}
        ]
        values = np.array([edge + offset for edge in edges for offset in sorted(offsets)], object)
        values = rest[part] + (values - rest[part] >> zeros << zeros)
        sums = np.repeat(rest[None], 2 * len(values), axis=0)
        sums[:, part] = np.concatenate([values, values + (1 << zeros)])
        rows = self._shows(fault, sums, None if size is None else np.tile(size, (len(sums), 1)))
        return int(sums[rows[self._draws.below(rows.size, 1)[0]], part]) if rows.size else None

    def _codes(self, fault: Family) -> list[int]:
        """Sum codes of each sign and parity; with one tap, those at the edges of the output."""
        shift = self._circuit.path.output.shift
        if not self._tap or shift <= 0:
            return [-3, -2, 1, 2]
        steps = {-2, -1, 0, 1}
        if fault.wire.stage == "output":
            steps |= {sign << bit for bit in range(shift) for sign in (-1, 1)}
        edges = [(halves << shift - 1) // self._tap for halves in (-4, -3, -2, -1, 1, 2, 3, 4)]
        return sorted({edge + step for edge in edges for step in steps})
