"""The HDF5 files of the zea toolbox: with tracks, or in its earlier layout with none."""

import math
from typing import Any

import h5py
import numpy as np
import scipy  # whose parts load when they are first used

from cobafx.acquisition.readers import hdf5
from cobafx.acquisition.scans.described import groups
from cobafx.acquisition.scans.described.description import Described
from cobafx.acquisition.scans.described.events import Events, Recording
from cobafx.acquisition.scans.described.fields import Fields, choose, samples
from cobafx.acquisition.scans.described.probes import straight_probe, unsupported
from cobafx.acquisition.scans.described.waves import Firing, Wave, waves_sent
from cobafx.arithmetic.formats import as_complex
from cobafx.errors import InputError

_RAW = "data/raw_data"
_WAVEFORM_RATE = 250e6


def describe(file: h5py.File, variable: str | None, speed: float) -> Described | None:
    listed = file.get("tracks")
    tracks = [
        "",
        *(f"tracks/{name}/" for name in (listed if isinstance(listed, h5py.Group) else ())),
    ]
    held = [
        track + _RAW for track in tracks if _holds(file, track + _RAW, f"{track}scan/t0_delays")
    ]
    if not held:
        if "zea_version" in file.attrs:
            raise InputError(
                "it is a zea file with no raw_data and scan; give one with channel data"
            )
        return None
    name = choose(held, variable, groups.path_of)
    data = hdf5.lazy(samples(name, file[name], (5,)))
    scan = _fields(file, name.removesuffix(_RAW) + "scan")
    owner = scan if "probe_geometry" in scan else _fields(file, "probe")
    places = owner.array("probe_geometry")
    if places.ndim != 2 or places.shape[1] != 3:
        raise owner.error("probe_geometry", f"must have shape (elements, 3), not {places.shape}")
    probe, count, notes = straight_probe(*places.T), data.shape[1], list[str]()
    speed, sent = scan.positive("sound_speed", speed), _one(scan, "center_frequency")
    f0 = (_one(scan, "demodulation_frequency") if "demodulation_frequency" in scan else 0) or sent
    if not min(f0, sent) > 0:
        raise scan.error("center_frequency", "must be positive")
    shape = count, len(probe.x)
    paths = _table(scan, "t0_delays", shape) * speed
    weights = (
        _table(scan, "tx_apodizations", shape) if "tx_apodizations" in scan else np.ones(shape)
    )
    names = (f"row {k} of t0_delays" for k in range(count))
    firings = [*map(Firing, names, weights, paths, _labels(scan, count))]
    events, heard = _events(name, data, scan, len(probe.x))
    return Recording(
        format="zea",
        name=name,
        events=events,
        probe=probe,
        waves=waves_sent(firings, probe, speed / sent, "focus_distances and polar_angles", notes),
        starts=(scan.vector("initial_times", count) - _peaks(scan, count, notes)).tolist(),
        fs=scan.positive("sampling_frequency"),
        f0=f0,
        sound_speed=speed,
        carrier=f0 if events.dtype.kind == "c" else None,
        notes=notes,
        heard=heard,
        unsure={} if "sound_speed" in scan else {"sound_speed": (speed, "its scan has none")},
    ).described()


def _holds(file: h5py.File, *names: str) -> bool:
    return all(isinstance(file.get(name), h5py.Dataset) for name in names)


def _fields(file: h5py.File, name: str) -> Fields:
    """Earlier files keep their waveforms in a group, as one dataset each."""

    def members(group: Any) -> dict[str, Any]:
        return {key: group.get(key) for key in group} if isinstance(group, h5py.Group) else {}

    def arrays(nodes: dict[str, Any]) -> dict[str, Any]:
        return {k: hdf5.lazy(n) for k, n in nodes.items() if isinstance(n, h5py.Dataset)}

    nodes = members(file.get(name))
    return Fields(
        name, {key: arrays(members(node)) or None for key, node in nodes.items()} | arrays(nodes)
    )


def _one(scan: Fields, key: str) -> float:
    if np.ptp(values := scan.array(key)):
        raise unsupported(f"a sequence whose transmits differ in {key}")
    return float(values.flat[0])


def _table(scan: Fields, key: str, shape: tuple[int, int]) -> np.ndarray:
    if (table := scan.array(key)).shape != shape:
        raise scan.error(key, f"must have shape {shape}, not {table.shape}")
    return table


def _labels(scan: Fields, count: int) -> list[Wave | None]:
    if "focus_distances" not in scan or "polar_angles" not in scan:
        return [None] * count
    distances = scan.array("focus_distances", finite=False).ravel()
    if len(distances) != count:
        raise scan.error("focus_distances", f"must hold {count} numbers, not {len(distances)}")
    origins = np.zeros((count, 3))
    if "transmit_origins" in scan:
        origins = _table(scan, "transmit_origins", (count, 3))
    waves: list[Wave | None] = []
    for far, angle, (x, _, z) in zip(
        distances, scan.vector("polar_angles", count), origins, strict=True
    ):
        far = far if math.isfinite(far) else 0.0
        source, is_plane = (x + far * math.sin(angle), z + far * math.cos(angle)), not far
        waves.append(
            Wave(angle) if is_plane else Wave(angle, source, origin=x - z * math.tan(angle))
        )
    return waves


def _peaks(scan: Fields, count: int, notes: list[str]) -> np.ndarray:
    """From each pulse's start to the peak of its envelope, in seconds."""
    key = "waveforms_two_way"
    if key not in scan:
        notes.append(
            "The file holds no waveform, so only a pulse_delay of yours allows for its peak."
        )
        return np.zeros(count)
    if isinstance(stored := scan.raw(key), dict):
        each = Fields(f"{scan.name}/{key}", stored)
        rows = [each.array(name).ravel() for name in sorted(stored)]
    else:
        rows = list(np.atleast_2d(scan.array(key)))
    chosen = (
        scan.vector("tx_waveform_indices", count)
        if "tx_waveform_indices" in scan
        else np.arange(count) * (len(rows) > 1)
    )
    if not np.isin(chosen, range(len(rows))).all():
        raise scan.error(key, f"must hold a waveform for each of {count} transmits")
    peaks = np.array(
        [abs(scipy.signal.hilbert(row.ravel(), 2 * row.size)).argmax() for row in rows]
    )
    notes.append(
        f"Time zero allows for the pulse's peak ({1e6 * peaks[0] / _WAVEFORM_RATE:.3g} us)."
    )
    return peaks[chosen.astype(int)] / _WAVEFORM_RATE


def _events(name: str, data: Any, scan: Fields, elements: int) -> tuple[Events, np.ndarray | None]:
    """And which elements were listening, if not all."""
    frames, count, length, channels, parts = data.shape
    if parts not in (1, 2) or data.dtype.kind == "c":
        raise InputError(f"{name} must be real, and end in an axis of 1 for RF or 2 for IQ")
    wired = heard = None
    if "rx_aperture_indices" in scan:
        wired = _table(scan, "rx_aperture_indices", (count, channels))
        heard = np.array([np.isin(range(elements), row) for row in wired])
        if heard.sum() != wired.size:
            raise scan.error("rx_aperture_indices", f"must name distinct elements below {elements}")

    def read(frame: int, event: int) -> np.ndarray:
        block = data[frame, event].swapaxes(0, 1)
        block = as_complex(block.astype(float)) if parts == 2 else block[..., 0]
        if wired is None:
            return block
        spread = np.zeros((elements, length), block.dtype)
        spread[wired[event].astype(int)] = block
        return spread

    shape = frames, count, channels if wired is None else elements, length
    return Events(shape, np.dtype(complex) if parts == 2 else data.dtype, read), heard
