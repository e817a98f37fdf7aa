"""The front end of a design with [delay]: a scan's samples go to its delay block as ADC codes."""

import math

import numpy as np

from cobafx.acquisition.frontend.baseband import Band
from cobafx.acquisition.frontend.codes import to_codes
from cobafx.acquisition.frontend.frontend import SAME_RATE, FrontEnd
from cobafx.acquisition.scans.scan import Scan, ScanLike, load_scan
from cobafx.chain.receiver import Receiver
from cobafx.design.design import Design
from cobafx.errors import InputError, warn
from cobafx.stages.receiver.block import Steering
from cobafx.stages.receiver.focus import Focus

_SAME_LENGTH = 1e-4  # relatively, for a pitch or a speed that is typed to fewer digits


def front_end(design: Design, scan: ScanLike) -> FrontEnd:
    """The design's own delays where they suit the scan, and else those in floating point."""
    scan, delay = load_scan(scan), design.datapath.delay
    if delay and not (why := misfit(design, scan)):
        return FixedFrontEnd(design, scan)
    front = FrontEnd(design, scan)
    if delay:
        warn(f"the delays stay in floating point, and [delay] is not used, as {why}")
        front.notes += (f"The delays are in floating point, not those of [delay], as {why}.",)
    return front


def misfit(design: Design, scan: Scan) -> str | None:
    """Why the design's delay block cannot take the scan."""
    assert design.datapath.delay
    focus, carrier = design.datapath.delay.focus, scan.demodulation_frequency
    if scan.transmit.shares_events:
        return "its waves are compounded, which the delay block does not do"
    if scan.transmit.lines_per_event > 1:
        return "the delay block makes one line an event, and transmit.lines_per_event is more"
    if scan.delayed:
        return "the scan is delayed already"
    if carrier is not None and not design.iq:
        return "the scan is IQ and the design is RF"
    if carrier is not None and not math.isclose(carrier, design.f0, rel_tol=SAME_RATE):
        return f"the scan is demodulated at {carrier:g} Hz and signal.f0 is {design.f0:g} Hz"
    for own, key, unit, tolerance in (
        ("fs", "adc_rate", "Hz", SAME_RATE),
        ("pitch", "pitch", "m", _SAME_LENGTH),
        ("sound_speed", "sound_speed", "m/s", _SAME_LENGTH),
    ):
        theirs, ours = getattr(scan, own), getattr(focus, key)
        if not math.isclose(theirs, ours, rel_tol=tolerance):
            return f"the scan's {own} is {theirs:g} {unit} and delay.{key} is {ours:g} {unit}"
    return None


class FixedFrontEnd(FrontEnd):
    """`codes` are the delay block's. `values` stay those of floating point, at the same places.

    Lines start at the transmit, so a record that starts later gets zeros before it.
    """

    def __init__(self, design: Design, scan: Scan) -> None:
        assert design.datapath.delay
        self._focus_of: Focus = design.datapath.delay.focus
        starts = (scan.t0 + scan.lags) * self._focus_of.adc_rate
        self._wholes = np.floor(np.round(starts, 6)).astype(int)
        self._lags = np.maximum(starts - self._wholes, 0) / self._focus_of.adc_rate
        self._record = scan.samples + int(self._wholes.max())
        super().__init__(design, scan)
        self._receiver, self._overflows = Receiver(design), dict[int, int]()
        self._check_depth()
        self._steerings = [self._steering(line) for line in range(self.lines)]
        if scan.f_number != self._f_number:
            said = f"delay.f_number = {self._f_number:g}, not the scan's {scan.f_number:g}"
            self.notes += (f"The aperture follows {said}.",)
        if design.iq and scan.demodulation_frequency is None:
            self.notes += ("The RF was demodulated in floating point, as an ADC for IQ would.",)

    @property
    def overflows(self) -> int:
        """The delayed codes that overflowed in the lines made so far."""
        return sum(self._overflows.values())

    def lost(self, line: int) -> int:
        """How many of a line's codes saturated, at the ADC or behind the delays."""
        return self._clipped[line] + self._overflows[line]

    def adc(self, line: int) -> tuple[np.ndarray, Steering]:
        """What the core is given for a line: (sample, lane) codes, and its steering."""
        codes, self._clipped[line] = to_codes(self.adc_values(line), self._design.formats["adc"])
        return codes, self._steerings[line]

    def adc_values(self, line: int) -> np.ndarray:
        """Before quantization, with the full scale as 1.0."""
        scan, (event,) = self._scan, self._scan.transmit.events_of(line)
        rows = self._scaled(event, self._channels(scan.beam(line)))
        if self._design.iq and scan.demodulation_frequency is None:
            rows = demodulated(scan, rows, self._design.f0, scan.fs, float(scan.lags[event]))
        whole, record = int(self._wholes[event]), np.zeros((len(rows), self._record), rows.dtype)
        record[:, max(whole, 0) : max(whole + scan.samples, 0)] = rows[:, max(-whole, 0) :]
        return record.T

    def codes(self, line: int) -> np.ndarray:
        codes, overflows = self._receiver.delayed(*self.adc(line))
        self._overflows[line] = int(overflows.sum())
        return codes

    def _extent(self) -> tuple[float, int, float]:
        return 0.0, int(self._focus_of.length(self._record)), self._focus_of.f_number

    def _steering(self, line: int) -> Steering:
        scan, beam = self._scan, self._scan.beam(line)
        centre = self._channels(beam)[0] - self._design.array.positions[0]
        lag = float(self._lags[scan.transmit.events_of(line)[0]])
        try:
            return self._focus_of.steering(beam.angle, (beam.channel - centre) * scan.pitch, lag)
        except InputError as error:
            raise InputError(f"line {line} of the scan: {error}") from None

    def _check_depth(self) -> None:
        """A record may last a little longer, until the far elements have heard that depth."""
        focus = self._focus_of
        reached = self._record / focus.adc_rate * focus.sound_speed / 2
        if reached > focus.depth + self._design.array.elements * focus.pitch:
            raise InputError(
                f"the scan reaches {reached:.4g} m, which outruns the counters that delay.depth = "
                f"{focus.depth:g} m gives; raise delay.depth, or shorten the record"
            )


def demodulated(scan: Scan, rows: np.ndarray, f0: float, rate: float, lag: float = 0) -> np.ndarray:
    """Rows of the scan's RF as IQ at `rate`, from the same start. Their record began `lag` after
    the scan's t0."""
    band = scan.baseband(Band.of(f0, rate))
    times = scan.t0 + np.arange(math.ceil(round(scan.samples * rate / scan.fs, 6))) / rate
    values = band.interpolate(band(rows), np.tile((times - band.start) * band.rate, (len(rows), 1)))
    return values * np.exp(2j * np.pi * ((band.carrier - f0) * times - f0 * lag))
