"""A scan: channel data with its timing and geometry."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cobafx.acquisition.frontend.baseband import Band, Baseband, nyquist_zone
from cobafx.acquisition.frontend.interpolation import Interpolator, crest
from cobafx.acquisition.scans import limits, plausibility, scan_file, transmits
from cobafx.acquisition.scans import offset as offsets
from cobafx.acquisition.scans.beams import Beam, Probe
from cobafx.acquisition.scans.channels import ChannelData
from cobafx.acquisition.scans.limits import SOUND_SPEED, check_size, each_within, within
from cobafx.acquisition.scans.sources import in_memory
from cobafx.errors import InputError, warn
from cobafx.support.output import StrPath
from cobafx.support.settings import Settings

HEADROOM = 1.01  # the default full scale, over the peak


class Scan:
    """Channel data with its timing and geometry. The keywords are the keys of a scan file.

    Parameters
    ----------
    data : array_like
        As (event, channel, sample): real RF, or IQ as complex numbers or a last axis of two.
    fs, f0, demodulation_frequency : float
        The sample rate, the centre frequency, and the frequency that IQ moved to zero, in Hz.
    pitch, line_pitch : float
        The spacing of the elements and of the lines, in metres.
    sound_speed : float
        In metres a second.
    t0 : float or array_like
        The time of the first sample in seconds, for all events or for each.
    pulse_delay : float
        From a transmit to its pulse's peak, in seconds. It is taken off `t0`.
    full_scale, offset : float, optional
        The stored values that mean one and zero. By default they are found from the data.
    f_number : float, optional
        How the receive aperture opens with depth. With 0 it is whole from the start.
    kind : str, optional
        The transmit: ``"linear"``, ``"sector"``, ``"plane"``, ``"diverging"`` or
        ``"synthetic"``. By default it follows from the other keywords.
    centre_channel, angles_deg, apex_distance, lines_per_event, time_zero, aperture : optional
        The transmit's geometry, as in a scan file.
    sources, source_distance, fan_deg, line_count, elements : optional
        The same for diverging waves and for synthetic aperture.
    frame, lines, events : optional
        The part of the data to use. With `frame`, `data` has a first axis of frames.
    delayed : bool
        Whether each event is a line whose channels are delayed already.

    Examples
    --------
    >>> rf = np.random.default_rng(0).normal(size=(4, 64, 500))
    >>> cobafx.Scan(rf, fs=20e6, f0=3e6, pitch=0.3e-3).event(2).shape
    (64, 500)
    """

    origin: scan_file.Origin | None = None
    _checked = False

    def __init__(
        self,
        data: ArrayLike | ChannelData,
        *,
        fs: float,
        f0: float,
        pitch: float,
        sound_speed: float = SOUND_SPEED,
        t0: ArrayLike = 0.0,
        full_scale: float | None = None,
        f_number: float | None = None,
        centre_channel: ArrayLike | None = None,
        line_pitch: float | None = None,
        angles_deg: ArrayLike | None = None,
        kind: str | None = None,
        time_zero: str | None = None,
        aperture: str | None = None,
        demodulation_frequency: float | None = None,
        frame: int | None = None,
        lines: Sequence[int] | None = None,
        events: Sequence[int] | None = None,
        offset: float | None = None,
        delayed: bool = False,
        sources: ArrayLike | None = None,
        source_distance: float | None = None,
        fan_deg: float | None = None,
        line_count: int | None = None,
        apex_distance: float | None = None,
        elements: ArrayLike | None = None,
        lines_per_event: int | None = None,
        pulse_delay: float = 0.0,
    ) -> None:
        keys = {k: v for k, v in locals().items() if k not in ("self", "data") and v is not None}
        if sources is not None or source_distance is not None:
            keys.setdefault("kind", "diverging")
        if elements is not None:
            keys.setdefault("kind", "synthetic")
        if angles_deg is not None:
            keys.setdefault("kind", "sector")
        given = Settings(scan_file.plain(keys), scan_file.KEYS + transmits.KEYS)
        stored = data if isinstance(data, ChannelData) else in_memory(data, frame is not None)
        check_size(*stored.shape)
        self._notes = list(stored.notes)
        self._data = stored.of_frame(self._read_frame(given, stored.frames))
        self.events, self.channels, self.samples = stored.shape
        self.fs = within(given, "fs", "Hz", 1e3, 1e11)
        self.f0 = within(given, "f0", "Hz", self.fs / 1e4, 1e10)
        self.sound_speed = limits.sound_speed(given)
        wavelength = self.sound_speed / self.f0
        self.pitch = within(given, "pitch", "m", wavelength / 100, wavelength * 100)
        starts = self._read_starts(given)
        self.t0 = float(starts.min())
        self.lags = starts - self.t0  # how much later than t0 each event's record starts
        self._given_offset: float | None = given.number("offset", "", None)
        self.given_full_scale: float | None = given.number("full_scale", "", None, positive=True)
        self.demodulation_frequency = self._read_demodulation(given)
        probe = Probe(self.channels, self.pitch, wavelength)
        self.transmit = transmits.read_transmit(given, self.events, probe)
        self._notes += self.transmit.select(given, self.events)
        self.f_number = within(given, "f_number", "", 0, 100, self.transmit.f_number)
        self.delayed = given.flag("delayed", False)
        if self.delayed:
            self._check_delayed(given)
            self._notes.append("The data is already delayed, so no delay is applied.")

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the stored data, in sentences."""
        if not self.offset:
            return tuple(self._notes)
        how = "found in the data" if self._given_offset is None else "as given"
        kind = "unsigned " * self._unsigned
        centred = (
            f"The {kind}codes were centred: an offset of {self.offset:.12g}, {how}, was removed."
        )
        return (*self._notes, centred)

    @cached_property
    def offset(self) -> float:
        """The stored value that means zero. Left out, it is found from a few events."""
        if self._given_offset is not None or self._data.dtype is None:
            return self._given_offset or 0.0
        used = self.transmit.events
        spread = used[:: -(-len(used) // offsets.EVENTS)]
        looked_at = [rows for k in spread if (rows := offsets.sample_rows(self._stored(k))).size]
        if not looked_at and self._unsigned:
            others = (offsets.sample_rows(self._stored(k)) for k in used)
            looked_at = list(islice((rows for rows in others if rows.size), offsets.EVENTS))
        return offsets.find_offset(looked_at, self._unsigned, self._data.iq)

    @property
    def _unsigned(self) -> bool:
        return self._data.dtype is not None and self._data.dtype.kind == "u"

    @property
    def plain_rf(self) -> bool:
        """Whether the samples can be interpolated as they are: not IQ, nor band-pass sampled."""
        return not self._data.iq and self.fs > 2 * self.f0

    def event(self, index: int, channels: np.ndarray | slice = slice(None)) -> np.ndarray:
        """One transmit's echoes as (channel, sample): stored less `offset`; complex for IQ."""
        if self.offset:
            return offsets.centred(self._stored(index), self.offset)[channels]
        return self._stored(index, channels)

    def _stored(self, index: int, channels: np.ndarray | slice = slice(None)) -> np.ndarray:
        if not 0 <= index < self.events:
            raise InputError(f"the scan has events 0 to {self.events - 1}; got {index}")
        block, kind = self._data.event(index), complex if self._data.iq else float
        if block.dtype.kind in "iu":
            return np.asarray(block[channels], kind)
        if not np.isfinite(block := np.asarray(block, kind)).all():
            channel, sample = np.argwhere(~np.isfinite(block))[0]
            raise InputError(
                f"the scan holds NaN or infinity at event {index}, channel {channel}, sample "
                f"{sample} (counted from 0); replace such samples, with zeros if they are missing"
            )
        return block[channels]

    def beam(self, index: int) -> Beam:
        if not 0 <= index < len(self.transmit.beams):
            raise InputError(f"the scan has lines 0 to {len(self.transmit.beams) - 1}; got {index}")
        return self.transmit.beams[index]

    @cached_property
    def full_scale(self) -> float:
        """The stored value that becomes 1.0. Left out, it costs a pass over the events used."""
        if self.given_full_scale is not None:
            return self.given_full_scale
        events = map(self.event, self.transmit.events)
        if self.plain_rf:
            interpolate = Interpolator()
            peak = max(crest(event, interpolate) for event in events)
        else:
            peak = max(map(self.baseband().peak, events))
        if peak == 0:
            raise InputError("every sample of the scan is zero; check the file and variable")
        return HEADROOM * peak

    def baseband(self, wanted: Band | None = None) -> Baseband:
        """The reader of the analytic signal, over all the band stored or the part `wanted`."""
        carrier = self.demodulation_frequency
        stored = nyquist_zone(self.fs, self.f0) if carrier is None else Band.of(carrier, self.fs)
        bands = [stored] if wanted is None else [stored, wanted]
        return Baseband(bands, self.fs, self.t0, self.samples, carrier)

    def _read_frame(self, given: Settings, frames: int) -> int:
        frame = given.integer("frame", 0, frames - 1, 0)
        if frames > 1:
            self._notes.append(f"Of frames 0 to {frames - 1}, frame {frame} is used.")
            if "frame" not in given:
                warn(f"the scan holds {frames} frames; the first is used, unless frame is set")
        return frame

    def _read_starts(self, given: Settings) -> np.ndarray:
        starts = each_within(given, "t0", "s", -1e5 / self.f0, 1e5 / self.f0)
        if len(starts) not in (1, self.events):
            raise given.error(
                "t0", f"needs one time, or one for each of {self.events} events; got {len(starts)}"
            )
        return np.broadcast_to(starts, self.events) - within(
            given, "pulse_delay", "s", 0, 100 / self.f0
        )

    def _check_delayed(self, given: Settings) -> None:
        if self.transmit.shares_events or self.transmit.lines_per_event > 1:
            raise given.error(
                "delayed", 'data has one event a line; set kind = "linear", or "sector" for a fan'
            )
        if self.f_number:
            raise given.error("f_number", "does not suit delayed data, which goes in as it is")
        if self.lags.any():
            raise given.error("t0", "must be the same for every line of delayed data; give one")
        if self.t0 < 0 and isinstance(self.transmit, transmits.Sector):
            raise given.error("t0", "is negative, so a delayed sector starts behind its apex")

    def _read_demodulation(self, given: Settings) -> float | None:
        key = "demodulation_frequency"
        if not self._data.iq:
            if key in given:
                raise given.error(
                    key, 'is for IQ, but the data is real; remove it, or name an axis "iq"'
                )
            return None
        # Any other would leave f0 outside the band that the samples hold.
        return within(given, key, "Hz", self.f0 - self.fs / 2, self.f0 + self.fs / 2, self.f0)

    def __repr__(self) -> str:
        return (
            f"<Scan: {self.events} events, {self.channels} channels, "
            f"{self.samples} {'IQ ' * self._data.iq}samples at {self.fs / 1e6:g} MHz>"
        )


ScanLike = Scan | StrPath


def load_scan(source: ScanLike, *, changes: Mapping[str, Any] | None = None) -> Scan:
    """Open a scan. Its samples are read only when they are needed.

    Parameters
    ----------
    source : Scan or path
        A scan file, or a data file that describes itself.
    changes : dict, optional
        Keys to change, such as ``{"frame": 3, "transmit.fan_deg": 60}``. None removes one.

    Returns
    -------
    Scan
        The echoes and their geometry.

    Examples
    --------
    >>> cobafx.load_scan("scan.toml", changes={"lines": [40, 50]}).event(45).shape[0]
    7
    """
    if not isinstance(changes, Mapping | None):
        raise InputError(f'changes must be a dict, such as {{"frame": 3}}; got {changes!r}')
    if isinstance(source, Scan):
        if changes:
            raise InputError("changes apply to a file; give these keys to Scan(...) instead")
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scan is a scan file's path or a Scan, not {type(source).__name__}; for an array "
            "write Scan(data, fs=..., f0=..., pitch=...)"
        )
    path = Path(source)
    origin = scan_file.Origin(path, path.absolute(), scan_file.plain(changes or {}))
    table = scan_file.read_table(path)
    try:
        data, keys = scan_file.open_table(table, origin.changes, origin.absolute.parent)
        plausibility.warn_of_odd_sizes(*data.shape)
        scan = Scan(data, **keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    scan.origin = origin
    return scan


def check_plausibility(scan: Scan) -> None:
    """Warn, once, if a file's RF belies its keys. Loading alone reads no event."""
    fresh, scan._checked = scan.origin and not scan._checked, True
    if fresh and not scan._data.iq and scan.channels * scan.samples <= plausibility.MOST_CODES:
        used = scan.transmit.events
        with suppress(InputError):  # a bad event is an error only once it is used
            plausibility.warn_of_odd_spectrum(scan._stored(used[len(used) // 2]), scan.fs, scan.f0)
