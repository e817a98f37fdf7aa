"""Checking output that was captured elsewhere."""

from argparse import Namespace
from pathlib import Path

from cobafx.cli.common import Commands, Outcome, add_command

_OPTIONS = {
    "column": (str, "NAME", "the result's column or .npz array, by name or number; I,Q for two"),
    "radix": (str, "RADIX", "hex, signed, unsigned, binary or octal (default: as the dump shows)"),
    "layout": (str, "LAYOUT", "a sample's words in one column: padded, tight or rows"),
    "valid": (str, "NAME", "the valid column, or none; A,B for both, A=0 if active low"),
    "ready": (str, "NAME", "the ready column, or none; likewise (default: found by name)"),
    "last": (str, "NAME", "the tlast column, or none"),
    "user": (str, "NAME", "the column of overflow flags, or none"),
    "clock": (str, "NAME", "the clock of a waveform or list, or none (default: found by name)"),
    "latency": (int, "ROWS", "rows before the first result (default: found)"),
    "first": (int, "N", "check only the first N samples, as for a short capture buffer"),
    "reproducer": (Path, "DIR", "where to save a short vector set that shows a failure"),
}


def register(commands: Commands) -> None:
    parser = add_command(commands, "compare", _compare, "check a dump against a vector set")
    parser.add_argument("vectors", type=Path, metavar="VECTORS", help="the vector set's folder")
    parser.add_argument(
        "dump",
        type=Path,
        metavar="DUMP",
        help="one word a line, CSV, VCD, FST, a list, a transcript, .npy or .npz",
    )
    parser.add_argument(
        "--stage",
        default="chain",
        help="by default what the set was made for; or one such as chain, root or delay",
    )
    for name, (kind, metavar, text) in _OPTIONS.items():
        parser.add_argument(f"--{name}", type=kind, metavar=metavar, help=text)
    parser.add_argument(
        "--window", action="store_true", help="the capture may begin anywhere in the set"
    )


def _compare(arguments: Namespace) -> Outcome:
    from cobafx.diagnosis.compare import compare

    options = {name: getattr(arguments, name) for name in ("stage", "window", *_OPTIONS)}
    verdict = compare(arguments.vectors, arguments.dump, **options)
    return Outcome(verdict.to_dict(), str(verdict), verdict.passed)
