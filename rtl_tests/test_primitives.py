import pytest

from harness import pack, piped, replay, signed, strobed, table, unpack, words


@pytest.mark.parametrize("depth", [1, 4])
def test_delay(depth):
    seen = piped(
        "delay", {"W": 5, "DEPTH": depth}, [{"in_data": k} for k in range(32)], ["out_data"], depth
    )
    assert [s["out_data"] for s in seen] == list(range(32))


def test_strobe_forgets_samples_at_reset():
    clocks = [{"rst": int(t in (0, 5)), "in_valid": 1, "in_tag": t} for t in range(12)]
    seen = replay("strobe", {"TAG_W": 4, "DEPTH": 3}, clocks, ["out_valid", "out_tag"])
    assert [s["out_tag"] for s in seen[1:] if s["out_valid"] != 0] == [1, 2, 6, 7, 8]


@pytest.mark.parametrize("dsp_w", [18, 25])
@pytest.mark.parametrize(("a_w", "b_w"), [(3, 1), (16, 18), (19, 26), (35, 16), (36, 16), (65, 65)])
def test_multiply(a_w, b_w, dsp_w):
    pairs = [(a, b) for [a] in words(1, a_w, 8) for [b] in words(1, b_w, 8)]
    parameters = {"A_W": a_w, "B_W": b_w, "OUT_W": a_w + b_w, "DSP_W": dsp_w}
    seen = piped("multiply", parameters, [{"a": a, "b": b} for a, b in pairs], ["product"], 3)
    assert [signed(s["product"], a_w + b_w) for s in seen] == [a * b for a, b in pairs]


@pytest.mark.parametrize(("a_w", "b_w", "square"), [(2, 3, 0), (36, 16, 0), (3, 3, 1), (22, 22, 1)])
def test_complex_multiply(a_w, b_w, square):
    pairs = [(u, u if square else v) for u in words(2, a_w, 12) for v in words(2, b_w, 12, 1)]
    width = a_w + b_w + 1
    parameters = {"A_W": a_w, "B_W": b_w, "OUT_W": width, "SQUARE": square}
    clocks = [{"a": pack(u, a_w), "b": pack(v, b_w)} for u, v in pairs]
    seen = piped("complex_multiply", parameters, clocks, ["product"], 4)
    assert [unpack(s["product"], 2, width) for s in seen] == [
        [a * c - b * d, a * d + b * c] for (a, b), (c, d) in pairs
    ]


def test_either_part_flags_an_overflow():
    rows = [[7, -8], [8, 0], [0, -9], [31, -32]]
    parameters = {"PARTS": 2, "IN_W": 6, "SHIFT": 0, "OUT_W": 4}
    clocks, outputs = [{"in_data": pack(row, 6)} for row in rows], ["out_data", "out_overflow"]
    seen = piped("quantize_parts", parameters, clocks, outputs, 2)
    assert [unpack(s["out_data"], 2, 4) for s in seen] == [[7, -8], [7, 0], [0, -8], [7, -8]]
    assert [s["out_overflow"] for s in seen] == [0, 1, 1, 1]


@pytest.mark.parametrize(("count", "depth"), [(1, 0), (1, 2), (2, 1), (5, 3), (8, 3), (11, 6)])
def test_tree(count, depth):
    rows = words(count, 6)
    parameters = {"N": count, "IN_W": 6, "OUT_W": 10, "DEPTH": depth}
    seen = piped("tree", parameters, [{"in_data": pack(r, 6)} for r in rows], ["out_data"], depth)
    assert [signed(s["out_data"], 10) for s in seen] == [sum(row) for row in rows]


def test_dot_takes_each_phase_its_own_constants():
    constants = [[-8, 7, 0], [0, 0, 0], [1, -1, 5]]
    flat = [c for own in constants for c in own]
    parameters = {"N": 3, "PHASES": 3, "IN_W": 5, "OUT_W": 11, "COEFS": table(flat, 4)}
    rows = words(3, 5)
    clocks = [{"phase": t % 3, "in_data": pack(row, 5)} for t, row in enumerate(rows)]
    seen = piped("dot", parameters, clocks, ["out_data"], 5)
    assert [signed(s["out_data"], 11) for s in seen] == [
        sum(own[t % 3] * x for own, x in zip(constants, row, strict=True))
        for t, row in enumerate(rows)
    ]


def test_dot_takes_its_phase_a_clock_ahead_and_doubles_some_terms():
    constants, counts = [[-8, 7, 0], [7, -8, -8]], [1, 2]
    parameters = {"PHASES": 3, "IN_W": 5, "OUT_W": 11, "TWICE": "2'b10", "AHEAD": 1}
    parameters["COEFS"] = table([c for own in constants for c in own], 4)
    rows = words(2, 5)
    clocks = [{"phase": t % 3, "in_data": pack(row, 5)} for t, row in enumerate([[0, 0], *rows])]
    seen = piped("dot", parameters, clocks, ["out_data"], 4)[1:]
    assert [signed(s["out_data"], 11) for s in seen] == [
        sum(n * own[t % 3] * x for n, own, x in zip(counts, constants, row, strict=True))
        for t, row in enumerate(rows)
    ]


def test_ring_turns_then_rests():
    clocks = [{"load": 1, "in_data": pack([0, 1, 2, 3, 4], 4)}] + [{"load": 0, "in_data": 0}] * 4
    seen = replay("ring", {"N": 5, "W": 4, "STEP": 2, "PHASES": 3}, clocks, ["phase", "out_data"])
    assert [(s["phase"], unpack(s["out_data"], 5, 4)) for s in seen[1:]] == [
        (0, [0, 1, 2, 3, 4]),
        (1, [2, 3, 4, 0, 1]),
        (2, [4, 0, 1, 2, 3]),
        (2, [4, 0, 1, 2, 3]),
    ]


def test_gather_puts_the_oldest_word_lowest():
    seen = replay("gather", {"W": 4, "PHASES": 3}, [{"in_data": k} for k in range(6)], ["out_data"])
    assert [unpack(s["out_data"], 3, 4) for s in seen[3:]] == [[0, 1, 2], [1, 2, 3], [2, 3, 4]]


def test_accumulate_starts_afresh_with_each_sample():
    clocks = [
        {"rst": int(t == 0), "in_valid": int(t in (1, 4, 9)), "partial": t} for t in range(16)
    ]
    parameters = {"W": 8, "PHASES": 3, "LEAD": 2}
    seen = replay("accumulate", parameters, clocks, ["out_valid", "out_data"])
    totals = [s["out_data"] for s in seen[1:] if s["out_valid"] != 0]
    assert totals == [3 + 4 + 5, 6 + 7 + 8, 11 + 12 + 13]


@pytest.mark.parametrize(("count", "fold"), [(1, 1), (1, 3), (7, 1), (7, 2), (7, 5), (7, 20)])
def test_weigh(count, fold):
    constants, rows = [-16, 15, 0, 3, 0, -1, 9][:count], words(count, 6)
    parameters = {"N": count, "FOLD": fold, "IN_W": 6, "COEF_W": 5, "OUT_W": 12}
    samples = [{"in_data": pack(row, 6)} for row in rows]
    seen = strobed(
        "weigh", parameters | {"COEFS": table(constants, 5)}, samples, ["out_data"], fold
    )
    assert [signed(s["out_data"], 12) for s in seen] == [
        sum(c * x for c, x in zip(constants, row, strict=True)) for row in rows
    ]
