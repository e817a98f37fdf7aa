"""The main job: images, golden vectors, RTL simulation and the report."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from cobafx import __version__
from cobafx.acquisition.scans.scan import ScanLike, load_scan
from cobafx.acquisition.simulator.demo import demo_scan
from cobafx.design.load import DesignLike, load_design
from cobafx.hardware.limits import check_logic
from cobafx.imaging.image import form_image
from cobafx.reports.run import write_run_report
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.plain_json import to_json
from cobafx.vectors.limits import check_lanes
from cobafx.vectors.target import WHOLE, Target
from cobafx.vectors.write import superseding, write_vectors
from cobafx.verification.dut import load_dut
from cobafx.verification.interface import Interface
from cobafx.verification.runs import Bench, exhaustive_bits
from cobafx.verification.simulators.simulators import find_simulator
from cobafx.verification.verify import verify

VERSION = 1
IN_MEMORY = "channel data in memory"


def run(
    design: DesignLike,
    folder: StrPath,
    *,
    scan: ScanLike | None = None,
    lines: int | Literal["all"] | None = None,
    dut: StrPath | None = None,
    simulator: str | None = None,
    strict: bool = False,
) -> dict[str, Any]:
    """Do the whole job: form the images, write vectors, simulate the core and write a report.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    folder : path
        Gets report.html, summary.json and vectors/. That set is always for the whole core.
    scan : Scan or path, optional
        The channel data. By default it is a simulated scene of point targets.
    lines : int or "all", optional
        As for `write_vectors`.
    dut, simulator, strict : optional
        As for `verify`.

    Returns
    -------
    dict
        What summary.json holds.

    Examples
    --------
    >>> cobafx.run("design.toml", "out", scan="scan.toml", lines=1, dut="dut.toml")["passed"]
    True
    """
    design = load_design(design)
    # What can be refused is refused before the long work.
    check_lanes(design)
    theirs = None if dut is None else load_dut(dut)
    interface = (theirs.interface if theirs else Interface()).of(design)
    if theirs:
        interface.check(design)
    else:
        check_logic(design, "simulated")
    tool = find_simulator(simulator, theirs.core.language if theirs else "verilog")
    bits = exhaustive_bits(design, tool, interface, thorough=strict)
    data = demo_scan(design) if scan is None else load_scan(scan)
    name = "simulated point targets" if scan is None else str(data.origin or IN_MEMORY)
    whole = Target(design, WHOLE)
    with staged_folder(folder, then=superseding(whole, Path(folder) / "vectors")) as stage:
        vectors = write_vectors(
            design, stage / "vectors", scan=data, lines=lines, exhaustive_bits=bits
        )
        image = form_image(design, data)
        bench = Bench(design, tool, thorough=strict)
        if not theirs:
            verdict = bench.with_pieces(bench.tried(given=vectors))
        elif interface.stage == whole.stage:
            verdict = bench.tried(replace(theirs, interface=interface), Path(dut or ""), vectors)
        else:  # which needs a set of its own
            verdict = verify(
                design, dut=dut, simulator=simulator, scan=data, lines=lines, bulk=strict
            )
        verdict = verdict.strictly() if strict else verdict
        summary = {"version": VERSION, "cobafx": __version__, "scan": name}
        summary |= verdict.to_dict() | image.summary() | {"design": design.resolved()}
        write_run_report(stage / "report.html", design, image, verdict, name, bench.pixels)
        (stage / "summary.json").write_text(to_json(summary), "utf-8")
    return summary
