"""Simulated pulse-echo scans, linear or sector."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cobafx.acquisition.scans.channels import ChannelData
from cobafx.acquisition.scans.limits import SOUND_SPEED
from cobafx.acquisition.scans.scan import Scan
from cobafx.acquisition.simulator.acoustics import Setup
from cobafx.acquisition.simulator.echoes import line_echoes
from cobafx.acquisition.simulator.frames import cached_frames
from cobafx.acquisition.simulator.scatterers import Scatterers, interval
from cobafx.errors import InputError
from cobafx.geometry.array import MAX_ELEMENTS
from cobafx.geometry.windows import WINDOWS
from cobafx.support.settings import Settings

FEW_SCATTERERS = 64  # up to here a line is computed when it is read; beyond, whole frames are
MAX_LINES = 1 << 14
MAX_SAMPLES = 1 << 28


def simulate_scan(
    scatterers: Scatterers,
    *,
    fs: float,
    f0: float,
    pitch: float,
    channels: int,
    focus: float,
    depths: Sequence[float],
    lines: int | None = None,
    line_pitch: float | None = None,
    angles_deg: Sequence[float] | None = None,
    width: float | None = None,
    apodization: str = "uniform",
    cycles: float = 2,
    sound_speed: float = SOUND_SPEED,
    noise: float = 0.0,
    seed: int = 0,
    full_scale: float | None = None,
) -> Scan:
    """Simulate the channel data of a focused linear or sector scan.

    Parameters
    ----------
    scatterers : Scatterers
        The scene. A scatterer of amplitude 1 at the focus echoes with a peak near 1.
    fs, f0 : float
        The sample rate and the centre frequency in Hz. `fs` is at least 2 f0 (1 + 2 / cycles).
    pitch, width : float
        The spacing and the width of the elements, in metres. By default they are equal.
    channels : int
        The elements of the aperture. All of them transmit and receive.
    focus : float
        The range of the transmit focus, in metres.
    depths : (float, float)
        The nearest and the farthest range, in metres.
    lines, line_pitch : optional
        The lines of a linear scan, and their spacing in metres, which is `pitch` by default.
    angles_deg : sequence of float, optional
        The lines of a sector scan, in place of `lines`.
    apodization : str
        The window on transmit, such as ``"hann"``.
    cycles : float
        Of the pulse, which is a sine under a Hann window.
    sound_speed : float
        In metres a second.
    noise, seed
        The RMS of white noise on each channel, and its seed.
    full_scale : float, optional
        The value that becomes 1 at the chain's input. By default it is just over the peak.

    Returns
    -------
    Scan
        The simulated echoes, ready to be imaged.

    Examples
    --------
    >>> probe = {"fs": 16e6, "f0": 3e6, "pitch": 0.3e-3, "channels": 15}
    >>> point = cobafx.Scatterers(0, 0.02)
    >>> scan = cobafx.simulate_scan(point, focus=0.02, depths=(0.015, 0.025), lines=9, **probe)
    >>> len(scan.event(4))
    15
    """
    keys = dict(locals())
    return simulate_scans(keys.pop("scatterers"), [{}], **keys)[0]


def simulate_scans(
    scatterers: Scatterers, transmits: Sequence[Mapping[str, Any]], **keys: Any
) -> list[Scan]:
    """A scan for each change of `focus` or `apodization`, at little more than the cost of one."""
    if not isinstance(scatterers, Scatterers):
        raise InputError(
            f"the scene must be Scatterers, not {type(scatterers).__name__}; "
            "write Scatterers(x, z, amplitude)"
        )
    plain = {k: np.asarray(v, object).tolist() for k, v in keys.items() if v is not None}
    given = Settings(plain, _KEYS)
    if any(set(change) - {"focus", "apodization"} for change in transmits):
        raise InputError("scans simulated together can differ only in focus and apodization")
    setups = [_read_setup(Settings(plain | dict(change), _KEYS)) for change in transmits]
    noise, seed = given.number("noise", "", 0.0), given.integer("seed", 0, 1 << 63, 0)
    if noise < 0:
        raise given.error("noise", f"is an RMS and cannot be negative; got {noise:g}")
    sources = [_Simulation(each, scatterers, noise, seed) for each in setups]
    shared = ("fs", "f0", "pitch", "sound_speed", "full_scale", "line_pitch", "angles_deg")
    timing = {key: plain[key] for key in shared if key in plain}
    # Scan checks its own keys, before the long work.
    scans = [Scan(source, t0=setups[0].t0, **timing) for source in sources]
    if len(scatterers) > FEW_SCATTERERS:
        for source, frame in zip(sources, cached_frames(setups, scatterers), strict=True):
            source.frame = frame
    return scans


_KEYS = tuple(simulate_scan.__annotations__)[1:-1]


class _Simulation(ChannelData):
    def __init__(self, setup: Setup, scatterers: Scatterers, noise: float, seed: int) -> None:
        self.shape = setup.shape
        self.frame: np.ndarray | None = None
        self._setup, self._scatterers, self._noise, self._seed = setup, scatterers, noise, seed

    def event(self, index: int) -> np.ndarray:
        if self.frame is None:
            echoes = line_echoes(self._setup, self._scatterers, index)
        else:
            echoes = self.frame[index]
        if not self._noise:
            return echoes
        return np.random.default_rng([self._seed, index]).normal(echoes, self._noise)


def _read_setup(given: Settings) -> Setup:
    fs, f0 = (given.number(key, "Hz", positive=True) for key in ("fs", "f0"))
    pitch, focus = (given.number(key, "m", positive=True) for key in ("pitch", "focus"))
    speed = given.number("sound_speed", "m/s", SOUND_SPEED, positive=True)
    width = given.number("width", "m", pitch, positive=True)
    cycles, (near, far) = given.number("cycles", "", 2.0), interval(given, "depths")
    if width > pitch:
        raise given.error("width", f"= {width:g} m is more than the pitch; give {pitch:g} or less")
    if not 2 <= cycles <= 100:
        raise given.error("cycles", f"must be from 2 to 100; got {cycles:g}")
    if near < 0 or max(far, focus) > 1e4 * speed / f0:
        raise InputError(
            "depths and focus must lie from 0 to 10,000 wavelengths; give them in metres, and f0 "
            "in Hz"
        )
    if ("lines" in given) == ("angles_deg" in given):
        raise InputError("give either lines, for a linear scan, or angles_deg, for a sector scan")
    if "lines" in given:
        count = given.integer("lines", 1, MAX_LINES)
        step = given.number("line_pitch", "m", pitch, positive=True)
        origins, angles = [(k - (count - 1) / 2) * step for k in range(count)], [0.0] * count
    else:
        angles = [math.radians(angle) for angle in given.numbers("angles_deg")]
        origins = [0.0] * len(angles)
    channels = given.integer("channels", 1, MAX_ELEMENTS)
    apodization = given.choice("apodization", WINDOWS, "uniform")
    # The record lasts until the outermost element has heard the last depth of every line.
    edge, angle = (channels - 1) / 2 * pitch, max(map(abs, angles), default=0.0)
    back = math.hypot(far * math.sin(angle) + edge, far * math.cos(angle))
    samples = ((far + back) - 2 * near) / speed * fs
    if len(angles) * channels * samples > MAX_SAMPLES:
        raise InputError(
            f"the scan would hold {len(angles) * channels * samples:.3g} samples, over the limit "
            f"of {MAX_SAMPLES:,}; lower fs (the front end interpolates), or simulate fewer lines"
        )
    setup = Setup(
        *(fs, f0, cycles, speed, channels, pitch, width, focus, apodization),
        *(tuple(origins), tuple(angles), 2 * near / speed, math.ceil(samples)),
    )
    if fs < 2 * setup.highest:
        raise given.error(
            "fs",
            f"= {fs:g} Hz would alias a pulse of {cycles:g} cycles; raise it to "
            f"{2 * setup.highest:g} Hz or more, or lengthen the pulse",
        )
    return setup
