"""Commands about the RTL core."""

from argparse import Namespace

from cobafx.cli.common import Commands, Outcome, add_command, add_design, add_output, design_of


def register(commands: Commands) -> None:
    parser = add_command(commands, "rtl", _rtl, "self-contained SystemVerilog for a design")
    add_design(parser)
    add_output(parser)


def _rtl(arguments: Namespace) -> Outcome:
    from cobafx.hardware.emit import TOP, write_rtl
    from cobafx.hardware.timing import latency

    design = design_of(arguments)
    sources = [path.name for path in write_rtl(design, arguments.output)]
    clocks = latency(design)
    return Outcome(
        {"top": TOP, "sources": sources, "latency": clocks, "fold": design.fold},
        f"{design}\ntop {TOP}, latency {clocks} clocks\nwrote {arguments.output}",
    )
