"""From channel data to input codes: interpolate, delay, scale."""

import math

import numpy as np

from cobafx.acquisition.interpolation import Interpolator
from cobafx.acquisition.scan import Beam, Scan, ScanLike, load_scan
from cobafx.arithmetic.formats import Format
from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError, warn

MAX_LINE_CODES = 1 << 27
F0_TOLERANCE = 1.2  # the largest ratio of two centre frequencies that passes without a warning


class FrontEnd:
    """The chain's input for each line of a scan, focused on receive at every sample.

    Sample n lies at range r = c (start + n / fs) / 2, where start is t0, or 0 if t0 is negative.
    An element at distance d from that point is read at time (r + d) / c.
    """

    def __init__(self, design: DesignLike, scan: ScanLike) -> None:
        self._design = design = load_design(design)
        self._scan = scan = load_scan(scan)
        _check_match(design, scan)
        start = max(scan.t0, 0.0)
        duration = scan.t0 - start + scan.samples / scan.fs
        self.lines = scan.events
        self.samples = math.ceil(round(duration * design.fs, 6))
        if self.samples < 1:
            raise InputError(f"with t0 = {scan.t0:g} s the scan ends before it transmits; check t0")
        if self.samples * design.lanes > MAX_LINE_CODES:
            raise InputError(
                f"a line would be {self.samples:,} samples of {design.lanes} lanes, over the "
                f"limit of {MAX_LINE_CODES:,} codes; check both fs, or shorten the record"
            )
        self._range = scan.sound_speed / 2 * (start + np.arange(self.samples) / design.fs)
        self._interpolate = Interpolator(design.fs / scan.fs)
        self._clipped: dict[int, int] = {}
        self._focused: tuple[Beam, np.ndarray, np.ndarray] | None = None

    @property
    def x(self) -> np.ndarray:
        """(line, sample) in metres, along the array from the middle of the scan."""
        beams = map(self._scan.beam, range(self.lines))
        return np.array([beam.origin + self._range * math.sin(beam.angle) for beam in beams])

    @property
    def z(self) -> np.ndarray:
        """(line, sample) in metres, from the face of the array."""
        return np.outer(
            [math.cos(self._scan.beam(k).angle) for k in range(self.lines)], self._range
        )

    @property
    def clipped(self) -> int:
        """How many codes saturated in the lines made so far, each line counted once."""
        return sum(self._clipped.values())

    def values(self, line: int) -> np.ndarray:
        """(sample, lane) before quantization, with the scan's full scale as 1.0."""
        event = self._scan.event(line)
        channels, positions = self._focus(self._scan.beam(line))
        with np.errstate(over="ignore"):
            rows = event[channels] / self._scan.full_scale
        if np.abs(rows).max() > 1e100:
            raise InputError(f"line {line} is over 1e100 times the full scale; raise full_scale")
        return self._interpolate(rows, positions).T

    def codes(self, line: int) -> np.ndarray:
        """(sample, lane) in the design's input format."""
        codes, self._clipped[line] = to_codes(self.values(line), self._design.formats["input"])
        return codes

    def _focus(self, beam: Beam) -> tuple[np.ndarray, np.ndarray]:
        """Each lane's channel, and where to read it, as (lane, sample) in stored samples."""
        beam, focused = beam._replace(origin=0.0), self._focused  # delays move with the origin
        if focused is None or focused[0] != beam:
            scan, array = self._scan, self._design.array
            first = math.floor(beam.channel) - (array.elements - 1) // 2
            channels = min(max(first, 0), scan.channels - array.elements) + np.array(array.channels)
            offset = (channels[:, None] - beam.channel) * scan.pitch
            r = self._range
            distance = np.hypot(r * math.sin(beam.angle) - offset, r * math.cos(beam.angle))
            positions = ((r + distance) / scan.sound_speed - scan.t0) * scan.fs
            positions[2 * scan.f_number * np.abs(offset) > r] = -np.inf
            self._focused = focused = beam, channels, positions
        return focused[1:]


def spread_lines(total: int, lines: int | str) -> list[int]:
    """The middle lines of equal parts of a scan."""
    count = total if lines == "all" else lines
    if (
        isinstance(count, bool)
        or not isinstance(count, int | np.integer)
        or not 1 <= count <= total
    ):
        raise InputError(f"lines must be 'all' or a count from 1 to {total}; got {lines!r}")
    return [int((2 * part + 1) * total // (2 * count)) for part in range(count)]


def to_codes(values: np.ndarray, word: Format) -> tuple[np.ndarray, int]:
    """Round with ties to even, then saturate. Gives the codes and how many were clipped."""
    rounded = np.multiply(values, 2.0**word.fraction, order="C")
    np.rint(rounded, out=rounded)
    # Both limits are powers of two, which a float holds; max_code itself may not be one it holds.
    high, low = rounded >= float(word.max_code + 1), rounded < float(word.min_code)
    outside = high | low
    rounded[outside] = 0
    codes = rounded.astype(word.dtype)
    codes[high], codes[low] = word.max_code, word.min_code
    return codes, int(np.count_nonzero(outside))


def _check_match(design: Design, scan: Scan) -> None:
    if design.array.elements > scan.channels:
        raise InputError(
            f"the design has {design.array.elements} elements, but the scan has only "
            f"{scan.channels} channels; lower array.elements, or check the scan's axes"
        )
    rates = f"fs = {scan.fs / 1e6:g} MHz for f0 = {scan.f0 / 1e6:g} MHz"
    if scan.fs <= 2 * scan.f0:
        raise InputError(
            f"the scan is band-pass sampled ({rates}), which is not supported by this release, as "
            "interpolating it would be wrong; give RF sampled above twice its highest frequency"
        )
    if design.fs <= 2 * scan.f0:
        raise InputError(
            f"the scan's f0 = {scan.f0 / 1e6:g} MHz is past the design's Nyquist rate "
            f"({design.fs / 2e6:g} MHz); set signal.f0 to match and raise signal.fs"
        )
    if scan.fs < 3 * scan.f0:
        warn(f"the scan has {rates}: echoes above 0.41 fs are not interpolated faithfully")
    if max(scan.f0 / design.f0, design.f0 / scan.f0) > F0_TOLERANCE:
        warn(
            f"the scan's f0 is {scan.f0 / 1e6:g} MHz but the design's is {design.f0 / 1e6:g} MHz, "
            "so the filter may miss the echoes; set signal.f0 and filter.band to suit the scan"
        )
