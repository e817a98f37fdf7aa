"""Which of a core's ports the bench drives and reads, held to the design's widths."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from cobafx.design.design import Design
from cobafx.errors import CobafxError
from cobafx.vectors.target import Target
from cobafx.verification.interface import (
    DATA,
    DRIVEN,
    PORTS,
    STEERING,
    STEERING_BITS,
    WIDEST_WORD,
    Bus,
    Interface,
)
from cobafx.verification.simulators.core import Port

INPUT_VECTORS = (*DRIVEN, "load", "tied")


class ProtocolError(CobafxError):
    """The core broke the stream's rules, so that comparing further would mean nothing.

    Examples
    --------
    >>> issubclass(cobafx.bench.ProtocolError, cobafx.CobafxError)
    True
    """


class PortError(ProtocolError):
    """One line for each signal that is missing or has the wrong width."""

    pins: Sequence["Pin"] | None = None  # those that were connected all the same


class Pin(NamedTuple):
    """A port, on the bits from `low` up of one of the bench's vectors."""

    port: Port
    vector: str  # a role, "load" or "tied"
    low: int


@dataclass(frozen=True)
class Wiring:
    pins: tuple[Pin, ...]
    widths: Mapping[str, int]  # of each vector, whether the core has a port on it or not
    words: Mapping[str, list[slice]]  # the bits of each word of the two data vectors
    tied: int
    steering: int | None  # the lowest bit of that port, which rides on top of s_axis_tdata
    loads: tuple[int, ...]  # the vector "load" in each clock after a reset

    @property
    def roles(self) -> set[str]:
        return {pin.vector for pin in self.pins}


def match_ports(
    top: str, find: Callable[[str], Port | None], design: Design, interface: Interface
) -> Wiring:
    """`find` looks a port up by its name. Raises PortError with all that does not fit."""
    board = _Board(top, find, design, interface)
    tied = board.tie()
    loads = tuple(board.load())
    words = dict(zip(DATA, map(board.data, DATA, interface.beat_buses(design)), strict=True))
    steering = board.steering()
    for role in PORTS:
        if role not in DATA:
            board.control(role)
    if interface.reset == "none" and "rst" in board.widths:
        board.problems.append(f'{top} has a port rst, but the DUT file says reset = "none"')
    if board.problems:
        error = PortError("\n".join(board.problems))
        error.pins = board.pins
        raise error
    unused = {
        "m_axis_tlast": interface.line_end != "last",
        "s_axis_tready": interface.protocol != "axis",
        "m_axis_tvalid": interface.protocol == "fixed" and interface.latency_unit != "clocks",
    }
    pins = tuple(pin for pin in board.pins if not unused.get(pin.vector))
    widths = dict.fromkeys(PORTS, 1) | {"m_axis_tuser": len(design.datapath.all_flags)}
    return Wiring(pins, widths | board.widths, words, tied, steering, loads)


class _Board:
    """Each port joins the top of its vector."""

    def __init__(
        self, top: str, find: Callable[[str], Port | None], design: Design, interface: Interface
    ) -> None:
        self.top, self.find, self.design, self.interface = top, find, design, interface
        self.target = Target(design, interface.stage)
        self.pins: list[Pin] = []
        self.widths: dict[str, int] = {}
        self.problems: list[str] = []

    def control(self, role: str) -> None:
        interface = self.interface
        name, is_user = interface.port(role), role == "m_axis_tuser"
        if role not in interface.required:
            is_free = (port := self.find(name)) and all(pin.port != port for pin in self.pins)
            if not is_free or role in interface.ports or (is_user and not self.target.flag_bits):
                return
        width = len(self.target.flag_bits) if is_user else 1
        if (pin := self._connect(name, role, f"ports.{role}")) and pin.port.width != width:
            hint = "; if it holds no overflow flags, set ports.m_axis_tuser = false" * is_user
            self.problems.append(
                f"{name} has {pin.port.width} bits, but this design needs {width}{hint}"
            )

    def data(self, role: str, bus: Bus) -> list[slice]:
        spans: dict[int, slice] = {}
        for name, words in self._data_ports(role, bus).items():
            if pin := self._connect(name, role, f"ports.{role}"):
                slot = pin.port.width // len(words)
                self.problems += self._misfit(name, pin.port.width, len(words), bus)
                lows = (pin.low + k * slot for k in range(len(words)))
                spans |= {word: slice(n, n + slot) for word, n in zip(words, lows, strict=True)}
        return [spans[word] for word in sorted(spans)]

    def steering(self) -> int | None:
        """A later block's port of that name takes the flags before it, and is held at 0."""
        name, key = self.interface.port(STEERING), f"ports.{STEERING}"
        if not self.target.is_steered:
            is_free = (port := self.find(name)) and all(pin.port != port for pin in self.pins)
            if is_free and not self.target.has_chain:
                self._connect(name, "tied", key)
            return None
        if (pin := self._connect(name, "s_axis_tdata", key)) and pin.port.width != STEERING_BITS:
            self.problems.append(
                f"{name} has {pin.port.width} bits, but a line's steering needs {STEERING_BITS}"
            )
        return pin and pin.low

    def tie(self) -> int:
        ties = self.interface.ties.items()
        return sum(self._value(self._connect(n, "tied", "[tie]"), value) for n, value in ties)

    def load(self) -> Iterator[int]:
        """Several loads may share a port."""
        loads = self.interface.loads
        names = dict.fromkeys(n for load in loads for n in (load.data, load.strobe, load.address))
        pins = {name: self._connect(name, "load", "[[load]]") for name in names if name}
        for load in loads:
            known = len(self.problems)
            for index, code in enumerate(load.codes(self.design)):
                values = {load.data: code, load.strobe: 1, load.address: index}
                yield sum(self._value(pins[name], v) for name, v in values.items() if name)
            del self.problems[known + 1 :]

    def _connect(self, name: str, vector: str, key: str) -> Pin | None:
        port = self.find(name)
        if port is None:
            self.problems.append(f"{self.top} has no port {name}; see {key} in the DUT file")
        elif port.direction == ("output" if vector in INPUT_VECTORS else "input"):
            what, place = (vector, "[ports]") if vector in PORTS else (f"a port of {key}", key)
            self.problems.append(
                f"{name} is an {port.direction}, which {what} cannot be; "
                f"see {place} in the DUT file"
            )
        elif any(pin.port == port for pin in self.pins):
            self.problems.append(f"{name} has two uses in the DUT file; keep one")
        elif not port.width:
            self.problems.append(
                f"{name} is an array or a record, and not one vector of bits; give such a port a "
                "wrapper"
            )
        else:
            self.pins.append(pin := Pin(port, vector, self.widths.get(vector, 0)))
            self.widths[vector] = pin.low + port.width
            return pin
        return None

    def _value(self, pin: Pin | None, value: int) -> int:
        """At its place in the vector."""
        if pin is None:
            return 0
        top = 1 << pin.port.width
        if not -top // 2 <= value < top:
            self.problems.append(f"{pin.port.name} has {pin.port.width} bits, too few for {value}")
        return value % top << pin.low

    def _data_ports(self, role: str, bus: Bus) -> dict[str, list[int]]:
        """The words that each carries, the lowest first."""
        given, ports = self.interface.ports.get(role) or role, dict[str, list[int]]()
        if isinstance(given, tuple) and len(given) not in (1, bus.lanes, bus.words):
            self.problems.append(
                f"ports.{role} lists {len(given)} ports, but a beat has {bus.lanes} lane(s)"
            )
            return {}
        if isinstance(given, str) and "{part}" in given.lower() and not bus.part_shape:
            self.problems.append(f"ports.{role} has a port a part, but this design is RF")
            return {}
        for word, (lane, part) in enumerate(
            product(range(bus.lanes), "iq"[: bus.words // bus.lanes])
        ):
            if isinstance(given, tuple):
                name = given[word * len(given) // bus.words]
            else:
                name = given.format(lane=lane, part=part, PART=part.upper())
            ports.setdefault(name, []).append(word)
        if isinstance(given, str) and "{lane" in given:
            beyond = given.format(lane=bus.lanes, part="i", PART="I")
            if self.find(beyond):
                self.problems.append(
                    f"{self.top} has {beyond}, but this design's lanes are 0 to {bus.lanes - 1}; "
                    f"check the design, or list the ports in ports.{role}"
                )
        return ports

    def _misfit(self, name: str, found: int, words: int, bus: Bus) -> Iterator[str]:
        interface, (slot, spare) = self.interface, divmod(found, words)
        if interface.fitted and (spare or not bus.word.width <= slot <= WIDEST_WORD):
            yield (
                f"{name} has {found} bits, but this design needs {f'{words} x ' * (words > 1)}"
                f"{bus.word.width} to {WIDEST_WORD}{' for a magnitude' * interface.magnitude}"
            )
        elif not interface.fitted and found != bus.width:
            hint = _kind_hint(bus, found)
            if bus.lanes > 1 and found < 2 * bus.width // bus.lanes:
                layout = "single" if interface.stage == "root" else "serial"
                hint = f'. If it carries one lane at a time, set lanes = "{layout}"'
            yield (
                f"{name} has {found} bits, but this design needs {bus.width} with "
                f"{interface.lanes} lanes{hint}"
            )


def _kind_hint(bus: Bus, found: int) -> str:
    if not bus.part_shape:
        return ""
    layout = f": {bus.lanes} x 2 x {bus.slot}, I below Q"
    if 2 * found != bus.width:
        return layout
    return f'{layout}. That is the width for RF; widen the port, or set signal.kind = "rf"'
