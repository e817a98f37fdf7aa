"""Following a fault's error down the chain, until it reaches a port or is rounded away.

Most faults are wrong in few samples, and most errors vanish at the next rounding. So errors are
kept as a list, with one entry for each sample in which a fault still differs.
"""

from typing import Any, NamedTuple

import numpy as np

from cobafx.arithmetic.integers import multiply, peak, times, with_headroom
from cobafx.support.jit import jit
from cobafx.vectors.faults.circuit import (
    BLOCK_WORDS,
    COARRAY,
    COARRAY_EXACT,
    INPUT,
    OUTPUT_EXACT,
    PRODUCT,
    ROOT,
    SUM,
    SUM_EXACT,
    SUM_OPERAND,
    WIRES,
    Signals,
    Wire,
)


class Errors(NamedTuple):
    """Under fault faults[k], word words[k] of sample rows[k] is too high by sizes[k], by part."""

    wire: Wire
    rows: np.ndarray
    faults: np.ndarray
    words: np.ndarray
    sizes: np.ndarray

    def at(self, wire: Wire, words: np.ndarray, sizes: np.ndarray) -> "Errors":
        """What these errors have become on a later wire."""
        left = np.flatnonzero(_wrong(sizes))
        return Errors(
            wire,
            self.rows[left],
            self.faults[left],
            words[left],
            with_headroom(sizes.take(left, axis=0)),
        )


def listed(wire: Wire, words: np.ndarray, sizes: np.ndarray) -> Errors:
    """From the errors of every sample and fault, as (sample, fault, part)."""
    rows, faults = np.divmod(places := np.flatnonzero(_wrong(sizes)), sizes.shape[1])
    found = sizes.reshape(-1, sizes.shape[2]).take(places, axis=0)
    return Errors(wire, rows, faults, words[faults], with_headroom(found))


def _wrong(sizes: np.ndarray) -> np.ndarray:
    """In any part. NumPy is slow to reduce so short an axis."""
    wrong = sizes[..., 0] != 0
    return wrong | (sizes[..., 1] != 0) if sizes.shape[-1] > 1 else wrong


def no_errors(signals: Signals, wire: Wire) -> Errors:
    none = np.zeros(0, np.int64)
    return Errors(wire, none, none, none, np.zeros((0, signals.circuit.parts), np.int64))


def joined(pieces: list[Errors]) -> Errors:
    columns = zip(*(piece[1:] for piece in pieces), strict=True)
    return Errors(pieces[0].wire, *map(np.concatenate, columns))


def propagate(signals: Signals, errors: Errors, until: Wire) -> Errors:
    """The errors on the wire `until`. Errors that begin beyond it leave it right."""
    while len(errors.rows) and WIRES.index(errors.wire) < WIRES.index(until):
        errors = _step(signals, errors)
    return errors if errors.wire == until else errors.at(until, errors.words, 0 * errors.sizes)


def _step(signals: Signals, errors: Errors) -> Errors:
    circuit, (wire, rows, _, words, sizes) = signals.circuit, errors
    if wire == COARRAY or (wire == INPUT and circuit.das):
        return errors._replace(wire=SUM_OPERAND)
    if wire == INPUT:
        roots = circuit.roots(signals.at(INPUT, rows, words) + sizes)
        return errors.at(ROOT, words, roots - signals.at(ROOT, rows, words))
    if wire == ROOT:
        move = _through_polynomial if circuit.polynomial else _through_pairs
        return move(signals, errors)
    if wire == PRODUCT:
        return errors.at(
            COARRAY_EXACT, circuit.n[words], times(sizes, circuit.counted[words, None])
        )
    if wire == SUM:
        return _through_filter(signals, errors)
    if wire.point == "operand":
        sizes = times(sizes, circuit.constants(wire.stage)[words, None])
        return errors.at(wire._replace(point="term"), words, sizes)
    if wire.point == "term":
        return errors._replace(wire=wire._replace(point="exact"), words=0 * words)
    code = wire._replace(point="code")
    if circuit.path[wire.stage].quantizer is None:
        return errors._replace(wire=code)
    wrong = circuit.quantize(wire.stage, signals.at(wire, rows, words) + sizes)
    return errors.at(code, words, wrong - signals.at(code, rows, words))


def _through_polynomial(signals: Signals, errors: Errors) -> Errors:
    """With d added to root i, u'Wu grows by d (2 (Wu)_i + W_ii d)."""
    _, rows, _, lanes, sizes = errors
    own = times(sizes, signals.circuit.matrix[lanes, lanes, None])
    slopes = (2 - signals.circuit.halved) * signals.slopes[rows, lanes]
    return errors.at(SUM_EXACT, 0 * lanes, multiply(sizes, slopes + own))


def _through_pairs(signals: Signals, errors: Errors) -> Errors:
    """A wrong root spoils its product with every lane, and each of those has its own position."""
    circuit, u = signals.circuit, signals.table(ROOT)
    partners = np.union1d(np.flatnonzero(_wrong(u).any(axis=0)), errors.words)
    columns, positions = u[:, partners], circuit.positions[:, partners]
    counted = circuit.design.array.counted(np.arange(circuit.lanes)[:, None], partners)
    weights = circuit.weights[positions]
    if not (rounded := circuit.path.coarray.quantizer):
        weights = times(weights, counted)
    totals, step = [], max(BLOCK_WORDS // 32 // partners.size, 1)
    for start in range(0, len(errors.rows), step):
        rows, _, lanes, sizes = (column[start : start + step] for column in errors[1:])
        root, others = u[rows, lanes, None], columns.take(rows, axis=0)
        right = circuit.quantize("product", multiply(root, others))
        moved = root + sizes[:, None]
        others = others.astype(moved.dtype, copy=False)
        others[np.arange(len(rows)), np.searchsorted(partners, lanes)] = moved[:, 0]
        moves = circuit.quantize("product", multiply(moved, others)) - right
        if rounded:
            places = rows[:, None], positions[lanes]
            exact = signals.at(COARRAY_EXACT, *places) + times(moves, counted[lanes, :, None])
            moves = circuit.quantize("coarray", exact) - signals.at(COARRAY, *places)
        totals.append(times(moves, weights[lanes, :, None], partners.size).sum(axis=1))
    return errors.at(SUM_EXACT, 0 * errors.words, np.concatenate(totals))


def _through_filter(signals: Signals, errors: Errors) -> Errors:
    """A wrong sum stays in the filter until its line ends, where it adds to the fault's others."""
    taps, parts = signals.circuit.taps, signals.circuit.parts
    faults, columns = np.unique(errors.faults, return_inverse=True)
    sizes = with_headroom(errors.sizes, peak(errors.sizes) * abs(taps).sum(dtype=object))
    totals = np.zeros((len(faults), parts, signals.samples), sizes.dtype)
    reach = np.minimum(signals.remaining[errors.rows], len(taps))
    if sizes.dtype == object:
        for k, tap in enumerate(taps):
            own = np.flatnonzero(reach > k)
            places: Any = columns[own], slice(None), errors.rows[own] + k
            np.add.at(totals, places, sizes[own] * int(tap))
    else:
        given = map(np.ascontiguousarray, (errors.rows, columns, reach, sizes))
        _add_responses(*given, taps.astype(np.int64), totals)
    moved = listed(OUTPUT_EXACT, 0 * faults, totals.transpose(2, 0, 1))
    return moved._replace(faults=faults[moved.faults])


@jit(nogil=True)
def _add_responses(
    rows: np.ndarray,
    columns: np.ndarray,
    reach: np.ndarray,
    sizes: np.ndarray,
    taps: np.ndarray,
    totals: np.ndarray,
) -> None:
    for n, row in enumerate(rows):
        for part in range(sizes.shape[1]):
            size, response = sizes[n, part], totals[columns[n], part, row : row + reach[n]]
            for k in range(len(response)):
                response[k] += size * taps[k]
