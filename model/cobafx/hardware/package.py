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
    path = design.datapath
    adc_rate = path.delay.focus.adc_rate if path.delay else 0
    hertz = math.ceil(max(Fraction(design.fs) * design.fold, Fraction(adc_rate)))
    return {
        "design": design,
        "version": __version__,
        "sources": sources,
        "clock_mhz": hertz / 1e6,
        "period_ns": 10**12 // hertz / 1000,  # rounded down, so that meeting it is enough
        "latencies": constants.block_latencies(design),
        "path": path,
        "rtl": integers,
        "input_slot": padded_width(path.source.format),
        "output_slot": padded_width(path.result.format),
        "result": path.result.format,
        "flags": path.all_flags,
        "quantizers": ({"input": path.delay.quantizer} if path.delay else {}) | path.quantizers,
        "iq": design.iq,
        "has_root": integers["HAS_ROOT"],
        "rom_bits": integers["ROOT_ROM_W"],
        "architecture": path.sum.architecture(design.family, design.fold).name.lower(),
        "mirrored": path.output.terms < len(design.tap_codes),
        "queue_words": 1 << constants.queue_address_bits(design),
    }
