"""A whole frame through the float and the bit-accurate chain."""

import math
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cobafx.acquisition.frontend.fixed import FixedFrontEnd, front_end
from cobafx.acquisition.frontend.frontend import FrontEnd
from cobafx.acquisition.scans.scan import ScanLike, load_scan
from cobafx.acquisition.simulator.demo import demo_scan
from cobafx.arithmetic.power import energy
from cobafx.chain.golden import FloatChain
from cobafx.chain.inputs import flushed
from cobafx.chain.limits import check_products
from cobafx.chain.quality import Measured, StageErrors, sqnr_of
from cobafx.chain.receiver import run_block
from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError, warn
from cobafx.imaging.canvas import Canvas, blocks, save_npz
from cobafx.imaging.envelope import envelope
from cobafx.stages.receiver.envelope import Envelope
from cobafx.support.output import StrPath, staged_file
from cobafx.support.progress import progress
from cobafx.support.threads import in_order

VERSION = 1
MAX_PIXELS = 1 << 27
SAMPLES_A_PERIOD = 4  # of f0, at least, in the envelope of an IQ line
TOLERATED_CLIPPING = 1e-3  # the share of input codes that may saturate without a warning
FEWEST_CODES = 8  # an input peak below this many codes earns a warning, if the word has more
_OF_PIXELS = ("pixels", "pixel_x", "pixel_z")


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
    system_sqnr_db : float or None
        With the design's own delays: the filter's output against the float front end and chain.
    pixels, pixel_x, pixel_z : numpy.ndarray or None
        With ``[envelope]``: its codes as (line, pixel), and their places.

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
    system_sqnr_db: float | None = None
    pixels: np.ndarray | None = None
    pixel_x: np.ndarray | None = None
    pixel_z: np.ndarray | None = None

    @property
    def sqnr_db(self) -> float:
        """The SQNR of the chain's output before the envelope. It is infinite for an exact chain."""
        return self.stage_sqnr_db["output"]

    def summary(self) -> dict[str, Any]:
        """The image's size and figures, as ``cobafx image --json`` prints them."""
        lines, samples = self.fixed.shape
        figures: tuple[str, ...] = ("sqnr_db", "stage_sqnr_db", "overflows", "clipped")
        figures += ("system_sqnr_db",) * (self.system_sqnr_db is not None)
        size = {"lines": lines, "samples_per_line": samples}
        return size | {k: getattr(self, k) for k in figures} | {"scan_notes": [*self.scan_notes]}

    def save(self, path: StrPath) -> None:
        """Write its arrays as an .npz file."""
        names = ("fixed", "golden", "x", "z", *_OF_PIXELS * (self.pixels is not None))
        arrays = {name: np.asarray(getattr(self, name)) for name in names}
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
    front, factor = front_end(design, scan), oversampling(design)
    samples = factor * front.samples
    if front.lines * samples > MAX_PIXELS:
        raise InputError(
            f"the image would be {front.lines:,} lines of {samples:,} samples, over the "
            f"limit of {MAX_PIXELS:,} in all; lower signal.fs, or choose some lines of the scan"
        )
    check_products(design, front.lines * front.samples)
    errors, peak, system, overflows = StageErrors(design), 0, np.zeros(2), Counter[str]()
    canvases, pixels = [Canvas(front.lines, samples) for _ in range(4)], []
    with closing(in_order(partial(_line, front, errors), range(front.lines))) as lines:
        for line in progress("imaging", lines, front.lines):
            peak, system = max(peak, line.peak), system + line.system
            errors.count(line.measured)
            overflows.update(line.overflows)
            pixels += [] if line.pixels is None else [line.pixels]
            for canvas, row in zip(canvases, line.rows, strict=True):
                canvas.add(row)
    warn_of_clipping(design, front)
    word = design.formats["input"]
    if peak < min(FEWEST_CODES, word.max_code // 4):
        warn(
            f"the largest input code is {peak} of {word.max_code} in {word}; lower the scan's "
            "full_scale, which is the stored value that becomes 1.0"
        )
    more: dict[str, Any] = {}
    if isinstance(front, FixedFrontEnd):
        overflows["delay"], more["system_sqnr_db"] = front.overflows, sqnr_of(*system)
    if (block := design.datapath.envelope) is not None:
        delay = len(block.hilbert) + design.filter.delay
        places = front.places((block.kept(front.samples) - delay) / design.fs)
        more |= dict(zip(_OF_PIXELS, (np.array(pixels), *places), strict=True))
    stages = dict(errors.sqnr_db), errors.overflows | overflows
    fixed, golden, x, z = (canvas.array() for canvas in canvases)
    if block:
        _warn_if_dark(block, max(float(lines.max()) for lines in blocks(fixed)))
    return Image(fixed, golden, x, z, *stages, front.clipped, front.notes, **more)


class _Line(NamedTuple):
    peak: int  # of the input codes
    measured: Measured
    rows: list[np.ndarray]  # of both envelopes, and of x and z
    system: tuple[float, float]  # the energies of the float system's output, and of the error
    pixels: np.ndarray | None
    overflows: dict[str, int]  # in the envelope


def _line(front: FrontEnd, errors: StageErrors, line: int) -> _Line:
    design, codes, factor = errors.design, front.codes(line), oversampling(errors.design)
    measured = errors.measure(flushed(design, codes)[None])
    pair = np.concatenate([design.values("output", measured.output), measured.golden])
    times = np.arange(factor * front.samples) / (factor * design.fs)
    envelopes = envelope(pair, design.filter.delay, factor)[:, : len(times)]
    system, pixels, overflows = (0.0, 0.0), None, {}
    if isinstance(front, FixedFrontEnd):
        ideal = FloatChain(design).process(flushed(design, front.values(line)))
        system = energy(ideal), energy(pair[0] - ideal)
    if block := design.datapath.envelope:
        levels, overflowed = run_block(block, measured.output[0, : front.samples])
        pixels, overflows = levels.ravel(), {block.block: int(overflowed.sum())}
        pixels = pixels.astype(np.min_scalar_type(block.format.max_code))
    rows = [*envelopes, *np.concatenate(front.places(times, [line]))]
    return _Line(
        max(int(codes.max()), -int(codes.min())), measured, rows, system, pixels, overflows
    )


def _warn_if_dark(block: Envelope, peak: float) -> None:
    if peak and (spare := 20 * math.log10(block.white / peak)) > block.range_db / 3:
        warn(
            f"the brightest echo is {spare:.0f} dB below white, so the pixels are dark; raise "
            f"envelope.gain_db to about {block.gain_db + spare:.0f}"
        )


def warn_of_clipping(design: Design, front: FrontEnd) -> None:
    """Once `front` has made all its lines."""
    name = "adc" if isinstance(front, FixedFrontEnd) else "input"
    word, codes = design.formats[name], front.lines * front.samples * design.lanes * design.parts
    if front.clipped > TOLERATED_CLIPPING * codes:
        fix = "raise the scan's full_scale" if word.signed else "RF needs a signed format"
        warn(f"{front.clipped:,} input samples were clipped to formats.{name} = {word}; {fix}")
