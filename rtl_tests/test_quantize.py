import itertools

import numpy as np
import pytest

from cobafx import Format
from cobafx.arithmetic.modes import Overflow, Rounding
from cobafx.arithmetic.quantize import Quantizer
from harness import piped, quantizer_parameters, signed

MODES = [(r, o, "s4/0", 3) for r, o in zip(Rounding, itertools.cycle(Overflow))]
SHAPES = [
    (Rounding.CEIL, overflow, word, shift)
    for overflow in Overflow
    for word, shift in [("u3/0", 1), ("s2/0", 0), ("s9/0", -2), ("s3/0", 11)]
]


@pytest.mark.parametrize(("rounding", "overflow", "word", "shift"), MODES + SHAPES)
def test_every_input(rounding, overflow, word, shift):
    quantizer = Quantizer(Format.parse(word), rounding, overflow)
    parameters = quantizer_parameters(quantizer) | {"IN_W": 8, "SHIFT": shift}
    inputs = range(-128, 128)
    seen = piped(
        "quantize", parameters, [{"in_data": x} for x in inputs], ["out_data", "out_overflow"], 2
    )
    codes, overflowed = quantizer.apply(np.array(inputs), shift)
    assert [signed(s["out_data"], parameters["OUT_W"]) for s in seen] == codes.tolist()
    assert [s["out_overflow"] for s in seen] == overflowed.tolist()
