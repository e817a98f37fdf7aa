"""A quick look at a scan, with no design: one event, and a coarse frame by delay and sum."""

from typing import NamedTuple

import numpy as np

from cobafx.acquisition.frontend.frontend import FrontEnd, spread_lines
from cobafx.acquisition.scans.scan import load_scan
from cobafx.design.load import load_design
from cobafx.support.output import StrPath
from cobafx.support.progress import progress

MOST_LINES, MOST_EVENTS, MOST_ELEMENTS = 128, 8, 128


class Preview(NamedTuple):
    event: int
    echoes: np.ndarray  # magnitudes of that event, as (channel, sample)
    times: tuple[float, float]  # at which its record starts and ends
    envelope: np.ndarray  # (line, sample)
    x: np.ndarray
    z: np.ndarray


def preview(path: StrPath) -> Preview:
    scan = load_scan(path)
    transmit, scan.given_full_scale = scan.transmit, 1.0  # which spares a pass over all events
    if transmit.shares_events:
        some = spread_lines(len(transmit.events), min(len(transmit.events), MOST_EVENTS))
        transmit.events = [transmit.events[k] for k in some]
    array = {"method": "das", "elements": min(scan.channels, MOST_ELEMENTS)}
    design = load_design({"array": array, "signal": {"kind": "iq", "fs": scan.f0, "f0": scan.f0}})
    front = FrontEnd(design, scan)
    lines = range(0, front.lines, -(-front.lines // MOST_LINES))
    envelope = np.array([abs(front.values(k).sum(axis=1)) for k in progress("preview", lines)])
    event = transmit.events[len(transmit.events) // 2]
    start = scan.t0 + float(scan.lags[event])
    places = front.places(np.arange(front.samples) / design.fs, lines)
    times = start, start + scan.samples / scan.fs
    return Preview(event, abs(scan.event(event)), times, envelope, *places)
