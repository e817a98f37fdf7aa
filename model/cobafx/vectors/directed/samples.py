"""Searching for one sample that puts the root, a product, a co-array sum or the sum on a corner."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cobafx.arithmetic.quantize import INT64_SAFE_BITS
from cobafx.design.design import Design
from cobafx.vectors.directed import congruence
from cobafx.vectors.directed.congruence import Polynomial, Solver, wrapped
from cobafx.vectors.directed.corners import Corner, first_rows
from cobafx.vectors.directed.exact import ExactValues, is_polynomial, on_lanes, weight_matrix
from cobafx.vectors.directed.reach import squarer_values, twos
from cobafx.vectors.directed.roots import code_pool
from cobafx.vectors.draws import Draws

BATCH_WORDS = 1 << 17
ATTEMPTS = 32  # at one congruence
PATIENCE = 3  # congruences unsolved in a row, before the stage is given up
FEW_LANES, FEW_LANE_BATCHES = 4, 768
DESCENT_STEPS, DESCENT_TRIALS = 120, 128


class SampleSearch:
    def __init__(self, design: Design, draws: Draws) -> None:
        self._design, self._draws, self._exact = design, draws, ExactValues(design)
        self.pool = code_pool(design, draws)
        self._roots = design.datapath.roots(self.pool)[0]
        self._zero = int(np.searchsorted(self.pool, 0))
        path = design.datapath
        self._wide = max(path.coarray.exact.bits, path.sum.exact.bits) > INT64_SAFE_BITS  # so slow
        words = design.lanes if is_polynomial(design) else design.lanes**2
        self._batch = min(max(BATCH_WORDS // words, 16), 512 if self._wide else 4096)

    def find(self, stage: str, corners: list[Corner]) -> dict[Corner, np.ndarray]:
        found: dict[Corner, np.ndarray] = {}

        def offer(x: np.ndarray) -> list[Corner]:
            """Keep what `x` reaches, and return the corners still open."""
            if (left := [corner for corner in corners if corner not in found]) and len(x):
                rows = first_rows(left, self._exact.of_inputs(stage, x))
                found.update({corner: x[row] for corner, row in rows.items()})
            return [corner for corner in left if corner not in found]

        if stage == "root":
            values = self._exact.of_codes(stage, {"input": self.pool[:, None]})
            return {c: self.in_step(self.pool[k]) for c, k in first_rows(corners, values).items()}
        for x in self.variety():
            left = offer(x)
        for corner in left:
            if not corner.bits and corner not in found:
                offer(self._descend(stage, corner))
        left = [corner for corner in left if corner.bits]
        for x in self._solutions(stage, left, found):
            left = offer(x)
        if stage == "sum" and left:
            for value in (squarer_values(self._design, left) or {}).values():
                offer(self._descend(stage, Corner("a square", value, value)))
        return {corner: found[corner] for corner in corners if corner in found}

    def in_step(self, code: int) -> np.ndarray:
        return np.full(self._design.lanes, code, self.pool.dtype)

    def variety(self) -> Iterator[np.ndarray]:
        """Batches of noise at every level, of lanes in step, and of roots with many zero bits."""
        draws, count, pool = self._draws, self._batch, self.pool
        yield self.extremes
        for quieter in range(0, self._design.formats["input"].width, 3):
            yield draws.noise(count // 4 if quieter else count, quieter)
        centres = draws.below(pool.size, count, 1)
        nearby = centres + draws.below(pool.size // 32 + 2, count, self._design.lanes)
        yield pool[np.minimum(nearby, pool.size - 1)]
        for zeros in range(2, min(self._design.datapath.root.codes.bits, 64), 2):
            if (round_codes := pool[wrapped(self._roots) % np.uint64(1 << zeros) == 0]).size > 1:
                yield draws.among(round_codes, count // 2)

    @cached_property
    def extremes(self) -> np.ndarray:
        """The samples with the lowest and the highest sum that changing single lanes can find."""
        design, lanes = self._design, self._design.lanes
        ends = self.pool.take([int(self._roots.argmin()), self._zero, int(self._roots.argmax())])
        starts = np.vstack([self.in_step(code) for code in ends] + [self._draws.among(ends, 64)])
        found = []
        for sign in (-1, 1):
            trials, best = starts, None
            for _ in range(2 * lanes if lanes <= 256 and is_polynomial(design) else 8):
                values = sign * self._exact.of_inputs("sum", trials)[:, 0]
                if best is not None and values.max() <= best:
                    break
                best, x = values.max(), trials[np.argmax(values)]
                trials = np.tile(x, (3 * min(lanes, 256), 1))
                trials[np.arange(len(trials)), np.arange(len(trials)) // 3] = np.resize(
                    ends, len(trials)
                )
            found.append(x)
        return np.array(found)

    def _descend(self, stage: str, corner: Corner) -> np.ndarray:
        """Close in on a window of values by random moves of shrinking size."""
        draws, lanes, size = self._draws, self._design.lanes, self.pool.size
        ends = np.vstack([self.extremes, self.in_step(self.pool[0]), self.in_step(self.pool[-1])])
        scales = np.linspace(0, 1, 33)[:, None, None]
        ladder = self._zero + scales * (np.searchsorted(self.pool, ends) - self._zero)
        trials = ladder.astype(np.int64).reshape(-1, lanes)
        for _ in range(DESCENT_STEPS):
            values = self._exact.of_inputs(stage, self.pool[trials]).astype(object)
            misses = np.maximum(np.maximum(corner.low - values, values - corner.high), 0)
            best = trials[np.argmin(misses.min(axis=1))]
            if not misses.min():
                break
            count = min(DESCENT_TRIALS, self._batch)
            reach = 1 << draws.below(size.bit_length(), count, 1)
            moves = draws.below(1 << 30, count, lanes) % (2 * reach + 1) - reach
            moved = draws.below(lanes, count, lanes) < 2
            trials = np.vstack([best, np.clip(best + moves * moved, 0, size - 1)])
        return self.pool[best][None]

    def _solutions(
        self, stage: str, corners: list[Corner], found: dict[Corner, np.ndarray]
    ) -> Iterator[np.ndarray]:
        """Candidates for `corners`; the caller adds those that it confirms to `found`."""
        if not corners:
            return
        form = self._polynomial(stage)
        if form is None:
            yield from self._few_lanes(stage, corners, found)
            return
        f, zeros, lanes = form
        solver, failures = Solver(f, self._roots, self._draws), 0
        for corner in corners:
            bits = corner.bits - zeros
            if bits > congruence.MAX_BITS or failures >= PATIENCE:
                continue
            for attempt in range(ATTEMPTS):
                if corner in found:
                    break
                # The other lanes are silent, or at one level so that a square can grow large.
                level = self._draws.below(self.pool.size, 1)[0] if attempt % 2 else self._zero
                active = lanes[self._draws.order(lanes.size)[: congruence.ACTIVE_LANES]]
                start = np.full(self._design.lanes, level)
                yield self.pool[solver.solve(start, active, corner.residue >> zeros, bits)]
            failures = 0 if corner in found else failures + 1

    def _polynomial(self, stage: str) -> tuple[Polynomial, int, np.ndarray] | None:
        """One word of `stage` in the roots, over 2**zeros; those zeros; and its lanes."""
        design, lanes = self._design, self._design.lanes
        matrix, linear = np.zeros((lanes, lanes), object), np.zeros(lanes, object)
        if design.array.method == "das":
            linear = np.array(design.weight_codes, object)
        elif stage == "sum" and is_polynomial(design):
            matrix = weight_matrix(design)
        elif stage == "coarray" and not design.datapath.product.quantizer:
            i, j, n = design.array.pairs()
            counts = np.array(design.array.intrinsic) * (np.array(design.weight_codes) != 0)
            own = n == np.argmax(counts * (1 + lanes * (counts % 2)))  # an odd one, if any
            matrix[i[own], j[own]] = matrix[j[own], i[own]] = 1
        else:
            return None
        zeros = twos([*matrix.ravel(), *linear])
        used = np.flatnonzero((matrix != 0).any(axis=1) | (linear != 0))
        return Polynomial(wrapped(matrix >> zeros), wrapped(linear >> zeros)), zeros, used

    def _few_lanes(
        self, stage: str, corners: list[Corner], found: dict[Corner, np.ndarray]
    ) -> Iterator[np.ndarray]:
        """Where rounding on the way defeats algebra: millions of tries on a few lanes."""
        design, draws = self._design, self._draws
        batches = min(FEW_LANE_BATCHES, 1 << max(max(c.bits for c in corners) - 9, 2))
        for _ in range(1 if self._wide else batches):
            if not (left := [corner for corner in corners if corner not in found]):
                return
            lanes = np.sort(draws.order(design.lanes)[:FEW_LANES])
            few = on_lanes(design, lanes)
            if any(few.weight_codes):
                x = self.pool[draws.below(self.pool.size, 1 << 15 - 3 * self._wide, lanes.size)]
                rows = list(first_rows(left, ExactValues(few).of_inputs(stage, x)).values())
                whole = np.zeros((len(rows), design.lanes), x.dtype)
                whole[:, lanes] = x[rows]
                yield whole
