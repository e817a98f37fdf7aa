"""A core's reset and streams: lines of codes become steps for a player, and its log beats."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cobafx.design.design import Design
from cobafx.stages.receiver.block import Steering
from cobafx.vectors.capture import span_of
from cobafx.vectors.draws import Draws
from cobafx.vectors.target import Target
from cobafx.verification.bench.beats import Beats
from cobafx.verification.bench.framing import Framing
from cobafx.verification.bench.inner import InnerRecord
from cobafx.verification.bench.monitor import ONE, Monitor
from cobafx.verification.bench.ports import Wiring
from cobafx.verification.bench.program import (
    INNER,
    LAST,
    RESET,
    S_READY,
    S_VALID,
    UNWANTED,
    VALID,
    Player,
    Sink,
    blank_steps,
    joined,
)
from cobafx.verification.bench.traffic import Traffic, sink_table
from cobafx.verification.interface import Interface

START_CLOCKS = 16
QUIET_CLOCKS = 256  # after the last beat, beyond twice the latency
LINE_GAP = 8  # least idle clocks between the lines of a block with no tready
LONGEST_FILL = 4096  # clocks, at the end of a round of traffic
BLOCK_SAMPLES = 4096
BLOCK_CLOCKS = 8192  # that a player spends before its log is read
_NOISE_SAMPLES = 509


class LinePiece(NamedTuple):
    """Consecutive samples of a line."""

    codes: np.ndarray
    start: int = 0
    ends_line: bool = True
    steering: Steering | None = None


class StreamDriver:
    """It raises ProtocolError when the core breaks the rules, and gives `on_beats` the results."""

    def __init__(
        self,
        player: Player,
        wiring: Wiring,
        design: Design,
        interface: Interface,
        expected_latency: int,
        seed: int = 0,
    ) -> None:
        """`expected_latency` is that of cobafx's own core, as a measure for any."""
        self.interface, self.axis = interface, interface.protocol == "axis"
        self.interval, self.beats = interface.beat_clocks(design), interface.beats(design)[0]
        self.period = self.interval * self.beats  # clocks a sample
        self.monitor = Monitor(design, interface, wiring, self.interval, expected_latency)
        self.on_beats: Callable[[Beats], None] = lambda beats: None
        self.taps: dict[str, InnerRecord] = {}
        self._player, self._expected_latency = player, expected_latency
        self._wiring, self._framing = wiring, Framing(design, interface, wiring)
        draws, bus = Draws(design, seed), interface.bus(design, span_of(design, interface.stage)[0])
        self._sinks = sink_table(draws, self.period)
        bits = draws.bits(_NOISE_SAMPLES, bus.words)
        codes = (bits.view("<i8") if bus.word.signed else bits) >> 64 - bus.word.width
        self._noise = self._framing.beats_of(codes)
        self._noise_lasts, self._noise_used = draws.below(2, _NOISE_SAMPLES), 0
        target = Target(design, interface.stage)
        self._resamples = bool(target.blocks)
        # With no tready, a block cannot ask for the time that it needs at a line's end.
        self.waits_for_lines = interface.line_end == "reset" or (self._resamples and not self.axis)
        self._last = LAST if interface.line_end == "last" else 0
        self._flush, self._flush_due = self._zeros(interface.flush_samples(design)), False
        self._queue = self._blank(0)

    @property
    def latency(self) -> int:
        return self.monitor.latency or 0

    @property
    def queued(self) -> bool:
        return bool(len(self._queue))

    @property
    def full_after(self) -> int:
        """A core that has refused input for more clocks than this is full."""
        return 2 * self.period + 16 + max(self._expected_latency, self.latency)

    async def start(self) -> None:
        await self._hold_reset(START_CLOCKS, Sink.NEVER)

    async def reset(self, sink: Sink = Sink.NEVER) -> None:
        """Whatever is queued or in flight is dropped. A core with no reset is left alone."""
        if self.interface.reset != "none":
            await self._hold_reset(1, sink)

    async def send(
        self, blocks: Iterable[LinePiece], traffic: Traffic | None = None, sink: Sink = Sink.ALWAYS
    ) -> None:
        """Send lines, at full rate if there is no `traffic`, until all their results are out."""
        feed = _Feed(map(self.samples, blocks), self.waits_for_lines)
        while feed.resume():
            await self.begin_line()
            while len(
                samples := feed.take(min(traffic.ahead if traffic else 1 << 30, BLOCK_SAMPLES))
            ):
                round_ends = traffic is not None and traffic.ahead == len(samples)
                self.queue(samples, *(traffic.pace(len(samples)) if traffic else (0, sink)))
                await self.run()
                if traffic and round_ends and self.axis:
                    await self._fill(feed, traffic.spell)
            await self.drain(Sink.WAITING if traffic else sink)

    async def begin_line(self) -> None:
        """Clear the filter, where the line before has not done so by itself."""
        if self.interface.line_end == "reset" and self.monitor.taken:
            await self.reset()
        elif self.waits_for_lines and self.monitor.taken:  # a record may outlast its results
            self.idle(LINE_GAP)
        if self._flush_due:
            self.queue(self._flush)
        self._flush_due = False

    def samples(self, block: LinePiece) -> tuple[np.ndarray, bool]:
        """A step for each beat and for any flush after them, and whether they end a line."""
        steps = self._zeros(len(block.codes))
        steps["data"] = self._framing.beats_of(block.codes, block.steering)[:, ::-1]
        steps["place"] = block.start + np.arange(len(steps)) // self.beats
        if not block.ends_line:
            return steps, False
        steps["flags"][-1] |= self._last
        return joined([steps, self._flush]), True

    def noise(self, count: int, line: int) -> np.ndarray:
        """Beats whose results nobody wants. With tlast, a line has `line` samples of them."""
        steps, line = self._junk(count), line * self.beats
        steps["flags"], steps["beat"] = VALID, np.arange(count) % self.beats
        steps["flags"][line - 1 :: line] |= self._last
        return steps

    def queue(
        self, samples: np.ndarray, gaps: np.ndarray | int = 0, sinks: np.ndarray | int = Sink.ALWAYS
    ) -> None:
        """Each beat comes after its gap of idle clocks, and is held for the `interval`."""
        rests = int(not self.axis and self.interval > 1)
        counts = np.broadcast_to(gaps * self.monitor.can_idle + 1 + rests, len(samples))
        steps, ends = np.repeat(samples, counts), np.cumsum(counts)
        idle = np.ones(len(steps), bool)
        idle[ends - 1] = idle[ends - 1 - rests] = False
        steps[idle] = self._junk(int(idle.sum()))
        if rests:
            steps["flags"][ends - 1] &= LAST
            steps["clocks"][ends - 1] = self.interval - 1
        if self.axis:
            steps["flags"] |= np.repeat(np.broadcast_to(sinks, len(samples)), counts).astype("u1")
        if self.interface.reset_each_sample:
            wait = self._quiet(self.interface.clock_latency or 0)
            restart = joined([wait, self._reset_steps(1), self._load_steps()])
            places = ends[samples["beat"] == self.beats - 1]
            steps = np.insert(steps, places.repeat(len(restart)), np.tile(restart, len(places)))
        self._queue = joined([self._queue, steps])

    def idle(self, clocks: int, sink: Sink = Sink.ALWAYS) -> None:
        """Queue a pause. A core with no strobe gets zeros, for a whole number of samples."""
        if self.monitor.can_idle:
            steps = self._junk(clocks)
        else:
            steps = self._blank(-(-clocks // self.period))
            steps["clocks"] = self.period
        steps["flags"] |= int(sink) if self.axis else 0
        self._queue = joined([self._queue, steps])

    async def run(self, clocks: int = 1 << 62, stall: bool = False, draining: bool = False) -> None:
        """Play the queue for at most `clocks`. With `stall`, the sink takes nothing."""
        end = self.monitor.clocks + clocks
        while self.queued and (count := min(end - self.monitor.clocks, BLOCK_CLOCKS)):
            steps = self._queue[:count].copy()
            steps["flags"] |= INNER if self.taps else 0
            sinks = self._sinks.take(self.monitor.clocks + np.arange(count), mode="wrap")
            try:
                await self._player.play(steps, sinks * (not stall))
            finally:  # the core may have ended the simulation
                self._absorb(steps, draining)

    async def drain(self, sink: Sink = Sink.ALWAYS) -> None:
        """Play the queue, and wait until every sample has given its result."""
        if lag := self.interface.lag:  # then a line of zeros pushes the last results out
            each = self.beats if self.interface.latency_unit == "enables" else 1
            zeros = self._zeros(-(-lag // each))
            zeros["flags"][-1] |= self._last
            self.queue(zeros, sinks=sink)
        await self.run()
        clocks = self.latency + 1
        while not self.monitor.drained:
            self.idle(clocks, sink)
            await self.run(draining=True)
            clocks = min(2 * clocks, BLOCK_CLOCKS)

    async def rest(self, clocks: int | None = None) -> None:
        """By default, long enough for any beat too many to show."""
        self.idle(clocks or QUIET_CLOCKS + 2 * max(self._expected_latency, self.latency))
        await self.run()

    async def _fill(self, feed: "_Feed", count: int) -> None:
        end = self.monitor.clocks + LONGEST_FILL
        while self.monitor.refusal <= self.full_after and self.monitor.clocks < end:
            if not self.queued:
                self.queue(feed.take(count := 2 * count))
            if not self.queued:
                break
            await self.run(self.full_after + 1 - self.monitor.refusal, stall=True)

    async def _hold_reset(self, clocks: int, sink: Sink) -> None:
        """The outputs do not count until the gap is over, as the reset may act that late."""
        steps = self._reset_steps(clocks)
        steps["flags"][0] |= int(sink if self.axis else Sink.ALWAYS)
        await self._player.play(steps, np.ones(steps["clocks"].sum(), np.uint8))
        self.monitor.forget()
        self._framing.forget()
        for tap in self.taps.values():
            tap.forget()
        self._queue, self._flush_due = self._queue[:0], True
        if self.axis:  # AXI-Stream lets tvalid rise only after an edge with the reset off
            self.idle(1, Sink.NEVER)
        if self._wiring.loads:
            self._queue = joined([self._queue, self._load_steps()])
            await self.run()

    def _reset_steps(self, clocks: int) -> np.ndarray:
        steps = self._quiet(max(clocks, self.interface.reset_clocks), self.interface.reset_gap)
        steps["flags"][0] |= RESET
        return steps

    def _load_steps(self) -> np.ndarray:
        if not (loads := self._wiring.loads):
            return self._blank(0)
        steps = self._quiet(*[1] * len(loads), self.interface.reset_gap)
        octets = b"".join(value.to_bytes(steps["load"].shape[1]) for value in loads)
        steps["load"][: len(loads)] = np.frombuffer(octets, np.uint8).reshape(len(loads), -1)
        return steps

    def _absorb(self, steps: np.ndarray, draining: bool) -> None:
        log = self._player.log()
        offered, ready = log.rows[:, S_VALID] == ONE, log.rows[:, S_READY] == ONE
        ends, spent = np.cumsum(steps["clocks"]), np.count_nonzero(~offered | ready)
        done = int(np.searchsorted(ends, spent, "right"))
        self._queue = self._queue[done:]
        if done < len(steps):
            self._queue["clocks"][0] = ends[done] - spent
        taken = steps[:done][steps["flags"][:done] & VALID != 0]
        for stage, tap in self.taps.items():
            wanted = taken["place"][taken["beat"] == 0] != UNWANTED
            tap.add(
                log.inner[stage],
                np.ones(len(log.inner[stage]), bool) if self._resamples else wanted,
            )
        beats, breach = self.monitor.absorb(log, taken, draining)
        self.on_beats(self._framing.samples_of(beats))
        if breach:
            raise breach

    def _blank(self, count: int) -> np.ndarray:
        return blank_steps(count, self._wiring.widths)

    def _zeros(self, samples: int) -> np.ndarray:
        steps = self._blank(samples * self.beats)
        steps["flags"], steps["beat"] = VALID, np.arange(len(steps)) % self.beats
        return steps

    def _quiet(self, *clocks: int) -> np.ndarray:
        """An idle step for each count of `clocks` that is not 0."""
        lengths = list(filter(None, clocks))
        steps = (self._junk if self.monitor.can_idle else self._blank)(len(lengths))
        steps["clocks"] = lengths
        return steps

    def _junk(self, count: int) -> np.ndarray:
        """Idle steps with noise on tdata and tlast, which must not matter."""
        steps, rows = self._blank(count), self._noise_used + np.arange(count)
        self._noise_used += count
        steps["data"] = self._noise[rows % len(self._noise), ::-1]
        steps["flags"] = self._noise_lasts[rows % _NOISE_SAMPLES] * self._last
        return steps


class _Feed:
    """Steps in portions of any size. With `halts`, it runs dry after each line until resumed."""

    def __init__(self, pieces: Iterator[tuple[np.ndarray, bool]], halts: bool) -> None:
        self._pieces, self._halts = pieces, halts

    def resume(self) -> bool:
        """Whether there is another line."""
        piece = next(self._pieces, None)
        if piece:
            self._steps, self._ended = piece
        return piece is not None

    def take(self, count: int) -> np.ndarray:
        pieces, found = [self._steps], len(self._steps)
        while found < count and not (self._halts and self._ended) and self.resume():
            pieces.append(self._steps)
            found += len(self._steps)
        steps = joined(pieces) if len(pieces) > 1 else pieces[0]
        self._steps = steps[count:]
        return steps[:count]
