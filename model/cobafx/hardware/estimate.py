"""A core's resources from the structure of its RTL, with no synthesis."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from cobafx.arithmetic.modes import Overflow, Rounding, mode_number
from cobafx.design.design import FAMILIES, Design
from cobafx.design.load import DesignLike, load_design
from cobafx.hardware import constants, timing
from cobafx.hardware.constants import LUT_INPUTS, Architecture
from cobafx.hardware.resources import Count, Resources
from cobafx.hardware.tally import Tally
from cobafx.hardware.timing import MULTIPLY, units_and_phases

# LUTs a bit of each kind of logic. tests/bench/bench_estimate.py fits them.
LUTS_A_BIT = {
    "xc7": {"add": 0.9, "select": 1.0, "round": 1.15, "parts": 1.0, "choose": 0.86, "root": 1.69},
    "ecp5": {
        "add": 0.97,
        "select": 1.24,
        "round": 1.12,
        "parts": 1.01,
        "choose": 0.87,
        "root": 1.73,
    },
}
_BLOCK_BITS = 18 * 1024
_LEAST_BLOCK_ROM = {"xc7": 8 * 1024, "ecp5": 2 * 1024}  # bits; Yosys makes a smaller ROM of LUTs

Sizes = Mapping[str, int]


def estimate_resources(design: DesignLike, *, family: str | None = None) -> Resources:
    """What `synthesize` would count, roughly. `family` overrides the design's `hardware.family`."""
    design = load_design(design)
    if family is not None:  # reading the design anew would take longer than the estimate
        known = family in FAMILIES
        design = (
            replace(design, family=family) if known else design.replace({"hardware.family": family})
        )
    price = LUTS_A_BIT[design.family]
    stages = {
        name: Count(
            t.lut + round(sum(price[k] * n for k, n in t.bits.items())), t.ff, t.dsp, t.bram
        )
        for name, t in tallies(design).items()
    }
    return Resources.of(design.family, "an estimate of Yosys", stages)


def tallies(design: Design) -> dict[str, Tally]:
    c = constants.integers(design)
    stages = {"root": _root, "sum": _sum, "filter": _filter, "stream": _stream}
    found = {name: Tally(design.family) for name in stages}
    for name, count in stages.items():
        count(found[name], design, c)
    return found


def _quantize(t: Tally, c: Sizes, stage: str, source: int, shift: int | None = None) -> None:
    t.quantize(
        source,
        c[f"{stage}_SHIFT"] if shift is None else shift,
        c[f"{stage}_W"],
        rounds=c[f"{stage}_ROUNDING"] != mode_number(Rounding.FLOOR),
        clips=c[f"{stage}_OVERFLOW"] != mode_number(Overflow.WRAP),
    )


def _root(t: Tally, design: Design, c: Sizes) -> None:
    if not c["HAS_ROOT"]:
        return
    units, phases = units_and_phases(design.lanes, design.fold)
    steps, source, width = constants.root_steps(design), c["INPUT_W"], c["ROOT_W"]
    t.ring(design.lanes, source, phases)
    t.ff += design.lanes * (width + 1)
    t.strobe(1, steps + phases)
    if address := c["ROOT_ROM_W"]:
        if width << address >= _LEAST_BLOCK_ROM[t.family]:
            t.ff += units * width
            t.bram += units * -(-(width << address) // _BLOCK_BITS)
        else:
            t.ff += units * width
            t.lut += units * width << max(address - LUT_INPUTS[t.family], 0)
        return
    t.bits["root"] += units * (steps * (steps + 5) // 2 + source + steps)
    t.ff += units * (steps * (steps + 3) + source + steps)
    if not t.xc7:  # the radicand's bits wait their turn in flip-flops, not in shift cells
        t.ff += units * source * source // 4
    with t.copies(units) as unit:
        unit.delay(1, steps + 1)
        _quantize(unit, c, "ROOT", steps + 2, shift=2)


def _sum(t: Tally, design: Design, c: Sizes) -> None:
    source, exact = c["ROOT_W"], c["SUM_EXACT_W"]
    match Architecture(c["ARCHITECTURE"]):
        case Architecture.UNIFORM:
            width = min(source + (design.lanes - 1).bit_length(), exact)
            t.tree([source] * design.lanes, width)
            if c["HAS_ROOT"]:
                width = t.multiply(width, width, exact, square=True)
            t.multiply(width, c["WEIGHT_W"], exact, design.weight_codes[:1])
        case Architecture.LINEAR:
            t.weigh(design.weight_codes, design.fold, source, c["WEIGHT_W"], exact, 2)
        case Architecture.ROWS:
            _rows(t, design, c)
        case Architecture.PAIRWISE:
            _pairs(t, design, c)
    _quantize(t, c, "SUM", exact)


def _rows(t: Tally, design: Design, c: Sizes) -> None:
    lanes, source, exact = design.lanes, c["ROOT_W"], c["SUM_EXACT_W"]
    units, phases = units_and_phases(lanes, design.fold)
    rows = constants.row_coefficients(design)
    terms = len(rows[0])
    rows += [[0] * terms] * (units * phases - lanes)
    row_latency = MULTIPLY + (terms - 1).bit_length()
    t.ring(lanes, source, phases)
    factors = [list(zip(*rows[unit::units], strict=True)) for unit in range(units)]
    t.dots(factors, lanes, source, c["WEIGHT_W"] + 1, c["ROW_W"])
    used = [any(map(any, unit)) for unit in factors]
    with t.copies(sum(used)) as one:
        one.delay(source, row_latency)
        width = one.multiply(c["ROW_W"], source, exact)
    t.tree([width * live for live in used], exact)
    t.accumulate(exact, phases, 1 + row_latency + MULTIPLY + (units - 1).bit_length(), 2)


def _pairs(t: Tally, design: Design, c: Sizes) -> None:
    source, product, found = c["ROOT_W"], c["PRODUCT_W"], constants.tables(design)
    units, phases = units_and_phases(c["PAIRS"], design.fold)
    t.ring(design.lanes, source, phases, turns=False)
    sides = [found[name].words * 2 for name in ("PAIR_I", "PAIR_J")]
    choices = {side[unit : units * phases : units] for side in sides for unit in range(units)}
    for words, number in Counter(len(set(lanes)) for lanes in choices).items():
        t.choose(number * source, words)
    with t.copies(units) as one:
        one.multiply(source, source, 2 * source)
        _quantize(one, c, "PRODUCT", 2 * source)
    t.ff += (1 if t.xc7 else 2) * c["PAIRS"] * (product + 1)
    sizes = Counter(end - start for start, end in pairwise(found["PAIR_STARTS"].words))
    for pairs, positions in sizes.items():
        exact = product + 1 + (pairs - 1).bit_length()
        with t.copies(positions) as one:
            one.tree([product + 1] * pairs, exact)
            _quantize(one, c, "COARRAY", exact)
    weights = found["WEIGHT_TABLE"]
    t.weigh(weights.words, design.fold, c["COARRAY_W"], weights.width, c["SUM_EXACT_W"], 4)


def _filter(t: Tally, design: Design, c: Sizes) -> None:
    taps, terms, source = design.tap_codes, timing.filter_terms(design), c["SUM_W"]
    width = source + (terms < len(taps))
    units, phases = units_and_phases(terms, design.fold)
    padded = (*taps[:terms], *[0] * (units * phases - terms))
    factors = [padded[start : start + phases] for start in range(0, len(padded), phases)]
    used, sides, exact = sum(map(any, factors)), 1 + (terms < len(taps)), c["OUTPUT_EXACT_W"]
    t.ff += len(taps) * source + used * width
    if phases > 1:
        t.ff += used * sides * source
        t.choose(used * sides * source, phases)
    if sides == 2:
        t.bits["add"] += (used - (phases == 1) * len(taps) % 2) * width
    t.dots([factors], units, width, c["TAP_W"], exact)
    t.accumulate(exact, phases, 2 + (phases > 1) + MULTIPLY + (units - 1).bit_length(), 5)
    _quantize(t, c, "OUTPUT", c["OUTPUT_EXACT_W"])


def _stream(t: Tally, design: Design, c: Sizes) -> None:
    address, width = timing.queue_address_bits(design), c["OUTPUT_W"] + 6
    t.ff += width + 3 * (address + 1) + 24
    if not c["HAS_ROOT"]:
        t.ff += design.lanes * c["INPUT_W"]
    t.bits["select"] += 5 * (address + 1)
    # Distributed memory: 4 LUTs hold 32 words of 6 bits on xc7, and 6 hold 16 of 4 bits on ECP5.
    luts, words, bits = (4, 32, 6) if t.xc7 else (6, 16, 4)
    banks = -(-(1 << address) // words)
    t.lut += luts * banks * -(-width // bits)
    if not t.xc7:
        t.choose(width, banks)
