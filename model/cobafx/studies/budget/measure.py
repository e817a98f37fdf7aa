"""Where a design's error comes from."""

import math
from typing import Any

import numpy as np

from cobafx.acquisition.frontend.codes import to_codes
from cobafx.arithmetic.power import decibels, energy, real_words, squared
from cobafx.chain.fixed import FixedChain
from cobafx.chain.golden import FloatChain
from cobafx.chain.inputs import flushed
from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.studies.budget import blocks, constants
from cobafx.studies.budget.ledger import Ledger
from cobafx.studies.budget.rounding import RoundingPoint
from cobafx.studies.workload import Workload

VERSION = 1
LEVELS_DBFS = range(0, -81, -10)
DEPTH_BINS = 32


def measure_budget(workload: Workload) -> dict[str, Any]:
    design = workload.design
    front, word = workload.front(design), design.formats["input"]
    ledger, chain = Ledger(design), FloatChain(design)
    # The filter's delay is taken out of the depths, and its tail goes to the last.
    times = np.arange(front.samples + len(design.tap_codes) - 1) - design.filter.delay
    count = min(DEPTH_BINS, front.samples)
    bins = np.clip(times * count // front.samples, 0, count - 1).astype(int)
    powers, low, high, clipped = np.zeros((5, count)), 0.0, 0.0, 0
    for line in workload.lines:
        values = _values(workload, line)
        codes, saturated = workload.codes(design, line), workload.clipped(design, line)
        golden, errors = ledger.add(codes)
        ideal, whole = chain.process(values), errors["all"]
        each = [*map(squared, (golden, whole.measured, ideal, golden - ideal))]
        each.insert(2, whole.predicted_power)
        powers += [np.bincount(bins, power, count) for power in each]
        parts = real_words(values)
        low, high = min(low, float(parts.min())), max(high, float(parts.max()))
        clipped += saturated
    if not ledger.signal:
        raise InputError(
            f"the golden output is zero on these lines of {workload.name}; check the scan's "
            "full_scale and formats.input, or take more lines"
        )
    signal, error, _, ideal_signal, input_error = powers.sum(axis=1).tolist()
    depths = front.z[workload.lines].mean(axis=0)
    source = (low / word.lsb, high / word.lsb, word.min_code, word.max_code)
    return {
        "version": VERSION,
        "design": design.to_dict(),
        "scan": workload.name,
        "scan_notes": list(workload.scan.notes),
        "lines": workload.lines,
        "sqnr_db": decibels(signal, error),
        "input_sqnr_db": decibels(ideal_signal, input_error),
        "points": ledger.rows(),
        **({"delays": rows} if (rows := blocks.delay_rows(workload)) else {}),
        **({"pixels": rows} if (rows := blocks.pixel_rows(workload)) else {}),
        "ranges": [
            _range("input", design, *source) | {"overflows": clipped, "can_overflow": True},
            *(_stage_range(design, point) for point in ledger.points.values()),
        ],
        "bias": [row for point in ledger.points.values() for row in _bias(design, point)],
        "levels": [_at_level(workload, level, max(-low, high)) for level in LEVELS_DBFS],
        "depths": [
            {
                "depth": float(depths[(2 * k + 1) * front.samples // (2 * count)]),
                "sqnr_db": decibels(column[0], column[1]),
                "predicted_sqnr_db": decibels(column[0], column[2]),
                "input_sqnr_db": decibels(column[3], column[4]),
            }
            for k, column in enumerate(powers.T.tolist())
        ],
        "beam": constants.beam(design),
        "filter": constants.filter_gains(design),
        "dc_null": constants.dc_null(workload),
    }


def _values(workload: Workload, line: int) -> np.ndarray:
    return flushed(workload.design, workload.values(workload.design, line))


def _at_level(workload: Workload, level: int, peak: float) -> dict[str, Any]:
    """The echoes are scaled before the input is quantized, until their peak is at `level`."""
    design = workload.design
    word, fixed, golden = design.formats["input"], FixedChain(design), FloatChain(design)
    gain = word.max_code * word.lsb / peak * 10 ** (level / 20)
    energies, overflows = np.zeros(5), 0
    for line in workload.lines:
        values = gain * _values(workload, line)
        codes = to_codes(values, word)[0]
        trace = fixed.trace(codes, stages=["output"])
        output = design.values("output", trace.codes["output"])
        ideal, wanted = golden.process(values), golden.process(design.values("input", codes))
        energies += [*map(energy, (wanted, output - wanted, ideal, wanted - ideal, output - ideal))]
        overflows += sum(trace.overflows.values())
    signal, error, ideal_signal, input_error, both = energies.tolist()
    return {
        "level_dbfs": level,
        "sqnr_db": decibels(signal, error),
        "input_sqnr_db": decibels(ideal_signal, input_error),
        "overall_sqnr_db": decibels(ideal_signal, both),
        "overflows": overflows,
    }


def _stage_range(design: Design, point: RoundingPoint) -> dict[str, Any]:
    limits = design.datapath.quantizers[point.name]
    used = _range(point.name, design, point.low, point.high, limits.low, limits.high)
    return used | {"overflows": point.overflows, "can_overflow": point.stage.can_overflow}


def _range(
    name: str, design: Design, low: float, high: float, least: int, most: int
) -> dict[str, Any]:
    """In LSBs. Spare bits are negative where the words do not fit."""
    word = design.formats[name]
    filled = max(high / most, low / (least or -most))
    return {
        "point": name,
        "format": str(word),
        "used_low": low * word.lsb,
        "used_high": high * word.lsb,
        "available_low": least * word.lsb,
        "available_high": most * word.lsb,
        "spare_bits": -math.log2(filled) if filled else math.inf,
    }


def _bias(design: Design, point: RoundingPoint) -> list[dict[str, Any]]:
    """The mean error of the words that are not zero, and what it comes to at the output."""
    taps = design.formats["tap"].values(np.array(design.tap_codes, object))
    before_filter = point.stage.block in ("root", "sum")
    gain = math.fsum(taps) / design.formats["output"].lsb if before_filter else 1 / point.word.lsb
    words = point.seen["words"] or math.nan
    return [
        {
            "point": point.name,
            "rounding": mode.value,
            "chosen": mode is point.mode,
            "measured_lsb": float(measured / words),
            "predicted_lsb": float(predicted / words),
            "output_offset_lsb": float(gain * weighted / point.seen["samples"]),
        }
        for mode, (measured, predicted, weighted) in point.bias.items()
    ]
