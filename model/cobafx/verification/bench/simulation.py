"""One simulation of a core in its harness, seen from outside the simulator."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cobafx.design.design import Design
from cobafx.errors import ToolError
from cobafx.hardware.constants import longest_wait
from cobafx.support import npy
from cobafx.support.output import scratch_folder
from cobafx.support.progress import progress
from cobafx.vectors.capture import Capture
from cobafx.vectors.vectorset import VectorSet
from cobafx.vectors.verdict import Verdict
from cobafx.verification.bench.harness import (
    Harness,
    blame_inner_signals,
    undriven_inputs,
    write_harness,
)
from cobafx.verification.bench.job import PIXELS, VARIABLE, Job, Status, load_capture
from cobafx.verification.bench.loud import write_loud_blocks, write_loud_set
from cobafx.verification.bench.ports import Pin, PortError
from cobafx.verification.bench.program import LOG
from cobafx.verification.bench.scoreboard import Part
from cobafx.verification.dut import Dut
from cobafx.verification.interface import DRIVEN, Interface
from cobafx.verification.reach import Reach
from cobafx.verification.simulators.core import Outline, Simulator
from cobafx.verification.simulators.icarus import in_ascii
from cobafx.verification.simulators.simulators import SimulationError, run_tests

BENCH = "cobafx.verification.bench.economy,cobafx.verification.bench.testcase"
HANG_SECONDS = 120  # in which the harness logs nothing


@dataclass(frozen=True)
class SimulationResult:
    verdict: Verdict
    capture: Capture | None = None  # if samples of the set were wrong
    loud: VectorSet | None = None
    reproducer: Sequence[Part] = ()  # of the loud set, if a trial failed
    pixels: np.ndarray | None = None  # all that the core gave for the set, right or wrong


@dataclass(frozen=True)
class Simulation:
    tool: Simulator
    design: Design
    dut: Dut
    dut_file: Path | None  # None for our own core
    reach: Reach

    def run(
        self, golden: VectorSet, scratch: Path, *, keep_going: bool, waves: Path | None
    ) -> SimulationResult:
        """The outcome's loud set is in `scratch`. A core that does not build is a ToolError."""
        tool, dut, folder = self.tool, self.dut, scratch / "bench"
        folder.mkdir()
        with scratch_folder() as spare:
            outline = tool.outline(dut.core, spare)
        verdict = Verdict(f"{tool.name} {tool.version}", golden.samples, 0, 0, ())
        try:
            harness = write_harness(dut, outline, self.design, folder)
            verdict = replace(
                verdict, caveats=tuple(_caveats(outline, harness.wiring.pins, dut.interface))
            )
            loud = self._loud_set(golden, scratch / "loud")
            self._job(harness, outline, golden, loud, keep_going).save(folder)
            failure = self._simulate(harness, folder, golden.samples, waves)
        except PortError as error:
            if error.pins is not None:
                verdict = replace(
                    verdict, caveats=tuple(_caveats(outline, error.pins, dut.interface))
                )
            return SimulationResult(replace(verdict, problems=tuple(str(error).splitlines())))
        status = Status.load(folder)
        verdict = replace(
            verdict,
            samples_compared=status.compared,
            mismatches=status.mismatches,
            problems=_problems(status, failure),
            exercised=status.exercised,
            reach=status.reach,
            files={"waves": str(waves)} if waves and waves.exists() else {},
        )
        parts = [Part(*part) for part in status.reproducer]
        capture = load_capture(dut.interface.stage, folder)
        pixels = npy.load(folder / PIXELS) if (folder / PIXELS).exists() else None
        return SimulationResult(verdict, capture, loud, parts, pixels)

    def _loud_set(self, golden: VectorSet, folder: Path) -> VectorSet | None:
        if not any(self.reach):
            return None
        interface, seed = self.dut.interface, golden.seeds.get("stimulus", 0)
        if golden.target().blocks:
            return write_loud_blocks(golden.target(), folder, seed)
        filters = golden.target(interface.stage).history > 0
        clears = filters and interface.line_end == "last" and self.reach.lines > 0
        return write_loud_set(golden.design, folder, seed, clears=clears)

    def _job(
        self,
        harness: Harness,
        outline: Outline,
        golden: VectorSet,
        loud: VectorSet | None,
        keep_going: bool,
    ) -> Job:
        return Job(
            vectors=str(golden.folder),
            loud=str(loud.folder) if loud else None,
            dut=str(self.dut_file.absolute()) if self.dut_file else None,
            top=self.dut.core.top,
            harness=harness.name,
            vhdl=self.dut.core.language == "vhdl",
            ports=list(outline.ports),
            fold=self.design.fold,
            latency=longest_wait(self.design),
            reach=self.reach._asdict(),
            keep_going=keep_going,
        )

    def _simulate(
        self, harness: Harness, folder: Path, samples: int, waves: Path | None
    ) -> SimulationError | None:
        Status().save(folder)
        seen = 0, 0
        with (
            in_ascii(folder) as plain,
            progress(self.tool.name, total=samples, unit="sample") as bar,
        ):

            def advanced() -> bool:
                nonlocal seen
                status, before, logged = Status.load(folder), seen, 0
                bar.update(status.compared - bar.n)
                with suppress(FileNotFoundError):
                    logged = (folder / LOG).stat().st_size
                seen = status.clocks, logged
                return seen != before

            try:
                run_tests(
                    self.tool,
                    replace(harness.core, waves=waves is not None),
                    BENCH,
                    timeout=HANG_SECONDS,
                    env={VARIABLE: str(folder), "COCOTB_REWRITE_ASSERTION_FILES": ""},
                    plusargs=[f"+cobafx_folder={plain}"] * (harness.core.language == "verilog"),
                    waves=waves,
                    advanced=advanced,
                )
            except SimulationError as error:
                return error
            except ToolError as error:
                blame_inner_signals(error, harness, self.dut)
                raise
        return None


def _caveats(outline: Outline, pins: Sequence[Pin], interface: Interface) -> Iterator[str]:
    def present(*roles: str) -> str:
        ports = (outline.find(interface.port(role)) for role in roles)
        return " and ".join(port.name for port in ports if port and port not in tied)

    tied = [pin.port for pin in pins if pin.vector == "tied"]
    if undriven := undriven_inputs(outline, pins):
        yield f"nothing drives {', '.join(undriven)}; give such inputs a value under [tie]"
    if interface.line_end != "last" and (names := present("s_axis_tlast", "m_axis_tlast")):
        yield (
            f'{names} went untested, as line_end is "{interface.line_end}"; '
            'set line_end = "last" if the core ends its lines by tlast'
        )
    left_out = [role for role, name in interface.ports.items() if not name and role not in DRIVEN]
    if interface.protocol == "fixed" and interface.latency_unit != "clocks":
        left_out.append("m_axis_tvalid")
    if names := present(*dict.fromkeys(left_out)):
        yield f"{names} was not checked"
    if not interface.midline_reset and interface.reset != "none":
        yield "a reset in mid-line was not tried, as midline_reset is false"
    if interface.magnitude:
        yield "the core was given magnitudes, so your logic for the sign was not checked"
    if interface.lanes == "single":
        yield "this is one root unit; how the lanes reach it was not checked"


def _problems(status: Status, failure: SimulationError | None) -> tuple[str, ...]:
    """The core's own complaints come first, as they may explain all that follows."""
    complaints, ending = (failure.complaints, failure.ending) if failure else ((), None)
    problems = (*complaints, *status.problems)
    if (status.gave_up and status.problems) or (status.finished and ending is None):
        return problems
    headline = "the simulation failed" if status.finished else "the simulation ended early"
    lines = [line.strip() for line in (ending or "").splitlines() if "**" not in line]  # no table
    return (*problems, headline, *(f"  {line}" for line in lines))
