"""A scan: channel data with its timing and geometry, and the file that describes one."""

import glob
import math
import os
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cobafx.acquisition.channels import AXES, ChannelData, StoredChannels, check_rank
from cobafx.acquisition.interpolation import Interpolator
from cobafx.acquisition.readers import Layout, Request, Spool, StoredArray, open_arrays
from cobafx.errors import InputError, warn
from cobafx.support.output import StrPath
from cobafx.support.settings import Settings
from cobafx.support.text import read_toml

VERSION = 1
SOUND_SPEED = 1540.0
HEADROOM = 1.01  # the default full scale, over the peak

_DATA_KEYS = ("version", "file", "variable", "axes", "dtype", "shape", "transmit")
_QUANTITIES = ("fs", "f0", "pitch", "sound_speed", "t0", "full_scale", "f_number")
_LINE_KEYS = ("centre_channel", "line_pitch")


class Beam(NamedTuple):
    """An image line. It leaves the array at `origin` (m), which is over `channel`."""

    origin: float
    angle: float  # radians from the normal, positive towards the last channel
    channel: float


class Scan:
    """A focused scan of real RF: `data` is (event, channel, sample), one event a line.

    The keywords are the scan file's keys, in SI units. With `angles_deg` it is a sector scan.
    """

    def __init__(
        self,
        data: ArrayLike | ChannelData,
        *,
        fs: float,
        f0: float,
        pitch: float,
        sound_speed: float = SOUND_SPEED,
        t0: float = 0.0,
        full_scale: float | None = None,
        f_number: float | None = None,
        centre_channel: float | None = None,
        line_pitch: float | None = None,
        angles_deg: ArrayLike | None = None,
    ) -> None:
        self._data = data if isinstance(data, ChannelData) else _in_memory(data)
        self.events, self.channels, self.samples = self._data.shape
        keys = _QUANTITIES + _LINE_KEYS
        values = fs, f0, pitch, sound_speed, t0, full_scale, f_number, centre_channel, line_pitch
        given = Settings({k: v for k, v in zip(keys, values, strict=True) if v is not None}, keys)
        self.fs = _within(given, "fs", "Hz", 1e3, 1e11)
        self.f0 = _within(given, "f0", "Hz", self.fs / 1e4, 1e10)
        self.sound_speed = _within(given, "sound_speed", "m/s", 100, 20_000)
        wavelength = self.sound_speed / self.f0
        self.pitch = _within(given, "pitch", "m", wavelength / 100, wavelength * 100)
        self.t0 = _within(given, "t0", "s", -1e5 / self.f0, 1e5 / self.f0)
        self.f_number = _within(given, "f_number", "", 0, 100, 0.0)
        self._full_scale = given.number("full_scale", "", None, positive=True)
        last = self.channels - 1
        centre = _within(given, "centre_channel", "", 0, last, last / 2)
        if angles_deg is not None:
            if line_pitch is not None:
                raise InputError("a sector scan's lines share one origin; remove line_pitch")
            self._beams = [Beam(0.0, angle, centre) for angle in _radians(angles_deg, self.events)]
            return
        step = _within(given, "line_pitch", "m", self.pitch / 100, self.pitch * 100, self.pitch)
        middle = (self.events - 1) / 2
        self._beams = [Beam((k - middle) * step, 0.0, centre) for k in range(self.events)]

    def event(self, index: int) -> np.ndarray:
        """One transmit's echoes as (channel, sample), in stored units."""
        if not 0 <= index < self.events:
            raise InputError(f"the scan has lines 0 to {self.events - 1}; got {index}")
        block = np.asarray(self._data.event(index), np.float64)
        if not np.isfinite(block).all():
            channel, sample = np.argwhere(~np.isfinite(block))[0]
            raise InputError(
                f"the scan holds NaN or infinity at event {index}, channel {channel}, sample "
                f"{sample} (counted from 0); replace such samples, with zeros if they are missing"
            )
        return block

    def beam(self, index: int) -> Beam:
        return self._beams[index]

    @cached_property
    def full_scale(self) -> float:
        """The stored value that becomes 1.0. Left out, it costs one pass over the data."""
        if self._full_scale is not None:
            return self._full_scale
        interpolate = Interpolator()
        peak = max(_peak(self.event(k), interpolate) for k in range(self.events))
        if peak == 0:
            raise InputError("every sample of the scan is zero; check the file and variable")
        return HEADROOM * peak

    def __repr__(self) -> str:
        return (
            f"<Scan: {self.events} events, {self.channels} channels, "
            f"{self.samples} samples at {self.fs / 1e6:g} MHz>"
        )


ScanLike = Scan | StrPath


def load_scan(source: ScanLike) -> Scan:
    """Open the channel data that a scan file describes. Samples are read as they are needed."""
    if isinstance(source, Scan):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scan is a scan file's path or a Scan, not {type(source).__name__}; for an array "
            "write Scan(data, fs=..., f0=..., pitch=...)"
        )
    path = Path(source)
    if path.suffix.lower() in (".npy", ".npz", ".mat", ".h5", ".hdf5", ".uff", ".bin"):
        raise InputError(
            f"{path} is a data file, which is not supported by itself; give a scan file (TOML) "
            "with the keys file, axes, fs, f0 and pitch"
        )
    table = read_toml(path, "scan file")
    try:
        return _from_table(Settings(table, _DATA_KEYS + _QUANTITIES), path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_table(top: Settings, folder: Path) -> Scan:
    top.version(VERSION)
    transmit = top.table("transmit", ("kind", "angles_deg", "time_zero", *_LINE_KEYS))
    sector = _transmit_kind(transmit) == "sector"
    keys = {key: top.raw(key) for key in _QUANTITIES if key in top or key in ("fs", "f0", "pitch")}
    keys |= {key: transmit.raw(key) for key in _LINE_KEYS if key in transmit}
    if sector:
        keys["angles_deg"] = transmit.numbers("angles_deg")
    scan = Scan(_open_channels(top, folder), **keys)
    if "angles_deg" in transmit and len(transmit.numbers("angles_deg")) != scan.events:
        raise transmit.error("angles_deg", f"needs one angle for each of {scan.events} events")
    return scan


def _transmit_kind(transmit: Settings) -> str:
    kind = transmit.choice("kind", ("linear", "sector", "plane", "diverging"), "linear")
    if kind not in ("linear", "sector"):
        raise transmit.error(
            "kind", f'= "{kind}" is not supported by this release; it images "linear" and "sector"'
        )
    if kind == "linear" and "angles_deg" in transmit and any(transmit.numbers("angles_deg")):
        raise transmit.error(
            "angles_deg",
            'steers a linear scan, which is not supported; for a fan of lines set kind = "sector"',
        )
    if transmit.choice("time_zero", ("centre", "first_element"), "centre") != "centre":
        raise transmit.error(
            "time_zero",
            '= "first_element" is not supported for a focused transmit; use "centre", and '
            "subtract the centre element's transmit delay from t0",
        )
    return kind


def _radians(angles_deg: ArrayLike, events: int) -> list[float]:
    listed = angles_deg.tolist() if isinstance(angles_deg, np.ndarray) else angles_deg
    given = Settings(
        {"angles_deg": list(listed) if isinstance(listed, range) else listed}, ["angles_deg"]
    )
    angles = given.numbers("angles_deg")
    widest = max(angles, key=abs)
    if len(angles) != events:
        raise given.error(
            "angles_deg", f"needs one angle for each of {events} events; got {len(angles)}"
        )
    if abs(widest) >= 90:
        raise given.error(
            "angles_deg", f"holds {widest:g}; give degrees from the normal, between -90 and 90"
        )
    if len(set(angles)) < events:
        raise given.error("angles_deg", "holds an angle twice; keep one event for each line")
    if events >= 32 and abs(widest) < math.pi / 2:
        warn(f"angles_deg reaches only {widest:g} degrees; if these are radians, convert them")
    return [math.radians(angle) for angle in angles]


def _open_channels(top: Settings, folder: Path) -> StoredChannels:
    axes = [Settings({"axes": name}, ["axes"]).choice("axes", AXES) for name in _texts(top, "axes")]
    variables = _texts(top, "variable") if "variable" in top else []
    request = Request(variables, _raw_layout(top), Spool())
    paths, globbed = _find_files(top.text("file"), folder)
    stacked = globbed or isinstance(top.raw("variable", ""), list)
    parts: list[tuple[str, StoredArray]] = []
    for path in paths:
        names = [f"{name!r} in {path.name}" for name in variables] or [path.name]
        for name, array in zip(names, open_arrays(path, request), strict=True):
            check_rank(name, array.shape, axes, stacked)
            parts.append((name, array))
    return StoredChannels(parts, axes)


def _find_files(pattern: str, folder: Path) -> tuple[list[Path], bool]:
    """The data files in natural order (2 before 10), and whether `pattern` was a glob."""
    if "\0" in pattern:
        raise InputError("file holds a null character; write paths with forward slashes")
    if not (folder / pattern).exists():
        pattern = pattern.replace("\\", "/")
    if (folder / pattern).exists() or not re.search(r"[*?[]", pattern):
        return [folder / pattern], False
    names = glob.glob(pattern, root_dir=folder)  # noqa: PTH207 (Path.glob refuses absolute ones)
    if not names:
        raise InputError(f"no file matches {pattern!r} in {folder}; correct the key file")

    def natural(name: str) -> tuple[list[str | int], str]:
        pieces = re.split(r"(\d+)", name.casefold())
        return [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)], name

    return [folder / name for name in sorted(names, key=natural)], True


def _raw_layout(top: Settings) -> Layout | None:
    if "dtype" not in top and "shape" not in top:
        return None
    name = top.text("dtype").strip().lower()
    # NumPy's "int" and "float" are 64 bits where C's are 32, so a size must be stated.
    if not re.fullmatch(r"u?int(8|16|32|64)|float(16|32|64)|[<>]?([iu][1248]|f[248])", name):
        raise top.error(
            "dtype", f'cannot be {name!r}; write "int16", "float32" or, for big-endian, ">i2"'
        )
    dtype = np.dtype(name).newbyteorder(">" if name[0] == ">" else "<")
    return Layout(dtype, tuple(top.integers("shape", 1, 1 << 40)))


def _texts(table: Settings, key: str) -> Sequence[str]:
    values = table.sequence(key)
    if not all(isinstance(value, str) for value in values):
        raise table.error(key, f"must be names in quotes; got {values}")
    return values


def _in_memory(data: ArrayLike) -> StoredChannels:
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError("the scan's rows differ in length; give one regular array") from None
    if array.ndim != 3:
        raise InputError(f"a scan is (event, channel, sample); got an array of shape {array.shape}")
    return StoredChannels([("the array", array)], AXES[1:])


def _within(
    table: Settings, key: str, unit: str, low: float, high: float, *default: float
) -> float:
    value = table.number(key, unit, *default)
    if not low <= value <= high:
        hint = f" {unit}; a bare number is in {unit}, so check its unit" if unit else ""
        raise table.error(key, f"= {value:g} must be from {low:.4g} to {high:.4g}{hint}")
    return value


def _peak(block: np.ndarray, interpolate: Interpolator) -> float:
    """Crests fall between samples, so look around the largest few."""
    size = np.abs(block).ravel()
    count = min(64, size.size)
    channel, sample = np.unravel_index(np.argpartition(size, -count)[-count:], block.shape)
    around = sample[:, None] + np.linspace(-1, 1, 33)
    return float(np.abs(interpolate(block[channel], around)).max())
