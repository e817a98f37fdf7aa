import math
from fractions import Fraction

import numpy as np
import pytest

from cobafx import Format
from cobafx.arithmetic.modes import Overflow, Rounding
from cobafx.arithmetic.quantize import Quantizer
from cobafx.arithmetic.root import radicand_shift, root_codes
from harness import pack, piped, quantizer_parameters, signed, strobed, unpack, words


@pytest.mark.parametrize(("width", "shift"), [(8, 9), (8, 0), (7, -3), (4, -9), (2, 1), (64, 65)])
def test_isqrt_floors_and_marks_inexact_roots(width, shift):
    steps = (max(width + shift, 1) + 1) // 2
    inputs = range(-(1 << width - 1), 1 << width - 1) if width < 9 else np.ravel(words(1, width))
    inputs = [int(x) for x in inputs]
    parameters = {"IN_W": width, "SHIFT": shift, "STEPS": steps}
    seen = piped("isqrt", parameters, [{"in_data": x} for x in inputs], ["out_data"], steps + 2)
    for x, result in zip(inputs, seen, strict=True):
        radicand = abs(x) * Fraction(2) ** shift
        root = math.isqrt(int(radicand))
        expected = 2 * root + (root * root != radicand)
        assert signed(result["out_data"], steps + 2) == (-expected if x < 0 else expected)


@pytest.mark.parametrize(("lanes", "fold"), [(1, 1), (3, 1), (5, 2), (7, 3), (3, 9)])
def test_lanes_share_root_units(lanes, fold):
    source = Format.parse("s7/6")
    root = Quantizer(Format.parse("s6/5"), Rounding.CEIL, Overflow.SYMMETRIC)
    parameters = {"LANES": lanes, "FOLD": fold, "IN_W": 7, "SHIFT": radicand_shift(6, 5)}
    rows = words(lanes, 7)
    samples = [{"in_data": pack(row, 7)} for row in rows]
    seen = strobed(
        "root", parameters | quantizer_parameters(root), samples, ["out_data", "out_overflow"], fold
    )
    codes, overflowed = root_codes(np.array(rows), source, root)
    assert [unpack(s["out_data"], lanes, 6) for s in seen] == codes.tolist()
    assert [s["out_overflow"] for s in seen] == overflowed.any(axis=1).tolist()
    assert {s["out_overflow"] for s in seen} == {0, 1}
