"""Simulate a core on a vector set, and judge it."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

from cobafx.acquisition.scans.scan import ScanLike
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError
from cobafx.hardware.emit import top_module
from cobafx.hardware.limits import check_logic
from cobafx.support.output import StrPath
from cobafx.support.signals import uninterrupted
from cobafx.vectors.vectorset import VectorSet, checked_vectors
from cobafx.vectors.verdict import Verdict
from cobafx.verification.dut import load_dut
from cobafx.verification.junit import write_junit
from cobafx.verification.reach import read_reach
from cobafx.verification.runs import Bench
from cobafx.verification.simulators.simulators import find_simulator


def verify(
    design: DesignLike,
    *,
    dut: StrPath | None = None,
    vectors: VectorSet | StrPath | None = None,
    simulator: str | None = None,
    scan: ScanLike | None = None,
    lines: int | Literal["all"] | None = None,
    bulk: bool = False,
    keep_going: bool = False,
    folder: StrPath | None = None,
    junit: StrPath | None = None,
    waves: bool = False,
    reach: Mapping[str, int] | None = None,
    strict: bool = False,
) -> Verdict:
    """Simulate a core, and compare its every output with the model.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    dut : path, optional
        The DUT file of your core. By default the core is cobafx's own.
    vectors : VectorSet or path, optional
        A set to use in place of the default stimulus.
    simulator : str, optional
        ``"verilator"``, ``"icarus"`` or ``"ghdl"``. By default it follows the core's language.
    scan, lines : optional
        Echoes to put after the default stimulus, as for `write_vectors`.
    bulk : bool
        Sweep every code of an input of up to 16 bits, even on a slow simulator.
    keep_going : bool
        Compare every sample, however many differ.
    folder : path, optional
        Gets results.xml, the coverage files and a failure's reproducer.
    junit : path, optional
        Another name for the JUnit file.
    waves : bool
        Save waves.vcd in `folder`.
    reach : dict of int, optional
        How far the bench goes, by the keys of a DUT file's ``[reach]`` table.
    strict : bool
        Fail also if a listed fault escapes, or a corner is missed.

    Returns
    -------
    Verdict
        True only if every sample agreed. It also says what that proves.

    Raises
    ------
    ToolError
        If the simulator is missing, or the core does not build.

    Examples
    --------
    >>> cobafx.verify("design.toml", dut="dut.toml").passed
    True
    """
    begun, design = time.monotonic(), load_design(design)
    theirs = None if dut is None else load_dut(dut)
    if theirs:
        theirs = replace(theirs, interface=theirs.interface.of(design))
        theirs.interface.check(design)
    else:
        check_logic(design, "simulated")
    if vectors is not None and (scan is not None or lines is not None):
        raise InputError("a vector set is used as it is; give either it or a scan and its lines")
    if waves and folder is None:
        raise InputError("waves need an output folder; add -o DIR")
    asked = read_reach({} if reach is None else reach)
    tool = find_simulator(simulator, theirs.core.language if theirs else "verilog")
    out = None if folder is None else Path(folder)
    reports = [Path(path) for path in (out and out / "results.xml", junit) if path is not None]
    top = theirs.core.top if theirs else top_module(design)
    given = None if vectors is None else checked_vectors(vectors)
    bench = Bench(design, tool, asked, out, keep_going, bulk or strict, waves, reports)
    verdict = bench.tried(theirs, None if dut is None else Path(dut), given, scan=scan, lines=lines)
    if not theirs and not given:
        verdict = bench.with_pieces(verdict)
    verdict = verdict.strictly() if strict else verdict
    with uninterrupted():
        if out and verdict.coverage:
            verdict.coverage.save(out)
        for path in reports:
            write_junit(path, top, verdict, time.monotonic() - begun)
    return verdict
