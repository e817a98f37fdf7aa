"""The keys of a DUT file that say how its core is driven and read."""

import re
from collections.abc import Mapping

from cobafx.support.settings import Settings, canonical, is_integer, whole_number
from cobafx.vectors.target import PIECES, TARGETS, WHOLE
from cobafx.verification.interface import (
    DATA,
    LATENCY_UNITS,
    LAYOUTS,
    LINE_ENDS,
    PORTS,
    PROTOCOLS,
    RESETS,
    STEERING,
    InnerSignal,
    Interface,
    Load,
)
from cobafx.verification.simulators.core import NAME, check_name

KEYS = (
    *("stage", "protocol", "line_end", "lanes", "magnitude", "latency", "latency_unit", "interval"),
    *("reset", "reset_clocks", "reset_gap", "midline_reset", "reset_each_sample"),
    *("ports", "inner", "tie", "load"),
)
INNER_STAGES = ("input", "root", "sum", "output")
_ROLES = (*PORTS, STEERING)
_PATH = rf"({NAME}(\[\d+\])?\.)*{NAME}"
_FIELD = re.compile(r"\{(?:lane(?::0\d)?|part|PART)\}")
_SIZED = re.compile(r"\d*'s?([bodh])([0-9a-f_]{1,1024})|0(x)([0-9a-f_]{1,1024})|'([01])'?")
_MOST_CLOCKS = 1 << 20
_MOST_LAG = 1 << 12


def read_interface(settings: Settings) -> Interface:
    stage = settings.choice("stage", TARGETS, WHOLE)
    protocol = settings.choice("protocol", PROTOCOLS, "axis")
    reset = settings.choice("reset", RESETS, "high")
    unit = settings.choice("latency_unit", LATENCY_UNITS, "clocks")
    ports = _ports(settings.table("ports", _ROLES))
    if ports.get("s_axis_tlast", protocol == "axis"):
        usual = "last"
    else:
        usual = "flush" if reset == "none" or stage in ("root", "sum") else "reset"
    interface = Interface(
        stage,
        protocol,
        settings.choice("line_end", LINE_ENDS, usual),
        settings.choice("lanes", LAYOUTS, "padded"),
        reset,
        settings.integer("reset_clocks", 1, _MOST_CLOCKS, 1),
        settings.integer("latency", 0, _MOST_CLOCKS if unit == "clocks" else _MOST_LAG, None),
        settings.integer("interval", 1, _MOST_CLOCKS, None),
        ports,
        _probes(settings, stage),
        unit,
        settings.integer("reset_gap", 0, _MOST_CLOCKS, 0),
        settings.flag("midline_reset", True),
        settings.flag("reset_each_sample", False),
        settings.flag("magnitude", False),
        _ties(settings),
        tuple(map(_load, settings.sequence("load"))) if "load" in settings else (),
    )
    _check_agreement(settings, interface)
    return interface


def _check_agreement(settings: Settings, given: Interface) -> None:
    is_fixed, in_clocks = given.protocol == "fixed", given.latency_unit == "clocks"
    resets = given.line_end == "reset" or given.ports.get("rst") or given.reset_each_sample
    rules = [
        (
            given.reset == "none" and resets,
            "reset",
            'is "none", but other keys use one; make it "high" or "low"',
        ),
        (
            in_clocks and ("latency" in settings) != is_fixed,
            "latency",
            'and protocol = "fixed" go together; give both or neither, or set latency_unit',
        ),
        (
            not in_clocks and "latency" not in settings,
            "latency",
            f"is missing; give it in {given.latency_unit}",
        ),
        (
            given.protocol == "axis" and "interval" in settings,
            "interval",
            'is for cores with no tready; set protocol = "valid"',
        ),
        (
            given.stage in PIECES and given.ports.get("m_axis_tuser"),
            "ports.m_axis_tuser",
            "is compared only on a whole chain; drop it",
        ),
        (
            given.stage != "root" and given.magnitude,
            "magnitude",
            'is for a root; set stage = "root"',
        ),
        (
            given.stage != "root" and given.lanes == "single",
            "lanes",
            '= "single" is for one root unit; write "serial", or set stage = "root"',
        ),
        (
            given.reset_each_sample and not (is_fixed and in_clocks),
            "reset_each_sample",
            'needs protocol = "fixed" and a latency in clocks; give both',
        ),
    ]
    for is_broken, key, problem in rules:
        if is_broken:
            raise settings.error(key, problem)
    for role in given.required:
        if given.ports.get(role, role) is None:
            raise settings.error(
                f"ports.{role}", "is false, but the protocol, line_end or reset needs it; name it"
            )


def _ports(table: Settings) -> dict[str, str | tuple[str, ...] | None]:
    ports = {role: _port(table, role) for role in _ROLES if role in table}
    names = [ports.get(role, role) for role in _ROLES]
    for role, name in ports.items():
        if name and names.count(name) > 1:
            raise table.error(role, f"is {name}, as another port is; give each its own name")
    return ports


def _port(table: Settings, role: str) -> str | tuple[str, ...] | None:
    if (given := table.raw(role)) is False:
        return None
    if role in DATA and isinstance(given, list):
        names = tuple(check_name(str(name).strip()) for name in table.sequence(role))
        if len(set(names)) < len(names):
            raise table.error(role, "lists a port twice; give each lane its own")
        return names
    name = table.text(role).strip()
    if role in DATA and "{" in name and not re.fullmatch(NAME, _FIELD.sub("n", name)):
        raise table.error(role, f'cannot be {name!r}; write it as in "adc{{lane}}" or "y_{{part}}"')
    return name if role in DATA and "{" in name else check_name(name)


def _ties(settings: Settings) -> dict[str, int]:
    table, ties = settings.raw("tie", {}), {}
    if not isinstance(table, Mapping):
        raise settings.error("tie", f"must be a table, such as [tie] and enable = 1; got {table!r}")
    for name, given in table.items():
        if (value := _bits(given)) is None:
            raise settings.error(
                f"tie.{name}",
                f'must be a whole number, or a literal such as "8\'hff"; got {given!r}',
            )
        ties[check_name(name)] = value
    return ties


def _bits(given: object) -> int | None:
    if isinstance(given, bool) or is_integer(given):
        return int(given)
    if not isinstance(given, str):
        return None
    if not (match := _SIZED.fullmatch(given.strip().lower())):
        return {"true": 1, "false": 0}.get(given.strip().lower(), whole_number(given))
    if match[5]:
        return int(match[5]) * (1 if given.strip().endswith("'") else -1)  # '1 is all ones
    try:
        return int(match[2] or match[4], {"b": 2, "o": 8, "d": 10}.get(match[1], 16))
    except ValueError:
        return None


def _load(entry: object) -> Load:
    table = Settings(entry, ("values", "data", "strobe", "address", "order"), "load")
    values: str | tuple[int, ...]
    if isinstance(given := table.raw("values"), str) and canonical(given).isalpha():
        values = table.choice("values", ("taps", "weights"))
    else:
        values = tuple(table.integers("values", -(1 << 64), 1 << 64))
    keys = ["data", "strobe", *["address"] * ("address" in table)]
    names = [check_name(table.text(key).strip()) for key in keys]
    if len(set(names)) < len(names):
        raise table.error("data", "shares a port with the strobe or the address; name each its own")
    is_reversed = table.choice("order", ("forward", "reversed"), "forward") == "reversed"
    return Load(values, names[0], names[1], names[2] if names[2:] else None, is_reversed)


def _probes(settings: Settings, stage: str) -> dict[str, InnerSignal]:
    if settings.raw("inner", {}) and stage not in ("chain", WHOLE):
        raise settings.error("inner", f"is for a whole chain; a {stage} stage has none inside it")
    inner, probes = settings.table("inner", INNER_STAGES), {}
    for name in INNER_STAGES:
        if name in inner:
            table = inner.table(name, InnerSignal._fields)
            probes[name] = InnerSignal(*(_signal(table, key) for key in InnerSignal._fields))
    return probes


def _signal(table: Settings, key: str) -> str:
    if not re.fullmatch(_PATH, path := table.text(key).strip()):
        raise table.error(key, f'must be a path below the top, such as "u_root.q"; got {path!r}')
    return path
