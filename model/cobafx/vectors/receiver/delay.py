"""The faults and the stimulus of the delay block."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from cobafx.arithmetic.modes import Rounding
from cobafx.arithmetic.quantize import round_shift
from cobafx.stages.receiver.block import Steering, Wires
from cobafx.stages.receiver.delay import Delay
from cobafx.stages.receiver.focus import PLACE_BITS, STEP_BITS
from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.receiver.faults import BlockFault, word_faults, wrapped
from cobafx.vectors.receiver.plans import NOISE_SAMPLES, Plan, edge_codes

_SIDES = {1: "high", -1: "low"}
_LOST_BITS = (1, 4, 8)  # of a steering word
_EDGE_WORDS, _EDGE_ROUNDS = 1 << 17, 48  # places in each round of the search for an edge


class DelayPlan(Plan):
    block: Delay

    def corners(self, wires: Wires) -> dict[str, bool | str]:
        assert wires.steering
        focus, (origin, step_x, _, lag) = self.block.focus, wires.steering
        far, record = focus.farthest_origin, len(wires["source"])
        due = 2 * np.arange(len(wires["place"]))[:, None] * focus.step >> STEP_BITS
        ahead = (wires["place"] >> focus.phase_bits) - due
        return super().corners(wires) | {
            "every phase": np.unique(wires["place"] & focus.phases - 1).size == focus.phases,
            "the full depth": len(due) == focus.samples,
            "a record past the depth": record > focus.longest_record + focus.reach,
            "an echo at the buffer's far end": bool(ahead.max() >= focus.reach - 3),
            "steered left from the right end": step_x < 0 and origin == far,
            "steered right from the left end": step_x > 0 and origin == -far,
            "a lag": lag > 0,
        }

    def random_line(self, draws: Draws) -> Line:
        angle, origin, lag = draws.below(1 << 16, 3) / 2**16
        noise = draws.noise(self._record(NOISE_SAMPLES))
        return Line("noise", noise, self._steering(170 * angle - 85, 2 * origin - 1, lag))

    def extremes(self) -> dict[str, Steering]:
        """Along the array from either end: the far lanes' echoes are then latest, or earliest."""
        return {
            f"along the array, {'away from' if way * end > 0 else 'towards'} its middle, at "
            f"{90 * way} degrees": self._steering(90 * way, end, 0.999 * (way * end < 0))
            for way in (1, -1)
            for end in (-1, 1)
        }

    def _record(self, samples: int) -> int:
        """Long enough for every lane to hear something for that many samples."""
        focus = self.block.focus
        return min(focus.reach + (samples * focus.step >> STEP_BITS - 1), focus.longest_record) + 1

    def _steering(self, degrees: float = 0, origin: float = 0, lag: float = 0) -> Steering:
        """The origin and the lag are shares of their limits."""
        focus = self.block.focus
        return focus.steering(
            math.radians(degrees), origin * focus.origin_limit, lag / focus.adc_rate
        )

    def _directed(self, draws: Draws) -> Iterator[Line]:
        block, focus, straight = self.block, self.block.focus, self._steering()
        usual, word = self._record(NOISE_SAMPLES), block.before.format
        impulse = 0 * draws.noise(usual)
        impulse[usual // 2] = word.max_code
        yield Line("impulse", impulse, straight)
        yield Line("noise", draws.noise(usual), straight)
        for count, degrees in ((1, 0), (1, 40), (2, -40), (block.taps, 0), (3, 10), (1, 0)):
            yield Line("short", draws.noise(count), self._steering(degrees))
        yield Line("extremes", draws.among(edge_codes(block), 2 * usual), self._steering(-12, 0.2))
        yield Line(
            "quiet", draws.noise(usual, max(word.width - 3, 0)), self._steering(7, -0.1, 0.3)
        )
        for label, steering in self.extremes().items():
            yield Line(label, draws.noise(focus.longest_record), steering)
        yield Line("full depth", draws.noise(focus.longest_record), self._steering(31, 0.37, 0.999))
        past = draws.noise(focus.longest_record + 2 * usual)
        yield Line("past the depth", past, self._steering(-47, -0.61, 0.5))
        yield Line("short", draws.noise(2), straight)
        for name in Steering._fields:
            yield from self._on_an_edge(name, draws)

    def _on_an_edge(self, word: str, draws: Draws) -> Iterator[Line]:
        """A line on which the lowest bit of a steering word moves a place, or failing that its
        lowest few do. Any more lost bits then move that place too."""
        focus = self.block.focus
        count = min(focus.samples, max(_EDGE_WORDS // self.block.words, NOISE_SAMPLES))
        batch = max(_EDGE_WORDS // (count * self.block.words), 1)
        for bits in _LOST_BITS if word != "origin" or focus.farthest_origin else ():
            for _ in range(_EDGE_ROUNDS):
                lines = self._steerings(draws, batch)
                right, wrong = (
                    focus.read_at(focus.paths(each, count), each.lag)
                    for each in (lines, _shortened(word, bits, lines))
                )
                for line in np.flatnonzero((right != wrong).any(axis=(1, 2)))[:1]:
                    steering = Steering(*(int(np.ravel(each)[line]) for each in lines))
                    yield Line(f"{word} on an edge", draws.noise(self._record(count)), steering)
                    return

    def _steerings(self, draws: Draws, count: int) -> Steering:
        """As arrays of (line, 1, 1). Each lag is just past a rounding edge of the first sample."""
        focus, shares = self.block.focus, draws.below(1 << 30, 3, count, 1, 1) / 2**30
        angles, grain = (shares[0] - 0.5) * 3, 1 << max(PLACE_BITS - focus.fine_bits, 1)
        words = (
            (2 * shares[1] - 1) * focus.farthest_origin,
            focus.step * np.sin(angles),
            focus.step * np.cos(angles),
            (shares[2] * 2**PLACE_BITS // grain * grain + grain // 2 + 1) % 2**PLACE_BITS,
        )
        lines: list[Any] = [np.rint(each).astype(np.int64) for each in words]
        return Steering(*lines)

    def _faults(self) -> Iterator[BlockFault]:
        block = self.block
        yield from super()._faults()
        yield from word_faults(block.before, "source")
        yield from self._geometry()
        for lane in range(block.words):
            for step, side in ((1, "late"), (-1, "early")):
                text = f"lane {lane} reads one phase step {side}"
                yield BlockFault(
                    f"phase:{lane}:{side}", text, "place", partial(_shifted, lane, step)
                )
        for (phase, tap), _ in np.ndenumerate(block.table):
            for step, side in _SIDES.items():
                name = f"off_by_one:coefficient:{phase},{tap}:{side}"
                text = f"tap {tap} of phase {phase} is one LSB too {side}"
                spoil, why = partial(_tap, phase, tap, step), self._too_fine(phase, step)
                yield BlockFault(name, text, "sum", spoil, why, in_table=True)
        if block.aperture.iq:
            yield from self._turning()

    def _too_fine(self, phase: int, step: int) -> str | None:
        """A phase with round taps has round sums, which one ADC code may be too small to move."""
        block, source = self.block, self.block.source_range
        assert block.quantizer
        shift, mode = block.shift, block.quantizer.rounding
        if block.aperture.iq:
            shift, mode = block.drop, Rounding.TIES_TO_POSITIVE
        period = 2 << max(shift, 0)
        grain = math.gcd(period, *block.table[phase].tolist())
        if shift <= 0 or period > 16 * grain:
            return None
        moved = (
            round_shift(total + step * code, shift, mode) != round_shift(total, shift, mode)
            for total in range(-period, period + 1, grain)
            for code in (source.low, source.high)
        )
        return None if any(moved) else "no ADC code is large enough to move that phase's result"

    def _geometry(self) -> Iterator[BlockFault]:
        focus, bits = self.block.focus, self.block.focus.longest_record.bit_length() - 1
        fixed = None if focus.farthest_origin else "delay.origin_limit is 0"
        steered = (
            ("origin:ignored", "the line's origin is ignored", {"origin": 0}, fixed),
            ("origin:negated", "the line's origin has the wrong sign", {"origin": -1}, fixed),
            ("angle:negated", "the line's angle has the wrong sign", {"step_x": -1}, None),
        )
        for name, text, gains, why in steered:
            lone = name == "angle:negated" and fixed and not any(focus.places)
            why = "one element under the line hears both sides alike" if lone else why
            yield BlockFault(name, text, "path", partial(_missteered, gains), why)
        for word, lost in product(Steering._fields, _LOST_BITS):
            text, why = (
                f"the steering's {word} loses {lost} low bit(s)",
                fixed if word == "origin" else None,
            )
            spoil = partial(_coarsely_placed, word, lost)
            yield BlockFault(f"low_bit:{word}:{lost}", text, "place", spoil, why)
        yield BlockFault("lag:ignored", "the lag is ignored", "place", partial(_placed, 0, 0))
        text = "a place is cut to its phase, not rounded"
        yield BlockFault("rounding:place:floor", text, "place", partial(_placed, 1, 1))
        yield BlockFault("low_bit:path", "a path loses its low bit", "path", lambda v, _: v & ~1)
        text = f"a sample's number has only {bits} bits, one too few, and wraps"
        wrap = partial(wrapped, bits + focus.phase_bits, False)
        yield BlockFault(
            f"top_bit:place:{bits}", text, "place", lambda v, _: np.where(v < 0, v, wrap(v))
        )
        for name, end in (("start", 0), ("end", -1)):
            text = f"the sample at the record's {name} stands for those beyond it, not zero"
            why = "no tap reads there" if end == 0 and not self.block.earlier else None
            yield BlockFault(f"edge:{name}", text, "window", partial(_held, end), why)
        if focus.opening:
            text = "the aperture opens a sample late"
            yield BlockFault("aperture:late", text, "open", lambda v, _: np.vstack([v[:1], v[:-1]]))

    def _turning(self) -> Iterator[BlockFault]:
        text = "IQ is turned the wrong way"
        yield BlockFault("rotor:conjugate", text, "rotor", lambda v, _: v * [1, -1])
        mask = (1 << self.block.focus.turn_bits) - 1
        text = "IQ is turned one step too far"
        yield BlockFault("rotor:late", text, "turn", lambda v, _: v + 1 & mask)
        if drop := self.block.drop:
            text = "the sum is cut before it is turned, not rounded"
            yield BlockFault("rounding:turned:floor", text, "sum", lambda v, _: v >> drop << drop)
        for (turn, part), _ in np.ndenumerate(self.block.focus.rotors):
            function = ("cosine", "sine")[part]
            name, text = (
                f"off_by_one:{function}:{turn}:high",
                f"{function} {turn} is one LSB too high",
            )
            yield BlockFault(name, text, "rotor", partial(_rotor, turn, part), in_table=True)


def _delay(wires: Wires) -> Delay:
    assert isinstance(wires.block, Delay)
    return wires.block


def _shifted(lane: int, step: int, places: np.ndarray, _: Wires) -> np.ndarray:
    return places + step * (np.arange(places.shape[1]) == lane)


def _tap(phase: int, tap: int, step: int, sums: np.ndarray, wires: Wires) -> np.ndarray:
    uses = wires["place"] & _delay(wires).focus.phases - 1 == phase
    return sums + step * uses[..., None] * wires["window"][:, :, tap]


def _rotor(turn: int, part: int, rotors: np.ndarray, wires: Wires) -> np.ndarray:
    return rotors + (wires["turn"] == turn)[..., None] * (np.arange(2) == part)


def _missteered(gains: dict[str, int], paths: np.ndarray, wires: Wires) -> np.ndarray:
    assert wires.steering
    wrong = {key: gain * getattr(wires.steering, key) for key, gain in gains.items()}
    return _delay(wires).focus.paths(wires.steering._replace(**wrong), len(paths))


def _shortened(word: str, bits: int, steering: Steering) -> Steering:
    return steering._replace(**{word: getattr(steering, word) >> bits << bits})


def _coarsely_placed(word: str, bits: int, places: np.ndarray, wires: Wires) -> np.ndarray:
    assert wires.steering
    focus, wrong = _delay(wires).focus, _shortened(word, bits, wires.steering)
    return focus.read_at(focus.paths(wrong, len(places)), wrong.lag)


def _placed(lags: int, cuts: int, _: np.ndarray, wires: Wires) -> np.ndarray:
    assert wires.steering
    focus = _delay(wires).focus
    paths = wires["path"] - (cuts << focus.guard_bits - 1)
    return focus.read_at(paths, lags * wires.steering.lag)


def _held(end: int, window: np.ndarray, wires: Wires) -> np.ndarray:
    block, record = _delay(wires), wires["source"]
    rows = (wires["place"] >> block.focus.phase_bits)[..., None] + np.arange(block.taps)
    beyond = rows - block.earlier >= len(record) if end else rows < block.earlier
    return window + (beyond & wires["open"][..., None])[..., None] * record[end][:, None]
