"""The blocks of the weighted sum, each against the double sum over lanes in Python integers."""

import itertools

import numpy as np
import pytest

from cobafx import Format
from cobafx.arithmetic.modes import Overflow, Rounding
from cobafx.arithmetic.quantize import Quantizer
from harness import pack, quantizer_parameters, signed, strobed, table, unpack, words


@pytest.mark.parametrize(("lanes", "square"), [(1, 1), (6, 1), (8, 1), (5, 0)])
def test_uniform(lanes, square):
    rows = words(lanes, 5)
    parameters = {"LANES": lanes, "SQUARE": square, "IN_W": 5, "OUT_W": 20, "WEIGHT": "4'hb"}
    seen = strobed("uniform", parameters, [{"in_data": pack(r, 5)} for r in rows], ["out_data"], 1)
    assert [signed(s["out_data"], 20) for s in seen] == [
        -5 * (sum(a * b for a in row for b in row) if square else sum(row)) for row in rows
    ]


@pytest.mark.parametrize(("lanes", "fold"), [(2, 1), (7, 1), (7, 3), (8, 11)])
def test_less_squares(lanes, fold):
    rows = words(lanes, 5)
    parameters = {"LANES": lanes, "FOLD": fold, "IN_W": 5, "OUT_W": 18, "WEIGHT": "4'hb"}
    samples = [{"in_data": pack(row, 5)} for row in rows]
    seen = strobed("less_squares", parameters, samples, ["out_data"], fold)
    assert [signed(s["out_data"], 18) for s in seen] == [
        -5 * sum(a * b for a, b in itertools.combinations(row, 2)) for row in rows
    ]


@pytest.mark.parametrize("fold", [1, 2, 3, 11])
@pytest.mark.parametrize("offsets", [[0], [0, 2], [0, 1, 4, 6], [0, 1, 2, 5, 8, 9, 10]])
def test_rows(offsets, fold):
    lanes, [*_, weights] = len(offsets), words(2 * offsets[-1] + 1, 5, 1)
    parameters = {
        "LANES": lanes,
        "FOLD": fold,
        "IN_W": 6,
        "WEIGHT_W": 5,
        "WEIGHTS": len(weights),
        "ROW_W": 14,
        "OUT_W": 22,
        "OFFSETS": table(offsets, 32),
        "WEIGHT_TABLE": table(weights, 5),
    }
    rows = words(lanes, 6)
    seen = strobed("rows", parameters, [{"in_data": pack(r, 6)} for r in rows], ["out_data"], fold)
    pairs = list(itertools.product(range(lanes), repeat=2))
    assert [signed(s["out_data"], 22) for s in seen] == [
        sum(weights[offsets[i] + offsets[j]] * row[i] * row[j] for i, j in pairs) for row in rows
    ]


@pytest.mark.parametrize(
    ("offsets", "fold", "parts", "squares"),
    [
        ([0, 3], 1, 1, 1),
        ([0, 1, 2], 2, 2, 0),
        ([0, 1, 4, 5, 8, 9], 2, 1, 0),
        ([0, 1, 2, 5, 8, 9, 10], 1, 2, 1),  # the odd half is ready first
        (range(9), 4, 1, 1),  # and here the even half
    ],
)
def test_halves(offsets, fold, parts, squares):
    lanes, [*_, half] = len(offsets), words(offsets[-1] + 1, 5, 1)
    weights = [*half, *half[-2::-1]]
    parameters = {"LANES": lanes, "FOLD": fold, "PARTS": parts, "SQUARES": squares, "IN_W": 6}
    parameters |= {"WEIGHT_W": 5, "WEIGHTS": len(weights), "WEIGHT_TABLE": table(weights, 5)}
    parameters |= {"EVEN_ROW_W": 16, "ODD_ROW_W": 16, "OUT_W": 23, "OFFSETS": table(offsets, 32)}
    opposite = [-32] * (lanes // 2 * parts) + [31] * ((lanes + 1) // 2 * parts)
    rows = [*words(lanes * parts, 6), opposite]
    samples = [{"in_data": pack(row, 6)} for row in rows]
    seen = strobed("halves", parameters, samples, ["out_data"], fold)
    pairs = [(i, j) for i in range(lanes) for j in range(lanes) if squares or i < j]
    for row, result in zip(rows, seen, strict=True):
        u = [complex(*row[k : k + parts]) for k in range(0, len(row), parts)]
        total = sum(weights[offsets[i] + offsets[j]] * u[i] * u[j] for i, j in pairs)
        assert complex(*unpack(result["out_data"], parts, 23)) == total


@pytest.mark.parametrize("fold", [1, 2, 4, 9])
def test_product(fold):
    first, second = [0, 0, 1, 0, 3], [0, 1, 1, 3, 3]
    quantizer = Quantizer(Format.parse("s6/0"), Rounding.TIES_AWAY, Overflow.WRAP)
    parameters = {"LANES": 4, "PAIRS": 5, "FOLD": fold, "IN_W": 5, "SHIFT": 3}
    parameters |= {"PAIR_I": table(first, 32), "PAIR_J": table(second, 32)}
    rows = np.array(words(4, 5))
    samples, outputs = [{"in_data": pack(r, 5)} for r in rows], ["out_data", "out_overflow"]
    seen = strobed("product", parameters | quantizer_parameters(quantizer), samples, outputs, fold)
    codes, overflowed = quantizer.apply(rows[:, first] * rows[:, second], 3)
    assert [unpack(s["out_data"], 5, 6) for s in seen] == codes.tolist()
    assert [s["out_overflow"] for s in seen] == overflowed.any(axis=1).tolist()
    assert {s["out_overflow"] for s in seen} == {0, 1}


def test_coarray():
    twice, starts = [0, 1, 1, 0, 1, 1], [0, 1, 4, 6]
    quantizer = Quantizer(Format.parse("s5/0"), Rounding.TIES_TO_ODD, Overflow.SYMMETRIC)
    parameters = {"PAIRS": 6, "POSITIONS": 3, "DEPTH": 2, "IN_W": 6, "SHIFT": 2}
    parameters |= {"TWICE": table(twice, 1), "STARTS": table(starts, 32)}
    rows = np.array(words(6, 6))
    samples, outputs = [{"in_data": pack(r, 6)} for r in rows], ["out_data", "out_overflow"]
    seen = strobed("coarray", parameters | quantizer_parameters(quantizer), samples, outputs, 1)
    codes, overflowed = quantizer.apply(np.add.reduceat(rows << twice, starts[:-1], axis=1), 2)
    assert [unpack(s["out_data"], 3, 5) for s in seen] == codes.tolist()
    assert [s["out_overflow"] for s in seen] == overflowed.any(axis=1).tolist()
    assert {s["out_overflow"] for s in seen} == {0, 1}
