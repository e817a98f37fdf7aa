"""Built-in scenes for studies, scaled to a design's wavelength and array."""

from typing import Any, NamedTuple

from cobafx.acquisition.scans.scan import Scan
from cobafx.acquisition.simulator.demo import Setting, demo_points, demo_scan, filling, focused_scan
from cobafx.acquisition.simulator.scatterers import Scatterers
from cobafx.acquisition.simulator.simulate import simulate_scan
from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.imaging.metrics import Circle
from cobafx.support.text import nearest

PHANTOMS, TRANSMITS = ("cyst", "points"), ("focused", "plane")
_LINES = 81  # half a wavelength apart
_FAR = 9000  # wavelengths to a focus whose wave is plane


class Phantom(NamedTuple):
    scan: Scan
    cyst: Circle | None
    background: Circle | None
    point: tuple[float, float]


def built_in(design: Design, name: str, transmit: str = "focused") -> Phantom:
    if name not in PHANTOMS:
        raise InputError(f"{name!r} is not a built-in phantom; {nearest(str(name), PHANTOMS)}")
    if transmit not in TRANSMITS:
        raise InputError(f"{transmit!r} is not a transmit; {nearest(str(transmit), TRANSMITS)}")
    (unit, middle), plane = Setting.of(design), transmit == "plane"
    if name == "points":
        depths = middle - 32 * unit, middle + 32 * unit
        scan = _plane(design, demo_points(design), depths) if plane else demo_scan(design)
        return Phantom(scan, None, None, (0.0, middle))
    # Ten scatterers in a cell of 2 by 0.6 wavelengths, and a point 30 dB above their speckle.
    reach = max(32 * unit, plane * middle / 2)  # a plane wave lights all that is under the probe
    box = (-reach, reach), (middle - 12 * unit, middle + 20 * unit)
    tissue = Scatterers.speckle(*box, density=10 / (1.2 * unit**2))
    point = 0.0, middle + 12 * unit
    scene = tissue.with_cyst(-13 * unit, middle, 6 * unit) + Scatterers(*point, 100.0)
    depths = middle - 8 * unit, middle + 17 * unit
    scan = (
        _plane(design, scene, depths)
        if plane
        else focused_scan(
            design, scene, middle + 4 * unit, depths, lines=_LINES, line_pitch=unit / 2
        )
    )
    cyst, background = (Circle(x * unit, middle, 3 * unit) for x in (-13, 13))
    return Phantom(scan, cyst, background, point)


def _plane(design: Design, scene: Scatterers, depths: tuple[float, float]) -> Scan:
    """One wave from a probe with a pitch of a wavelength, as linear probes have."""
    unit, channels = Setting.of(design).wavelength, max(design.array.elements, 48)
    probe: dict[str, Any] = {"fs": 6 * design.f0, "f0": design.f0, "pitch": unit}
    probe["sound_speed"] = unit * design.f0
    sent = simulate_scan(
        scene, channels=channels, focus=_FAR * unit, depths=depths, lines=1, **probe
    )
    first = channels - 1 - _LINES // 2
    return Scan(
        sent.event(0)[None],
        kind="plane",
        aperture="walking",
        t0=sent.t0,
        line_pitch=unit / 2,
        lines=[first, first + _LINES - 1],
        full_scale=filling(design, sent.full_scale),
        **probe,
    )
