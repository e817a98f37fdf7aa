"""The sizes, the latency and the cost of `cobafx_focus`."""

from cobafx.fpga.primitives import (
    MULTIPLY,
    QUANTIZE,
    QUEUE,
    ROM,
    Parameters,
    product_latency,
    tree_levels,
    units_and_phases,
)
from cobafx.fpga.tally import Tally
from cobafx.stages.receiver.focus import PLACE_BITS, ROTOR_BITS, STEP_BITS, Focus

_SPARE = 8  # words of a buffer, so that the ADC need not wait for the flags' registers


def parameters(focus: Focus, taps: int, parts: int, fold: int) -> dict[str, int]:
    """A buffer holds what the next sample may need, and all that those in flight may."""
    advance = -(-focus.step >> STEP_BITS - 1)  # ADC samples from one sample to the next
    far = focus.longest_record // 2 + focus.reach + 2
    rtl = {
        "TAPS": taps,
        "BANKS": 1 << tree_levels(-(-taps // fold)),
        "PHASE_W": focus.phase_bits,
        "GUARD_W": focus.guard_bits,
        "WHOLE_W": far.bit_length() + 1,
        "SAMPLES": focus.samples,
        "TURN_W": focus.turn_bits,
        "EXCESS_W": focus.excess_bits,
        "AHEAD": focus.reach + taps // 2 + 2 * advance + 1,
    }
    clocks = _pipeline(rtl, len(focus.positions), parts, fold)
    behind = focus.reach + taps // 2 + 2 + advance * (clocks // fold + 3)
    address = tree_levels(max(rtl["AHEAD"] + behind + _SPARE, 4 * rtl["BANKS"]))
    room = (1 << address) - behind
    return rtl | {
        "ADDRESS_W": address,
        "ROOM": room,
        "COUNT_W": max((focus.longest_record + room + taps).bit_length(), rtl["WHOLE_W"]) + 2,
        "QUEUE_W": tree_levels((clocks + QUEUE) // fold + 2),
    }


def latency(rtl: Parameters) -> int:
    """From the clock that starts a sample, once the echoes that it needs have come in."""
    return _pipeline(_own(rtl), rtl["LANES"], rtl["PARTS"], rtl["FOLD"]) + QUEUE


def cost(tally: Tally, rtl: Parameters, focus: Focus) -> int:
    """Add all but the last quantizers, and give their number."""
    own, lanes = _own(rtl), rtl["LANES"]
    units, phases = units_and_phases(lanes, rtl["FOLD"])
    _paths_cost(tally, own, focus, units, phases)
    tally.ff += units * phases * (own["COUNT_W"] + own["PHASE_W"] + 1)
    with tally.copies(lanes) as lane:
        _lane_cost(lane, own)
    tally.bits["add"] += 5 * own["COUNT_W"]
    tally.queue(lanes * tally.parts * own["W"] + 2, own["QUEUE_W"])
    if tally.parts == 1:
        return lanes
    tally.ring(lanes, own["ROUNDED_W"], phases)
    tally.bits["add"] += 2 * lanes * own["ROUNDED_W"]
    tally.ff += 2 * lanes * (own["ROUNDED_W"] + own["W"])
    with tally.copies(units) as unit:
        wide = own["TURN_W"] + own["EXCESS_W"]
        unit.multiply(own["EXCESS_W"], _turning_bits(focus), wide, (focus.turning,))
        unit.bits["add"] += own["EXCESS_W"] + own["TURN_W"]
        unit.delay(own["TURN_W"], _lane_latency(own))
        unit.rom(2 * (ROTOR_BITS + 2), own["TURN_W"])
        unit.complex_multiply(own["ROUNDED_W"], ROTOR_BITS + 2, own["EXACT_W"])
    return units


def _own(rtl: Parameters) -> dict[str, int]:
    return {k.removeprefix("DELAY_"): v for k, v in rtl.items() if k.startswith("DELAY_")}


def _turning_bits(focus: Focus) -> int:
    return focus.turning.bit_length() + 1


def _fine_width(own: Parameters) -> int:
    return own["WHOLE_W"] + own["PHASE_W"] + own["GUARD_W"]


def _lane_latency(own: Parameters) -> int:
    banks = own["BANKS"]
    return 2 + ROM + MULTIPLY + tree_levels(banks) + -(-own["TAPS"] // banks)


def _pipeline(own: Parameters, lanes: int, parts: int, fold: int) -> int:
    """The paths, their gathering and the interpolators; for IQ, the turning too."""
    phases = units_and_phases(lanes, fold)[1]
    paths = 2 + MULTIPLY + 1 + _fine_width(own) + 2 + 1
    turning = (2 + product_latency(2) + phases) * (parts - 1)
    return paths + phases + _lane_latency(own) + turning + QUANTIZE


def _paths_cost(tally: Tally, own: Parameters, focus: Focus, units: int, phases: int) -> None:
    width, whole = _fine_width(own), own["WHOLE_W"]
    counters = (3 + bool(focus.opening)) * (whole + STEP_BITS)
    tally.bits["add"] += counters + 2 * width
    tally.bits["select"] += whole + PLACE_BITS
    tally.ff += counters + 128 + 3 * width
    tally.square(width)
    tally.delay(tally.parts * width, width + MULTIPLY + 3)
    with tally.copies(units) as unit:
        unit.bits["add"] += (1 + 2 * bool(focus.opening)) * (whole + PLACE_BITS) + 3 * width
        unit.bits["select"] += (whole + PLACE_BITS) * (phases > 1)
        unit.ff += 4 * width
        unit.square(width)
        unit.square_root(2 * width, width)


def _lane_cost(tally: Tally, own: Parameters) -> None:
    banks, word = own["BANKS"], tally.parts * own["IN_W"]
    with tally.copies(banks) as bank:
        bank.ram(word, own["ADDRESS_W"] - tree_levels(banks))
        bank.rom(own["COEF_W"], own["PHASE_W"] + tree_levels(own["TAPS"]))
        bank.bits["add"] += 2 * own["COUNT_W"]
        bank.ff += own["COUNT_W"] + own["PHASE_W"] + word
        with bank.copies(tally.parts) as part:
            width = part.multiply(own["IN_W"], own["COEF_W"], own["SUM_W"])
    tally.ff += 2 * own["COUNT_W"] + own["PHASE_W"] + word + 2
    tally.tree([width] * banks, own["SUM_W"])
    tally.accumulate(own["SUM_W"], -(-own["TAPS"] // banks), 0, 0)
