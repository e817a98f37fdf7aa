"""USTB's ultrasound file format. pyuff-ustb reads the description; the samples stay on disk."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np
import pyuff_ustb as ustb
from pyuff_ustb.readers import Reader, ReaderKeyError

from cobafx.acquisition.readers import hdf5
from cobafx.acquisition.scans.described import groups
from cobafx.acquisition.scans.described.description import Described
from cobafx.acquisition.scans.described.events import Recording
from cobafx.acquisition.scans.described.fields import Fields, choose
from cobafx.acquisition.scans.described.probes import unsupported
from cobafx.acquisition.scans.described.waves import Wave
from cobafx.errors import InputError

_TIMING = ("sampling_frequency", "initial_time", "sound_speed", "modulation_frequency")
_ON_THE_ARRAY = 1e-3  # metres; USTB times a source that is no farther behind like a focus
_NOTHING = 1e-6  # metres or radians


class _OpenReader(Reader):  # type: ignore[misc]
    """pyuff-ustb's own reader opens the file again for every value."""

    def __init__(self, node: Any) -> None:
        self._node = node

    def append_path(self, path: str) -> "_OpenReader":
        if not isinstance(self._node, h5py.Group) or path not in self._node:
            raise ReaderKeyError(path)
        return _OpenReader(self._node[path])

    def keys(self) -> list[str]:
        return list(self._node) if isinstance(self._node, h5py.Group) else []

    @property
    def attrs(self) -> dict:
        return dict(self._node.attrs)

    @contextmanager
    def read(self) -> Iterator[Any]:
        yield hdf5.whole(self._node) if isinstance(self._node, h5py.Dataset) else self._node


def describe(classes: dict[str, str], file: h5py.File, variable: str | None) -> Described:
    """`classes` gives the UFF class of each outermost object, by its path."""
    names = [name for name, kind in classes.items() if kind == "uff.channel_data"]
    if not names:
        beamformed = "uff.beamformed_data" in classes.values()
        raise InputError(
            f"it holds {'beamformed data only' if beamformed else ', '.join(classes)}, and no "
            "channel data; give a UFF file with a uff.channel_data object"
        )
    held = [item.name[1:] for name in names for item in _items(file[name])]
    name = choose(held, variable, groups.path_of)
    try:
        return _recording(name, file[name]).described()
    except (AssertionError, AttributeError, IndexError, TypeError) as error:
        raise ValueError(f"{name} is not a well-formed uff.channel_data: {error}") from None


def _recording(name: str, group: h5py.Group) -> Recording:
    stored = ustb.ChannelData(_OpenReader(group))
    fields = _fields(name, stored, (*_TIMING, "probe", "pulse"))
    probe = groups.probe_of(
        _fields(f"{name}/probe", fields.raw("probe"), ["geometry"]), "geometry", 7
    )
    start, speed = fields.number("initial_time"), fields.positive("sound_speed")
    carrier = fields.number("modulation_frequency") or None
    f0 = _fields(f"{name}/pulse", stored.pulse, ["center_frequency"]).number("center_frequency", 0)
    nodes = _items(Fields(name, group).raw("sequence"))
    keys = ("wavefront", "source", "origin", "delay", "sound_speed")
    sequence = [_fields(node.name[1:], ustb.Wave(_OpenReader(node)), keys) for node in nodes]
    waves, notes = [_wave(wave) for wave in sequence], []
    if not any(wave.origin for wave in waves):  # USTB's default, which most writers leave
        waves = [wave._replace(origin=None) for wave in waves]
    if any(abs(wave.number("sound_speed") - speed) > 0.01 for wave in sequence):
        notes.append(
            f"The waves state another sound speed than the data's {speed:g} m/s, used here."
        )
    data = Fields(name, group).raw("data")
    if carrier is None and isinstance(data, h5py.Group):
        raise InputError(
            f"{name}/data is complex, but modulation_frequency is 0, which marks RF; store the "
            "frequency it was demodulated at, or the real part of an analytic signal"
        )
    return Recording(
        format="USTB UFF",
        name=f"{name}/data",
        events=groups.events_of(f"{name}/data", data, carrier is not None),
        probe=probe,
        waves=waves,
        starts=[start + wave.number("delay", 0) for wave in sequence],
        fs=fields.positive("sampling_frequency"),
        f0=f0 or carrier,
        sound_speed=speed,
        carrier=carrier,
        carrier_start=start,
        notes=notes,
    )


def _wave(wave: Fields) -> Wave:
    """On the format's clock, by which every wave passes the origin of coordinates at time 0."""
    front = wave.raw("wavefront")
    if front == ustb.Wavefront.photoacoustic:
        raise unsupported("a photoacoustic recording")
    keys = ("distance", "azimuth", "elevation")
    source = _fields(f"{wave.name}/source", wave.raw("source"), keys)
    azimuth = source.number("azimuth")
    if abs(source.number("elevation")) > _NOTHING:
        raise unsupported(f"a wave steered in elevation ({wave.name})")
    if front == ustb.Wavefront.plane or np.isinf(source.array("distance", finite=False)).all():
        return Wave(azimuth)
    distance = source.number("distance")
    x, z = distance * math.sin(azimuth), distance * math.cos(azimuth)
    if -_ON_THE_ARRAY <= z <= _NOTHING:
        return Wave(source=(x, z if z < -_NOTHING else 0.0), lag=distance)
    origin = _fields(f"{wave.name}/origin", wave.raw("origin"), keys)
    reach, bearing = origin.number("distance"), origin.number("azimuth")
    across, depth = reach * math.sin(bearing), reach * math.cos(bearing)
    if abs(z - depth) > _NOTHING:  # follow the beam from its origin to the face of the array
        across -= depth * (x - across) / (z - depth)
    return Wave(source=(x, z), lag=math.copysign(distance, z), origin=across)


def _fields(name: str, stored: Any, keys: Sequence[str]) -> Fields:
    return Fields(name, {} if stored is None else {key: getattr(stored, key) for key in keys})


def _items(group: h5py.Group) -> list[h5py.Group]:
    """An object, or the members of an array of them, which carry its class and a number."""
    kind = group.attrs.get("class")
    members = [
        item for item in map(group.get, group) if item and np.all(item.attrs.get("class") == kind)
    ]
    return sorted(members, key=lambda item: (len(item.name), item.name)) or [group]
