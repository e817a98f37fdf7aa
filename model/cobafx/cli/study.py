"""The `study` command, and the arguments that its studies share."""

from argparse import ArgumentParser, Namespace
from importlib import import_module
from typing import Any

from cobafx.cli.common import (
    Commands,
    add_design,
    add_output,
    add_scan,
    line_count,
    listed,
    scan_of,
)

STUDIES: tuple[str, ...] = (
    "study_array",
    "study_budget",
    "study_sweep",
    "study_optimize",
)  # modules of this package, in the order of the help


def register(commands: Commands) -> None:
    summary = "studies of the array and the word lengths: array, budget, sweep or optimize"
    parser = commands.add_parser("study", help=summary, description=summary, allow_abbrev=False)
    studies = parser.add_subparsers(metavar="STUDY", required=True)
    for name in STUDIES:
        import_module(f"cobafx.cli.{name}").register(studies)


def add_workload(parser: ArgumentParser, *, searches: bool = False) -> None:
    add_design(parser)
    add_scan(parser, "default: a built-in phantom")
    add = parser.add_argument
    add("--phantom", metavar="NAME", help="cyst (the default) or points, where there is no scan")
    add("--transmit", metavar="KIND", help="of that phantom: focused (the default) or plane")
    lines = "to search on (default: a quarter, up to 16)" if searches else "(default: 16)"
    count = "N" if searches else "N|all"
    add("--lines", type=line_count, metavar=count, help=f"evenly spread lines {lines}")
    add("--cyst", metavar="X,Z,R", help="a dark region for contrast, as in --cyst=-4mm,30mm,2mm")
    add("--background", metavar="X,Z,R", help="the region that the cyst is compared with")
    add("--point", metavar="X,Z", help="a point target for the width, as in --point=0,38mm")
    add_output(parser)


def workload_options(arguments: Namespace) -> dict[str, Any]:
    places = {key: getattr(arguments, key) for key in ("cyst", "background", "point")}
    options = {key: getattr(arguments, key) for key in ("phantom", "transmit", "lines")}
    options["scan"] = scan_of(arguments)
    return options | {key: text and listed(text) for key, text in places.items()}
