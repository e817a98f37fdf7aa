"""Dynamic focusing: from ADC codes to the chain's input, by a polyphase interpolator."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from cobafx.arithmetic.integers import multiply
from cobafx.arithmetic.modes import Rounding
from cobafx.arithmetic.quantize import Quantizer, round_shift
from cobafx.fpga.primitives import Parameters, RtlTable
from cobafx.fpga.tally import Tally
from cobafx.stages.ranges import Range
from cobafx.stages.receiver import bands, delay_keys, delay_rtl
from cobafx.stages.receiver.block import Block, Steering, Wires
from cobafx.stages.receiver.focus import PLACE_BITS, ROTOR_BITS, Focus
from cobafx.stages.requests import FormatKeys
from cobafx.stages.stage import Input, Stage

_GOLDEN_PHASES = 1024  # between which the float model's taps are interpolated


class Adc(Input):
    name = "adc"


@dataclass(frozen=True)
class Delay(Block):
    """`coefficients` has `taps` codes for each phase, with two bits above their fraction."""

    name, block, index, leads = "input", "delay", "lane", True
    section_keys = delay_keys.KEYS
    steps = ("source", "path", "turn", "place", "open", "window", "sum", "rotor", "exact", "code")
    first_by_rows = "window"

    focus: Focus = field(kw_only=True)
    taps: int = field(kw_only=True)
    band: tuple[float, float] = field(kw_only=True)
    coefficient_bits: int = field(kw_only=True)
    coefficients: tuple[int, ...] = field(kw_only=True, repr=False)

    @classmethod
    def modules(cls) -> tuple[str, ...]:
        parts = "rom", "square", "bypass", "paths", "interpolate", "rotate", "focus"
        return tuple(f"cobafx_{name}" for name in parts)

    @classmethod
    def read(cls, keys: FormatKeys, before: Stage) -> Self | None:
        if (table := keys.section(cls.block, cls.section_keys)) is None:
            return None
        adc = Adc.of(before.aperture, delay_keys.adc_format(keys, before.format))
        quantizer = Quantizer(before.format, *delay_keys.modes(table))
        focus = delay_keys.focus(table, keys, before.aperture)
        fields = delay_keys.interpolator(table, focus, keys.f0)
        return cls(before.aperture, adc, quantizer, focus=focus, **fields).after(adc)

    def resolved_section(self) -> dict[str, Any]:
        assert self.quantizer
        return {key: getattr(self.focus, key) for key in delay_keys.GEOMETRY} | {
            "taps": self.taps,
            "band": list(self.band),
            "coefficient_bits": self.coefficient_bits,
            "rounding": self.quantizer.rounding.value,
            "overflow": self.quantizer.overflow.value,
            "codes": list(self.coefficients),
        }

    def constant_tables(self) -> dict[str, tuple[int, ...]]:
        tables = {"delay_places": self.focus.places, "delay_coefficients": self.coefficients}
        rotors = {"delay_rotors": tuple(self.focus.rotors.ravel().tolist())}
        return tables | (rotors if self.aperture.iq else {})

    @cached_property
    def table(self) -> np.ndarray:
        """(phase, tap)."""
        return np.reshape(self.coefficients, (-1, self.taps))

    @property
    def earlier(self) -> int:
        """The taps before the one at an echo's whole place."""
        return (self.taps - 1) // 2

    @cached_property
    def sum_range(self) -> Range:
        x, fraction = self.source_range, self.coefficient_bits - 2
        terms = np.sort([self.table * x.low, self.table * x.high], axis=0).sum(axis=2)
        return Range(int(terms[0].min()), int(terms[1].max()), x.fraction + fraction)

    @property
    def drop(self) -> int:
        """The bits that IQ's sum loses before it is turned. One below the result's last stays."""
        kept = max(self.format.fraction, self.before.format.fraction) + 1
        return max(self.sum_range.fraction - kept, 0)

    @property
    def rounded_range(self) -> Range:
        fraction = self.sum_range.fraction - self.drop
        return Range(*self.sum_range.rounded(fraction, Rounding.TIES_TO_POSITIVE), fraction)

    def exact_range(self) -> Range:
        if not self.aperture.iq:
            return self.sum_range
        peak = self.rounded_range.peak * int(abs(self.focus.rotors).sum(axis=1).max())
        return Range(-peak, peak, self.rounded_range.fraction + ROTOR_BITS)

    def length(self, samples: Any) -> Any:
        return self.focus.length(samples)

    def wire_path(self, wires: Wires) -> np.ndarray:
        assert wires.steering
        return self.focus.paths(wires.steering, self.length(len(wires["source"])))

    def wire_place(self, wires: Wires) -> np.ndarray:
        assert wires.steering
        return self.focus.read_at(wires["path"], wires.steering.lag)

    def wire_open(self, wires: Wires) -> np.ndarray:
        assert wires.steering
        return self.focus.is_open(wires.steering.origin, len(wires["path"]))

    def wire_window(self, wires: Wires) -> np.ndarray:
        """(sample, lane, tap, part)."""
        whole = wires["place"] >> self.focus.phase_bits
        return self.windows(wires["source"], whole, wires["open"])

    def wire_sum(self, wires: Wires) -> np.ndarray:
        taps = self.table[wires["place"] & self.focus.phases - 1]
        return np.einsum("sltp,slt->slp", wires["window"], taps)

    def wire_turn(self, wires: Wires) -> np.ndarray:
        return self.focus.turns(wires["path"])

    def wire_rotor(self, wires: Wires) -> np.ndarray:
        return self.focus.rotors[wires["turn"]]

    def wire_exact(self, wires: Wires) -> np.ndarray:
        return self.turned(wires["sum"], wires["rotor"]) if self.aperture.iq else wires["sum"]

    def turned(self, sums: np.ndarray, rotors: np.ndarray) -> np.ndarray:
        return multiply(round_shift(sums, self.drop, Rounding.TIES_TO_POSITIVE), rotors)

    def windows(self, record: np.ndarray, whole: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """The taps' samples, with zeros outside the record and the aperture."""
        rows = whole[..., None] - self.earlier + np.arange(self.taps)
        rows = np.where((rows >= 0) & (rows < len(record)) & is_open[..., None], rows, len(record))
        padded = np.concatenate([record, np.zeros_like(record[:1])])
        return padded[rows, np.arange(self.words)[:, None]]

    def golden_line(
        self, values: np.ndarray, steering: Steering | None = None, *, stepped: bool = False
    ) -> np.ndarray:
        """With true paths and unrounded taps; or if `stepped`, with the core's own paths."""
        assert steering
        focus, count = self.focus, self.length(len(values))
        out, back = focus.true_paths(steering, count)
        places = out + back - steering.lag / 2**PLACE_BITS
        turns = (back - out) * focus.carrier / focus.adc_rate
        if stepped:
            paths = focus.paths(steering, count)
            places = focus.read_at(paths, steering.lag) / focus.phases
            turns = focus.turns(paths) / 2**focus.turn_bits
        whole, (phase, rest) = np.floor(places), np.divmod(places % 1 * _GOLDEN_PHASES, 1)
        low, high = (
            self._golden_taps[np.minimum(phase.astype(int) + k, _GOLDEN_PHASES)] for k in (0, 1)
        )
        window = self.windows(values, whole.astype(int), focus.is_open(steering.origin, count))
        sums = (window * (low + (high - low) * rest[..., None])).sum(axis=2)
        return sums * np.exp(2j * np.pi * turns) if self.aperture.iq else sums

    @cached_property
    def _golden_taps(self) -> np.ndarray:
        band = [edge / self.focus.adc_rate for edge in self.band]
        return bands.interpolator(self.taps, band, np.linspace(0, 1, _GOLDEN_PHASES + 1))

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        own = delay_rtl.parameters(self.focus, self.taps, self.parts, fold) | {
            "COEF_W": self.coefficient_bits,
            "SUM_W": self.sum_range.bits,
            "DROP": self.drop,
            "ROUNDED_W": max(self.rounded_range.bits, 2),
        }
        return super().rtl_parameters(family, fold) | {f"DELAY_{k}": v for k, v in own.items()}

    def rtl_tables(self) -> dict[str, RtlTable]:
        """The taps of a phase are filled up to a power of two."""
        padded = np.pad(self.table, [(0, 0), (0, (1 << (self.taps - 1).bit_length()) - self.taps)])
        rotors = self.focus.rotors if self.aperture.iq else np.zeros(2, int)
        return {
            "DELAY_PLACES": RtlTable(32, self.focus.places),
            "DELAY_STEPS": RtlTable(32, (self.focus.step, self.focus.opening)),
            "DELAY_TURNING": RtlTable(64, (self.focus.turning,)),
            "DELAY_COEFS": RtlTable(self.coefficient_bits, tuple(padded.ravel().tolist())),
            "DELAY_ROTORS": RtlTable(ROTOR_BITS + 2, tuple(rotors.ravel().tolist())),
        }

    def latency(self, rtl: Parameters) -> int:
        return delay_rtl.latency(rtl)

    def cost(self, tally: Tally, rtl: Parameters) -> None:
        with tally.copies(delay_rtl.cost(tally, rtl, self.focus)) as one:
            self.quantizer_cost(one, self.exact.bits)
