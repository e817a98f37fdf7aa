"""A Verasonics receive buffer: where each acquisition lies, and how it was sampled."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # whose parts load when they are first used

from cobafx.acquisition.scans.described.fields import Fields
from cobafx.acquisition.scans.described.probes import unsupported
from cobafx.errors import InputError

# Stored samples a period of demodFrequency, and one in how many pairs of samples is kept.
_MODES = {"NS200BW": (4, 1), "BS67BW": (4 / 3, 1), "BS100BW": (2, 2), "BS50BW": (1, 4)}
MOST = 1 << 40


class Sampling(NamedTuple):
    rows: int
    rate: float  # of stored rows, in Hz
    centre: float | None  # the frequency that the receive filters are set to
    thinning: int  # above 1, rows are pairs a quarter of the centre's period apart

    @property
    def iq(self) -> bool:
        return self.thinning > 1

    def unpack(self, block: np.ndarray) -> np.ndarray:
        """(channel, row) to (channel, sample), with no carrier phase at the first."""
        if not self.iq:
            return block
        count = self.rows // 2
        size = scipy.fft.next_fast_len(2 * count, real=True)
        # The second of a pair is -Q, taken later than I by this fraction of the step between pairs.
        back = np.exp(-2j * np.pi * scipy.fft.rfftfreq(size) / (2 * self.thinning))
        late = scipy.fft.rfft(block[:, 1::2].astype(float), size)
        return block[:, ::2] - 1j * scipy.fft.irfft(late * back, size)[:, :count]


def read_sampling(receive: Fields, buffer_rows: int) -> Sampling:
    if "startSample" not in receive:
        raise InputError(
            f"{receive.name} has no startSample, which VSX adds; save the workspace after a run"
        )
    first = receive.whole("startSample", 1, buffer_rows)
    rows = receive.whole("endSample", first, buffer_rows) - first + 1
    mode = receive.text("sampleMode").upper()
    if mode not in (*_MODES, "CUSTOM"):
        raise InputError(
            f"{receive.name}.sampleMode is {mode}{' (interleaved)' * (mode == 'NS200BWI')}, which "
            f"is not supported; record with {', '.join(_MODES)} or custom"
        )
    per_period, thinning = _MODES.get(mode, (None, 1))
    rate = receive.positive("decimSampleRate") * 1e6 / thinning
    if per_period is None:
        if receive.number("quadDecim", 1) != 1:
            raise unsupported("the sample mode custom with a quadDecim above 1")
        return Sampling(rows, rate, None, 1)
    centre = rate / per_period
    if not math.isclose(receive.number("demodFrequency", centre / 1e6) * 1e6, centre, rel_tol=0.01):
        raise InputError(
            f"in {receive.name}, decimSampleRate and demodFrequency do not suit the sample mode "
            f"{mode}, so the sample rate is in doubt; write a scan file with axes and fs"
        )
    if thinning > 1 and rows % 2:
        raise receive.error("endSample", f"must end a whole pair of samples in {mode}")
    return Sampling(rows, rate, centre, thinning)


def pages(receives: Sequence[Fields], buffer: int, count: int, notes: list[str]) -> list[list[int]]:
    """For each of the buffer's first `count` frames, its Receive indices in the order of rows."""
    found: dict[int, list[int]] = {}
    added = False
    for index, receive in enumerate(receives):
        if receive.whole("bufnum", 0, MOST, 1) != buffer:
            continue
        if receive.number("mode", 0):
            added = True
        else:
            found.setdefault(receive.whole("framenum", 1, MOST, 1), []).append(index)
    if added:
        notes.append("Acquisitions that accumulate are in the sums of those they add to.")
    if missing := next((page for page in range(1, count + 1) if page not in found), None):
        raise InputError(
            f"no Receive fills frame {missing} of RcvData{{{buffer}}}; save Receive and RcvData "
            "from the same run"
        )
    return [
        sorted(found[page], key=lambda index: receives[index].number("startSample", 0))
        for page in range(1, count + 1)
    ]


def ring_order(data: Any, settings: Fields | None, rows: int, notes: list[str]) -> list[int]:
    """The buffer's frames, oldest first. `rows` of a frame show whether it was ever written."""
    count = (*data.shape, 1)[2]
    if count == 1 or not settings or settings.number("numFrames", count) != count:
        return list(range(count))
    last = settings.whole("lastFrame", 0, count, count) or count
    if last == count:
        return list(range(count))
    if not data[:rows, :, last].any():
        notes.append(f"Only {last} of the buffer's {count} frames were written.")
        return list(range(last))
    notes.append(f"Frames are in order of time, from frame {last + 1} of the buffer's ring.")
    return [*range(last, count), *range(last)]
