"""What drives a core's inputs under each protocol."""

import logging
from collections import deque
from collections.abc import Mapping
from typing import Any

from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from cobafx.verification.pins import known


class AxisEnds:
    """cocotbext-axi's source and sink, on ports of any names."""

    def __init__(self, dut: Any, ports: Mapping[str, Any]) -> None:
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)  # not every frame
        inlet, outlet = (_Stream(dut, ports, side) for side in ("s_axis", "m_axis"))
        # One lane, or the words of a beat would be split into bytes.
        self._source = AxiStreamSource(inlet, ports["clk"], byte_lanes=1)
        self._sink = AxiStreamSink(outlet, ports["clk"], byte_lanes=1)
        self._valid, self._ready = ports["s_axis_tvalid"], ports["s_axis_tready"]

    @property
    def hungry(self) -> bool:
        return bool(self._source.count() < 2)

    def add(self, line: list[int]) -> None:
        self._source.send_nowait(AxiStreamFrame(line))

    def hold(self, reset: bool) -> None:
        for end in (self._source, self._sink):
            end.clear()
            end.assert_reset(reset)

    def drive(self, idle: bool, stall: bool) -> None:
        self._source.pause, self._sink.pause = idle, stall
        if not self._sink.empty():
            self._sink.recv_nowait(compact=False)

    def sample(self) -> tuple[int, int]:
        """Whether a sample was offered at this edge, and whether the core was ready."""
        return int(self._valid.value), known(self._ready)


class StrobeEnds:
    """For a core that cannot refuse: a sample at most every `interval` clocks, held in between."""

    def __init__(self, ports: Mapping[str, Any], interval: int) -> None:
        self._data, self._interval = ports["s_axis_tdata"], interval
        self._valid, self._last = ports.get("s_axis_tvalid"), ports.get("s_axis_tlast")
        self._waiting: deque[tuple[int, bool]] = deque()
        self._rest = self._offered = 0

    @property
    def hungry(self) -> bool:
        return not self._waiting

    def add(self, line: list[int]) -> None:
        self._waiting.extend((data, index == len(line)) for index, data in enumerate(line, 1))

    def hold(self, reset: bool) -> None:
        self._waiting.clear()
        self._rest = 0
        self.drive(idle=True, stall=False)

    def drive(self, idle: bool, stall: bool) -> None:
        idle = idle and self._valid is not None
        self._offered = int(bool(self._waiting) and not self._rest and not idle)
        if self._valid is not None:
            self._valid.value = self._offered
        if self._rest:
            self._rest -= 1
            return
        data, last = self._waiting.popleft() if self._offered else (0, False)
        self._data.value = data
        if self._last is not None:
            self._last.value = int(last)
        self._rest = self._offered * (self._interval - 1)

    def sample(self) -> tuple[int, int]:
        return self._offered, 1


class _Stream(AxiStreamBus):  # type: ignore[misc]
    """A bus of signals that are already found, where its base would seek them by prefix."""

    def __init__(self, dut: Any, ports: Mapping[str, Any], side: str) -> None:
        roles = (role for role in ports if role.startswith(side) and not role.endswith("user"))
        self._entity, self._name = dut, side
        self._signals = {role.removeprefix(f"{side}_"): ports[role] for role in roles}
        for name, signal in self._signals.items():
            setattr(self, name, signal)
