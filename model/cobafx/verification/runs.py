"""One run of a core on a vector set: the set, the simulation, the diagnosis and the coverage."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from cobafx.design.alone import one_root
from cobafx.design.design import Design
from cobafx.diagnosis.causes.diagnose import diagnose
from cobafx.errors import InputError
from cobafx.hardware.emit import top_module, write_rtl
from cobafx.support.output import cache_folder, scratch_folder
from cobafx.vectors.coverage import coverage_of
from cobafx.vectors.manifest import design_differences
from cobafx.vectors.target import WHOLE, Target
from cobafx.vectors.vectorset import VectorSet
from cobafx.vectors.verdict import Verdict
from cobafx.vectors.write import SCAN_LABEL, write_vectors
from cobafx.verification.bench.loud import write_parts
from cobafx.verification.bench.simulation import Simulation, SimulationResult
from cobafx.verification.dut import Dut, own_interface
from cobafx.verification.interface import Interface
from cobafx.verification.junit import write_junit
from cobafx.verification.pieces import joined, pieces_to_try
from cobafx.verification.reach import choose_reach
from cobafx.verification.simulators.core import WAVES, Core, Simulator

KEPT_FAILURES = 50  # reproducers in the cache


@dataclass(frozen=True)
class Bench:
    """What all runs for one verdict share. `reports` get a JUnit file that says a run has begun."""

    design: Design
    tool: Simulator
    reach: Mapping[str, int] = field(default_factory=dict)
    out: Path | None = None
    keep_going: bool = False
    thorough: bool = False
    waves: bool = False
    reports: Sequence[Path] = ()
    pixels: dict[int, np.ndarray] = field(default_factory=dict)  # gets the core's, by scan line

    def tried(
        self,
        theirs: Dut | None = None,
        dut_file: Path | None = None,
        given: VectorSet | None = None,
        stage: str = WHOLE,
        **echoes: Any,
    ) -> Verdict:
        """With no core of `theirs`, cobafx's own for that `stage`, or for what a set is for."""
        design, caveats = self.design, []
        if not theirs and given and given.stage in pieces_of(design):
            stage = given.stage
            caveats.append(f"only the {stage} was simulated, as the set is for that alone")
        interface = theirs.interface if theirs else own_interface(design, stage)
        design = Target(design, stage := interface.stage).whole
        is_lone = echoes.get("scan") is None and (not given or given.design.lanes == 1)
        design = one_root(design) if interface.lanes == "single" and is_lone else design
        with scratch_folder() as scratch:
            if given is None:
                bits = exhaustive_bits(design, self.tool, interface, thorough=self.thorough)
                options: dict[str, Any] = {
                    "stage": stage,
                    "pair_files": False,
                    "exhaustive_bits": bits,
                } | echoes
                golden = write_vectors(self._source(design), scratch / "vectors", **options)
            else:
                golden = _suited(design, given, stage)
            core = theirs or _own(design, interface, scratch / "rtl")
            for path in self.reports:
                write_junit(path, core.core.top, None)
            replay = self.waves and given is not None
            figures, limits = choose_reach(
                self.tool.name, interface, core.reach, self.reach, replay
            )
            dump = self.out / WAVES if self.out and self.waves else None
            simulation = Simulation(self.tool, design, core, dut_file, figures)
            outcome = simulation.run(golden, scratch, keep_going=self.keep_going, waves=dump)
            if outcome.pixels is not None:
                self.pixels.update(_by_scan_line(golden, outcome.pixels))
            verdict, target = _explained(outcome, golden, self.out), golden.target(stage)
            coverage = coverage_of(golden, target, interface.inner).with_bench(verdict.exercised)
        if golden.stage != stage and coverage.escaped:
            limits.append(
                f"the set was made for the whole chain; `cobafx vectors --stage {stage}` makes one "
                f"that tries the {stage} over its whole input format"
            )
        if theirs and stage == WHOLE and coverage.escaped:
            limits.append(
                "a whole receiver hides the small faults of its cores; verify each alone too, with "
                "its own `stage` in the DUT file, or name their results under [inner]"
            )
        if theirs and target.flag_bits and not target.has_chain and not target.is_steered:
            limits.append("flags that come in from earlier cores were held at 0, and not tried")
        caveats = [*verdict.caveats, *caveats, *limits]
        return replace(verdict, caveats=tuple(caveats), coverage=coverage, faults=coverage.faults)

    def with_pieces(self, verdict: Verdict) -> Verdict:
        """From that of cobafx's own whole core, by trying each of its later cores alone."""
        for stage in pieces_to_try(self.design):
            if verdict.passed:
                verdict = joined(verdict, stage, replace(self, waves=False).tried(stage=stage))
        return verdict

    def _source(self, design: Design) -> Design:
        """Echoes reach a piece of the chain through the delays before it."""
        return self.design if design == self.design.chain else design


def exhaustive_bits(
    design: Design, tool: Simulator, interface: Interface, *, thorough: bool = False
) -> int:
    """The widest input whose every code the simulator gets through in reasonable time."""
    clocks = interface.beats(design)[0] * interface.beat_clocks(design)
    is_quick = (interface.lanes == "single" and design.lanes == 1) or (
        tool.name == "verilator" and clocks <= 8
    )
    return 16 if thorough or is_quick else 12


def pieces_of(design: Design) -> list[str]:
    """The cores of cobafx's own receiver."""
    blocks = [block.block for block in design.datapath.blocks]
    return ["chain"] * bool(blocks) + blocks


def _own(design: Design, interface: Interface, folder: Path) -> Dut:
    tops = {block.block: block.modules()[-1] for block in design.datapath.blocks}
    top = tops.get(interface.stage, top_module(design))
    return Dut(Core(top, tuple(write_rtl(design, folder))), interface)


def _suited(design: Design, golden: VectorSet, stage: str) -> VectorSet:
    golden.target(stage)  # which refuses a set for another stage
    if differences := design_differences(golden.design, design):
        raise InputError(
            f"the vector set {golden.folder} was made for another design: "
            f"{'; '.join(differences[:4])}. Write the set again, or give its own design"
        )
    return golden


def _by_scan_line(golden: VectorSet, pixels: np.ndarray) -> dict[int, np.ndarray]:
    """Of the lines that the core gave whole."""
    lengths = golden.lengths_of("pixel")
    lines = zip(golden.labels, lengths, np.split(pixels.ravel(), np.cumsum(lengths)), strict=False)
    return {
        int(label.removeprefix(SCAN_LABEL)): line
        for label, length, line in lines
        if label.startswith(SCAN_LABEL) and len(line) == length
    }


def _explained(outcome: SimulationResult, golden: VectorSet, out: Path | None) -> Verdict:
    """With a diagnosis of the set's wrong codes, or a reproducer of what went wrong after it."""
    verdict, capture = outcome.verdict, outcome.capture
    if not capture and not outcome.reproducer:
        return verdict
    reproducer = out / "reproducer" if out else _spare_folder()
    if capture:
        if (found := diagnose(golden, capture, reproducer=reproducer)) is None:
            return verdict
        verdict = replace(verdict, diagnosis=found.to_dict(), explanation=found.lines)
    elif outcome.loud and reproducer.resolve() != golden.folder.resolve():
        try:
            write_parts(outcome.loud, outcome.reproducer, reproducer)
        except InputError as error:  # which must not cost the user the verdict
            return replace(verdict, explanation=(f"no reproducer was saved: {error}",))
    saved = {"reproducer": str(reproducer)} if any(reproducer.glob("*")) else {}
    return replace(verdict, files=verdict.files | saved)


def _spare_folder() -> Path:
    failures = cache_folder("failures")
    with suppress(OSError):  # another process may be tidying too
        for old in sorted(failures.iterdir(), key=lambda p: -p.stat().st_mtime)[KEPT_FAILURES:]:
            shutil.rmtree(old)
    return Path(tempfile.mkdtemp(prefix="reproducer-", dir=failures))
