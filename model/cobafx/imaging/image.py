"""A whole frame through the float and the bit-accurate chain."""

import math
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from cobafx.acquisition.frontend.frontend import FrontEnd, sample_places
from cobafx.acquisition.scans.scan import ScanLike, load_scan
from cobafx.acquisition.simulator.simulate import demo_scan
from cobafx.chain.limits import check_products
from cobafx.chain.quality import Measured, StageErrors
from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError, warn
from cobafx.imaging.canvas import Canvas, save_npz
from cobafx.imaging.envelope import envelope
from cobafx.support.output import StrPath, staged_file
from cobafx.support.progress import progress
from cobafx.support.threads import in_order

VERSION = 1
MAX_PIXELS = 1 << 27
SAMPLES_A_PERIOD = 4  # of f0, at least, in the envelope of an IQ line
TOLERATED_CLIPPING = 1e-3  # the share of input codes that may saturate without a warning
FEWEST_CODES = 8  # an input peak below this many codes earns a warning, if the word has more


@dataclass(frozen=True, eq=False, repr=False)
class Image:
    """A frame from the fixed-point and the float chain. `form_image` makes one.

    Attributes
    ----------
    fixed, golden : numpy.ndarray
        The envelopes as (line, sample), in the output's own units.
    x, z : numpy.ndarray
        Each sample's place in metres. x is 0 in the middle of the scan, or at a fan's apex.
    stage_sqnr_db, overflows : dict
        The SQNR in dB and the count of words that overflowed, by stage.
    clipped : int
        The input codes that saturated in the front end.
    scan_notes : tuple of str
        What was done to the stored data.

    Examples
    --------
    >>> cobafx.form_image("design.toml", "scan.toml").save("image.npz")
    >>> sorted(np.load("image.npz"))
    ['fixed', 'golden', 'version', 'x', 'z']
    """

    fixed: np.ndarray
    golden: np.ndarray
    x: np.ndarray
    z: np.ndarray
    stage_sqnr_db: dict[str, float]
    overflows: dict[str, int]
    clipped: int  # input codes that saturated in the front end
    scan_notes: tuple[str, ...] = ()  # what was done to the stored data

    @property
    def sqnr_db(self) -> float:
        """The SQNR of the chain's output before the envelope. It is infinite for an exact chain."""
        return self.stage_sqnr_db["output"]

    def summary(self) -> dict[str, Any]:
        """The image's size and figures, as ``cobafx image --json`` prints them."""
        lines, samples = self.fixed.shape
        figures = ("sqnr_db", "stage_sqnr_db", "overflows", "clipped")
        size = {"lines": lines, "samples_per_line": samples}
        return size | {k: getattr(self, k) for k in figures} | {"scan_notes": [*self.scan_notes]}

    def save(self, path: StrPath) -> None:
        """Write the four arrays as an .npz file."""
        arrays = {name: np.asarray(getattr(self, name)) for name in ("fixed", "golden", "x", "z")}
        with staged_file(path) as scratch, scratch.open("wb") as file:
            save_npz(file, {"version": np.array(VERSION), **arrays})

    def __repr__(self) -> str:
        lines, samples = self.fixed.shape
        return f"<Image: {lines} lines of {samples} samples, SQNR {self.sqnr_db:.1f} dB>"


def oversampling(design: Design) -> int:
    """An image's samples for each of the chain's.

    A magnitude has a wider band than its IQ line, so the line is interpolated first.
    """
    if not design.iq:
        return 1
    return math.ceil(round(SAMPLES_A_PERIOD * design.f0 / design.fs, 6))


def form_image(design: DesignLike, scan: ScanLike | None = None) -> Image:
    """Beamform a scan with both chains, on the same input codes.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    scan : Scan or path, optional
        The channel data. By default it is a simulated scene of point targets.

    Returns
    -------
    Image
        The envelopes, and what was measured on them.

    Examples
    --------
    >>> image = cobafx.form_image("design.toml", "scan.toml")
    >>> len(image.fixed), image.clipped
    (91, 0)
    """
    design = load_design(design)
    scan = demo_scan(design) if scan is None else load_scan(scan)
    front, factor = FrontEnd(design, scan), oversampling(design)
    samples = factor * front.samples
    if front.lines * samples > MAX_PIXELS:
        raise InputError(
            f"the image would be {front.lines:,} lines of {samples:,} samples, over the "
            f"limit of {MAX_PIXELS:,} in all; lower signal.fs, or choose some lines of the scan"
        )
    check_products(design, front.lines * front.samples)
    errors, peak = StageErrors(design), 0
    canvases = [Canvas(front.lines, samples) for _ in range(4)]
    flush = [(0, len(design.tap_codes) - 1)] + [(0, 0)] * (1 + len(design.part_shape))

    def formed(line: int) -> tuple[int, Measured, list[np.ndarray]]:
        codes = front.codes(line)
        measured = errors.measure(np.pad(codes, flush)[None])
        pair = np.concatenate([design.values("output", measured.output), measured.golden])
        envelopes = envelope(pair, design.filter.delay, factor)[:, :samples]
        places = np.concatenate(sample_places(scan, factor * design.fs, samples, [line]))
        return max(int(codes.max()), -int(codes.min())), measured, [*envelopes, *places]

    with closing(in_order(formed, range(front.lines))) as lines:
        for loudest, measured, rows in progress("imaging", lines, front.lines):
            peak = max(peak, loudest)
            errors.count(measured)
            for canvas, row in zip(canvases, rows, strict=True):
                canvas.add(row)
    warn_of_clipping(design, front)
    word = design.formats["input"]
    if peak < min(FEWEST_CODES, word.max_code // 4):
        warn(
            f"the largest input code is {peak} of {word.max_code} in {word}; lower the scan's "
            "full_scale, which is the stored value that becomes 1.0"
        )
    stages = dict(errors.sqnr_db), dict(errors.overflows)
    fixed, golden, x, z = (canvas.array() for canvas in canvases)
    return Image(fixed, golden, x, z, *stages, front.clipped, scan.notes)


def warn_of_clipping(design: Design, front: FrontEnd) -> None:
    """Once `front` has made all its lines."""
    word, codes = design.formats["input"], front.lines * front.samples * design.lanes * design.parts
    if front.clipped > TOLERATED_CLIPPING * codes:
        fix = "raise the scan's full_scale" if word.signed else "RF needs a signed format"
        warn(f"{front.clipped:,} input samples were clipped to formats.input = {word}; {fix}")
