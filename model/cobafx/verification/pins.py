"""A core's ports and inner signals, found in the simulator and held to the design's widths."""

import re
from typing import Any

import numpy as np

from cobafx.design.design import Design
from cobafx.errors import CobafxError
from cobafx.verification.beats import unpack
from cobafx.verification.interface import Interface


class ProtocolError(CobafxError):
    """The core broke the stream's rules, so that comparing further would mean nothing."""


class PortError(ProtocolError):
    """One line for each signal that is missing or has the wrong width."""


def find_ports(dut: Any, design: Design, interface: Interface) -> dict[str, Any]:
    """By role, the ports that the core has."""
    ports, problems = {}, []
    for role, width in interface.widths(design).items():
        if role == "m_axis_tuser" and interface.stage != "chain":
            continue
        name = interface.port(role)
        if (port := _find(dut, name)) is None:
            if role in interface.required:
                problems.append(f"{dut._name} has no port {name}; see ports.{role} in the DUT file")
        elif _width(port) != width:
            hint = f" with {interface.lanes} lanes" if role.endswith("data") else ""
            problems.append(f"{name} has {_width(port)} bits, but this design needs {width}{hint}")
        ports[role] = port
    if interface.reset == "none" and ports["rst"] is not None:
        problems.append(f'{dut._name} has a port rst, but the DUT file says reset = "none"')
    if problems:
        raise PortError("\n".join(problems))
    return {role: port for role, port in ports.items() if port is not None}


class Tap:
    """The record of one inner signal. It ends at the first X, as nothing after would line up."""

    def __init__(self, dut: Any, design: Design, interface: Interface, stage: str) -> None:
        probe, bus = interface.inner[stage], interface.bus(design, stage)
        self._data, self._valid = _find(dut, probe.data), _find(dut, probe.valid)
        for path, signal in zip(probe, (self._data, self._valid), strict=True):
            if not _width(signal):  # Icarus answers an unknown name with the scope above it
                raise PortError(f"{dut._name} has no signal {path}; see inner.{stage}")
        slot, spare = divmod(_width(self._data), bus.words)
        if spare or slot < bus.word.width or _width(self._valid) != 1:
            raise PortError(
                f"inner.{stage} has {_width(self._data)} bits of data and {_width(self._valid)} of "
                f"valid, but this design needs {bus.words} x {bus.word.width} or more, and 1"
            )
        self._bus, self._lanes = bus._replace(slot=slot), stage == "root"
        self._beats: list[int] = []
        self.strobes = 0  # since the last reset
        self.open = True

    def sample(self, wanted: bytearray) -> None:
        """`wanted` tells, for each sample since the last reset, whether to keep it."""
        if self.open and str(self._valid.value) == "1":
            if self.strobes < len(wanted) and wanted[self.strobes]:
                try:
                    self._beats.append(known(self._data))
                except ProtocolError:
                    self.open = False
            self.strobes += 1

    def codes(self) -> np.ndarray:
        codes = unpack(self._beats, self._bus)
        return codes if self._lanes else codes[:, 0]


def known(signal: Any) -> int:
    bits = str(signal.value)
    if bits.strip("01"):
        raise ProtocolError(f"{signal._name} is {bits}, with X or Z in it; is every state reset?")
    return int(bits, 2)


def _find(dut: Any, path: str) -> Any:
    """Simulators differ on whether a path is walked by steps, or looked up whole."""
    handle = dut
    for step in path.split("."):
        try:
            indexed = re.fullmatch(r"(.*)\[(\d+)\]", step)
            handle = handle[indexed[1]][int(indexed[2])] if indexed else handle[step]
        except (KeyError, IndexError, TypeError):
            return dut._get(path) if "." in path else None
    return handle


def _width(signal: Any) -> int:
    try:
        return len(signal)
    except TypeError:
        return 0
