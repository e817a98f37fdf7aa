"""The DUT file, which describes a user's own core."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any

from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.support.drafts import check_answered
from cobafx.support.file_kinds import HDL_SUFFIXES
from cobafx.support.output import StrPath
from cobafx.support.paths import typed_path
from cobafx.support.settings import Settings
from cobafx.support.text import read_toml
from cobafx.support.typed_toml import Unescaped, Unquoted
from cobafx.vectors.target import WHOLE, Target
from cobafx.verification import interface_keys
from cobafx.verification.interface import InnerSignal, Interface
from cobafx.verification.reach import read_reach
from cobafx.verification.simulators.core import Core, check_name
from cobafx.verification.simulators.generics import Expression
from cobafx.verification.sources import checked_path, read_sources

VERSION = 1
_KEYS = ("version", "top", "sources", "includes", "parameters", "defines", "reach")
_LITERAL = r"-?\d+(\.\d+)?([eE][-+]?\d+)?|\d*'[sS]?[bodhBODH][0-9a-fA-F_]+"
_EXPRESSION = re.compile(r"""(?:[A-Za-z0-9_ (),.+#|]|-(?!-)|=>|'[01]'|"[0-9A-Fa-f_]*")++""")


@dataclass(frozen=True)
class Dut:
    """What to build, and how to drive it."""

    core: Core
    interface: Interface = field(default_factory=Interface)
    reach: Mapping[str, int] = field(default_factory=dict)  # the figures that the file gives


def load_dut(path: StrPath) -> Dut:
    path = Path(path)
    if path.suffix.lower() in HDL_SUFFIXES:
        raise InputError(
            f'{path} is a source; give a TOML file with top = "..." and sources = ["{path.name}"], '
            "which `cobafx inspect` drafts"
        )
    table = read_toml(path, "DUT file")
    try:
        settings = Settings(table, (*_KEYS, *interface_keys.KEYS))
        settings.version(VERSION)
        check_answered({k: v for k, v in table.items() if k not in ("parameters", "defines")})
        folder = path.absolute().parent
        interface = interface_keys.read_interface(settings)
        return Dut(_core(settings, folder), interface, read_reach(settings.raw("reach", {})))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def own_interface(design: Design, stage: str = WHOLE) -> Interface:
    """Of cobafx's own core for a whole design, or for one of its blocks."""
    target = Target(design, stage)
    inner = [word for word in target.stages[:-1] if word in interface_keys.INNER_STAGES]
    chain = "u_chain." * bool(target.blocks)
    probes = {word: InnerSignal(f"{chain}{word}_data", f"{chain}{word}_valid") for word in inner}
    return Interface(target.stage, inner=probes)


def _core(settings: Settings, folder: Path) -> Core:
    found, top = read_sources(settings, folder), settings.text("top").strip()
    sources = tuple(found.files)
    named = settings.sequence("includes") if settings.raw("includes", []) != [] else []
    includes = [typed_path(folder, checked_path(settings, "includes", name)) for name in named]
    vhdl = Core(top, sources).language == "vhdl"
    given = _values(settings, "parameters", nested=vhdl).items()
    parameters = {name: _parameter(name, value, vhdl) for name, value in given}
    defines = {
        name: "1" if value is True else str(value)
        for name, value in {**found.defines, **_values(settings, "defines")}.items()
        if value is not False
    }
    libraries = {path: library for path, library in found.files.items() if library}
    folders = tuple(dict.fromkeys(includes + found.includes))
    return Core(top, sources, parameters, folders, defines, folder, libraries=libraries)


def _values(settings: Settings, key: str, nested: bool = False) -> Mapping[str, Any]:
    """A table whose keys are the user's own, and keep their case."""
    table = settings.raw(key, {})
    if not isinstance(table, Mapping):
        raise settings.error(key, f"must be a table, such as [{key}] and WIDTH = 16; got {table!r}")
    for name, value in table.items():
        if nested and isinstance(value, list | Mapping):
            continue
        if not isinstance(value, int | float | str) or not str(value).isprintable():
            raise settings.error(
                f"{key}.{name}", f"must be a number, true, false or a line of text; got {value!r}"
            )
        if isinstance(value, Unescaped):
            raise settings.error(
                f"{key}.{name}", "must be a line of text; for a backslash, use single quotes"
            )
        is_aggregate = nested and str(value).startswith("(")
        if isinstance(value, Unquoted) and not (re.fullmatch(_LITERAL, value) or is_aggregate):
            raise settings.error(
                f"{key}.{name}", f'= {value} is not a number; if it is text, write "{value}"'
            )
    return table


def _parameter(name: str, value: Any, vhdl: bool) -> int | str:
    if isinstance(value, str) and re.fullmatch("0[xX][0-9a-fA-F]{1,256}", value):
        value = int(value, 16)
    is_aggregate = isinstance(value, str) and value.startswith("(") and _is_expression(value)
    if vhdl and (is_aggregate or isinstance(value, list | Mapping | float)):
        return Expression(_aggregate(name, value))
    if vhdl:
        return str(value).lower() if isinstance(value, bool) else str(value)
    if isinstance(value, int):
        return int(value)
    if re.fullmatch(_LITERAL, text := str(value)):
        return text
    if isinstance(value, float) or re.search(r'["\\]', text):
        raise InputError(
            f"parameters.{name} must be a finite number, a literal such as 8'hff, or text with no "
            f"quote or backslash in it; got {value!r}"
        )
    return f'"{text}"'


def _aggregate(name: str, value: object) -> str:
    """Lists and tables become VHDL's, and text stays what it can be in one: names and literals."""
    if isinstance(value, Mapping) and value:
        pairs = (f"{check_name(key)} => {_aggregate(name, v)}" for key, v in value.items())
        return f"({', '.join(pairs)})"
    if isinstance(value, list) and value:
        return f"({'0 => ' * (len(value) == 1)}{', '.join(_aggregate(name, v) for v in value)})"
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:.17e}"
    if isinstance(value, int) or (isinstance(value, str) and _is_expression(value)):
        return str(value)
    raise InputError(
        f"parameters.{name} must be made of numbers and names, such as [1, 0, 15]; got {value!r}"
    )


def _is_expression(text: str) -> bool:
    depths = list(accumulate({"(": 1, ")": -1}.get(letter, 0) for letter in text))
    return bool(_EXPRESSION.fullmatch(text)) and min(depths) >= 0 == depths[-1]
