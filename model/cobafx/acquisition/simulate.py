"""Pulse-echo channel data from point targets, made one event at a time.

An echo is the pulse, delayed by the way out and the way back and scaled by a gain for each.
`Simulation._outward` and `_homeward` hold all of that physics.
"""

import math
from dataclasses import dataclass

import numpy as np

from cobafx.acquisition.channels import ChannelData
from cobafx.acquisition.scan import SOUND_SPEED, Scan
from cobafx.design.load import DesignLike, load_design

NEGLIGIBLE = 1e-9  # gains and pulse tails below this are left out


@dataclass(frozen=True)
class Pulse:
    """A two-way pulse: a cosine under a Gaussian, with its -6 dB `bandwidth` as a share of f0."""

    f0: float
    bandwidth: float = 0.6

    @property
    def sigma(self) -> float:
        return math.sqrt(2 * math.log(2)) / (math.pi * self.bandwidth * self.f0)

    @property
    def half_length(self) -> float:
        return self.sigma * math.sqrt(-2 * math.log(NEGLIGIBLE))

    def __call__(self, t: np.ndarray) -> np.ndarray:
        return np.exp(-0.5 * (t / self.sigma) ** 2) * np.cos(2 * np.pi * self.f0 * t)


@dataclass(frozen=True)
class Setup:
    """A linear scan whose aperture walks with the line. SI units."""

    pulse: Pulse
    fs: float
    lines: int
    channels: int
    samples: int
    pitch: float
    line_pitch: float
    beam_width: float  # of the transmit beam, a Gaussian, at -6 dB
    t0: float = 0.0
    sound_speed: float = SOUND_SPEED

    @property
    def centre_channel(self) -> int:
        return (self.channels - 1) // 2


class Simulation(ChannelData):
    """`points` has rows of (x, z, amplitude); `noise` is the RMS on each channel."""

    def __init__(self, setup: Setup, points: np.ndarray, noise: float = 0, seed: int = 0) -> None:
        self.shape = setup.lines, setup.channels, setup.samples
        self.setup, self.points = setup, np.asarray(points, np.float64).reshape(-1, 3)
        self._noise, self._seed = noise, seed

    def scan(self, full_scale: float | None = None) -> Scan:
        s = self.setup
        return Scan(
            self,
            fs=s.fs,
            f0=s.pulse.f0,
            pitch=s.pitch,
            sound_speed=s.sound_speed,
            t0=s.t0,
            full_scale=full_scale,
            centre_channel=s.centre_channel,
            line_pitch=s.line_pitch,
        )

    def event(self, index: int) -> np.ndarray:
        s = self.setup
        x, z, amplitude = self.points.T
        x = x - (index - (s.lines - 1) / 2) * s.line_pitch
        sent, gain = self._outward(x, z)
        lit = gain > NEGLIGIBLE
        returned, received = self._homeward(x[lit], z[lit])
        echoes = self._record(sent[lit] + returned, (amplitude * gain)[lit] * received)
        noise = np.random.default_rng([self._seed, index]).standard_normal(echoes.shape)
        return echoes + self._noise * noise

    def _outward(self, x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Time and gain at each point: a flat wavefront in a beam of constant width."""
        return z / self.setup.sound_speed, 0.5 ** ((2 * x / self.setup.beam_width) ** 2)

    def _homeward(self, x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Time and gain as (channel, point): spherical spreading, made good on the axis by TGC."""
        s = self.setup
        elements = (np.arange(s.channels) - s.centre_channel) * s.pitch
        distance = np.hypot(x - elements[:, None], z)
        return distance / s.sound_speed, z / distance

    def _record(self, arrival: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """The sum of pulses on each channel, for times and gains given as (channel, point)."""
        s = self.setup
        reach = math.ceil(s.pulse.half_length * s.fs)
        centre = (arrival[..., None] - s.t0) * s.fs
        sample = np.rint(centre).astype(np.int64) + np.arange(-reach, reach + 1)
        values = gain[..., None] * s.pulse((sample - centre) / s.fs)
        kept = (sample >= 0) & (sample < s.samples)
        flat = sample + s.samples * np.arange(s.channels)[:, None, None]
        total = np.bincount(flat[kept], values[kept], s.channels * s.samples)
        return total.reshape(s.channels, s.samples)


def demo_scan(design: DesignLike) -> Scan:
    """Point targets near f/2 of the design's array, at half-wavelength pitch, filling its input."""
    design = load_design(design)
    wavelength, elements = SOUND_SPEED / design.f0, design.array.elements
    # Lengths are in wavelengths until the last step, so every design sees the same scene.
    aperture, half_span, oversampling = elements / 2, 32, 6
    middle = max(2 * aperture, 48)
    column = [(0, z, 1.0) for z in (-24, -12, 0, 12, 24)]
    diamond = [(side * x, z, 0.7) for side in (-1, 1) for x, z in ((10, -12), (20, 0), (10, 12))]
    corners = [(side * 20, z, 0.1) for side in (-1, 1) for z in (-24, 24)]
    points = (np.array(column + diamond + corners) + np.array([0, middle, 0])) * np.array(
        [wavelength, wavelength, 1]
    )
    late = (math.hypot(middle, aperture / 2) - middle) / 2  # the outermost element's extra range
    setup = Setup(
        Pulse(design.f0),
        fs=oversampling * design.f0,
        lines=141,
        channels=elements,
        samples=math.ceil(2 * (2 * half_span + late) * oversampling),
        pitch=wavelength / 2,
        line_pitch=0.4 * wavelength,
        beam_width=5 * wavelength,
        t0=2 * (middle - half_span) / design.f0,
    )
    word = design.formats["input"]
    return Simulation(setup, points, noise=0.005).scan(1.1 / ((word.max_code + 1) * word.lsb))
