"""The main job."""

from argparse import Namespace

from cobafx.cli.common import (
    Commands,
    Outcome,
    add_command,
    add_core,
    add_design,
    add_lines,
    add_output,
    add_scan,
    design_of,
    scan_of,
)


def register(commands: Commands) -> None:
    parser = add_command(commands, "run", _run, "images, vectors, RTL simulation and a report")
    add_design(parser, default="phantom")
    add_scan(parser, "default: simulated point targets")
    add_lines(parser)
    add_core(parser)
    add_output(parser)


def _run(arguments: Namespace) -> Outcome:
    from cobafx.jobs.run import run
    from cobafx.vectors.verdict import describe

    design, folder = design_of(arguments), arguments.output
    options = {"scan": scan_of(arguments), "lines": arguments.lines, "dut": arguments.dut}
    summary = run(design, folder, simulator=arguments.sim, strict=arguments.strict, **options)
    quality = f"SQNR {summary['sqnr_db']:.1f} dB against the float model"
    if "system_sqnr_db" in summary:
        quality += f", and {summary['system_sqnr_db']:.1f} dB with the delays"
    head = "\n".join([str(design), *summary["scan_notes"]])
    text = f"{head}\n{describe(summary)}\n{quality}\nreport: {folder / 'report.html'}"
    return Outcome(summary, text, summary["passed"])
