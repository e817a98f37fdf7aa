"""What a core is put through once its vector set has come out right.

Each trial has a scoreboard of its own, and says what provoked a failure in it.
"""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from cobafx.vectors.capture import span_of
from cobafx.vectors.vectorset import VectorSet
from cobafx.verification.bench.program import Sink, joined
from cobafx.verification.bench.scoreboard import Part, Scoreboard
from cobafx.verification.bench.stream import StreamDriver
from cobafx.verification.bench.trial_lines import (
    EXTREME,
    PERIOD,
    SLOW_SAMPLES,
    long_line,
    opening_samples,
    settling,
    short_lines,
)
from cobafx.verification.reach import Reach

MOST_PHASES = 32
BEYOND = 8  # how far past a reach the bench goes, so that a fault just at it shows
_CANDIDATES = 64  # lines
_FIRST_QUEUE = 128  # beats; a longer line is sent only to a core that takes all of a shorter
_PATIENCE = 64  # samples compared after a mismatch


class Trial(NamedTuple):
    board: Scoreboard
    play: Callable[[Scoreboard], Awaitable[None]]
    # From the part and the sample that went wrong: the cause in words, and the parts of the
    # loud set that reproduce it.
    blame: Callable[[int, int], tuple[str, Sequence[Part]]]


class _Cut(NamedTuple):
    """What comes before and after one reset."""

    clocks: int  # of noise at full rate
    stalled: int  # further clocks, at most, with the sink stalled
    rests: bool  # whether a pause follows, in which the core shows what it still holds
    sink: Sink  # during the reset, so that a beat may leave in that very clock
    line: int  # samples in each line of the noise


class Trials:
    """Each is made once the one before has passed. Only with no `reach` is there no `loud`."""

    def __init__(
        self, stream: StreamDriver, vectors: VectorSet, loud: VectorSet | None, reach: Reach
    ) -> None:
        self._stream, self._monitor, self._interface = stream, stream.monitor, stream.interface
        self._vectors, self._loud, self._reach = vectors, loud, reach
        self._lengths = vectors.lengths_of(span_of(vectors.design, self._interface.stage).source)
        self._settled = settling(vectors.target()) + BEYOND
        self._middle = self._settled * stream.beats + stream.beats // 2  # a beat just after those
        self._openings = cycle(self._telling_openings())
        self._longest = max(reach.line_samples or max(self._lengths), 2 * self._settled)
        self._refused = False

    def __iter__(self) -> Iterator[Trial]:
        reach, axis = self._reach, self._stream.axis
        resets = self._interface.reset != "none" and self._interface.midline_reset
        if resets:
            yield from self._resets()
        if axis:
            yield self._waiting_sink()
        if reach.line_samples:
            yield self._long_line()
        if reach.lines:
            yield self._many_lines()
        if reach.pause_clocks and self._monitor.can_idle:
            yield from self._pauses()
        yield from self._buffers()
        if reach.stall_clocks and axis:
            yield self._stall_at_the_end()
        if (reach.stall_clocks or reach.queue_beats) and axis:
            beats = min(_FIRST_QUEUE, reach.queue_beats or _FIRST_QUEUE)
            yield self._stall_in_mid_line(beats)
            while not self._refused and beats < reach.queue_beats:
                yield self._stall_in_mid_line(beats := min(8 * beats, reach.queue_beats))
            if self._refused and resets:
                filling = (self._monitor.reach["queue_beats"] + 4) * self._stream.period
                filling += 2 * self._stream.full_after
                yield self._reset(_Cut(1, filling, False, Sink.NEVER, self._longest))

    def _resets(self) -> Iterator[Trial]:
        """A full pipeline at each phase of the fold, then a nearly empty and a stalled one."""
        interval, long = self._stream.period, self._longest
        full = self._stream.latency + 8 * interval
        phases = range(max(2, min(interval, MOST_PHASES)))
        cuts = [_Cut(full + n, 0, n % 2 == 0, Sink.ALWAYS, long) for n in phases]
        cuts += [_Cut(3, 0, True, Sink.NEVER, long)]
        if self._interface.line_end == "last" and not self._stream.waits_for_lines:
            cuts += [_Cut(n, 0, False, Sink.NEVER, 1) for n in (2, 3, full)]
        if self._stream.axis:
            for sink, line in ((Sink.NEVER, long), (Sink.ALWAYS, long), (Sink.NEVER, 1)):
                cuts += [_Cut(full, 2 * interval + 2, False, sink, line)]
                cuts += [_Cut(full, 2 * full, True, sink, line)]
        return map(self._reset, cuts)

    def _reset(self, cut: _Cut) -> Trial:
        stream, monitor = self._stream, self._monitor

        async def play(board: Scoreboard) -> None:
            await stream.begin_line()
            before = monitor.taken
            stream.queue(stream.noise(cut.clocks + cut.stalled + 2, cut.line))  # more than enough
            await stream.run(cut.clocks)
            await self._fill(cut.stalled)
            if monitor.taken > before:
                monitor.exercised["reset in mid-line"] += 1
            if monitor.stall:
                monitor.exercised["reset while stalled"] += 1
            await stream.reset(cut.sink)
            if cut.rests and monitor.can_idle:
                stream.idle(stream.latency + 4)
            await stream.send(board.stimulus())
            await stream.rest(stream.latency + 4)

        cause = (
            f"wrong after a reset in mid-line, {self._interface.reset_clocks} clock(s) long; "
            "reset every valid flag and the filter, or raise reset_clocks or reset_gap. "
            "If the core is not meant to survive one, set midline_reset = false"
        )
        return Trial(self._opening(1), play, lambda *_: (cause, ()))

    async def _fill(self, clocks: int = 1 << 62) -> None:
        """Stall the sink for `clocks`, or until the core is full or has taken all there is."""
        stream, end = self._stream, self._monitor.clocks + clocks
        while stream.queued and self._monitor.refusal <= stream.full_after:
            if not (left := end - self._monitor.clocks):
                return
            await stream.run(min(left, 4 * stream.full_after), stall=True)

    def _waiting_sink(self) -> Trial:
        async def play(board: Scoreboard) -> None:
            await self._stream.reset()
            await self._stream.send(board.stimulus(), sink=Sink.WAITING)
            await self._stream.rest()

        cause = (
            "wrong with a sink that raises tready only once tvalid is high, as AXI-Stream allows"
        )
        return Trial(self._opening(2), play, lambda *_: (cause, ()))

    def _long_line(self) -> Trial:
        def blame(_: int, sample: int) -> tuple[str, Sequence[Part]]:
            cause = f"wrong after {sample:,} samples of one line; {_advice('line_samples')}"
            return cause, [long_line(sample + self._settled)]

        line = long_line(self._reach.line_samples + self._settled)
        return Trial(self._board([line]), self._at_full_rate, blame)

    def _many_lines(self) -> Trial:
        assert self._loud
        loud, earlier = self._loud, self._monitor.lines * (self._interface.reset == "none")

        def blame(line: int, _: int) -> tuple[str, Sequence[Part]]:
            cause = f"wrong after {earlier + line:,} lines with no reset; {_advice('lines')}"
            return cause, short_lines(loud, earlier + line + 2)

        lines = short_lines(loud, self._reach.lines + BEYOND)
        return Trial(self._board(lines), self._at_full_rate, blame)

    async def _at_full_rate(self, board: Scoreboard) -> None:
        await self._stream.reset()
        await self._stream.send(board.stimulus())
        await self._stream.rest()

    def _pauses(self) -> Iterator[Trial]:
        stream, clocks = self._stream, self._reach.pause_clocks + BEYOND + self._stream.latency

        async def in_mid_line(line: np.ndarray) -> None:
            stream.queue(line[: self._middle])
            stream.idle(clocks)
            stream.queue(line[self._middle :])

        async def between_lines(line: np.ndarray) -> None:
            stream.queue(line)
            stream.idle(clocks)

        for upset, where in ((in_mid_line, "in mid-line"), (between_lines, "between lines")):
            cause = f"wrong after a pause of {clocks:,} clocks {where}; {_advice('pause_clocks')}"
            yield self._upset(2 * self._settled, upset, partial(str, cause))

    def _buffers(self) -> Iterator[Trial]:
        """A delay's buffers run dry behind a slow ADC, and then fill up before a stalled sink."""
        stream, reach, labels = self._stream, self._reach, self._loud.labels if self._loud else ()
        gap = min(reach.pause_clocks, stream.full_after)
        first = self._settled + opening_samples(self._vectors.target(), self._settled)
        slow = first + SLOW_SAMPLES

        async def play(board: Scoreboard) -> None:
            (line,) = self._lines(board)
            await stream.reset()
            stream.queue(line[:first])
            stream.idle(gap + stream.period * self._vectors.target().length(first, "input"))
            stream.queue(line[first:slow], gap)
            await stream.run()
            stream.queue(line[slow:])
            if stream.axis:
                await self._fill()
                await stream.run(stream.full_after, stall=True)
            await stream.drain()

        cause = (
            "wrong on a line along the array, behind a slow ADC or after a stall; a result must "
            "wait for its latest echo, and the ADC must wait while the earliest is still needed"
        )
        for line in (k for k, label in enumerate(labels) if label == EXTREME and gap):
            part = Part(
                line, min(slow + 8 * self._settled + _FIRST_QUEUE * 2, self._longest + slow), PERIOD
            )
            yield Trial(self._board([part]), play, lambda *_: (cause, ()))

    def _stall_at_the_end(self) -> Trial:
        async def upset(line: np.ndarray) -> None:
            stream = self._stream
            stream.queue(line[:-1])
            stream.idle(stream.full_after)
            await stream.run()
            stream.queue(line[-1:])
            await self._stall()

        cause = (
            f"wrong in or after a stall of over {self._reach.stall_clocks:,} clocks at the end of "
            f"a line; {_advice('stall_clocks')}"
        )
        return self._upset(2 * self._settled, upset, lambda: cause)

    def _stall_in_mid_line(self, beats: int) -> Trial:
        stream, monitor = self._stream, self._monitor

        async def upset(line: np.ndarray) -> None:
            stream.queue(line[: self._middle])
            await stream.run()
            stream.queue(line[self._middle :])
            await self._fill()
            await self._stall()
            self._refused = stream.queued and monitor.refusal > stream.full_after

        def cause() -> str:
            return (
                f"wrong in or after a long stall in mid-line, with up to "
                f"{monitor.reach['queue_beats']:,} beats inside the core; it must keep every beat "
                f"that it takes, and refuse input once it is full; {_advice('queue_beats')}"
            )

        return self._upset(2 * self._settled + beats, upset, cause)

    async def _stall(self) -> None:
        """Go on until one beat has waited for longer than the reach."""
        stream, monitor = self._stream, self._monitor
        clocks = self._reach.stall_clocks and self._reach.stall_clocks + BEYOND
        while monitor.stall < clocks:
            if is_idle := not stream.queued:
                stream.idle(clocks - monitor.stall)
            await stream.run(clocks - monitor.stall, stall=True, draining=True)
            if is_idle and monitor.drained and not monitor.stall:
                return  # a record that runs past the depth has no result left to hold

    def _upset(
        self, length: int, upset: Callable[[np.ndarray], Awaitable[None]], cause: Callable[[], str]
    ) -> Trial:
        """Loud samples that `upset` queues or sends in its own way, and a plain line after them.
        They make several lines if one would pass the reach, unless a reset must end each."""
        stream, plain = self._stream, long_line(self._settled)
        whole, rest = divmod(length, self._longest)
        if whole and stream.waits_for_lines:
            whole, rest = 1, 0
        parts = [long_line(n) for n in [self._longest] * whole + [rest] if n]

        async def play(board: Scoreboard) -> None:
            *first, second = self._lines(board)
            await stream.reset()
            await stream.begin_line()
            await upset(joined(first))
            if stream.waits_for_lines:
                await stream.drain()
            await stream.begin_line()
            stream.queue(second)
            await stream.drain()
            await stream.rest()

        return Trial(self._board([*parts, plain]), play, lambda *_: (cause(), [plain]))

    def _lines(self, board: Scoreboard) -> Iterator[np.ndarray]:
        pieces = []
        for steps, ends_line in map(self._stream.samples, board.stimulus()):
            pieces.append(steps)
            if ends_line:
                yield joined(pieces)
                pieces = []

    def _board(self, parts: Sequence[Part]) -> Scoreboard:
        assert self._loud
        return Scoreboard(self._loud, self._interface, parts, patience=_PATIENCE, renumber=True)

    def _opening(self, count: int) -> Scoreboard:
        parts = [next(self._openings) for _ in range(count)]
        return Scoreboard(self._vectors, self._interface, parts)

    def _telling_openings(self) -> list[Part]:
        """Those whose results vary most, as clipped or zero ones could hide stale state."""
        vectors, lengths, longest = self._vectors, self._lengths, self._settled
        result, count = span_of(vectors.design, self._interface.stage).result, len(lengths)
        lines = sorted(range(count), key=lambda line: -min(lengths[line], longest))
        spread = range(0, count, -(-count // _CANDIDATES))
        parts = [Part(k, min(lengths[k], longest)) for k in sorted({*lines[:8], *spread})]
        shown = int(vectors.target().length(longest))
        parts.sort(key=lambda part: -len(np.unique(vectors.codes(result, part.line)[:shown])))
        return parts[:3]


def _advice(key: str) -> str:
    return f"if the core is not meant to go so far, lower reach.{key}"
