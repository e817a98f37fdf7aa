"""MATLAB files in the manner of the MUST toolbox: `RF` or `IQ`, and the struct `param`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cobafx.acquisition.scans.described.description import Described
from cobafx.acquisition.scans.described.events import Events, Recording
from cobafx.acquisition.scans.described.fields import Fields, choose, samples
from cobafx.acquisition.scans.described.probes import ElementRow, straight_probe, unsupported
from cobafx.acquisition.scans.described.waves import FITS, Firing, Wave, waves_sent
from cobafx.errors import InputError

_SOUND_SPEED = 1540.0  # MUST's default


def describe(
    names: Sequence[str], load: Callable[[str], Any], variable: str | None
) -> Described | None:
    params = [name for name in names if name.lower() == "param"]
    held = [name for name in names if name.lower() in ("rf", "iq") or name == variable]
    if not params or not held or not isinstance(values := load(params[0]), dict):
        return None
    param = Fields(params[0], values)
    if "fs" not in param and "pitch" not in param:
        return None
    name = choose(held, variable)
    data = load(name)
    cell = isinstance(data, list)
    arrays = [samples(name, part, (2, 3) if cell else (2, 3, 4)) for part in _parts(data)]
    probe = _probe(param, name, arrays[0].shape[1])
    fs, speed = param.positive("fs"), param.positive("c", _SOUND_SPEED)
    f0 = next((param.positive(key) for key in ("fc", "f0") if key in param), None)
    notes, count = list[str](), len(arrays) if cell else (*arrays[0].shape, 1)[2]
    waves = _waves(param, probe, speed, speed / (f0 or fs / 4), count, notes)
    events = _stacked(name, arrays) if cell else _events(name, arrays[0], len(waves))
    start = param.number("t0", 0)
    return Recording(
        format="MUST",
        name=name,
        events=events,
        probe=probe,
        waves=waves,
        starts=[start] * len(waves),
        fs=fs,
        f0=f0,
        sound_speed=speed,
        carrier=(f0 or param.positive("fc")) if events.dtype.kind == "c" else None,
        carrier_start=start,
        notes=notes,
    ).described()


def _parts(data: Any) -> list[Any]:
    return (data or [None]) if isinstance(data, list) else [data]


def _probe(param: Fields, name: str, channels: int) -> ElementRow:
    if "radius" in param and np.isfinite(param.array("radius", finite=False)).any():
        raise unsupported(f"a curved probe ({param.name}.radius is finite)")
    if "elements" in param:
        raise unsupported(f"a matrix or irregular probe (one with {param.name}.elements)")
    if (elements := param.number("Nelements", channels)) != channels:
        raise InputError(
            f"{name} has {channels} columns, but {param.name}.Nelements is {elements:g}; MUST's "
            "order is (sample, element), so for any other write a scan file with axes"
        )
    x = (np.arange(channels) - (channels - 1) / 2) * param.positive("pitch")
    return straight_probe(x, 0 * x, 0 * x)


def _waves(
    param: Fields, probe: ElementRow, speed: float, wavelength: float, count: int, notes: list[str]
) -> list[Wave]:
    """On MUST's clock, by which an element fires at its delay. The data has `count` records."""
    if param.number("passive", 0):
        raise unsupported("a passive recording")
    x = probe.x
    tilts = param.array("tilt").ravel() if "tilt" in param else np.zeros(0)
    tilted = [Wave(tilt, lag=x[-1] * abs(math.sin(tilt))) for tilt in tilts]
    if "TXdelay" not in param:
        if not tilted:
            raise InputError(
                f"{param.name} has neither TXdelay nor tilt, so the transmit is unknown; save "
                "either with it, or write a scan file with axes and [transmit]"
            )
        if np.abs(tilts).max() >= math.pi / 2:
            raise param.error("tilt", "must be in radians, between -pi/2 and pi/2")
        return tilted
    laws = np.atleast_2d(param.array("TXdelay", finite=False))
    laws = laws.T if laws.shape[1] != len(x) else laws
    if laws.shape[1:] != x.shape:
        raise param.error("TXdelay", f"must have one delay for each of {len(x)} elements")
    firing = 1.0 * np.isfinite(laws)
    if "TXapodization" in param:
        firing *= param.vector("TXapodization", len(x))
    names = (f"row {row} of {param.name}.TXdelay" for row in range(1, len(laws) + 1))
    firings = [*map(Firing, names, firing, laws * speed)]
    waves = waves_sent(firings, probe, wavelength, "", notes)
    if len(tilts) == len(waves) and all(wave.kind == "plane" for wave in waves):
        firings = [each._replace(label=label) for each, label in zip(firings, tilted, strict=True)]
        said: list[str] = []  # of which only a conflict is new
        waves_sent(firings, probe, wavelength, f"{param.name}.tilt", said)
        notes += [note for note in said if note not in notes]
    elif len(tilts) > len(waves):
        # txdelay leaves only its latest result in param. One of the tilts must then be that.
        on, paths = firings[0].on, firings[0].paths
        is_one = any(wave.miss(x[on], paths[on]) <= FITS * wavelength for wave in tilted)
        if len(waves) > 1 or len(tilts) != count or not is_one:
            raise InputError(
                f"{param.name}.tilt has {len(tilts)} angles, which conflict with the {len(waves)} "
                f"row(s) of TXdelay; save one row of delays for each event"
            )
        notes.append(f"TXdelay holds only one of the {count} tilts, so the events follow tilt.")
        return tilted
    return waves


def _events(name: str, array: Any, transmits: int) -> Events:
    """A third axis is frames under one transmit, and events under several."""
    length, channels, *rest = array.shape
    if transmits > 1 and not rest:
        raise unsupported(
            f"a multi-line transmit ({transmits} delay laws for the one event of {name})"
        )
    framed = transmits == 1 and len(rest) == 1
    events, frames = (1, rest[0]) if framed else (*rest, 1, 1)[:2]

    def read(frame: int, event: int) -> np.ndarray:
        outer = (frame,) if framed else (event, frame)[: len(rest)]
        return array[(slice(None), slice(None), *outer)].T

    return Events((frames, events, channels, length), array.dtype, read)


def _stacked(name: str, arrays: Sequence[Any]) -> Events:
    """One cell an event. MUST's simulator ends each record where its echoes do, so pad them."""
    cells = [_events(name, array, 1) for array in arrays]
    frames, _, channels, _ = cells[0].shape
    if len({(cell.shape[:3], cell.dtype.kind == "c") for cell in cells}) > 1:
        raise InputError(f"the cells of {name} differ in elements, frames or type; save them alike")
    length = max(cell.shape[3] for cell in cells)

    def read(frame: int, event: int) -> np.ndarray:
        block = cells[event].read(frame, 0)
        return np.pad(block, [(0, 0), (0, length - block.shape[1])])

    dtype = np.result_type(*{cell.dtype for cell in cells})
    return Events((frames, len(cells), channels, length), dtype, read)
