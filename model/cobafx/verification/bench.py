"""The cocotb test of a whole chain. It runs inside the simulator."""

import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge, Timer
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from cobafx.design.design import Design
from cobafx.vectors.vectorset import VectorSet, read_vectors
from cobafx.verification.beats import OPTIONAL_PORTS, pack, port_widths
from cobafx.verification.job import VARIABLE, Job, Status
from cobafx.verification.scoreboard import Beat, Scoreboard
from cobafx.verification.traffic import Traffic

PERIOD_NS = 10
RESET_CLOCKS = 16
PATIENCE_CLOCKS = 10_000  # with no beat in or out
QUIET_CLOCKS = 256  # after the last beat, beyond twice the latency
STATUS_SECONDS = 0.2


class ProtocolError(Exception):
    """The core broke the stream's rules, so that comparing further would mean nothing."""


class _Stream(AxiStreamBus):  # type: ignore[misc]
    _optional_signals = ("tvalid", "tready", "tlast")


class Bench:
    """Owns the clock, the reset, the source and the sink, and watches both streams."""

    def __init__(self, dut: Any) -> None:
        self.dut = dut
        self.taken = self.given = self.clocks = 0  # beats in, beats out
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)  # not every frame
        inlet, outlet = (
            _Stream.from_prefix(dut, prefix, case_insensitive=False)
            for prefix in ("s_axis", "m_axis")
        )
        # One lane, or the words of a beat would be split into bytes.
        self.source = AxiStreamSource(inlet, dut.clk, dut.rst, byte_lanes=1)
        self.sink = AxiStreamSink(outlet, dut.clk, dut.rst, byte_lanes=1)
        self.source.queue_occupancy_limit_frames = 1
        self._inlet, self._outlet = inlet, outlet
        self._user = getattr(dut, "m_axis_tuser", None)
        self._edge = RisingEdge(dut.clk)
        self._held: Beat | None = None

    async def start(self) -> None:
        for level in (0, 1):  # the source and the sink go by the edges of reset
            self.dut.rst.value = level
            await Timer(PERIOD_NS // 2, "ns")
        Clock(self.dut.clk, PERIOD_NS, "ns").start(start_high=False)
        await ClockCycles(self.dut.clk, RESET_CLOCKS)
        self.dut.rst.value = 0

    async def send(self, vectors: VectorSet) -> None:
        word = vectors.design.formats["input"]
        for line in range(len(vectors.lengths)):
            await self.source.send(AxiStreamFrame(pack(vectors.codes("input", line), word)))

    async def clock(self, idle: bool, stall: bool) -> Beat | None:
        """Let one clock pass, and return the beat that came out in it."""
        self.source.pause, self.sink.pause = idle, stall
        await self._edge
        self.clocks += 1
        self.taken += _known(self._inlet.tready) & int(self._inlet.tvalid.value)
        beat = None
        if _known(self._outlet.tvalid):
            user = None if self._user is None else _known(self._user)
            beat = Beat(_known(self._outlet.tdata), _known(self._outlet.tlast), user)
        if self._held and beat != self._held:
            changed = "m_axis_tvalid fell"
            if beat:
                field = next(f for f in Beat._fields if getattr(beat, f) != getattr(self._held, f))
                changed = f"m_axis_t{field} changed"
            raise ProtocolError(f"{changed} while the beat waited for m_axis_tready")
        if beat is None or not self._outlet.tready.value:
            self._held = beat
            return None
        self._held = None
        self.given += 1
        if self.given > self.taken:
            raise ProtocolError(f"an extra beat came out: {self.given} out for {self.taken} in")
        if not self.sink.empty():
            self.sink.recv_nowait(compact=False)
        return beat


def _known(signal: Any) -> int:
    bits = str(signal.value)
    if bits.strip("01"):
        raise ProtocolError(f"{signal._name} is {bits}, with X or Z in it; is every state reset?")
    return int(bits, 2)


def port_problems(dut: Any, design: Design) -> Iterator[str]:
    for name, width in port_widths(design).items():
        port = getattr(dut, name, None)
        if port is None:
            if name not in OPTIONAL_PORTS:
                yield f"{dut._name} has no port {name}"
        elif len(port) != width:
            yield f"{name} has {len(port)} bits, but this design needs {width}"


class Run:
    """One vector set through one core."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._job = folder, Job.load(folder)
        self._vectors = read_vectors(self._job.vectors)
        self._board = Scoreboard(self._vectors)
        self._status = Status(problems=self._board.problems)
        self._due = 0.0

    async def check(self, dut: Any) -> None:
        try:
            self._board.problems.extend(port_problems(dut, self._vectors.design))
            if self._board.problems:
                self._status.gave_up = True
                return
            bench = Bench(dut)
            await bench.start()
            cocotb.start_soon(bench.send(self._vectors))
            await self._compare(bench)
            self._status.finished = True
        except ProtocolError as error:
            self._board.note(str(error), get_sim_time("ns"))
            self._status.gave_up = True
        finally:
            self._save()

    async def _compare(self, bench: Bench) -> None:
        job, board, vectors = self._job, self._board, self._vectors
        traffic = Traffic(vectors.seeds.get("stimulus", 0), vectors.samples, job.fold)
        patience = PATIENCE_CLOCKS + 4 * job.latency
        beats = moved_at = first_out = 0
        while not board.done:
            if beat := await bench.clock(*traffic.step(bench.taken)):
                board.check(beat, get_sim_time("ns"))
                first_out = first_out or bench.clocks
            if bench.taken + bench.given > beats:
                beats, moved_at = bench.taken + bench.given, bench.clocks
            elif bench.clocks - moved_at > patience:
                raise ProtocolError(
                    f"timed out, with no beat in or out for {patience:,} clocks; the core took "
                    f"{bench.taken:,} of {vectors.samples:,} beats and gave {bench.given:,}"
                )
            self._report(bench)
        for _ in range(QUIET_CLOCKS + 2 * max(job.latency, first_out)):
            await bench.clock(idle=False, stall=False)  # which refuses any beat too many
            self._report(bench)

    def _report(self, bench: Bench) -> None:
        if time.monotonic() > self._due:
            self._status.clocks, self._due = bench.clocks, time.monotonic() + STATUS_SECONDS
            self._save()

    def _save(self) -> None:
        self._status.compared = self._board.compared
        self._status.mismatches = self._board.mismatches
        self._status.save(self._folder)


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    await Run(Path(os.environ[VARIABLE])).check(dut)
