"""From the filter's output to pixels: the magnitude, decimation and log compression."""

import math
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from cobafx.arithmetic.formats import Format
from cobafx.arithmetic.integers import times, with_headroom
from cobafx.arithmetic.modes import Rounding
from cobafx.arithmetic.quantize import Quantizer
from cobafx.errors import InputError, warn
from cobafx.fpga.primitives import (
    MULTIPLY,
    QUANTIZE,
    QUEUE,
    ROM,
    Parameters,
    RtlTable,
    signed_width,
    tree_levels,
    units_and_phases,
    weigh_latency,
)
from cobafx.fpga.tally import Tally
from cobafx.stages.filter_design import HARMONIC_BAND
from cobafx.stages.ranges import Range
from cobafx.stages.receiver import bands
from cobafx.stages.receiver.block import Block, Steering, Wires
from cobafx.stages.requests import FormatKeys
from cobafx.stages.stage import Stage
from cobafx.support.settings import Settings

HILBERT = Format(True, 18, 16)
MAX_DECIMATION, MAX_TAPS, MAX_PIXEL_BITS, MAX_PART_BITS = 256, 255, 12, 30
_NEPER_DB = 20 / math.log(10)
_SLACK = 0.25  # of a grey level, that the Hilbert filter may add, and so may the parts' rounding


@dataclass(frozen=True)
class Envelope(Block):
    """`hilbert` holds h_1, h_2 and so on, as codes and as they were designed. IQ needs none."""

    name, block = "pixel", "envelope"
    section_keys = ("decimation", "range_db", "gain_db", "taps", "band", "codes")
    steps = ("source", "kept", "analytic", "parts", "power", "exact", "code")
    first_by_rows = "analytic"

    decimation: int = field(kw_only=True)
    range_db: float = field(kw_only=True)
    gain_db: float = field(kw_only=True)
    hilbert: tuple[int, ...] = field(kw_only=True, default=())
    real_hilbert: tuple[float, ...] = field(kw_only=True, default=(), compare=False, repr=False)

    @classmethod
    def modules(cls) -> tuple[str, ...]:
        return "cobafx_rom", "cobafx_square", "cobafx_levels", "cobafx_envelope"

    @classmethod
    def read(cls, keys: FormatKeys, before: Stage) -> Self | None:
        if (table := keys.section(cls.block, cls.section_keys)) is None:
            return None
        word = keys.code_format(cls.name, "u8/0", fraction=0)
        if word.signed or word.fraction or not 2 <= word.width <= MAX_PIXEL_BITS:
            raise InputError(f"formats.pixel must be u2 to u{MAX_PIXEL_BITS}; got {word}")
        fields: dict[str, Any] = {"decimation": table.integer("decimation", 1, MAX_DECIMATION, 1)}
        for key, low, high, default in (("range_db", 10, 120, 60.0), ("gain_db", -60, 120, 0.0)):
            fields[key] = table.number(key, "", default)
            if not low <= fields[key] <= high:
                raise table.error(key, f"must be from {low} to {high}; got {fields[key]:g}")
        if not before.aperture.iq:
            ripple = _SLACK * fields["range_db"] / word.max_code / _NEPER_DB
            fields |= _hilbert(table, keys, before.aperture.array.das, ripple)
        made = cls(before.aperture, before, Quantizer(word), **fields).after(before)
        if made.part.format.width > MAX_PART_BITS:
            raise InputError(
                f"the envelope would need {made.part.format.width} bits for I and Q, over the "
                f"limit of {MAX_PART_BITS}; lower envelope.range_db, or narrow formats.pixel"
            )
        return made

    def resolved_section(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ("decimation", "range_db", "gain_db")}
        return own | ({"codes": list(self.hilbert)} if self.hilbert else {})

    def constant_tables(self) -> dict[str, tuple[int, ...]]:
        hilbert = {"envelope_hilbert": self.hilbert} if self.hilbert else {}
        return hilbert | {"envelope_thresholds": self.thresholds}

    @property
    def parts(self) -> int:
        return 1

    @property
    def history(self) -> int:
        return 2 * len(self.hilbert)

    @property
    def white(self) -> float:
        """The magnitude that gives the highest code."""
        source = self.before.format
        return (source.max_code + 1) * source.lsb * 10 ** (-self.gain_db / 20)

    @property
    def level_db(self) -> float:
        return self.range_db / self.format.max_code

    @property
    def analytic_fraction(self) -> int:
        return self.before.format.fraction + HILBERT.fraction * bool(self.hilbert)

    @cached_property
    def part(self) -> Quantizer:
        """Of I and Q: fine enough for the darkest level, and saturated only where all is white."""
        black = self.white * 10 ** (-self.range_db / 20)
        least = math.sqrt(2) * _NEPER_DB / (_SLACK * self.level_db)
        fraction = min(math.ceil(math.log2(least / black)), self.analytic_fraction)
        top = math.ceil(self.white * 10 ** (self.level_db / 20) * 2.0**fraction) + 1
        return Quantizer(Format(True, top.bit_length() + 1, fraction), Rounding.FLOOR)

    @property
    def thresholds(self) -> tuple[int, ...]:
        """The least power of each level from 1 up, and last that of an overflow."""
        source = self.before.format
        bits = source.width - source.signed - source.fraction + self.part.format.fraction
        return _thresholds(bits, self.gain_db, self.range_db, self.format.max_code)

    def exact_range(self) -> Range:
        return Range(0, self.format.max_code + 1, 0)

    def length(self, samples: Any) -> Any:
        return -(-samples // self.decimation)

    def kept(self, samples: int) -> np.ndarray:
        """The last sample of each group, of which a line's last may be short."""
        return np.minimum(np.arange(1, self.length(samples) + 1) * self.decimation, samples) - 1

    def passed_flags(self, flags: np.ndarray) -> np.ndarray:
        return np.bitwise_or.reduceat(flags, np.arange(0, len(flags), self.decimation))

    def wire_kept(self, wires: Wires) -> np.ndarray:
        return self.kept(len(wires["source"]))

    def wire_analytic(self, wires: Wires) -> np.ndarray:
        """(pixel, 1, part)."""
        if not self.hilbert:
            return wires["source"][wires["kept"]]
        middle, differences = self.around(wires["source"][:, 0, 0], wires["kept"])
        taps = np.array([1 << HILBERT.fraction, *self.hilbert])
        terms = times(np.column_stack([middle, differences]), taps, len(taps))
        return np.column_stack([terms[:, 0], terms[:, 1:].sum(axis=1)])[:, None]

    def around(self, y: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sample in the Hilbert filter's middle, and the differences on either side of it."""
        reach, y = len(self.hilbert), np.concatenate([np.zeros(self.history, y.dtype), y])
        middle, k = kept[:, None] + reach, np.arange(1, reach + 1)
        return y[middle[:, 0]], y[middle - k] - y[middle + k]

    def wire_parts(self, wires: Wires) -> np.ndarray:
        return with_headroom(self.part.apply(wires["analytic"], self.analytic_fraction)[0])

    def wire_power(self, wires: Wires) -> np.ndarray:
        return np.square(wires["parts"]).sum(axis=2, keepdims=True)

    def wire_exact(self, wires: Wires) -> np.ndarray:
        return np.searchsorted(self.thresholds, wires["power"], side="right")

    def golden_line(self, values: np.ndarray, steering: Steering | None = None) -> np.ndarray:
        """In grey levels, unrounded but kept within the display's range."""
        kept = self.kept(len(values))
        analytic = values[kept, 0]
        if self.hilbert:
            middle, differences = self.around(values[:, 0], kept)
            analytic = middle + 1j * (differences @ self.real_hilbert)
        levels = 20 * np.log10(np.maximum(abs(analytic) / self.white, 1e-30)) / self.level_db
        return np.clip(levels + self.format.max_code, 0, self.format.max_code)[:, None]

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        reach, source = max(len(self.hilbert), 1), signed_width(self.before.format)
        gain = max(2 * sum(map(abs, self.hilbert)), 1 << HILBERT.fraction * bool(self.hilbert))
        phases = units_and_phases(reach, fold * self.decimation)[1]
        own = {
            "DECIMATION": self.decimation,
            "REACH": len(self.hilbert),
            "PHASES": phases,
            "ANALYTIC_W": source + (gain - 1).bit_length() + 1,
            "PART_SHIFT": self.analytic_fraction - self.part.format.fraction,
            "PART_W": self.part.format.width,
            "QUEUE_W": tree_levels(self._latency(phases) // (fold * self.decimation) + 3),
        }
        return super().rtl_parameters(family, fold) | {f"ENVELOPE_{k}": v for k, v in own.items()}

    def rtl_tables(self) -> dict[str, RtlTable]:
        return {
            "ENVELOPE_HILBERT": RtlTable(HILBERT.width, self.hilbert or (0,)),
            "ENVELOPE_THRESHOLDS": RtlTable(2 * self.part.format.width, self.thresholds),
        }

    def latency(self, rtl: Parameters) -> int:
        """From the last sample of a group to its pixel."""
        return self._latency(rtl["ENVELOPE_PHASES"])

    def _latency(self, phases: int) -> int:
        hilbert = 1 + weigh_latency(len(self.hilbert), phases) if self.hilbert else 0
        return 1 + hilbert + QUANTIZE + MULTIPLY + 1 + (ROM + 1) * self.format.width + QUEUE

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        source, reach = signed_width(self.before.format), len(self.hilbert)
        analytic, part, bits = rtl["ENVELOPE_ANALYTIC_W"], self.part.format.width, self.format.width
        tally.ff += tally.parts * source * (2 * reach + 1) + reach * (source + 1)
        tally.bits["add"] += reach * (source + 1)
        if reach:
            phases = rtl["ENVELOPE_PHASES"]
            tally.weigh(self.hilbert, phases, source + 1, HILBERT.width, analytic, source + 7)
        with tally.copies(2 // tally.parts) as each:
            each.quantize(analytic, rtl["ENVELOPE_PART_SHIFT"], part, rounds=False, clips=True)
        with tally.copies(2) as each:
            each.square(part)
        tally.bits["add"] += 2 * part * (1 + bits // 2)
        for place in range(bits):
            tally.rom(2 * part, max(place, 1))
            tally.delay(2 * part + place, ROM + 1)
        tally.queue(bits + 8, rtl["ENVELOPE_QUEUE_W"])


def _hilbert(table: Settings, keys: FormatKeys, das: bool, ripple: float) -> dict[str, Any]:
    """By default, the shortest whose error over the band is under `ripple`."""
    if "codes" in table:
        codes = table.integers("codes", HILBERT.min_code, HILBERT.max_code)
        if len(codes) > MAX_TAPS // 2 or not any(codes):
            raise table.error("codes", f"must list 1 to {MAX_TAPS // 2} taps, not all zero")
        return {"hilbert": tuple(codes), "real_hilbert": tuple(c * HILBERT.lsb for c in codes)}
    default = [edge * keys.f0 for edge in (bands.ECHO_BAND if das else HARMONIC_BAND)]
    band = [edge / keys.fs for edge in bands.read_band(table, default, keys.fs)]
    if band[0] >= band[1]:
        raise InputError(
            "the echoes' band lies past what signal.fs holds, so no envelope can be taken; raise "
            "signal.fs, or give envelope.band"
        )
    if (taps := table.integer("taps", 3, MAX_TAPS, None)) and not taps % 2:
        raise table.error("taps", f"must be odd; got {taps}")
    for reach in [taps // 2] if taps else range(1, MAX_TAPS // 2 + 1):
        real, error = bands.hilbert(reach, band)
        if (fits := abs(real).max() < HILBERT.max_code * HILBERT.lsb) and error <= ripple:
            break
    if error > ripple and not taps:
        warn(
            f"the envelope's longest Hilbert filter is {error:.1%} off at worst; narrow "
            "envelope.band, or lower signal.fs"
        )
    if not fits:
        raise table.error("taps", f"= {2 * reach + 1} is too few for so low a band; give more")
    codes = np.rint(real / HILBERT.lsb).astype(int).tolist()
    return {"hilbert": tuple(codes), "real_hilbert": tuple(real.tolist())}


@lru_cache(maxsize=16)
def _thresholds(full_bits: int, gain_db: float, range_db: float, top: int) -> tuple[int, ...]:
    """In decimal arithmetic, which gives the same digits on every machine."""
    with localcontext(Context(prec=40)):
        full, gain, level = Decimal(4) ** full_bits, Decimal(gain_db), Decimal(range_db) / top
        below = (gain + (top - k + Decimal("0.5")) * level for k in range(1, top + 2))
        return tuple(math.ceil(full * Decimal(10) ** (-decibels / 10)) for decibels in below)
