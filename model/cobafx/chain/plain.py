"""The five steps in plain integer arithmetic, exact at any width."""

import numpy as np

from cobafx.arithmetic.quantize import exact_array
from cobafx.design.datapath import Datapath, Stage
from cobafx.design.design import Design

Step = tuple[np.ndarray, np.ndarray]  # codes, and which of them overflowed


def beamform(design: Design, x: np.ndarray) -> dict[str, Step]:
    """Steps 1 to 4, on input codes (sample, lane)."""
    path = design.datapath
    if path.root.quantizer is None:  # DAS
        total = _quantize(path.sum, _weighted_sum(path, x))
        return {"root": (x, np.zeros(x.shape, bool)), "sum": total}
    i, j, n = design.array.pairs()
    weighted = np.array([code != 0 for code in path.weight.codes])

    root = path.roots(x)

    u = exact_array(root[0], path.product.exact.bits)
    m, m_over = _quantize(path.product, u[:, i] * u[:, j])

    terms = exact_array(m, path.coarray.exact.bits) * np.where(i < j, 2, 1)
    s, s_over = _quantize(path.coarray, _position_sums(terms, n))

    return {
        "root": root,
        "product": (m, m_over & weighted[n]),
        "coarray": (s, s_over & weighted),
        "sum": _quantize(path.sum, _weighted_sum(path, s)),
    }


def fir(design: Design, y: np.ndarray) -> Step:
    """Step 5, on sums (line, sample) of which the first taps - 1 are the filter's history."""
    stage, taps = design.datapath.output, design.tap_codes
    y = exact_array(y, max(stage.exact.bits, design.datapath.tap.format.width + 1))
    first, end = len(taps) - 1, y.shape[1]
    exact = np.zeros_like(y[:, first:])
    for k, tap in enumerate(taps):
        exact += tap * y[:, first - k : end - k]
    return _quantize(stage, exact)


def _position_sums(terms: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Add up (sample, pair) terms by each pair's index into the co-array."""
    order = np.argsort(position, kind="stable")
    starts = np.flatnonzero(np.diff(position[order], prepend=-1))
    return np.add.reduceat(terms[:, order], starts, axis=1)


def _weighted_sum(path: Datapath, terms: np.ndarray) -> np.ndarray:
    # A term of zero weight may be wider than the sum.
    bits = max(path.sum.exact.bits, path.coarray.codes.bits, path.weight.format.width + 1)
    return exact_array(terms, bits) @ exact_array(np.array(path.weight.codes, object), bits)


def _quantize(stage: Stage, exact: np.ndarray) -> Step:
    if stage.quantizer is None:
        return exact, np.zeros(exact.shape, bool)
    return stage.quantizer.apply(exact, stage.exact.fraction)
