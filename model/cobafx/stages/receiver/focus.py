"""Where each lane reads its echoes, for every sample of a line, in integers.

Lengths are the time that sound takes over them, in periods of the ADC's clock. The manual's
arithmetic page has the steps and the bound on their error.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from cobafx.errors import InputError
from cobafx.stages.receiver.block import Steering

PLACE_BITS, STEP_BITS = 16, 28  # the fraction bits of places, and of steps along a line
ROTOR_BITS = 16  # those of a cosine or sine


@dataclass(frozen=True)
class Focus:
    """In SI units. `carrier` is f0 for IQ, and 0 for RF."""

    positions: tuple[int, ...]
    fs: float
    carrier: float
    adc_rate: float
    pitch: float
    sound_speed: float
    depth: float
    phases: int
    f_number: float
    origin_limit: float

    def _periods(self, metres: float | Fraction) -> Fraction:
        return Fraction(metres) * Fraction(self.adc_rate) / Fraction(self.sound_speed)

    @cached_property
    def step(self) -> int:
        """The range from one sample to the next."""
        return round(Fraction(self.adc_rate) / Fraction(self.fs) * (1 << STEP_BITS - 1))

    @cached_property
    def places(self) -> tuple[int, ...]:
        pitch = self._periods(self.pitch) * (1 << PLACE_BITS)
        return tuple(round(position * pitch) for position in self.positions)

    @cached_property
    def farthest_origin(self) -> int:
        return round(self._periods(self.origin_limit) * (1 << PLACE_BITS))

    @cached_property
    def samples(self) -> int:
        """Of the longest line."""
        return math.floor(round(2 * self.depth * self.fs / self.sound_speed, 6)) + 1

    @property
    def reach(self) -> int:
        """In ADC samples: how far any lane's echo can be from that of the line's origin."""
        return -(-(max(map(abs, self.places)) + self.farthest_origin) >> PLACE_BITS)

    @property
    def longest_record(self) -> int:
        """The ADC samples that a line of full depth lasts."""
        return (self.samples * self.step >> STEP_BITS - 1) + 1

    @property
    def phase_bits(self) -> int:
        return self.phases.bit_length() - 1

    @property
    def guard_bits(self) -> int:
        """Of a path, below a phase step. IQ needs more, as its carrier turns within a step."""
        return max(2, (math.ceil(16 * self.carrier / self.adc_rate) - 1).bit_length())

    @property
    def fine_bits(self) -> int:
        return self.phase_bits + self.guard_bits

    @property
    def opening(self) -> int:
        """How much the aperture's half width grows with each sample; 0 if it is always open."""
        return round(self.step / (2 * Fraction(self.f_number))) if self.f_number else 0

    @property
    def turn_bits(self) -> int:
        return self.phase_bits + 3

    @property
    def excess_bits(self) -> int:
        """Of the way back less the range, in halves of a fine step and with a sign."""
        return (self.reach + 1).bit_length() + self.fine_bits + 2

    @property
    def turning(self) -> int:
        """The carrier's turns in half a fine step, times 2**(turn_bits + excess_bits)."""
        bits = self.turn_bits + self.excess_bits - self.fine_bits - 1
        return round(Fraction(self.carrier) / Fraction(self.adc_rate) * (1 << bits))

    @cached_property
    def rotors(self) -> np.ndarray:
        """(turn, part): the cosine and the sine."""
        angles = 2 * np.pi * np.arange(1 << self.turn_bits) / (1 << self.turn_bits)
        return np.rint(np.stack([np.cos(angles), np.sin(angles)], 1) * 2**ROTOR_BITS).astype(int)

    def length(self, record: Any) -> Any:
        """The samples of a line of `record` ADC samples: those whose echo is due within it."""
        return np.minimum(-(-record * (1 << STEP_BITS - 1) // self.step), self.samples)

    def steering(self, angle: float = 0.0, origin: float = 0.0, lag: float = 0.0) -> Steering:
        """From an angle in radians, an origin in metres and a lag in seconds."""
        if not abs(angle) <= math.pi / 2:
            raise InputError(
                f"a line's angle must be within 90 degrees; got {math.degrees(angle):g}"
            )
        if not abs(origin) <= self.origin_limit * (1 + 1e-9):
            raise InputError(
                f"a line that starts {origin:g} m from the array's centre would outrun the delay "
                f"buffers, which allow {self.origin_limit:g} m; raise delay.origin_limit"
            )
        if not 0 <= lag * self.adc_rate < 1:
            raise InputError(
                f"the lag must be under one ADC period, {1 / self.adc_rate:g} s; got {lag:g}. For "
                "a later start, put zeros before the record"
            )
        whole, limit = 1 << PLACE_BITS, self.farthest_origin
        return Steering(
            min(max(round(self._periods(origin) * whole), -limit), limit),
            round(self.step * math.sin(angle)),
            round(self.step * math.cos(angle)),
            min(round(lag * self.adc_rate * whole), whole - 1),
        )

    def check(self, steering: Steering) -> None:
        origin, step_x, step_z, lag = steering
        if not (
            abs(origin) <= self.farthest_origin
            and step_z >= 0
            and abs(math.hypot(step_x, step_z) - self.step) <= 1
            and 0 <= lag < 1 << PLACE_BITS
        ):
            raise InputError(
                f"{steering} is no line of this design: the origin must be within "
                f"{self.farthest_origin}, the two steps must together be {self.step} long, with "
                f"step_z not negative, and the lag must be from 0 to {(1 << PLACE_BITS) - 1}"
            )

    def paths(self, steering: Steering, count: int) -> np.ndarray:
        """(sample, lane): from each point of the line back to each element, in fine steps."""
        m, drop = np.arange(count)[:, None], STEP_BITS - PLACE_BITS
        along = steering.origin + (m * steering.step_x >> drop)
        x = self._fine(along - np.array(self.places), PLACE_BITS)
        square = x * x + self._fine(m * steering.step_z, STEP_BITS) ** 2
        root = np.sqrt(square).astype(np.int64)  # within one of the truth
        root -= root * root > square
        return root + ((root + 1) ** 2 <= square)

    def read_at(self, paths: np.ndarray, lag: int) -> np.ndarray:
        """The place in the record of each echo, in phase steps."""
        out = self._ranges(paths.shape[-2], lag)
        return out + paths + (1 << self.guard_bits - 1) >> self.guard_bits

    def is_open(self, origin: int, count: int) -> np.ndarray:
        """(sample, lane): which elements are within the aperture."""
        half_width = np.arange(count)[:, None] * self.opening >> STEP_BITS - PLACE_BITS
        return (abs(origin - np.array(self.places)) <= half_width) | (not self.opening)

    def turns(self, paths: np.ndarray) -> np.ndarray:
        """Which of the `rotors` makes up for the carrier's phase over each way back."""
        excess = 2 * (paths - self._ranges(len(paths), 0)) + 1
        turns = excess * self.turning + (1 << self.excess_bits - 1) >> self.excess_bits
        return turns & (1 << self.turn_bits) - 1

    def true_paths(self, steering: Steering, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The ranges and the ways back, in floating point and in whole periods."""
        m, places = np.arange(count)[:, None] / 2**STEP_BITS, np.array(self.positions) * self.pitch
        x = steering.origin / 2**PLACE_BITS + m * steering.step_x
        back = np.hypot(x - places * self.adc_rate / self.sound_speed, m * steering.step_z)
        return m * self.step, back

    def _ranges(self, count: int, lag: int) -> np.ndarray:
        out = np.arange(count)[:, None] * self.step - (lag << STEP_BITS - PLACE_BITS)
        return self._fine(out, STEP_BITS)

    def _fine(self, values: np.ndarray, fraction: int) -> np.ndarray:
        drop = fraction - self.fine_bits
        return values + (1 << drop - 1) >> drop
