"""The echoes that a study runs designs on, and the figures that it scores them by."""

import hashlib
import json
import threading
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from cobafx.acquisition.frontend.codes import to_codes
from cobafx.acquisition.frontend.fixed import FixedFrontEnd, front_end, misfit
from cobafx.acquisition.frontend.frontend import FrontEnd, spread_lines
from cobafx.acquisition.scans.scan import ScanLike, load_scan
from cobafx.arithmetic.power import energy
from cobafx.chain.fixed import FixedChain
from cobafx.chain.golden import FloatChain
from cobafx.chain.inputs import flushed
from cobafx.chain.limits import check_products
from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.imaging.envelope import envelope
from cobafx.imaging.image import oversampling
from cobafx.imaging.metrics import Circle, contrast, point_widths
from cobafx.studies.phantoms import built_in
from cobafx.studies.score import Energies, Score
from cobafx.support.memo import ArrayMemo
from cobafx.support.settings import Settings

DEFAULT_LINES = 16
MEMO_BYTES = 512 << 20
POINT_WAVELENGTHS = 8  # on either side of a point, within which lines measure its width


class Echoes(TypedDict, total=False):
    """The keywords by which every study is told what to run on. Places are in metres."""

    scan: ScanLike | None
    phantom: str | None  # built in, where there is no scan
    transmit: str | None  # of that phantom
    lines: int | Literal["all"] | None
    cyst: Sequence[float] | None  # x, z, radius
    background: Sequence[float] | None  # likewise
    point: Sequence[float] | None  # x, z


class Workload:
    """`lines` are spread evenly over the scan, and joined by those that the regions lie on."""

    def __init__(self, design: Design, **echoes: Unpack[Echoes]) -> None:
        if strange := sorted(echoes.keys() - Echoes.__optional_keys__):
            raise TypeError(f"a study got an unexpected keyword argument {strange[0]!r}")
        self.design = design
        scan, phantom, lines = echoes.get("scan"), echoes.get("phantom"), echoes.get("lines")
        if scan is not None and phantom is not None:
            raise InputError("give a scan or a built-in phantom, not both")
        if (transmit := echoes.get("transmit")) is not None and scan is not None:
            raise InputError("a transmit is chosen for a built-in phantom; a scan has its own")
        if (echoes.get("cyst") is None) != (echoes.get("background") is None):
            raise InputError("contrast needs both regions; give a cyst and a background")
        places = {"cyst": 3, "background": 3, "point": 2}
        given = {key: _metres(key, echoes.get(key), count) for key, count in places.items()}
        if scan is None:
            made = built_in(design, phantom := phantom or "cyst", transmit or "focused")
            given = {key: value or _metres(key, getattr(made, key)) for key, value in given.items()}
        self.scan = made.scan if scan is None else load_scan(scan)
        origin = self.scan.origin
        self.name = f"the built-in {phantom} phantom" if phantom else str(origin or "an array")
        self.name += " under a plane wave" * (transmit == "plane")
        path = str(origin.absolute) if origin else None
        self.options: dict[str, Any] = {"scan": path or scan, "phantom": phantom, "lines": lines}
        self.options |= given | {"transmit": transmit}
        self._memo, self._lock = ArrayMemo(MEMO_BYTES), threading.Lock()
        self._fronts: dict[Hashable, FrontEnd] = {}
        self._clipped: dict[Hashable, int] = {}
        front = self.front(design)
        self.regions = [Circle(*given[key]) for key in ("cyst", "background") if given[key]]
        self.point = given["point"]
        reach = POINT_WAVELENGTHS * self.scan.sound_speed / self.scan.f0
        around = [Circle._make([*self.point, reach])] if self.point else []
        self.point_lines = _lines_through(front, around)
        self._measured = sorted({*_lines_through(front, self.regions), *self.point_lines})
        count = min(DEFAULT_LINES, front.lines) if lines is None else lines
        self.lines = sorted({*spread_lines(front.lines, count), *self._measured})
        check_products(design, len(self.lines) * front.samples)
        self.other_lines = sorted(set(range(front.lines)) - set(self.lines))

    @cached_property
    def fingerprint(self) -> str:
        """Of the samples that the study reads and all that places them, but not of any path."""
        scan, digest = self.scan, hashlib.sha256()
        keys = [getattr(scan, k) for k in ("fs", "f0", "pitch", "sound_speed", "t0", "f_number")]
        beams = [scan.beam(line) for line in self.lines]
        facts = [keys, scan.full_scale, self.lines, beams, self.regions, self.point]
        events = sorted({event for line in self.lines for event in scan.transmit.events_of(line)})
        if scan.demodulation_frequency is not None:
            facts.append(scan.demodulation_frequency)
        if scan.transmit.shares_events:  # each pulse's way to two depths gives its angle and start
            facts += [
                np.asarray(scan.transmit.detour(event, beam, np.arange(2.0))).tolist()
                for event in events
                for beam in beams
            ]
            middles = [scan.transmit.middle(beam) for beam in beams]
            if len(set(middles)) > 1:  # the aperture walks
                facts.append(middles)
        if scan.delayed or scan.lags.any():
            facts.append([scan.delayed, scan.lags[events].tolist(), scan.lags.max()])
        digest.update(json.dumps(facts).encode())
        for event in events:
            digest.update(np.ascontiguousarray(scan.event(event)).tobytes())
        return digest.hexdigest()

    def front(self, design: Design) -> FrontEnd:
        key = self._front_key(design), self._delay_key(design)
        with self._lock:
            if key not in self._fronts:
                if len(self._fronts) >= 4:  # each holds its delays
                    del self._fronts[next(iter(self._fronts))]
                self._fronts[key] = front_end(design, self.scan)
            return self._fronts[key]

    def has_delays(self, design: Design) -> bool:
        """Whether the design's own delays make its input."""
        return design.datapath.delay is not None and not misfit(design, self.scan)

    def values(self, design: Design, line: int) -> np.ndarray:
        """(sample, lane) from the floating-point front end, before quantization."""

        def compute() -> np.ndarray:
            front = self.front(design)
            with self._lock:  # a scan's reader may hold one position
                return front.values(line)

        return self._memo.get((self._front_key(design), line), compute)

    def codes(self, design: Design, line: int) -> np.ndarray:
        """Input codes, and zeros after them until the filter is flushed."""
        word, key = design.formats["input"], self._codes_key(design, line)

        def compute() -> np.ndarray:
            if isinstance(front := self.front(design), FixedFrontEnd):
                with self._lock:
                    codes, self._clipped[key] = front.codes(line), front.lost(line)
            else:
                codes, self._clipped[key] = to_codes(self.values(design, line), word)
            return codes.astype(np.int16) if word.width + (not word.signed) <= 16 else codes

        return flushed(design, self._memo.get(key, compute))

    def clipped(self, design: Design, line: int) -> int:
        """How many of a line's `codes` saturated, once they have been made."""
        return self._clipped[self._codes_key(design, line)]

    def score(self, design: Design) -> Score:
        return self.tally(design, self.lines).score

    def tally(self, design: Design, lines: Sequence[int]) -> Energies:
        """Contrast and width are left out unless `lines` hold all that they need."""
        chain = FixedChain(design)
        measured = self._measured if set(self._measured) <= set(lines) else []
        total, pairs = Energies(), []
        for line in lines:
            codes = self.codes(design, line)
            golden = self._golden(design, line, codes)
            trace = chain.trace(codes, stages=["output"])
            fixed = design.values("output", trace.codes["output"])
            error = fixed - golden
            total += Energies(
                energy(golden),
                energy(error),
                float(np.abs(golden).max()),
                float(np.abs(error).max()),
                sum(trace.overflows.values()),
                self.clipped(design, line),
            )
            if self.has_delays(design):
                golden = self.ideal(design, line)
                total += Energies(system_signal=energy(golden), system_error=energy(fixed - golden))
            if line in measured:
                pairs.append((fixed, golden))
        return total + Energies(image=self._image_figures(design, np.array(pairs)) if pairs else {})

    def ideal(self, design: Design, line: int) -> np.ndarray:
        """The output of the float chain, behind the float front end."""

        def compute() -> np.ndarray:
            return FloatChain(design).process(flushed(design, self.values(design, line)))

        return self._memo.get((self._front_key(design), line, _ideal_key(design)), compute)

    def _golden(self, design: Design, line: int, codes: np.ndarray) -> np.ndarray:
        def compute() -> np.ndarray:
            return FloatChain(design).process(design.values("input", codes))

        return self._memo.get((self._codes_key(design, line), _ideal_key(design)), compute)

    def _front_key(self, design: Design) -> Hashable:
        delay = design.datapath.delay if self.has_delays(design) else None
        return front_key(design), delay and (delay.focus.depth, delay.focus.f_number)

    def _delay_key(self, design: Design) -> Hashable:
        if not (delay := design.datapath.delay):
            return None
        taps = delay.coefficients, delay.coefficient_bits
        return delay.focus, taps, delay.before.format, delay.quantizer

    def _codes_key(self, design: Design, line: int) -> Hashable:
        return self._front_key(design), self._delay_key(design), design.datapath.input, line

    def _image_figures(self, design: Design, outputs: np.ndarray) -> dict[str, Any]:
        factor = oversampling(design)
        samples = factor * self.front(design).samples
        figures: dict[str, float] = {}
        times = np.arange(samples) / (factor * design.fs)
        x, z = self.front(design).places(times, self._measured)
        both = envelope(outputs, design.filter.delay, factor)[..., :samples].swapaxes(0, 1)
        if self.regions:
            fixed, golden = (contrast(image, x, z, *self.regions).cr_db for image in both)
            figures |= {"contrast_db": fixed, "contrast_loss_db": fixed - golden}
        if self.point:
            fixed, golden = (point_widths(image, x, z, self.point).lateral for image in both)
            figures |= {"width": fixed, "width_change": fixed / golden - 1}
        return figures


def front_key(design: Design) -> tuple[Any, ...]:
    """All of a design that its unquantized input depends on. Only IQ is demodulated."""
    carrier = design.f0 if design.iq else 0.0
    return design.array.elements, design.array.positions, design.fs, design.kind, carrier


def _ideal_key(design: Design) -> Hashable:
    return design.das, design.array.dmas, tuple(map(float, design.weights)), design.filter.taps


def _metres(key: str, place: Any, count: int | None = None) -> Any:
    if place is None:
        return None
    values = Settings({key: np.asarray(place, object).tolist()}, [key]).numbers(key, "m")
    if count not in (None, len(values)):
        raise InputError(f"the {key} is {('x, z', 'x, z, radius')[count == 3]}; got {place!r}")
    return values


def _lines_through(front: FrontEnd, circles: Sequence[Circle]) -> list[int]:
    lines: set[int] = set()
    for circle in circles:
        if not (crossed := np.flatnonzero(circle.holds(front.x, front.z).any(axis=1))).size:
            raise InputError(
                f"nothing in the scan lies near x = {circle.x:g} m, z = {circle.z:g} m; "
                "give metres, or a unit such as 28mm"
            )
        lines |= set(crossed.tolist())
    return sorted(lines)
