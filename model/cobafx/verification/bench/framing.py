"""Samples as the beats that a core's ports carry, and its beats as samples again."""

import numpy as np

from cobafx.design.design import Design
from cobafx.stages.receiver.block import Steering
from cobafx.verification.bench.beats import Beats, pack
from cobafx.verification.bench.ports import Wiring
from cobafx.verification.interface import WIDEST_WORD, Interface

EARLY_LAST = 2  # in place of tlast, for a sample that had it before its last beat


class Framing:
    """Outside it, a sample has the layout of `Interface.buses`, however the core takes it."""

    def __init__(self, design: Design, interface: Interface, wiring: Wiring) -> None:
        self._source, result = interface.beat_buses(design)
        self._interface, self._beats = interface, interface.beats(design)[1]
        self._steering, delay = wiring.steering, design.datapath.delay
        self._straight = delay.focus.steering() if delay else None
        slots = np.arange(WIDEST_WORD)
        self._sent = np.zeros(wiring.widths["s_axis_tdata"], int)  # the source of each bit
        for word, span in enumerate(wiring.words["s_axis_tdata"] if interface.fitted else ()):
            self._sent[span] = word * WIDEST_WORD + slots[: span.stop - span.start]
        self._read = np.concatenate(
            [
                np.where(slots < s.stop - s.start, s.start + slots, s.stop - 1 if signed else -1)
                for s in wiring.words["m_axis_tdata"]
                for signed in [result.word.signed]
            ]
        )
        self.forget()

    def forget(self) -> None:
        """At a reset."""
        self._partial: Beats | None = None

    def beats_of(self, codes: np.ndarray, steering: Steering | None = None) -> np.ndarray:
        """A row of bytes for each beat of s_axis_tdata, and of the steering above it."""
        codes = np.abs(codes.astype(np.int64)) if self._interface.magnitude else codes
        rows = pack(codes.reshape(-1, self._source.words), self._source)
        rows = _picked(rows, self._sent) if self._interface.fitted else rows
        if self._steering is None:
            return rows
        words = np.array(steering or self._straight).astype("<u4").view(np.uint8)
        above = np.tile(np.unpackbits(words, bitorder="little"), (len(rows), 1))
        below = np.unpackbits(rows, axis=1, count=self._steering, bitorder="little")
        return np.packbits(np.hstack([below, above]), axis=1, bitorder="little")

    def samples_of(self, beats: Beats) -> Beats:
        """One for each sample that is now whole."""
        if self._interface.fitted:
            beats = beats._replace(data=_picked(beats.data, self._read))
        if self._beats == 1:
            return beats
        if self._partial:
            pairs = zip(self._partial, beats, strict=True)
            beats = Beats(*(None if a is None else np.concatenate([a, b]) for a, b in pairs))  # type: ignore[arg-type]
        count, each = len(beats.data) // self._beats, self._beats
        self._partial = Beats(*(None if a is None else a[count * each :] for a in beats))  # type: ignore[arg-type]
        data, last, times = beats.data[: count * each], beats.last, beats.time_ns
        if last is not None:
            marks = last[: count * each].reshape(count, each)
            last = np.where(marks[:, :-1].any(axis=1), EARLY_LAST, marks[:, -1])
        times = None if times is None else times[each - 1 :: each]
        return Beats(data.reshape(count, each * data.shape[1]), last, None, times)


def _picked(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The bits at `places` of each row of bytes. Place -1 gives a zero."""
    bits = np.unpackbits(rows, axis=1, count=8 * rows.shape[1] + 1, bitorder="little")
    return np.packbits(bits[:, places], axis=1, bitorder="little")
