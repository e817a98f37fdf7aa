"""The faults and the stimulus of the envelope block."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cobafx.arithmetic.integers import with_headroom
from cobafx.arithmetic.modes import Overflow, Rounding
from cobafx.stages.aperture import PARTS
from cobafx.stages.receiver.block import Wires
from cobafx.stages.receiver.envelope import Envelope
from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.receiver.faults import BlockFault
from cobafx.vectors.receiver.plans import NOISE_SAMPLES, Plan

LISTED_LEVELS = 256  # past which the thresholds that are listed are spread evenly
MOST_RAMP_SAMPLES = 1 << 16
_SMALL_POWERS = 1 << 16  # up to which the sums of two squares are enumerated


class EnvelopePlan(Plan):
    block: Envelope

    def corners(self, wires: Wires) -> dict[str, bool | str]:
        block, count = self.block, len(wires["source"])
        short = bool(count % block.decimation) if block.decimation > 1 else "nothing is decimated"
        corners = super().corners(wires) | {"a short last group": short}
        if why := self._unreachable(block.thresholds[-1], math.inf):
            corners["overflow above"] = why
        return corners | {"black": bool((wires["code"] == 0).any())}

    def random_line(self, draws: Draws) -> Line:
        """Noise at a level within the display's range."""
        block, word = self.block, self.block.before.format
        decibels = block.gain_db + block.range_db * draws.below(1024, 1)[0] / 1024
        noise = draws.noise(min(NOISE_SAMPLES * block.decimation, 2048) + block.history)
        return Line("noise", self._codes(noise * 10 ** (-decibels / 20) * word.lsb))

    def _directed(self, draws: Draws) -> Iterator[Line]:
        """A tone fades through every level, an eighth of one a pixel."""
        yield from super()._directed(draws)
        block = self.block
        for count in (block.decimation, block.decimation + 1, 2 * block.decimation - 1):
            yield Line("as long as a group", draws.noise(count))
        levels = block.format.max_code + 4
        count = min(8 * min(levels, LISTED_LEVELS) * block.decimation, MOST_RAMP_SAMPLES)
        fading = block.white * 10 ** (np.linspace(2, 2 - levels, count) * block.level_db / 20)
        tone = fading * np.exp(2j * np.pi * self._frequency() * np.arange(count))
        parts = np.stack([tone.real, tone.imag], -1)[..., : block.before.parts]
        yield Line("fading tone", self._codes(parts.reshape(count, 1, *block.before.part_shape)))

    def _frequency(self) -> float:
        """One in the middle of those at which the Hilbert filter is true."""
        f = np.arange(1, 509) / 1021
        k = np.arange(1, len(self.block.hilbert) + 1)
        error = abs(2 * np.sin(2 * np.pi * np.outer(f, k)) @ self.block.hilbert / 2**16 - 1)
        return float(f[np.argmin(np.maximum(error, 1e-3) + 1e-4 * abs(f - 0.2))])

    def _codes(self, values: np.ndarray) -> np.ndarray:
        word = self.block.before.format
        top = min(word.max_code, 1 << 52)
        return np.rint(values / word.lsb).clip(max(word.min_code, -top), top).astype(word.dtype)

    def _faults(self) -> Iterator[BlockFault]:
        block = self.block
        for fault in super()._faults():
            saturates = fault.name.startswith("overflow") and not fault.harmless
            why = self._unreachable(block.thresholds[-1], math.inf) if saturates else None
            yield fault._replace(harmless=why) if why else fault
        if block.decimation > 1:
            text, spoil = "a group's first sample is kept, not its last", partial(_first, block)
            yield BlockFault("decimation:first", text, "kept", spoil)
        for part, name in enumerate(PARTS):
            text, is_padded = f"{name} loses its low bit", part == 0 and self._finer_than_its_source
            spoil, why = partial(_low_bit, part), "that bit is always 0" if is_padded else None
            yield BlockFault(f"low_bit:part:{name.lower()}", text, "parts", spoil, why)
        if block.analytic_fraction > block.part.format.fraction:
            text = "I and Q are rounded to nearest, not cut"
            spoil = partial(_parts, rounding=Rounding.TIES_TO_POSITIVE)
            yield BlockFault("rounding:part:ties_to_positive", text, "parts", spoil)
        if self._largest_part >= 1 << block.part.format.width - 1:
            text, spoil = (
                "I and Q wrap, where they should saturate",
                partial(_parts, overflow=Overflow.WRAP),
            )
            yield BlockFault("overflow:part:wrap", text, "parts", spoil)
        for tap in range(len(block.hilbert)):
            for step, side in ((1, "high"), (-1, "low")):
                text = f"Hilbert tap {tap + 1} is one LSB too {side}"
                name, spoil = (
                    f"off_by_one:hilbert:{tap + 1}:{side}",
                    partial(_tap, block, tap, step),
                )
                yield BlockFault(name, text, "analytic", spoil)
        text = "a level needs more power than its threshold, not as much"
        exact = [self._unreachable(power, power + 1) for power in block.thresholds[:-1]]
        why = "no threshold is a sum of two squares" if all(exact) else None
        yield BlockFault("threshold:exclusive", text, "power", lambda v, _: v - 1, why)
        yield from self._thresholds()

    def _thresholds(self) -> Iterator[BlockFault]:
        thresholds, quarter = self.block.thresholds, 10 ** (self.block.level_db / 40)
        for level in range(1, len(thresholds), -(-len(thresholds) // LISTED_LEVELS)):
            right = thresholds[level - 1]
            for wrong, side in ((right * quarter, "high"), (right / quarter, "low")):
                text = f"the threshold of level {level} is a quarter of a level too {side}"
                why = self._unreachable(*sorted([right, math.ceil(wrong)]))
                spoil = partial(_threshold, right, math.ceil(wrong))
                yield BlockFault(f"threshold:{level}:{side}", text, "exact", spoil, why, True)

    @property
    def _finer_than_its_source(self) -> bool:
        return self.block.part.format.fraction > self.block.before.format.fraction

    @property
    def _largest_part(self) -> float:
        block = self.block
        gain = max(2 * sum(map(abs, block.hilbert)) / 2**16, 1)
        shift = block.part.format.fraction - block.before.format.fraction
        return block.source_range.peak * gain * 2.0**shift + 1

    def _unreachable(self, low: float, high: float) -> str | None:
        """Why no power lies from `low` up to but not at `high`."""
        if low > 2 * self._largest_part**2:
            return "no input has so much power"
        if high <= _SMALL_POWERS:
            squares = np.arange(math.isqrt(int(high)) + 1) ** 2
            powers = np.add.outer(squares, squares)
            if not ((powers >= low) & (powers < high)).any():
                return "no sum of two squares lies between the two"
        return None


def _first(block: Envelope, kept: np.ndarray, _: Wires) -> np.ndarray:
    return np.arange(len(kept)) * block.decimation


def _low_bit(part: int, parts: np.ndarray, _: Wires) -> np.ndarray:
    return parts & ~(np.arange(2) == part).astype(int)


def _parts(_: np.ndarray, wires: Wires, **modes: Rounding | Overflow) -> np.ndarray:
    block = wires.block
    assert isinstance(block, Envelope)
    quantizer = replace(block.part, **modes)  # type: ignore[arg-type]
    return with_headroom(quantizer.apply(wires["analytic"], block.analytic_fraction)[0])


def _tap(block: Envelope, tap: int, step: int, analytic: np.ndarray, wires: Wires) -> np.ndarray:
    differences = block.around(wires["source"][:, 0, 0], wires["kept"])[1]
    return analytic + step * differences[:, tap, None, None] * np.array([0, 1])


def _threshold(right: int, wrong: int, levels: np.ndarray, wires: Wires) -> np.ndarray:
    return levels - (wires["power"] >= right) + (wires["power"] >= wrong)
