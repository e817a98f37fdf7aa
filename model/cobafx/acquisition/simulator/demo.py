"""Scans that are simulated to suit a design, for when none is given."""

import math
from typing import Any, NamedTuple

import numpy as np

from cobafx.acquisition.frontend.fixed import demodulated
from cobafx.acquisition.scans.limits import SOUND_SPEED
from cobafx.acquisition.scans.scan import Scan
from cobafx.acquisition.simulator.scatterers import Scatterers
from cobafx.acquisition.simulator.simulate import simulate_scan
from cobafx.design.design import Design
from cobafx.errors import InputError

HALF_SPAN = 32  # wavelengths above and below the middle of a scene


class Setting(NamedTuple):
    """Where a design's scenes are set, in metres: near f/2 at half-wavelength pitch."""

    wavelength: float
    middle: float

    @classmethod
    def of(cls, design: Design) -> "Setting":
        delay = design.datapath.delay
        wavelength = (delay.focus.sound_speed if delay else SOUND_SPEED) / design.f0
        middle = max(design.array.elements, 48) * wavelength
        if delay:
            middle = min(middle, delay.focus.depth - HALF_SPAN * wavelength)
            if middle < HALF_SPAN * wavelength:
                raise InputError(
                    f"the built-in scenes need a delay.depth of {2 * HALF_SPAN * wavelength:.3g} "
                    "m; raise it, or give a scan"
                )
        return cls(wavelength, middle)


def demo_points(design: Design) -> Scatterers:
    """Lengths are in wavelengths until the last step, so every design sees the same scene."""
    wavelength, middle = Setting.of(design)
    column = [(0, z, 1.0) for z in (-24, -12, 0, 12, 24)]
    diamond = [(side * x, z, 0.7) for side in (-1, 1) for x, z in ((10, -12), (20, 0), (10, 12))]
    corners = [(side * 20, z, 0.1) for side in (-1, 1) for z in (-24, 24)]
    x, z, amplitude = np.array(column + diamond + corners).T
    return Scatterers(x * wavelength, middle + z * wavelength, amplitude)


def demo_scan(design: Design) -> Scan:
    """Point targets that fill the design's input."""
    wavelength, middle = Setting.of(design)
    depths = middle - HALF_SPAN * wavelength, middle + HALF_SPAN * wavelength
    lines = {"lines": 141, "line_pitch": 0.4 * wavelength}
    return focused_scan(design, demo_points(design), middle, depths, 0.005, **lines)


def focused_scan(
    design: Design,
    scene: Scatterers,
    focus: float,
    depths: tuple[float, float],
    noise: float = 0.0,
    **lines: Any,
) -> Scan:
    """Under a tapered transmit, with `noise` as a share of the middle line's peak.

    A design with [delay] gets its own pitch and speed, and samples as its ADC takes them.
    """
    keys: dict[str, Any] = {"fs": 6 * design.f0, "pitch": Setting.of(design).wavelength / 2}
    if delay := design.datapath.delay:
        rate = delay.focus.adc_rate
        fs = rate * (math.ceil(4 * design.f0 / rate) if design.iq else 1)
        keys = {"fs": fs, "pitch": delay.focus.pitch, "sound_speed": delay.focus.sound_speed}
        keys["cycles"] = max(math.ceil(2 / (fs / (2 * design.f0) - 1) + 1e-9), 2)
    keys |= {"f0": design.f0, "channels": design.array.elements, "focus": focus}
    keys |= {"depths": depths, "apodization": "hann"}
    peak = simulate_scan(scene, lines=1, **keys).full_scale
    scale = filling(design, peak)
    scan = simulate_scan(scene, full_scale=scale, noise=noise * peak, **keys, **lines)
    if not delay or scan.fs == rate:
        return scan
    iq = [demodulated(scan, scan.event(k), design.f0, rate) for k in range(scan.events)]
    placed = {key: keys[key] for key in ("f0", "pitch", "sound_speed")}
    return Scan(iq, fs=rate, t0=scan.t0, full_scale=scale, line_pitch=lines["line_pitch"], **placed)


def filling(design: Design, peak: float) -> float:
    """The full scale at which that peak nearly fills the design's input."""
    word = design.datapath.source.format
    return 1.1 * peak / ((word.max_code + 1) * word.lsb)
