"""Simulate a core on a vector set, and judge it."""

import tempfile
from pathlib import Path

from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError
from cobafx.hardware.emit import TOP, write_rtl
from cobafx.hardware.timing import latency
from cobafx.support.output import StrPath
from cobafx.support.progress import progress
from cobafx.vectors.manifest import design_differences
from cobafx.vectors.vectorset import VectorSet, read_vectors
from cobafx.vectors.write import write_vectors
from cobafx.verification.core import Core
from cobafx.verification.dut import load_dut
from cobafx.verification.job import VARIABLE, Job, Status
from cobafx.verification.simulators import SimulationError, find_simulator, run_tests
from cobafx.verification.verdict import Verdict

BENCH = "cobafx.verification.bench"
HANG_SECONDS = 120  # without one clock simulated


def verify(
    design: DesignLike,
    *,
    dut: StrPath | None = None,
    vectors: VectorSet | StrPath | None = None,
    simulator: str | None = None,
) -> Verdict:
    """Compare cobafx's own RTL, or the core in the DUT file `dut`, with the model.

    With no `vectors`, the default stimulus is used. A core that does not build is a ToolError.
    """
    design = load_design(design)
    theirs = None if dut is None else load_dut(dut).core
    tool = find_simulator(simulator)
    with tempfile.TemporaryDirectory(prefix="cobafx-") as folder:
        scratch = Path(folder)
        golden = _golden(design, vectors, scratch / "vectors")
        core = theirs or Core(TOP, tuple(write_rtl(design, scratch / "rtl")))
        Job(str(golden.folder), design.fold, latency(design)).save(scratch)
        Status().save(scratch)
        failure = None
        with progress(tool.name, total=golden.samples, unit="sample") as bar:
            clocks = 0

            def advanced() -> bool:
                nonlocal clocks
                now, before = Status.load(scratch), clocks
                bar.update(now.compared - bar.n)
                clocks = now.clocks
                return clocks > before

            try:
                run_tests(
                    tool,
                    core,
                    BENCH,
                    timeout=HANG_SECONDS,
                    env={VARIABLE: str(scratch), "COCOTB_REWRITE_ASSERTION_FILES": ""},
                    cwd=None if dut is None else Path(dut).absolute().parent,  # for $readmemh
                    advanced=advanced,
                )
            except SimulationError as error:
                failure = str(error)
        status = Status.load(scratch)
    problems = (*status.problems, *_unsound_ending(status, failure))
    name = f"{tool.name} {tool.version}"
    return Verdict(name, golden.samples, status.compared, status.mismatches, problems)


def _golden(design: Design, vectors: VectorSet | StrPath | None, scratch: Path) -> VectorSet:
    if vectors is None:
        return write_vectors(design, scratch)
    golden = read_vectors(vectors.folder if isinstance(vectors, VectorSet) else vectors)
    if differences := design_differences(golden.design, design):
        raise InputError(
            f"the vector set {golden.folder} was made for another design: "
            f"{'; '.join(differences[:4])}. Write the set again, or give its own design"
        )
    return golden


def _unsound_ending(status: Status, failure: str | None) -> list[str]:
    if (status.gave_up and status.problems) or (status.finished and failure is None):
        return []
    headline = "the simulation failed" if status.finished else "the simulation ended early"
    lines = [line for line in (failure or "").splitlines() if "**" not in line]  # not the table
    return [headline, *(f"  {line.strip()}" for line in lines)]
