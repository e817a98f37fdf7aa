"""What goes with the sources: file list, FuseSoC core, clock constraints, data sheet and design."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from cobafx import __version__
from cobafx.arithmetic.formats import padded_width
from cobafx.design.design import Design
from cobafx.hardware import constants

SUFFIXES = ("f", "core", "xdc", "sdc", "lpf", "md")


def package_facts(design: Design, sources: Sequence[str]) -> dict[str, Any]:
    """The values that the templates read."""
    integers = constants.integers(design)
    hertz = math.ceil(Fraction(design.fs) * design.fold)
    path = design.datapath
    return {
        "design": design,
        "version": __version__,
        "sources": sources,
        "clock_mhz": hertz / 1e6,
        "period_ns": 10**12 // hertz / 1000,  # rounded down, so that meeting it is enough
        "latencies": constants.block_latencies(design),
        "input_slot": integers["INPUT_SLOT_W"],
        "output_slot": padded_width(path.steps[-1].format),
        "result": path.steps[-1].format,
        "flags": path.flag_bits,
        "quantizers": path.quantizers,
        "iq": design.iq,
        "has_root": integers["HAS_ROOT"],
        "rom_bits": integers["ROOT_ROM_W"],
        "architecture": path.sum.architecture(design.family, design.fold).name.lower(),
        "mirrored": path.output.terms < len(design.tap_codes),
        "queue_words": 1 << constants.queue_address_bits(design),
    }
