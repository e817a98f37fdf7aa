"""The five steps compiled, a tile of samples at a time. plan.py says when and why this is exact.

Every width, shift and mode is a run-time value, so one compilation serves all designs.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from cobafx.chain.plan import LINEAR, MATRIX, SQUARE, Beam, Fir, Point
from cobafx.chain.tiles import (
    SIDE,
    TILE,
    add_up,
    load,
    multiply_add,
    prefetch,
    rint,
    spread,
    sqrt,
    store,
    to_floats,
    to_ints,
    transpose,
    where,
)
from cobafx.design.datapath import STAGES

CACHE_LINE = 64  # bytes
SPARE_ROWS = 2  # after the lanes: one of zeros to pair with an odd last lane, and one to spill to
OUTPUT = STAGES.index("output")

Array = np.ndarray
# Nothing here allocates, so reference counting is off.
_inlined = register_jitable(_nrt=False, forceinline=True)
_called = register_jitable(_nrt=False)


def _compiled(function: Any) -> Any:
    """Numba caches beside this file, or else in the user's cache, or else not at all."""
    options = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


@_inlined
def _quantize(v: Any, q: Point) -> Any:
    """Codes, and 1 where they overflowed."""
    if q.right:
        nudge = ((v >> 63) & q.negative) + where((v >> q.right) & 1, spread(q.odd), spread(0))
        v = (v + q.bias + nudge) >> q.right
    else:
        v = v << q.left
    if not q.can_overflow:
        return v, spread(0)
    under, over = v < q.low, v > q.high
    if q.wrap_mask:
        return ((v - q.low) & q.wrap_mask) + q.low, under | over
    return where(under, spread(q.low), where(over, spread(q.high), v)), under | over


@_inlined
def _quantize_sum(wrapped: Any, rough: Any, q: Point) -> Any:
    if q.fold:
        high = to_ints(rint((rough - to_floats(wrapped)) * 2.0**-64))
        sticky = (wrapped & ((1 << q.fold) - 1)) != 0
        wrapped = ((high << (64 - q.fold)) + (wrapped >> q.fold)) | sticky
    return _quantize(wrapped, q)


@_inlined
def _guarded_root(x: Any, plan: Beam) -> Any:
    size = where(x < 0, spread(0) - x, x)
    kept = size >> plan.drop
    halves = to_ints(sqrt(to_floats(kept) * plan.scale))
    # The estimate is within one, so the remainder is small and right even if its terms wrap.
    radicand = kept * plan.scale_wrapped
    rest = radicand - halves * halves
    halves = halves - (rest < 0) + (rest > halves + halves)
    guarded = halves + halves + (((halves * halves) != radicand) | ((kept << plan.drop) != size))
    return where(x < 0, spread(0) - guarded, guarded)


@_called
def _fetch(x: Array, first: int, count: int, plan: Beam, u: Array) -> bool:
    """Transpose samples into the scratch, through the table if any. False if one is too large."""
    lanes, start, seen = plan.lanes, first * plan.lanes, 0
    for k in range(count * lanes):
        # Here and below, unsigned indices spare Numba's test for negative ones.
        seen |= x[np.uint64(start + k)] - plan.low
    if count < TILE or lanes < SIDE:
        for lane in range(lanes):
            store(u, lane * TILE, spread(0))  # zeros never overflow
            for t in range(count):
                code = x[np.uint64(start + t * lanes + lane)]
                word = plan.table[code & 0xFFFF] if plan.table.size else code
                u[np.uint64(lane * TILE + t)] = word
    else:
        for t in range(0, TILE, SIDE):
            for group in range(0, lanes, SIDE):
                lane = min(group, lanes - SIDE)  # the last square overlaps its neighbour
                at = start + t * lanes + lane
                if plan.table.size:
                    transpose(x, at, lanes, plan.table, u, lane * TILE + t)
                else:
                    transpose(x, at, lanes, None, u, lane * TILE + t)
    return seen >> plan.width == 0


@_called
def _copy_out(u: Array, at: int, count: int, target: Array, start: int, stride: int) -> None:
    for t in range(count):
        target[np.uint64(start + t * stride)] = u[np.uint64(at + t)]


@_called
def _record(u: Array, at: int, count: int, flags: Array, first: int, bit: int) -> int:
    """Flag the samples whose number of overflows, in the scratch, is not zero; gives the total."""
    total = 0
    for t in range(count):
        total += u[np.uint64(at + t)]
        flags[np.uint64(first + t)] |= (u[np.uint64(at + t)] != 0) << bit
    return total


@_inlined
def _matrix_sum(plan: Beam, u: Array, floats: Array, x: Array, ahead: int) -> Any:
    """sum_i u_i sum_j M_ij u_j, two rows at a time so that each load feeds both."""
    for i in range((plan.lanes + 1) // 2):
        mirror = plan.lanes - 1 - i
        near, far = to_floats(load(u, i * TILE)), to_floats(load(u, mirror * TILE))
        if plan.split and i < mirror:
            near, far = near + far, near - far
        store(floats, i * TILE, near)
        store(floats, mirror * TILE, far)
    wrapped, rough, k = spread(0), spread(0.0), 0
    for i in range(0, plan.lanes, 2):
        if x.size:  # the next tile's input arrives from memory while the multipliers work
            for word in range(0, 2 * TILE, CACHE_LINE // 8):
                prefetch(x, ahead + i * TILE + word)
        columns = (plan.split if i + 1 < plan.split else plan.lanes) - i
        a = b = spread(0.0)
        if plan.floats_exact or plan.total.fold:
            for j in range(columns):
                lane = load(floats, (i + j) * TILE)
                a = multiply_add(lane, plan.float_weights[np.uint64(k + 2 * j)], a)
                b = multiply_add(lane, plan.float_weights[np.uint64(k + 2 * j + 1)], b)
        upper, lower = load(floats, i * TILE), load(floats, (i + 1) * TILE)
        if plan.total.fold:
            rough = multiply_add(b, lower, multiply_add(a, upper, rough))
        if plan.floats_exact:
            c, d = to_ints(a), to_ints(b)
        else:
            c = d = spread(0)
            for j in range(columns):
                codes = load(u, (i + j) * TILE)
                c += codes * plan.weights[np.uint64(k + 2 * j)]
                d += codes * plan.weights[np.uint64(k + 2 * j + 1)]
        wrapped += c * to_ints(upper) + d * to_ints(lower)
        k += 2 * columns
    return wrapped >> np.int64(plan.split > 0), rough


@_inlined
def _pair_sum(plan: Beam, u: Array, first: int, count: int, products: Array, sums: Array) -> Any:
    """Steps 2 to 4 as written; also each sample's product and co-array overflows."""
    wrapped, rough, spill = spread(0), spread(0.0), (plan.lanes + 1) * TILE
    product_overflows = coarray_overflows = spread(0)
    pairs, positions = len(plan.pairs), len(plan.weights)
    for n in range(positions):
        weighted = plan.float_weights[n] != 0
        if not (weighted or products.size or sums.size):
            continue
        s = overflows = spread(0)
        for k in range(np.uint64(plan.starts[n]), np.uint64(plan.starts[n + 1])):
            i, j = plan.pairs[k, 0], plan.pairs[k, 1]
            m, over = _quantize(load(u, i * TILE) * load(u, j * TILE), plan.product)
            overflows += over
            s += m << np.int64(i != j)
            if products.size:
                store(u, spill, m)
                _copy_out(u, spill, count, products, first * pairs + plan.pairs[k, 2], pairs)
        s, over = _quantize(s, plan.coarray)
        if sums.size:
            store(u, spill, s)
            _copy_out(u, spill, count, sums, first * positions + n, positions)
        if weighted:
            product_overflows += overflows
            coarray_overflows += over
            wrapped += s * plan.weights[n]
            rough = multiply_add(to_floats(s), plan.float_weights[n], rough)
    return wrapped, rough, product_overflows, coarray_overflows


@_compiled
def beamform(
    short: Array,
    long: Array,
    plan: Beam,
    u: Array,
    floats: Array,
    roots: Array,
    products: Array,
    sums: Array,
    y: Array,
    flags: Array,
    counts: Array,
) -> bool:
    """Steps 1 to 4 on flat codes, in `short` (int16) or else `long`. False if one is out of range.

    `u` and `floats` are zeroed scratch. Each of `roots`, `products` and `sums` may be empty.
    """
    lanes, spill = plan.lanes, (plan.lanes + 1) * TILE
    for first in range(0, len(y), TILE):
        count = min(TILE, len(y) - first)
        if short.size:
            in_range = _fetch(short, first, count, plan, u)
        else:
            in_range = _fetch(long, first, count, plan, u)
        if not in_range:
            return False

        root_overflows = product_overflows = coarray_overflows = wrapped = spread(0)
        rough = spread(0.0)
        for lane in range(lanes):
            root = load(u, lane * TILE)
            if plan.form == LINEAR:
                wrapped += root * plan.weights[lane]
                rough = multiply_add(to_floats(root), plan.float_weights[lane], rough)
                continue
            if plan.table.size:
                root, over = root >> 1, root & 1
            else:
                root, over = _quantize(_guarded_root(root, plan), plan.root)
            root_overflows += over
            store(u, lane * TILE, root)
            if plan.form == SQUARE:
                wrapped += root
        if roots.size:
            for lane in range(lanes):
                _copy_out(u, lane * TILE, count, roots, first * lanes + lane, lanes)

        if plan.form == MATRIX:
            wrapped, rough = _matrix_sum(plan, u, floats, long, (first + TILE) * lanes)
        elif plan.form == SQUARE:
            rough = to_floats(wrapped) * to_floats(wrapped) * plan.float_weights[0]
            wrapped = wrapped * wrapped * plan.weights[0]
        elif plan.form != LINEAR:
            wrapped, rough, product_overflows, coarray_overflows = _pair_sum(
                plan, u, first, count, products, sums
            )
        total, sum_overflows = _quantize_sum(wrapped, rough, plan.total)
        store(u, spill, total)
        _copy_out(u, spill, count, y, first, np.int64(1))

        overflows = root_overflows, product_overflows, coarray_overflows, sum_overflows
        if add_up(root_overflows | product_overflows | coarray_overflows | sum_overflows):
            for bit in range(OUTPUT):
                store(u, spill, overflows[bit])
                counts[bit] += _record(u, spill, count, flags, first, bit)
    return True


@_compiled
def fir(
    y: Array, floats: Array, lines: int, plan: Fir, spill: Array, output: Array, flags: Array
) -> int:
    """Step 5 on flat (line, history + sample) sums with a tile of padding; counts overflows."""
    taps, length, overflows, zero = len(plan.taps), len(output) // lines, 0, np.int64(0)
    for line in range(lines):
        for t in range(0, length, TILE):
            at, count = line * (taps - 1 + length) + t, min(TILE, length - t)
            wrapped, rough = spread(0), spread(0.0)
            if plan.floats_exact or plan.output.fold:
                for k in range(taps):
                    rough = multiply_add(load(floats, at + k), plan.float_taps[k], rough)
            if plan.floats_exact:
                wrapped = to_ints(rough)
            else:
                for k in range(taps):
                    wrapped += load(y, at + k) * plan.taps[k]
            codes, over = _quantize_sum(wrapped, rough, plan.output)
            store(spill, 0, codes)
            _copy_out(spill, zero, count, output, line * length + t, zero + 1)
            if add_up(over):
                store(spill, 0, over)
                overflows += _record(spill, zero, count, flags, line * length + t, zero + OUTPUT)
    return overflows
