"""The delay block's interpolators, compiled. They give the same bits as its plain steps."""

from typing import NamedTuple

import numpy as np

from cobafx.chain.kernel.quantizers import QuantizerPlan, UnprovenError, quantizer_plan
from cobafx.stages.receiver.block import Steering, Wires
from cobafx.stages.receiver.delay import Delay
from cobafx.support.jit import jit

_BLOCK = 64  # samples of each lane that are turned over together, within the first cache


class _Reads(NamedTuple):
    """As (lane, sample). A closed element has the phase after the last, whose taps are zero."""

    key: tuple[Steering, int]
    firsts: np.ndarray
    phases: np.ndarray
    turns: np.ndarray


class CompiledDelay:
    """It keeps the reads of the last line, which the next of a linear scan shares."""

    def __init__(self, block: Delay) -> None:
        self._block = block
        self._reads: _Reads | None = None
        self._table = np.vstack([block.table, 0 * block.table[0]]).astype(np.int32)
        self._margin = block.focus.reach + block.taps + 2
        try:
            self._plan: QuantizerPlan | None = quantizer_plan(block)
        except UnprovenError:
            self._plan = None

    def __call__(self, codes: np.ndarray, steering: Steering) -> tuple[np.ndarray, np.ndarray]:
        """From (sample, lane, part), codes of that layout, and the overflows in each sample."""
        block, margin = self._block, self._margin
        if self._plan is None:
            result, overflowed = block.quantize(Wires(block, codes, steering)["exact"])
            return result, overflowed.sum(axis=(1, 2))
        count = int(block.length(len(codes)))
        if (reads := self._reads) is None or reads.key != (steering, count):
            self._reads = reads = self._worked_out(steering, count)
        kept = codes[: block.focus.longest_record + margin]
        record = np.zeros((block.words, block.parts, len(kept) + 2 * margin), np.int32)
        record[..., margin:-margin] = kept.transpose(1, 2, 0)
        result = np.empty((count, block.words, block.parts), block.format.dtype)
        overflows, turning = np.zeros(count, np.int64), (block.focus.rotors, block.drop)
        _interpolate(record, *reads[1:], self._table, *turning, self._plan, result, overflows)
        return result, overflows

    def _worked_out(self, steering: Steering, count: int) -> _Reads:
        block, focus = self._block, self._block.focus
        paths = focus.paths(steering, count)
        places, is_open = focus.read_at(paths, steering.lag), focus.is_open(steering.origin, count)
        firsts = (places >> focus.phase_bits) + self._margin - block.earlier
        phases = np.where(is_open, places & focus.phases - 1, focus.phases)
        turns = focus.turns(paths) if block.parts > 1 else phases[:0]
        tables = (np.ascontiguousarray(table.T, np.uint32) for table in (firsts, phases, turns))
        return _Reads((steering, count), *tables)


@jit(nogil=True)
def _interpolate(
    record: np.ndarray,
    firsts: np.ndarray,
    phases: np.ndarray,
    turns: np.ndarray,
    table: np.ndarray,
    rotors: np.ndarray,
    drop: int,
    q: QuantizerPlan,
    result: np.ndarray,
    overflows: np.ndarray,
) -> None:
    (lanes, parts, _), taps = record.shape, np.uint64(table.shape[1])
    sums = np.empty((parts, _BLOCK), np.int64)
    for start in range(0, len(result), _BLOCK):
        count = min(_BLOCK, len(result) - start)
        for lane in range(lanes):
            own, phase = firsts[lane, start:], phases[lane, start:]
            for part in range(parts):
                x, total = record[lane, part], sums[part]
                total[:] = 0
                for tap in range(taps):
                    for n in range(count):
                        total[n] += np.int64(x[own[n] + np.uint64(tap)]) * table[phase[n], tap]
            for n in range(count if parts > 1 else 0):
                cosine, sine = rotors[turns[lane, start + n], 0], rotors[turns[lane, start + n], 1]
                a, b = sums[0, n] + (1 << drop >> 1) >> drop, sums[1, n] + (1 << drop >> 1) >> drop
                sums[0, n], sums[1, n] = a * cosine - b * sine, a * sine + b * cosine
            for part in range(parts):
                total, over = sums[part], overflows[start:]
                for n in range(count):
                    v = total[n]
                    nudge = (v >> 63 & q.negative) + (v >> q.right & 1) * q.odd
                    v = (v + q.bias + nudge >> q.right) << q.left
                    over[n] += (v < q.low) | (v > q.high)
                    wrapped = (v - q.low & q.wrap_mask) + q.low
                    total[n] = wrapped if q.wrap_mask else min(max(v, q.low), q.high)
                for n in range(count):
                    result[np.uint64(start + n), lane, part] = total[n]
