"""What commands share: their result, and the arguments that several take."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from cobafx.errors import InputError
from cobafx.support.typed_toml import parse_value

if TYPE_CHECKING:
    from cobafx.acquisition.scans.scan import Scan
    from cobafx.design.design import Design

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


class Outcome(NamedTuple):
    data: dict[str, Any]  # printed under --json
    text: str
    good: bool = True


def add_command(
    commands: Commands, name: str, execute: Callable[[argparse.Namespace], Outcome], summary: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="print the result as JSON"
    )
    parser.set_defaults(execute=execute)
    return parser


def add_design(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    parser.add_argument(
        "design",
        metavar="DESIGN",
        nargs="?" if default else None,
        default=default,
        help="a design file, or a preset: simulation, phantom, phantom-iq, cardiac or "
        "cardiac-receiver" + (f" (default: {default})" if default else ""),
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the design, such as hardware.fold=4; may be repeated",
    )


def add_scan(parser: argparse.ArgumentParser, without: str) -> None:
    what = "a scan file, or a data file that describes itself"
    parser.add_argument("--scan", type=Path, metavar="FILE", help=f"{what} ({without})")
    parser.add_argument(
        "--scan-set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the scan, such as frame=3 or lines=[40,80]; may be repeated",
    )


def add_lines(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--lines",
        type=line_count,
        metavar="N|all",
        help="scan lines to put in the vectors (default: enough for 50,000 samples)",
    )


def line_count(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def add_core(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dut", type=Path, metavar="FILE", help="your core's DUT file (default: cobafx's RTL)"
    )
    parser.add_argument(
        "--sim", metavar="NAME", help="verilator, icarus or ghdl (default: by the core's language)"
    )
    parser.add_argument(
        "--strict",
        action="store_true",
        help="fail also if a listed fault escapes the vectors, or a corner is missed",
    )


def add_output(parser: argparse.ArgumentParser, metavar: str = "DIR") -> None:
    parser.add_argument(
        "-o", "--output", type=Path, metavar=metavar, required=True, help="where to write"
    )


def design_of(arguments: argparse.Namespace) -> "Design":
    from cobafx.design.load import load_design

    changes = dict(map(assignment, arguments.set))
    return load_design(arguments.design, changes=changes)


def scan_of(arguments: argparse.Namespace) -> "Scan | None":
    if arguments.scan is None:
        if arguments.scan_set:
            raise InputError("--scan-set changes a scan's keys; add --scan FILE")
        return None
    from cobafx.acquisition.scans.scan import load_scan

    return load_scan(arguments.scan, changes=dict(map(assignment, arguments.scan_set)))


def assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or else plain text, and an empty one removes the key."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"{text!r} is not KEY=VALUE; write it as in hardware.fold=4")
    # One bare comma between digits is a decimal comma, as if the value stood in quotes.
    return key, value if re.fullmatch(r"[-+]?\d+,\d+(e[-+]?\d+)?", value) else parse_value(value)


def listed(text: str) -> list[str]:
    """Between semicolons, a comma is a decimal comma."""
    return text.split(";" if ";" in text else ",")
