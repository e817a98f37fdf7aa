"""How far the choices that the paper leaves unstated move its contrast and its widths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft

from cobafx.acquisition.frontend.frontend import FrontEnd
from cobafx.acquisition.scans.limits import SOUND_SPEED
from cobafx.acquisition.scans.scan import Scan
from cobafx.acquisition.simulator.scatterers import Scatterers
from cobafx.acquisition.simulator.simulate import simulate_scan, simulate_scans
from cobafx.chain.golden import FloatChain
from cobafx.design.design import Design
from cobafx.design.load import load_design
from cobafx.geometry.coarray import quadratic_form
from cobafx.imaging.envelope import envelope
from cobafx.imaging.metrics import Circle, contrast, point_widths
from cobafx.paper import setups
from cobafx.paper.setups import LINEAR, MM
from cobafx.support.progress import progress

METHODS = ("das", "coba", "scoba", "scobar")


@dataclass(frozen=True)
class Choices:
    """The defaults are those of `setups`. `weights` replaces the sparse arrays' apodization."""

    apodization: str = LINEAR["apodization"]
    focus: float = LINEAR["focus"]
    pitch: float = LINEAR["pitch"]
    weights: str | None = None
    analytic: bool = False
    cyst: Circle = setups.CYST
    inside: Circle = setups.CYST_REGION
    outside: Circle = setups.BACKGROUND_REGION
    seed: int = setups.SEED

    @property
    def probe(self) -> dict[str, Any]:
        width = LINEAR["width"] * self.pitch / LINEAR["pitch"]
        return LINEAR | {"pitch": self.pitch, "width": width} | self.transmit

    @property
    def transmit(self) -> dict[str, Any]:
        return {"focus": self.focus, "apodization": self.apodization}


@dataclass(frozen=True)
class Row:
    """Figures in the order of METHODS. A change that leaves a point as it is has no widths."""

    label: str
    change: str
    contrast_db: tuple[float, ...]
    width_mm: tuple[float, ...] | None  # lateral, at -6 dB, of a point at the transmit focus


@dataclass(frozen=True)
class Sensitivity:
    rows: tuple[Row, ...]
    methods: tuple[str, ...] = METHODS

    def __getitem__(self, label: str) -> Row:
        return {row.label: row for row in self.rows}[label]


_Z, _BASE = setups.CYST.z, Choices()
VARIANTS: dict[str, tuple[str, Choices]] = {
    "baseline": ("Baseline", _BASE),
    "seed_1": ("Speckle seed 1", Choices(seed=1)),
    "seed_2": ("Speckle seed 2", Choices(seed=2)),
    "hann": ("Hann transmit", Choices(apodization="hann")),
    "focused": ("Transmit focus on the cyst", Choices(focus=_Z)),
    "focused_hann": ("Focus on the cyst, Hann transmit", Choices("hann", _Z)),
    "fine_pitch": ("Half the pitch", Choices(pitch=_BASE.pitch / 2)),
    "fine_pitch_hann": ("Half the pitch, Hann transmit", Choices("hann", pitch=_BASE.pitch / 2)),
    "intrinsic": ("Intrinsic weights", Choices(weights="intrinsic")),
    "intrinsic_hann": ("Intrinsic weights, Hann transmit", Choices("hann", weights="intrinsic")),
    "small_cyst": (
        "6 mm cyst, 3 mm region",
        Choices(cyst=Circle(0, _Z, 3 * MM), inside=Circle(0, _Z, 1.5 * MM)),
    ),
    "large_cyst": (
        "16 mm cyst",
        Choices(cyst=Circle(0, _Z, 8 * MM), outside=Circle(13 * MM, _Z, 3 * MM)),
    ),
    "small_region": ("3 mm region in the cyst", Choices(inside=Circle(0, _Z, 1.5 * MM))),
    "large_region": ("9 mm region in the cyst", Choices(inside=Circle(0, _Z, 4.5 * MM))),
    "shallow_region": (
        "Background 4 mm shallower",
        Choices(outside=Circle(10 * MM, _Z - 4 * MM, 3 * MM)),
    ),
    "analytic": ("Analytic signal for real RF", Choices(analytic=True)),
}


def sensitivity(labels: Sequence[str] = tuple(VARIANTS)) -> Sensitivity:
    """The float model's figures for each of VARIANTS. Those that share a scene share its echoes."""
    scenes: dict[tuple[float, Circle, int], list[str]] = {}
    for label in labels:
        choices = VARIANTS[label][1]
        scenes.setdefault((choices.pitch, choices.cyst, choices.seed), []).append(label)
    rows = {}
    for shared in progress("sensitivity", scenes.values(), unit="scene"):
        ratios = cyst_contrasts([VARIANTS[label][1] for label in shared])
        for label, ratio in zip(shared, ratios, strict=True):
            change, c = VARIANTS[label]
            point = replace(_BASE, cyst=c.cyst, inside=c.inside, outside=c.outside, seed=c.seed)
            widths = focal_widths(c) if c == _BASE or c != point else None
            rows[label] = Row(label, change, ratio, widths)
    return Sensitivity(tuple(rows[label] for label in labels))


def cyst_contrasts(variants: Sequence[Choices]) -> list[tuple[float, ...]]:
    """For variants of one scene, from only the lines that cross their regions."""
    first, step = variants[0], LINEAR["pitch"]
    x, z, radius = np.transpose([region for c in variants for region in (c.inside, c.outside)])
    left, right = math.ceil((x - radius).min() / step), math.floor((x + radius).max() / step)
    middle = (left + right) / 2 * step  # a scan is centred on zero, so the scene moves
    scene = setups.cyst_scatterers(first.cyst, first.seed, first.probe)
    scans = simulate_scans(
        Scatterers(scene.x - middle, scene.z, scene.amplitude),
        [choices.transmit for choices in variants],
        **first.probe,
        lines=right - left + 1,
        line_pitch=step,
        depths=((z - radius).min() - MM, (z + radius).max() + MM),
        full_scale=1,
    )
    ratios = []
    for c, scan in zip(variants, scans, strict=True):
        images, x, z = envelopes(scan, c)
        ratios.append(tuple(contrast(i, x + middle, z, c.inside, c.outside).cr_db for i in images))
    return ratios


def focal_widths(choices: Choices) -> tuple[float, ...]:
    focus = choices.focus
    beam = SOUND_SPEED / LINEAR["f0"] * focus / (LINEAR["channels"] * choices.pitch)
    keys = {"lines": 41, "line_pitch": beam / 20, "depths": (focus - 2 * MM, focus + 2 * MM)}
    scan = simulate_scan(Scatterers(0, focus), **choices.probe, **keys, full_scale=1)
    images, x, z = envelopes(scan, choices)
    return tuple(point_widths(image, x, z, (0, focus)).lateral / MM for image in images)


def envelopes(scan: Scan, choices: Choices) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(method, line, sample), with x and z. Every method reads the same delayed channels."""
    designs = [_design(method, choices.weights) for method in METHODS]
    front, chains = FrontEnd(designs[0], scan), [FloatChain(design) for design in designs]
    images = np.empty((len(designs), front.lines, front.samples))
    for line in range(front.lines):
        delayed = front.values(line)
        for image, design, chain in zip(images, designs, chains, strict=True):
            lanes = delayed[:, design.array.channels]
            if choices.analytic and not design.das:
                image[line] = analytic_envelope(design, lanes)
            else:
                output = chain.process(np.pad(lanes, ((0, len(design.filter.taps) - 1), (0, 0))))
                image[line] = envelope(output, design.filter.delay)[: front.samples]
    return images, front.x, front.z


def analytic_envelope(design: Design, lanes: np.ndarray) -> np.ndarray:
    """|sum of w u_i u_j| with u = sqrt|y| exp(j arg y) of each lane's analytic signal y.

    The products then have no part at DC, so no filter follows.
    """
    size, array = fft.next_fast_len(2 * len(lanes), real=True), design.array
    y = 2 * fft.ifft(fft.rfft(lanes.T, size), size)[:, : len(lanes)] - lanes.sum(0)[:, None] / size
    u = y / np.sqrt(np.maximum(np.abs(y), np.finfo(float).tiny))
    weights = quadratic_form(array, np.array(design.weights, float))
    return np.abs(np.einsum("it,it->t", weights @ u, u))


def _design(method: str, weights: str | None) -> Design:
    changes: dict[str, Any] = {"array.method": method}
    if method in ("das", "coba"):
        changes |= {"array.a": None, "array.b": None}
    else:
        changes["array.apodization"] = weights
    if method == "das":
        changes["filter.taps"] = None
    return load_design("simulation", changes=changes)
