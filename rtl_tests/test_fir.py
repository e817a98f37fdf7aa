import numpy as np
import pytest

from harness import signed, strobed, table, words

TAPS = [[-8], [7, 7], [0, 3, -8, 3, 0], [5, -8, -8, 5], [1, 0, -8, 7, 2, -1], [3, 0, -3]]


@pytest.mark.parametrize("fold", [1, 2, 7])
@pytest.mark.parametrize("taps", TAPS)
def test_each_line_is_filtered_from_zero(taps, fold):
    lines = [[-32] * 9, [31], [-32], [31, -32], [x for [x] in words(1, 6, 30)], [1, 0, 0]]
    samples = [
        {"in_data": x, "in_last": int(k == len(line) - 1)}
        for line in lines
        for k, x in enumerate(line)
    ]
    parameters = {"TAPS": len(taps), "FOLD": fold, "IN_W": 6, "OUT_W": 12}
    seen = strobed("fir", parameters | {"TAP_TABLE": table(taps, 4)}, samples, ["out_data"], fold)
    expected = [y for line in lines for y in np.convolve(line, taps)[: len(line)].tolist()]
    assert [signed(s["out_data"], 12) for s in seen] == expected
