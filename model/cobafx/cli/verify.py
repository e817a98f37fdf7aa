"""Simulating a core against the model."""

from argparse import Namespace
from pathlib import Path

from cobafx.cli.common import Commands, Outcome, add_command, add_core, add_design, design_of


def register(commands: Commands) -> None:
    parser = add_command(commands, "verify", _verify, "simulate a core against the model")
    add_design(parser)
    add_core(parser)
    parser.add_argument(
        "--vectors", type=Path, metavar="DIR", help="a vector set (default: the default stimulus)"
    )


def _verify(arguments: Namespace) -> Outcome:
    from cobafx.verification.verify import verify

    options = {"dut": arguments.dut, "vectors": arguments.vectors, "simulator": arguments.sim}
    verdict = verify(design_of(arguments), **options)
    return Outcome(verdict.to_dict(), str(verdict), verdict.passed)
