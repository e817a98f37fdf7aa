"""Commands that make vectors and judge hardware."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cobafx.cli.common import (
    Commands,
    Outcome,
    add_command,
    add_design,
    add_output,
    add_scan,
    design_of,
)


def register(commands: Commands) -> None:
    parser = add_command(commands, "run", _run, "images, vectors, RTL simulation and a report")
    add_design(parser, default="phantom")
    add_scan(parser, "default: simulated point targets")
    _add_lines(parser)
    _add_core(parser)
    add_output(parser)

    parser = add_command(commands, "vectors", _vectors, "write a golden vector set")
    add_design(parser)
    add_scan(parser, "its lines follow the default stimulus")
    _add_lines(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the stimulus (default: 0)")
    add_output(parser)

    parser = add_command(commands, "verify", _verify, "simulate a core against the model")
    add_design(parser)
    _add_core(parser)
    parser.add_argument(
        "--vectors", type=Path, metavar="DIR", help="a vector set (default: the default stimulus)"
    )


def _add_lines(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--lines",
        type=lambda text: int(text) if text.isdecimal() else text,
        metavar="N|all",
        help="scan lines to put in the vectors (default: enough for 50,000 samples)",
    )


def _add_core(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--dut", type=Path, metavar="FILE", help="your core's DUT file (default: cobafx's RTL)"
    )
    parser.add_argument(
        "--sim", metavar="NAME", help="verilator or icarus (default: the first one found)"
    )


def _run(arguments: Namespace) -> Outcome:
    from cobafx.jobs.run import run
    from cobafx.verification.verdict import describe

    design, folder = design_of(arguments), arguments.output
    options = {"scan": arguments.scan, "lines": arguments.lines, "dut": arguments.dut}
    summary = run(design, folder, simulator=arguments.sim, **options)
    quality = f"SQNR {summary['sqnr_db']:.1f} dB against the float model"
    text = f"{design}\n{describe(summary)}\n{quality}\nreport: {folder / 'report.html'}"
    return Outcome(summary, text, summary["passed"])


def _vectors(arguments: Namespace) -> Outcome:
    from cobafx.vectors.write import write_vectors

    options = {"scan": arguments.scan, "lines": arguments.lines, "seed": arguments.seed}
    vectors = write_vectors(design_of(arguments), arguments.output, **options)
    lines = len(vectors.lengths)
    return Outcome(
        {"samples": vectors.samples, "lines": lines},
        f"{vectors.samples:,} samples in {lines:,} lines\nwrote {arguments.output}",
    )


def _verify(arguments: Namespace) -> Outcome:
    from cobafx.verification.verify import verify

    options = {"dut": arguments.dut, "vectors": arguments.vectors, "simulator": arguments.sim}
    verdict = verify(design_of(arguments), **options)
    return Outcome(verdict.to_dict(), str(verdict), verdict.passed)
