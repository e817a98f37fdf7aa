"""From channel data to input codes: demodulate, interpolate, delay, compound, scale."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cobafx.acquisition.frontend.baseband import Band
from cobafx.acquisition.frontend.codes import to_codes
from cobafx.acquisition.frontend.interpolation import Interpolator
from cobafx.acquisition.readers.storage import Spool, StoredArray
from cobafx.acquisition.scans.beams import Beam
from cobafx.acquisition.scans.scan import HEADROOM, Scan, ScanLike, check_plausibility, load_scan
from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError, warn
from cobafx.support.settings import is_integer

MAX_LINE_CODES = 1 << 27
HELD_BYTES = 128 << 20  # of the events that all lines share; the rest go to a temporary file
SAME_RATE = 1e-6  # two frequencies this close, relatively, are one typed to different digits
F0_TOLERANCE = 1.2  # the largest ratio of two centre frequencies that passes without a warning


class _Focus(NamedTuple):
    """Where each lane reads, as (lane, sample), if the pulse comes straight down the line."""

    key: tuple[float, float]
    positions: np.ndarray
    rotation: np.ndarray | None


class FrontEnd:
    """The floating-point front end: a scan's echoes, focused on receive at every sample.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    scan : Scan or path
        The channel data.

    Attributes
    ----------
    lines, samples : int
        How many lines there are, and how many samples each has at the design's rate.

    Examples
    --------
    >>> front = cobafx.FrontEnd("design.toml", "scan.toml")
    >>> front.codes(60).shape == (front.samples, 3)
    True
    """

    def __init__(self, design: DesignLike, scan: ScanLike) -> None:
        self._design = design = load_design(design)
        self._scan = scan = load_scan(scan)
        check_plausibility(scan)
        _check_match(design, scan)
        self._straight = _goes_straight_in(design, scan)
        self.lines, self.notes = len(scan.transmit.beams), scan.notes
        self._first_time, self.samples, self._f_number = self._extent()
        if self.samples < 1:
            raise InputError(f"with t0 = {scan.t0:g} s the scan ends before it transmits; check t0")
        if self.samples * design.lanes * design.parts > MAX_LINE_CODES:
            raise InputError(
                f"a line would be {self.samples:,} samples of {design.lanes} lanes, over the "
                f"limit of {MAX_LINE_CODES:,} codes; check both fs, or shorten the record"
            )
        self._range = self._ranges(np.arange(self.samples) / design.fs)
        self._carrier = design.f0 if design.iq else 0.0
        if self._straight or (scan.plain_rf and not design.iq):
            self._baseband, self._interpolate = None, Interpolator(design.fs / scan.fs)
            self._start, self._rate = scan.t0, scan.fs
        else:
            self._baseband = band = scan.baseband(Band.of(self._carrier, design.fs))
            self._start, self._rate, self._interpolate = band.start, band.rate, band.interpolate
        self._clipped: dict[int, int] = {}
        self._focused: _Focus | None = None

    @property
    def x(self) -> np.ndarray:
        """(line, sample) in metres, along the array from the middle of the scan."""
        return self.places(np.arange(self.samples) / self._design.fs)[0]

    @property
    def z(self) -> np.ndarray:
        """(line, sample) in metres, from the face of the array."""
        return self.places(np.arange(self.samples) / self._design.fs)[1]

    @property
    def clipped(self) -> int:
        """How many codes saturated in the lines made so far, each line counted once."""
        return sum(self._clipped.values())

    def values(self, line: int) -> np.ndarray:
        """(sample, lane) before quantization, with the full scale as 1.0; complex for IQ."""
        beam = self._scan.beam(line)
        channels, events = self._channels(beam), self._scan.transmit.events_of(line)
        if self._straight:
            return self._rows(events[0], channels).T
        focus = self._focus(beam, channels)
        total = self._delayed(events[0], channels, beam, focus)
        for event in events[1:]:
            total += self._delayed(event, channels, beam, focus)
        if len(events) > 1:
            total /= len(events)
        if focus.rotation is not None:
            total *= focus.rotation
        return (total if self._design.iq else total.real).T

    def codes(self, line: int) -> np.ndarray:
        """(sample, lane) in the design's input format, or (sample, lane, 2) for IQ."""
        codes, self._clipped[line] = to_codes(self.values(line), self._design.formats["input"])
        return codes

    def places(
        self, times: np.ndarray, lines: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """x and z in metres, as (line, sample), at `times` in seconds from a line's start."""
        scan, r = self._scan, self._ranges(times)
        beams = scan.transmit.beams if lines is None else [scan.beam(line) for line in lines]
        x = np.outer([math.sin(beam.angle) for beam in beams], r)
        x += [[beam.origin] for beam in beams]
        return x, np.outer([math.cos(beam.angle) for beam in beams], r)

    def _ranges(self, times: np.ndarray) -> np.ndarray:
        return self._scan.sound_speed / 2 * (self._first_time + times)

    def _extent(self) -> tuple[float, int, float]:
        """The time of a line's first sample, how many it has, and the f-number."""
        scan = self._scan
        first = scan.t0 if scan.delayed else max(scan.t0, 0.0)
        duration = scan.t0 - first + scan.samples / scan.fs + float(scan.lags.max())
        samples = math.ceil(round(duration * self._design.fs, 6))
        return first, scan.samples if self._straight else samples, scan.f_number

    def _channels(self, beam: Beam) -> np.ndarray:
        scan, array = self._scan, self._design.array
        if scan.channels < array.elements:  # delayed data that holds only the lanes
            return np.arange(scan.channels)
        # At the probe's ends the array stops, and looks aside: zeros would hole its co-array.
        first = math.floor(scan.transmit.middle(beam)) - (array.elements - 1) // 2
        return min(max(first, 0), scan.channels - array.elements) + np.array(array.channels)

    def _delayed(self, event: int, channels: np.ndarray, beam: Beam, focus: _Focus) -> np.ndarray:
        scan = self._scan
        shared = scan.transmit.shares_events
        rows = self._shared[event][channels] if shared else self._rows(event, channels)
        detour, lag = scan.transmit.detour(event, beam, self._range), scan.lags[event]
        if detour is None and not lag:
            return self._interpolate(rows, focus.positions)
        late = (0.0 if detour is None else detour / scan.sound_speed) - lag
        values = self._interpolate(rows, focus.positions + late * self._rate)
        if self._baseband:
            # The rows were taken to start at t0, but stored IQ's carrier ran on through the lag.
            ahead = np.exp(2j * np.pi * (scan.demodulation_frequency or 0.0) * lag)
            values *= np.exp(2j * np.pi * self._baseband.carrier * late) * ahead
        return values

    def _rows(self, event: int, channels: np.ndarray | slice) -> np.ndarray:
        """An event's channels, ready to be interpolated."""
        rows = self._scaled(event, channels)
        return self._baseband(rows) if self._baseband else rows

    def _scaled(self, event: int, channels: np.ndarray | slice) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            rows = self._scan.event(event, channels) / self._full_scale
        if not np.abs(rows).max() <= 1e100:
            raise InputError(f"event {event} is over 1e100 times the full scale; raise full_scale")
        return rows

    @cached_property
    def _shared(self) -> dict[int, StoredArray]:
        spool, held = Spool(), dict[int, StoredArray]()
        for count, event in enumerate(self._scan.transmit.events, 1):
            rows = self._rows(event, slice(None))
            held[event] = rows if count * rows.nbytes <= HELD_BYTES else spool.keep(rows)
        return held

    @cached_property
    def _full_scale(self) -> float:
        """An envelope passes the crests of its RF, and a low-pass can overshoot."""
        scan = self._scan
        if self._baseband is None or scan.given_full_scale is not None:
            return scan.full_scale
        peak = max(self._baseband.peak(scan.event(k)) for k in scan.transmit.events)
        return max(scan.full_scale, HEADROOM * peak)

    def _focus(self, beam: Beam, channels: np.ndarray) -> _Focus:
        key, focus = (beam.angle, channels[0] - beam.channel), self._focused
        if focus is None or focus.key != key:
            scan, r = self._scan, self._range
            offset = (channels[:, None] - beam.channel) * scan.pitch
            if scan.delayed:
                offset[:] = 0
            aside, down = r * math.sin(beam.angle) - offset, r * math.cos(beam.angle)
            distance = np.sqrt(aside * aside + down * down)
            times = (r + distance) / scan.sound_speed
            positions = (times - self._start) * self._rate
            positions[2 * self._f_number * np.abs(offset) > r] = -np.inf
            rotation = None
            if self._baseband:
                turns = self._baseband.carrier * times - self._carrier * 2 * r / scan.sound_speed
                rotation = np.exp(2j * np.pi * turns)
            self._focused = focus = _Focus(key, positions, rotation)
        return focus


def _goes_straight_in(design: Design, scan: Scan) -> bool:
    """Whether the stored samples are the chain's own: delayed, of its kind and at its rate."""
    if not scan.delayed or not math.isclose(scan.fs, design.fs, rel_tol=SAME_RATE):
        return False
    if scan.demodulation_frequency is None:
        return not design.iq
    same_carrier = math.isclose(scan.demodulation_frequency, design.f0, rel_tol=SAME_RATE)
    return design.iq and same_carrier


def spread_lines(total: int, lines: int | str) -> list[int]:
    """The middle lines of equal parts of a scan."""
    count = total if lines == "all" else lines
    if not is_integer(count) or not 1 <= count <= total:
        raise InputError(f"lines must be 'all' or a count from 1 to {total}; got {lines!r}")
    return [int((2 * part + 1) * total // (2 * count)) for part in range(count)]


def _check_match(design: Design, scan: Scan) -> None:
    if design.array.elements > scan.channels and not (
        scan.delayed and scan.channels == design.lanes
    ):
        lanes = f" on {design.lanes} lanes" * scan.delayed
        raise InputError(
            f"the design has {design.array.elements} elements{lanes}, but the scan has only "
            f"{scan.channels} channels; lower array.elements, or check the scan's axes"
        )
    iq = design.iq
    if iq and abs(scan.f0 - design.f0) >= design.fs / 2:
        raise InputError(
            f"the scan's f0 = {scan.f0 / 1e6:g} MHz is outside the design's band of "
            f"{design.f0 / 1e6:g} +- {design.fs / 2e6:g} MHz; set signal.f0 to match"
        )
    if not iq and design.fs <= 2 * scan.f0:
        raise InputError(
            f"the scan's f0 = {scan.f0 / 1e6:g} MHz is past the design's Nyquist rate "
            f"({design.fs / 2e6:g} MHz); set signal.f0 to match and raise signal.fs"
        )
    if not iq and scan.plain_rf and scan.fs < 3 * scan.f0 and not _goes_straight_in(design, scan):
        rates = f"fs = {scan.fs / 1e6:g} MHz for f0 = {scan.f0 / 1e6:g} MHz"
        warn(f"the scan has {rates}: echoes above 0.41 fs are not interpolated faithfully")
    apart = max(scan.f0 / design.f0, design.f0 / scan.f0) > F0_TOLERANCE
    if apart or (iq and abs(scan.f0 - design.f0) > design.fs / 4):
        what, keys = ("low-pass", "signal.f0") if iq else ("filter", "signal.f0 and filter.band")
        warn(
            f"the scan's f0 is {scan.f0 / 1e6:g} MHz but the design's is {design.f0 / 1e6:g} MHz, "
            f"so the {what} may miss the echoes; set {keys} to suit the scan"
        )
