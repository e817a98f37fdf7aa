"""A whole frame through the float and the bit-accurate chain."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cobafx.acquisition.frontend import FrontEnd
from cobafx.acquisition.scan import ScanLike
from cobafx.acquisition.simulate import demo_scan
from cobafx.chain.quality import StageErrors
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError, warn
from cobafx.imaging.envelope import envelope
from cobafx.support.output import StrPath, staged_file
from cobafx.support.progress import progress

VERSION = 1
MAX_PIXELS = 1 << 27
TOLERATED_CLIPPING = 1e-3  # the share of input codes that may saturate without a warning
FEWEST_CODES = 8  # an input peak below this many codes earns a warning, if the word has more


@dataclass(frozen=True, eq=False, repr=False)
class Image:
    """Envelopes `fixed` and `golden`, and their `x` and `z` in metres, all (line, sample)."""

    fixed: np.ndarray
    golden: np.ndarray
    x: np.ndarray
    z: np.ndarray
    stage_sqnr_db: dict[str, float]
    overflows: dict[str, int]
    clipped: int  # input codes that saturated in the front end

    @property
    def sqnr_db(self) -> float:
        """Of the chain's output, before the envelope."""
        return self.stage_sqnr_db["output"]

    def summary(self) -> dict[str, Any]:
        lines, samples = self.fixed.shape
        figures = ("sqnr_db", "stage_sqnr_db", "overflows", "clipped")
        return {"lines": lines, "samples_per_line": samples} | {
            k: getattr(self, k) for k in figures
        }

    def save(self, path: StrPath) -> None:
        """Write the four arrays as an .npz file."""
        with staged_file(path) as scratch, scratch.open("wb") as file:
            np.savez(
                file, version=VERSION, fixed=self.fixed, golden=self.golden, x=self.x, z=self.z
            )

    def __repr__(self) -> str:
        lines, samples = self.fixed.shape
        return f"<Image: {lines} lines of {samples} samples, SQNR {self.sqnr_db:.1f} dB>"


def form_image(design: DesignLike, scan: ScanLike | None = None) -> Image:
    """Beamform `scan` line by line; with none, a simulated scene of point targets."""
    design = load_design(design)
    front = FrontEnd(design, demo_scan(design) if scan is None else scan)
    if front.lines * front.samples > MAX_PIXELS:
        raise InputError(
            f"the image would be {front.lines:,} lines of {front.samples:,} samples, over the "
            f"limit of {MAX_PIXELS:,} in all; lower signal.fs or split the scan"
        )
    errors, output = StageErrors(design), design.formats["output"]
    fixed, golden = np.empty((2, front.lines, front.samples))
    flush, peak = ((0, len(design.tap_codes) - 1), (0, 0)), 0
    for line in progress("imaging", range(front.lines)):
        codes = front.codes(line)
        peak = max(peak, int(codes.max()), -int(codes.min()))
        exact, ideal = errors.add(np.pad(codes, flush)[None])
        pair = np.concatenate([output.values(exact), ideal])
        fixed[line], golden[line] = envelope(pair, design.filter.delay)[:, : front.samples]
    word = design.formats["input"]
    if front.clipped > TOLERATED_CLIPPING * fixed.size * design.lanes:
        mend = "raise the scan's full_scale" if word.signed else "RF needs a signed format"
        warn(f"{front.clipped:,} input samples were clipped to formats.input = {word}; {mend}")
    if peak < min(FEWEST_CODES, word.max_code // 4):
        warn(
            f"the largest input code is {peak} of {word.max_code} in {word}; lower the scan's "
            "full_scale, which is the stored value that becomes 1.0"
        )
    stages = dict(errors.sqnr_db), dict(errors.overflows)
    return Image(fixed, golden, front.x, front.z, *stages, front.clipped)
