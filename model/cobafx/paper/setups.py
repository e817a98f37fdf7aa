"""The paper's simulations, and simulated stand-ins for its phantom and cardiac recordings.

What the paper leaves unstated is fixed here, each choice with its reason. None was moved to bring
a figure nearer a published one; `sensitivity` shows what the others would give.
"""

from typing import Any

import numpy as np

from cobafx.acquisition.scans.limits import SOUND_SPEED
from cobafx.acquisition.scans.scan import Scan
from cobafx.acquisition.simulator.scatterers import Scatterers
from cobafx.acquisition.simulator.simulate import simulate_scan
from cobafx.imaging.metrics import Circle

MM = 1e-3
SEED = 0
PER_CELL = 10  # scatterers in a resolution cell, the usual rule for developed speckle

FOCUS = 50 * MM
LINEAR: dict[str, Any] = {
    "f0": 3.5e6,
    "channels": 127,
    "width": 0.44 * MM,
    "pitch": 0.4425 * MM,  # the width and the kerf of 0.0025 mm
    "focus": FOCUS,
    # The pulse ends at 7 MHz, so the front end reaches the chain's 100 MHz with errors of -110 dB.
    "fs": 20e6,
    # "The full transducer array is used for transmission", and no window is named. No noise is.
    "apodization": "uniform",
}

# Every 10 mm through the focus, and columns far enough aside to stand clear of each other.
POINTS = tuple((0.0, z * MM) for z in (30, 40, 50, 60, 70))
OFF_AXIS_POINTS = tuple((x * MM, z) for x in (-10, 0, 10) for _, z in POINTS)

# 20 beam widths across, so that the main lobe alone cannot fill it.
CYST = Circle(0.0, 64 * MM, 5 * MM)
# Equal circles at one depth, so equally lit, each 2 mm (four beam widths) from the cyst's edge.
CYST_REGION = Circle(0.0, 64 * MM, 3 * MM)
BACKGROUND_REGION = Circle(10 * MM, 64 * MM, 3 * MM)

# The P4-2v's 0.3 mm pitch, with 63 of its 64 elements. The cardiac probe is not described, and
# has the half-wavelength pitch that steering needs. Each focus is in the middle of the image.
PHANTOM: dict[str, Any] = {
    "fs": 11.9e6,
    "f0": 2.9e6,
    "channels": 63,
    "pitch": 0.3 * MM,
    "width": 0.25 * MM,
    "focus": 60 * MM,
    "depths": (10 * MM, 110 * MM),
    "angles_deg": np.linspace(-36, 36, 145),  # 0.5 degrees: a third of DAS's beam
}
CARDIAC: dict[str, Any] = {
    "fs": 16e6,
    "f0": 3.4e6,
    "channels": 63,
    "pitch": 0.22 * MM,
    "width": 0.2 * MM,
    "focus": 80 * MM,
    "depths": (10 * MM, 160 * MM),
    "angles_deg": np.linspace(-37.5, 37.5, 121),
}
PHANTOM_PINS = (
    *((0.0, z * MM) for z in (20, 40, 60, 80, 100)),
    *((x * MM, 90 * MM) for x in (-30, -15, 15, 30)),
    *((x * MM, 50 * MM) for x in (8, 12, 15, 17)),  # a resolution group: 4, 3 and 2 mm apart
)
PHANTOM_CYST = Circle(-15 * MM, 60 * MM, 6 * MM)
PHANTOM_CYST_REGION = Circle(-15 * MM, 60 * MM, 3.5 * MM)
PHANTOM_BACKGROUND_REGION = Circle(15 * MM, 60 * MM, 3.5 * MM)
# The left ventricle's blood, and the septum beside it.
CARDIAC_CAVITY_REGION = Circle(12 * MM, 75 * MM, 4 * MM)
CARDIAC_WALL_REGION = Circle(-13 * MM, 75 * MM, 4 * MM)


def resolution_cell(probe: dict[str, Any], depth: float) -> float:
    """The area of the receive beam, wavelength x depth / aperture, by the -6 dB pulse length."""
    wavelength = SOUND_SPEED / probe["f0"]
    return wavelength * depth / (probe["channels"] * probe["pitch"]) * 0.6 * wavelength


def points_scan(off_axis: bool = False) -> Scan:
    """Lines are an eighth of a pitch apart to resolve COBA's main lobe, or a quarter off axis."""
    points = Scatterers(*np.transpose(OFF_AXIS_POINTS if off_axis else POINTS))
    lines, step = (253, 4) if off_axis else (161, 8)
    keys = {"lines": lines, "line_pitch": LINEAR["pitch"] / step, "depths": (25 * MM, 75 * MM)}
    return simulate_scan(points, **LINEAR, **keys)


def cyst_scatterers(
    cyst: Circle = CYST, seed: int = SEED, probe: dict[str, Any] = LINEAR
) -> Scatterers:
    """The speckle reaches past the outermost line by more than the transmit beam's half width."""
    density = PER_CELL / resolution_cell(probe, cyst.z)
    depths = cyst.z - 10 * MM, cyst.z + 10 * MM
    speckle = Scatterers.speckle((-26 * MM, 26 * MM), depths, density=density, seed=seed)
    return speckle.with_cyst(cyst.x, cyst.z, cyst.radius)


def cyst_scan(seed: int = SEED) -> Scan:
    keys = {"lines": 121, "line_pitch": LINEAR["pitch"] / 2, "depths": (56 * MM, 72 * MM)}
    return simulate_scan(cyst_scatterers(seed=seed), **LINEAR, **keys)


def phantom_scan() -> Scan:
    """Pins 30 dB above the speckle, an anechoic cyst, and one 6 dB brighter than its ground."""
    tissue = _sector_speckle(PHANTOM).with_cyst(PHANTOM_CYST.x, PHANTOM_CYST.z, PHANTOM_CYST.radius)
    bright = np.hypot(tissue.x - 22 * MM, tissue.z - 74 * MM) < 5 * MM
    x, z = np.transpose(PHANTOM_PINS)
    pins = Scatterers(x, z, 10 ** (30 / 20) * PER_CELL**0.5)
    return simulate_scan(tissue.scaled(1 + bright) + pins, **PHANTOM, noise=0.03, seed=SEED)


def cardiac_scan() -> Scan:
    """A still four-chamber view in ellipses: blood is 30 dB, and other tissue 10, under muscle."""
    tissue = _sector_speckle(CARDIAC)

    def within(x: float, z: float, half_width: float, half_height: float) -> np.ndarray:
        return np.hypot((tissue.x / MM - x) / half_width, (tissue.z / MM - z) / half_height) < 1

    chambers = (12, 70, 20, 38), (-30, 82, 12, 27), (14, 130, 18, 17), (-26, 130, 15, 16)
    gain = np.full(len(tissue), 10 ** (-10 / 20))
    for wall, level in ((10, 1.0), (0, 10 ** (-30 / 20))):
        for x, z, half_width, half_height in chambers:
            gain[within(x, z, half_width + wall, half_height + wall)] = level
    return simulate_scan(tissue.scaled(gain), **CARDIAC, noise=0.03, seed=SEED)


def _sector_speckle(probe: dict[str, Any]) -> Scatterers:
    """The sector and 8 degrees beyond it, with PER_CELL in the cell at the focus."""
    (near, far), edge = probe["depths"], np.radians(max(probe["angles_deg"]) + 8)
    reach, density = far + 3 * MM, PER_CELL / resolution_cell(probe, probe["focus"])
    across = -reach * np.sin(edge), reach * np.sin(edge)
    block = Scatterers.speckle(across, (near / 2, reach), density=density, seed=SEED)
    inside = (np.hypot(block.x, block.z) < reach) & (np.abs(np.arctan2(block.x, block.z)) < edge)
    return block.scaled(inside)
