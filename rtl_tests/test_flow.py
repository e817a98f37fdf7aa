import itertools
import random

import pytest

from harness import replay


@pytest.mark.parametrize("fold", [1, 3])
def test_a_stalled_output_stops_the_input_when_the_queue_is_spoken_for(fold):
    clocks = [{"rst": 1, "s_valid": 1, "m_ready": 0, "result_valid": 0}] + [{"rst": 0}] * 40
    seen = replay("flow", {"FOLD": fold, "ADDRESS_W": 2}, clocks, ["taken"])
    taken = [t for t, s in enumerate(seen[1:]) if s["taken"] != 0]
    assert [b - a for a, b in itertools.pairwise(taken)] == [fold] * 3


def test_results_leave_once_in_order_and_hold_under_stall():
    rng = random.Random(0)
    clocks = [{"rst": 1, "s_valid": 0, "result_valid": 0, "m_ready": 0}]
    for burst in range(20):  # four samples fill the queue, then it drains under random stalls
        clocks += [{"rst": 0, "s_valid": 0, "result_valid": 0, "m_ready": 0}]
        clocks += [{"s_valid": 1, "m_ready": 0}] * 4
        clocks += [
            {"s_valid": 0, "result_valid": 1, "result": 4 * burst + k, "m_ready": 0}
            for k in range(4)
        ]
        clocks += [
            {"result_valid": 0, "m_ready": int(t > 5 or rng.random() < 0.4)} for t in range(11)
        ]
    seen = replay("flow", {"W": 8, "ADDRESS_W": 2}, clocks, ["taken", "m_valid", "m_data"])
    steps = list(zip(clocks, seen, strict=True))[1:]
    assert sum(s["taken"] for _, s in steps) == 80
    assert [s["m_data"] for c, s in steps if s["m_valid"] and c["m_ready"]] == list(range(80))
    for (c, s), (_, following) in itertools.pairwise(steps):
        if s["m_valid"] and not c["m_ready"]:
            assert (following["m_valid"], following["m_data"]) == (1, s["m_data"])
