"""A commented DUT file. What the ports do not tell is left as "?", never guessed."""

import os
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from cobafx.errors import InputError, ToolError
from cobafx.stages.datapath import BLOCKS, CHAIN
from cobafx.support.drafts import OPEN, Lines, check_new, named_from, shown, written
from cobafx.support.output import StrPath, scratch_folder, staged_file
from cobafx.support.printable import printable
from cobafx.verification.drafting.roles import Roles
from cobafx.verification.drafting.units import find_core
from cobafx.verification.dut import VERSION
from cobafx.verification.interface import DATA, PORTS, STEERING, STEERING_BITS
from cobafx.verification.simulators.core import Core, Port
from cobafx.verification.simulators.simulators import find_simulator
from cobafx.verification.sources import Sources


def draft_dut(
    sources: StrPath | Iterable[StrPath], *, top: str | None = None, output: StrPath | None = None
) -> str:
    """Read a core's ports through a simulator's front end, and draft its DUT file.

    Parameters
    ----------
    sources : path or iterable of path
        The core's files, globs or .f lists. Further files that it needs are looked for beside them.
    top : str, optional
        Its module or entity, if the sources leave a choice.
    output : path, optional
        A new file to write the draft to.

    Returns
    -------
    str
        The text of the DUT file, with "?" for what the ports do not tell.

    Raises
    ------
    ToolError
        If the simulator is missing, or the core does not build.

    Examples
    --------
    >>> 'clk = "aclk"' in cobafx.draft_dut("examples/verilog/beamformer.v")
    True
    """
    check_new(output)
    given = Sources()
    for name in [sources] if isinstance(sources, str | os.PathLike) else sources:
        given.add(os.fspath(name), Path(), None)
    if not given.files:
        raise InputError("no source was given; name the file of the core's top level")
    Core("top", tuple(given.files))  # which refuses missing files, and a mix of languages
    top, files = find_core(list(given.files), top)
    includes = [*given.includes, *_header_folders(files)]
    core = Core(
        top,
        tuple(path.absolute() for path in files),
        includes=tuple(path.absolute() for path in includes),
        defines=given.defines,
        folder=next(iter(given.files)).parent.absolute(),
        libraries={path.absolute(): name for path, name in files.items() if name},
    )
    roles, remarks = _read_ports(core)
    folder = Path(output).parent if output is not None else Path()
    head = [
        f'# A cobafx DUT file. Replace any "{OPEN}". Widths are those of the default parameters.',
        *remarks,
        f"version = {VERSION}",
        f'top = "{top}"',
        "sources = [",
        *(f"  {_entry(named_from(folder, path), library)}," for path, library in files.items()),
        "]",
        *written({"includes": ([named_from(folder, p) for p in includes], "")} if includes else {}),
    ]
    tables = [
        ("", _keys(roles)),
        ("[defines]", {name: (value, "") for name, value in given.defines.items()}),
        ("[ports]", _ports(roles)),
        ("[tie]", _ties(roles)),
        *(("[[load]]", lines) for lines in roles.loads),
    ]
    body = [
        row
        for title, lines in tables
        if lines
        for row in ["", *[title] * bool(title), *written(lines)]
    ]
    unread = [port.name for port in roles.free if port.direction != "input"]
    body += ["", f"# These outputs are not read: {', '.join(unread)}"] * bool(unread)
    text = "\n".join(map(printable, head + body)) + "\n"
    if output is not None:
        with staged_file(output) as stage:
            stage.write_text(text, "utf-8")
    return text


def _read_ports(core: Core) -> tuple[Roles, list[str]]:
    """A vendor's block that is missing does not hide the ports."""
    tool = find_simulator(None, core.language)
    with scratch_folder() as first, scratch_folder() as second:
        try:
            return Roles(tool.outline(core, first).ports), []
        except ToolError as error:
            ports = tool.outline(replace(core, incomplete=True), second).ports
            cause = textwrap.wrap(" ".join(str(error).splitlines()[:2]), 98)
    return Roles(ports), [f"# {row}" for row in (*cause, "Add what is missing to the sources.")]


def _header_folders(files: Iterable[Path]) -> Iterator[Path]:
    for folder in dict.fromkeys(
        path.parent / name for path in files for name in ("include", "inc")
    ):
        if any(folder.glob("*.*vh")):
            yield folder


def _entry(name: str, library: str | None) -> str:
    return f'{{ file = {shown(name)}, library = "{library}" }}' if library else shown(name)


def _keys(roles: Roles) -> Lines:
    has, lines = roles.ports.keys(), Lines()
    source, result = (roles.bits.get(role, 0) for role in DATA)
    if _steering(roles):
        lines["stage"] = (
            ("receiver", "") if source > 2 * result else (OPEN, '"receiver" or "delay"')
        )
    elif source > 2 * result > 0:
        lines["stage"] = "chain", 'or "sum", if it takes roots and has no filter'
    else:
        lines["stage"] = OPEN, '"chain", "root", "sum" or "filter"'
    if {"s_axis_tvalid", "m_axis_tvalid", "s_axis_tready", "m_axis_tready"} <= has:
        lines["protocol"] = "axis", ""
    else:
        lines |= _without_ready(roles)
    if "s_axis_tlast" in has and ("m_axis_tlast" in has or lines["protocol"][0] != "axis"):
        lines["line_end"] = "last", ""
    elif "rst" in has:
        lines["line_end"] = OPEN, '"reset" if a reset clears the filter, or else "flush"'
    else:
        lines["line_end"] = "flush", ""
    lines["reset"] = "none" if "rst" not in has else "low" if roles.reset_low else "high", ""
    names = [roles.ports[role][0] for role in DATA]
    if not any(isinstance(name, list) or "{" in name for name in names):
        choices = '"padded" to bytes, "packed", "serial" for a lane a beat, "single" for one root'
        is_whole = source % 8 == result % 8 == 0
        is_sure = lines["stage"][0] != OPEN
        lines["lanes"] = OPEN if not is_sure else "padded" if is_whole else "packed", choices
    if lines["stage"][0] == OPEN:
        lines["# magnitude"] = True, "for a root that takes |x|"
    return lines


def _steering(roles: Roles) -> Port | None:
    """An input that is named and sized as a line's steering is."""
    users = (port for port, signal in roles.free.items() if "tuser" in signal.words)
    return next((p for p in users if (p.direction, p.width) == ("input", STEERING_BITS)), None)


def _without_ready(roles: Roles) -> Lines:
    has = roles.ports.keys()
    lines: Lines = {"protocol": ("valid", "")}
    if not {"s_axis_tvalid", "m_axis_tvalid"} <= has:
        lines = {"protocol": ("fixed", ""), "latency": (OPEN, "1 for one register")}
        if "s_axis_tvalid" in has:
            lines["latency_unit"] = OPEN, '"clocks", or "enables" if it stands still without one'
    elif roles.is_enabled:
        lines["# latency"] = 1, "if a result comes out only with a later sample"
        lines["# latency_unit"] = "samples", ""
    return lines | {"# interval": (1, "least clocks a beat; by default the design's fold")}


def _ports(roles: Roles) -> Lines:
    found = ((role, roles.ports[role]) for role in PORTS if role in roles.ports)
    lines = {role: line for role, line in found if line[0] != role or line[1]}
    if steering := _steering(roles):
        lines[STEERING] = steering.name, "the line's steering, for a design with [delay]"
        del roles.free[steering]
    for port in list(roles.free):
        if port.direction == "output" and "tuser" in roles.free[port].words:
            is_ours = port.width - len(CHAIN) in (range(1, len(BLOCKS) + 1) if steering else [0])
            comment = "cobafx's overflow flags; false if it is something else" * is_ours
            lines["m_axis_tuser"] = is_ours and port.name, comment or "not cobafx's overflow flags"
            del roles.free[port]
    return lines


def _ties(roles: Roles) -> Lines:
    lines = Lines()
    for port, signal in roles.free.items():
        if port.direction == "input" and "$" not in port.name:
            size = f"{port.width} bit{'s' * (port.width != 1)}"
            lines[port.name] = (1 << port.width) - 1 if signal.role == "keep" else OPEN, size
    return lines
