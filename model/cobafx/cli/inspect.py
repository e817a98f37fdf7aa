"""Looking into a file of channel data, or at a core."""

import shlex
import textwrap
import tomllib
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cobafx.cli.common import Commands, Outcome, add_command
from cobafx.errors import InputError
from cobafx.support.drafts import open_keys, shown
from cobafx.support.file_kinds import HDL_SUFFIXES
from cobafx.support.printable import printable

_SHOWN = {"arrays": 12, "scalars": 20, "unread": 6}


def register(commands: Commands) -> None:
    summary = "draft the scan file of a data file, or the DUT file of a core"
    add = add_command(commands, "inspect", _inspect, summary).add_argument
    add("file", metavar="FILE", help="channel data, a glob in quotes, a scan file to check, or HDL")
    add(
        "more",
        nargs="*",
        default=[],
        metavar="SOURCE",
        help="the core's sources that are in other folders",
    )
    add("--top", metavar="NAME", help="the core's module or entity, if the sources leave a choice")
    add(
        "--variable",
        metavar="NAME",
        help="the array or data set to draft for, if there are several",
    )
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a new file for the draft; or FILE.png, for a picture of one event and a DAS frame",
    )


def _inspect(arguments: Namespace) -> Outcome:
    if Path(arguments.file).suffix.lower() in HDL_SUFFIXES:
        return _inspect_core(arguments)
    if arguments.more or arguments.top:
        raise InputError(
            "further files and --top are for a core's HDL; for several data files, give one glob "
            "in quotes"
        )
    from cobafx.acquisition.inspection.inspect import inspect_file

    output = arguments.output
    draws = output is not None and output.suffix.lower() == ".png"
    if draws and arguments.variable:
        raise InputError("for a picture of one of several data sets, name it in a scan file")
    facts = inspect_file(
        arguments.file, variable=arguments.variable, output=None if draws else output
    )
    lines = [printable(line) for line in _summary(facts)]
    if draws:
        from cobafx.reports.preview import write_preview

        write_preview(arguments.file, output)
        lines.append(f"wrote {output}")
    elif output:
        check = f"; check {', '.join(facts['suggested'])}" * bool(facts["suggested"])
        look = shlex.join(["cobafx", "inspect", str(output), "-o", str(output.with_suffix(".png"))])
        lines += [_wrote(output, facts["missing"]) + check, f"for a quick picture, run: {look}"]
    elif facts["draft"]:  # as comments, so that all the output is a scan file
        lines = [*(f"# {line}" for line in lines), "", facts["draft"].rstrip()]
    return Outcome(facts, "\n".join(lines))


def _inspect_core(arguments: Namespace) -> Outcome:
    from cobafx.verification.drafting.draft import draft_dut

    if arguments.variable:
        raise InputError("--variable is for a data file; name a core's module with --top")
    sources = [arguments.file, *arguments.more]
    text = draft_dut(sources, top=arguments.top, output=arguments.output)
    missing = open_keys(tomllib.loads(text))
    said = _wrote(arguments.output, missing) if arguments.output else text.rstrip()
    return Outcome({"file": arguments.file, "missing": missing, "draft": text}, said)


def _wrote(output: Path, missing: list[str]) -> str:
    return f"wrote {output}" + f"; fill in {', '.join(missing)}" * bool(missing)


def _summary(facts: dict[str, Any]) -> Iterator[str]:
    yield f"{facts['file']}: {facts['format']}" + f", {facts['files']} files" * (facts["files"] > 1)
    sections = {
        "arrays": [(array["name"], _array(array)) for array in facts["arrays"]],
        "scalars": [(name, shown(value)[:70]) for name, value in facts["scalars"].items()],
        "unread": list(facts["unread"].items()),
        "scan": [(name, shown(value)) for name, value in (facts["scan"] or {}).items()],
    }
    for title, rows in sections.items():
        most = 3 if facts["scan"] and title in _SHOWN else _SHOWN.get(title, len(rows))
        width = max((len(printable(name)) + 2 for name, _ in rows[:most] if name), default=0)
        yield from [f"{title}:"] * bool(rows)
        yield from (f"  {printable(name):<{width}}{text}" for name, text in rows[:most])
        yield from [f"  and {len(rows) - most} more, which --json lists"] * (len(rows) > most)
    for note in facts["notes"]:
        yield from textwrap.wrap(f"note: {note}", 98, subsequent_indent="  ")


def _array(array: dict[str, Any]) -> str:
    text = f"{' x '.join(map(str, array['shape']))} {array['dtype']}"
    if array["min"] is not None:
        text += ", from {min:g} to {max:g}".format_map(array)
    if array["not_finite"]:
        text += f", {array['not_finite']:,} NaN or infinite"
    return text + " in the part read" * array["sampled"]
