"""The delay block's interpolators, compiled. They give the same bits as its plain steps."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cobafx.chain.kernel.quantizers import QuantizerPlan, UnprovenError, quantizer_plan
from cobafx.stages.receiver.block import Steering, Wires
from cobafx.stages.receiver.delay import Delay
from cobafx.support.jit import jit

_BLOCK = 64  # samples of each lane that are turned over together, within the first cache
_RUN = 8  # taps that are multiplied at once; a phase's are filled up with zeros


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
        self._table = np.pad(block.table, [(0, 1), (0, -block.taps % _RUN)]).astype(np.int32)
        self._margin = block.focus.reach + block.taps + _RUN + 2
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


@intrinsic
def _dot(typing: Any, a: Any, i: Any, b: Any, j: Any) -> Any:
    """The sum of the _RUN products from a[i] and b[j] on, of int32 arrays, in 64 bits.

    Numba makes vectors only of long loops, and so this is written in LLVM's own terms.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        narrow, wide = (ir.VectorType(ir.IntType(bits), _RUN) for bits in (32, 64))
        runs = []
        for k in (0, 2):
            array = context.make_array(signature.args[k])(context, builder, values[k])
            first = builder.bitcast(builder.gep(array.data, [values[k + 1]]), narrow.as_pointer())
            runs.append(builder.sext(builder.load(first, align=4), wide))
        name, kind = f"llvm.vector.reduce.add.v{_RUN}i64", ir.FunctionType(wide.element, [wide])
        add = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(add, [builder.mul(*runs)])

    return types.int64(a, i, b, j), generate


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
    sums, flat = np.empty((parts, _BLOCK), np.int64), table.reshape(-1)
    for start in range(0, len(result), _BLOCK):
        count = min(_BLOCK, len(result) - start)
        for lane in range(lanes):
            own, phase = firsts[lane, start:], phases[lane, start:]
            for part in range(parts):
                x, total = record[lane, part], sums[part]
                for n in range(count):
                    at, row, v = np.uint64(own[n]), phase[n] * taps, 0
                    end = row + taps
                    while row < end:
                        v += _dot(x, at, flat, row)
                        at, row = at + np.uint64(_RUN), row + np.uint64(_RUN)
                    total[n] = v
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
