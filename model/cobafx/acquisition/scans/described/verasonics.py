"""A saved Verasonics workspace. Lengths are in wavelengths, but for those of Trans in mm."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cobafx.acquisition.scans.described import verasonics_buffer as buffers
from cobafx.acquisition.scans.described.description import Described, IncompleteError
from cobafx.acquisition.scans.described.events import Events, Recording
from cobafx.acquisition.scans.described.fields import Fields, choose, samples, structs
from cobafx.acquisition.scans.described.probes import ElementRow, straight_probe, unsupported
from cobafx.acquisition.scans.described.verasonics_wiring import Wiring
from cobafx.acquisition.scans.described.waves import Firing, Wave, waves_sent
from cobafx.errors import InputError
from cobafx.support.drafts import OPEN

_NEEDED, _WANTED = ("Receive", "Trans", "TX"), ("RcvData", "Resource", "TW")
_SOUND_SPEED = 1540.0  # the system's default
_USUAL_PEAK = 1.5  # periods from a pulse's start


def describe(
    names: Sequence[str],
    load: Callable[[str], Any],
    variable: str | None,
    speed: float,
    first_buffer: int = 1,
) -> Described | None:
    stored = variable if variable and variable in names else "RcvData"
    missing = [name for name in (*_NEEDED, stored, *_WANTED[1:]) if name not in names]
    if len(missing) > 3:
        return None
    if lacking := [name for name in missing if name in _NEEDED]:
        raise InputError(
            f"it is a Verasonics workspace without {', '.join(lacking)}; after a run, save "
            f"{', '.join(_NEEDED + _WANTED)} and Event together, or write a scan file with axes"
        )
    if stored in missing:
        raise IncompleteError(
            "it is a Verasonics workspace without RcvData; in a scan file, give it as workspace, "
            "and the samples as file",
            {"file": (OPEN, "that holds RcvData"), "workspace": (None, "which describes it")},
        )
    buffer, name, data = _buffer(stored, load(stored), variable, first_buffer)
    trans = Fields("Trans", load("Trans"))
    resource = None if "Resource" in missing else Fields("Resource", load("Resource"))
    if resource:
        speed = Fields("Resource.Parameters", resource.raw("Parameters")).positive(
            "speedOfSound", _SOUND_SPEED
        )
    frequency = trans.positive("frequency") * 1e6
    wavelength = speed / frequency
    probe, lens = _probe(trans, wavelength)

    notes: list[str] = []
    receives, transmits = structs("Receive", load("Receive")), structs("TX", load("TX"))
    pages = buffers.pages(receives, buffer, (*data.shape, 1)[2], notes)
    first = [receives[index] for index in pages[0]]
    sampling = _sampling(first, data.shape[0])
    sequence = structs("Event", load("Event")) if "Event" in names else None
    fired = _fired(pages, receives, len(transmits), sequence, notes)
    period = _period(fired, first, notes)
    used = [transmits[index] for index in fired[:period]]

    settings = structs("Resource.RcvBuffer", resource.raw("RcvBuffer")) if resource else []
    ring = buffers.ring_order(data, next(iter(settings[buffer - 1 :]), None), sampling.rows, notes)
    wiring = Wiring(trans, len(probe.x), data.shape[1], notes)
    columns, heard = np.array([wiring.receiving(receive) for receive in first[:period]]).swapaxes(
        0, 1
    )
    rows = [int(receive.number("startSample")) - 1 for receive in first]
    repeats = len(first) // period

    def read(frame: int, event: int) -> np.ndarray:
        page, repeat = divmod(frame, repeats)
        row = rows[repeat * period + event]
        index = (slice(row, row + sampling.rows), slice(None), ring[page])
        block = data[index[: len(data.shape)]].T[columns[event]]
        block[columns[event] < 0] = 0
        return sampling.unpack(block)

    step, peaks, signs = 1 + sampling.iq, [0.0] * period, [1.0] * period
    if "TW" not in missing:
        pulses = structs("TW", load("TW"))
        pulses = [pulses[tx.whole("waveform", 1, len(pulses), 1) - 1] for tx in used]
        signs = [*map(_polarity, pulses)]
        if all("peak" in pulse for pulse in pulses):
            peaks = [pulse.number("peak") for pulse in pulses]
        else:
            missing.append("TW")
    depths = [receive.number("startDepth") for receive in first[:period]]
    shape = (len(ring) * repeats, period, len(probe.x), sampling.rows // step)
    notes.append(
        f"Time zero allows for the pulse's peak ({peaks[0]:.3g} wavelengths) and for the lens "
        f"({lens:.3g} each way)."
    )
    usual = (
        f"without TW.peak, t0 cannot allow for the pulse's peak, often {_USUAL_PEAK} periods late"
    )
    hints = {
        "Resource": ("sound_speed", (speed, "Resource was not saved")),
        "TW": ("pulse_delay", (float(f"{_USUAL_PEAK / frequency:.3g}"), usual)),
    }
    firings = [_firing(tx, sign, wiring, wavelength) for tx, sign in zip(used, signs, strict=True)]
    waves = waves_sent(firings, probe, wavelength, "TX's focus, Steer and Origin", notes)
    # Stored scans count each acquisition of a plain probe's compounded waves as an event.
    joins = waves[0].kind in ("focused", "synthetic") or (columns < 0).any()
    return Recording(
        format="Verasonics workspace",
        name=name,
        events=Events(shape, np.dtype(complex) if sampling.iq else data.dtype, read),
        probe=probe,
        waves=waves,
        starts=((2 * np.array(depths) - peaks - 2 * lens) / frequency).tolist(),
        fs=sampling.rate / step,
        f0=sampling.centre or frequency,
        sound_speed=speed,
        carrier=sampling.centre if sampling.iq else None,
        notes=notes,
        heard=heard.astype(bool) if joins else None,
        unsure=dict(hints[name] for name in missing),
    ).described()


def _buffer(whole: str, stored: Any, variable: str | None, first: int) -> tuple[int, str, Any]:
    """`first` is the number of the first buffer that is stored."""
    cells = (stored or [None]) if isinstance(stored, list) else [stored]
    numbers = {f"{whole}{{{k}}}": k for k in range(1, len(cells) + 1)}
    filled = [name for name, k in numbers.items() if all(getattr(cells[k - 1], "shape", [1]))]
    if not filled:
        raise InputError(f"{whole} is empty; save the workspace after a run")
    name = choose(filled, None if variable == whole else variable)
    return numbers[name] + first - 1, name, samples(name, cells[numbers[name] - 1], (2, 3))


def _probe(trans: Fields, wavelength: float) -> tuple[ElementRow, float]:
    """With the one-way path through the lens, in wavelengths."""
    unit = {"mm": 1e-3, "wavelengths": wavelength}.get(trans.text("units").lower())
    if unit is None:
        raise trans.error("units", "must be 'mm' or 'wavelengths'")
    places = trans.array("ElementPos") * unit
    if places.ndim != 2 or places.shape[1] < 3:
        raise trans.error("ElementPos", "must have a row of x, y and z for each element")
    return straight_probe(*places.T[:3]), trans.number("lensCorrection", 0) * unit / wavelength


def _sampling(receives: Sequence[Fields], rows: int) -> buffers.Sampling:
    kinds = {buffers.read_sampling(receive, rows) for receive in receives}
    if len(kinds) > 1:
        raise InputError(
            "the acquisitions of a frame differ in length or sample mode, as when B-mode and "
            "Doppler share a buffer, which is not supported; record each kind in its own buffer"
        )
    return kinds.pop()


def _fired(
    pages: Sequence[Sequence[int]],
    receives: Sequence[Fields],
    transmits: int,
    sequence: Sequence[Fields] | None,
    notes: list[str],
) -> list[int]:
    """The index in TX of each acquisition of a frame, which must be the same in every frame."""
    count = len(pages[0])
    sent: dict[int, int] = {}
    for event in sequence or ():
        receive = event.whole("rcv", 0, len(receives), 0) - 1
        sent[receive] = event.whole("tx", 0, transmits, 0) - 1
    if sequence is not None:
        fired = [sent.get(index, -1) for index in pages[0]]
        if min(fired) < 0:
            raise unsupported(
                f"a receive with no transmit ({receives[pages[0][fired.index(-1)]].name})"
            )
    elif transmits in (1, count):
        fired = [k % transmits for k in range(count)]
        if transmits > 1:
            notes.append("Event was not saved, so acquisition n of a frame is taken to use TX(n).")
    else:
        raise InputError(
            f"a frame has {count} acquisitions and TX {transmits} transmits, and nothing pairs "
            "them; save Event with the workspace"
        )

    def plan(page: Sequence[int]) -> list[tuple[float, ...]]:
        keys = ("startSample", "endSample", "startDepth")
        return [tuple(receives[index].number(key) for key in keys) for index in page]

    wanted = plan(pages[0])
    for number, page in enumerate(pages[1:], 2):
        if plan(page) != wanted or any(
            sent.get(k, tx) != tx for k, tx in zip(page, fired, strict=True)
        ):
            raise unsupported(f"a buffer whose frame {number} is acquired otherwise than its first")
    return fired


def _period(fired: Sequence[int], receives: Sequence[Fields], notes: list[str]) -> int:
    """How many acquisitions make one image, where a frame of the buffer repeats them."""
    marks = [
        (
            tx,
            r.number("startDepth"),
            r.number("aperture", 0),
            r.array("Apod").tobytes() if "Apod" in r else b"",
        )
        for tx, r in zip(fired, receives, strict=True)
    ]
    count = len(marks)
    period = next(n for n in range(1, count + 1) if not count % n and marks[n:] == marks[:-n])
    if period < count:
        notes.append(
            f"Each frame of the buffer repeats its sequence, and is {count // period} frames."
        )
    return period


def _polarity(pulse: Fields) -> float:
    """The last of a parametric waveform's four numbers."""
    numbers = pulse.array("Parameters").ravel() if "Parameters" in pulse else np.zeros(0)
    return -1.0 if len(numbers) == 4 and numbers[3] < 0 else 1.0


def _firing(tx: Fields, sign: float, wiring: Wiring, wavelength: float) -> Firing:
    origin = float(tx.vector("Origin", 3)[0]) * wavelength if "Origin" in tx else 0.0
    angle = float(tx.array("Steer").flat[0]) if "Steer" in tx else 0.0
    focus = tx.number("focus", 0) * wavelength
    source = origin + focus * math.sin(angle), focus * math.cos(angle)
    weights, paths = (
        sign * wiring.by_element(tx, "Apod"),
        wiring.by_element(tx, "Delay") * wavelength,
    )
    return Firing(
        f"{tx.name}.Delay", weights, paths, Wave(angle, source if focus else None, origin=origin)
    )
