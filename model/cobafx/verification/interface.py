"""How a core is driven and read: its ports, handshake, reset and word layout."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import ceil, prod
from typing import NamedTuple

from cobafx.arithmetic.formats import Format, padded_width
from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.stages.aperture import PARTS
from cobafx.vectors.capture import span_of
from cobafx.vectors.target import WHOLE, Target
from cobafx.verification import magnitude

PROTOCOLS = ("axis", "valid", "fixed")
LINE_ENDS = ("last", "reset", "flush")
LAYOUTS = ("padded", "packed", "serial", "single")
RESETS = ("high", "low", "none")
LATENCY_UNITS = ("clocks", "enables", "samples")
WIDEST_WORD = 64  # the slot of each word, where ports are as wide as they like
PORTS = (
    *("clk", "rst"),
    *(f"{side}_axis_t{name}" for side in "sm" for name in ("data", "valid", "ready", "last")),
    "m_axis_tuser",
)
DRIVEN = ("clk", "rst", "s_axis_tdata", "s_axis_tvalid", "s_axis_tlast", "m_axis_tready")
DATA = ("s_axis_tdata", "m_axis_tdata")
STEERING = "s_axis_tuser"  # the port that places a line, where a core has delays
STEERING_BITS = 128


class Bus(NamedTuple):
    """Lanes side by side, lane 0 lowest and I below Q, with each code extended to `slot` bits."""

    word: Format
    lanes: int
    slot: int
    part_shape: tuple[int, ...] = ()  # (2,) for I and Q
    laned: bool = False  # whether its codes have a lane axis, even for one lane

    @property
    def words(self) -> int:
        return self.lanes * prod(self.part_shape)

    @property
    def width(self) -> int:
        return self.words * self.slot

    def name(self, index: int) -> str:
        """Of the code at `index`, such as "lane 3 Q"; empty if it is the only one."""
        lane, part = divmod(index, prod(self.part_shape))
        names = [f"lane {lane}"] * (self.lanes > 1) + [PARTS[part]] * bool(self.part_shape)
        return " ".join(names)


class InnerSignal(NamedTuple):
    """Dotted paths below the top. The data's words are as wide as its bits allow."""

    data: str
    valid: str


class Load(NamedTuple):
    """Constants that are written through the named ports after every reset, one a clock."""

    values: str | tuple[int, ...]  # "taps", "weights", or the numbers themselves
    data: str
    strobe: str
    address: str | None = None
    reversed: bool = False

    def codes(self, design: Design) -> tuple[int, ...]:
        codes = self.values
        if isinstance(codes, str):
            codes = design.tap_codes if codes == "taps" else design.weight_codes
        return codes[::-1] if self.reversed else codes


@dataclass(frozen=True)
class Interface:
    """The defaults describe cobafx's own core. Ports go by their default names, the PORTS.

    In `ports`, data may have a list of names or a pattern, and None leaves a role out.
    """

    stage: str = WHOLE  # or one piece of the core; `of` tells which for a design
    protocol: str = "axis"
    line_end: str = "last"
    lanes: str = "padded"
    reset: str = "high"
    reset_clocks: int = 1  # the shortest reset that the core needs
    latency: int | None = None  # from a sample to its result, in the `latency_unit`
    interval: int | None = None  # least clocks a beat, without tready
    ports: Mapping[str, str | tuple[str, ...] | None] = field(default_factory=dict)
    inner: Mapping[str, InnerSignal] = field(default_factory=dict)  # by stage name
    latency_unit: str = "clocks"
    reset_gap: int = 0  # idle clocks after every reset, and after the loads
    midline_reset: bool = True
    reset_each_sample: bool = False
    magnitude: bool = False  # a root that is given |x|, and gives no sign
    ties: Mapping[str, int] = field(default_factory=dict)
    loads: tuple[Load, ...] = ()

    def of(self, design: Design) -> "Interface":
        """The whole of a design with no blocks is its chain."""
        return replace(self, stage=Target(design, self.stage).stage)

    def port(self, role: str) -> str:
        """As messages name it."""
        given = self.ports.get(role) or role
        return given if isinstance(given, str) else f"{given[0]} to {given[-1]}"

    @property
    def serial(self) -> bool:
        return self.lanes in ("serial", "single")

    @property
    def fitted(self) -> bool:
        """Whether the data ports may be as wide as they like."""
        given = [self.ports.get(role) or role for role in DATA]
        return self.serial or self.magnitude or any("{" in g or isinstance(g, tuple) for g in given)

    @property
    def lag(self) -> int:
        """The latency, where only further input moves a result on."""
        return 0 if self.latency_unit == "clocks" else self.latency or 0

    @property
    def clock_latency(self) -> int | None:
        """Under the fixed protocol, from the beat that brings a result out to that result."""
        if self.protocol != "fixed":
            return None
        return self.latency if self.latency_unit == "clocks" else 0

    @property
    def required(self) -> tuple[str, ...]:
        """The roles that the core must have. Any other is used if it is there."""
        roles = {"clk", *DATA, *(role for role, name in self.ports.items() if name)}
        if self.reset != "none":
            roles.add("rst")
        if self.protocol != "fixed":
            roles |= {"s_axis_tvalid", "m_axis_tvalid"}
        if self.latency_unit != "clocks":
            roles.add("s_axis_tvalid")
        if self.protocol == "axis":
            roles |= {"s_axis_tready", "m_axis_tready"}
        if self.line_end == "last":
            roles.add("s_axis_tlast")
        if self.line_end == "last" and self.protocol == "axis":
            roles.add("m_axis_tlast")
        return tuple(role for role in PORTS if role in roles)

    def bus(self, design: Design, name: str) -> Bus:
        """The layout of one sample of the vector file `name`."""
        stage = design.datapath[name]
        slot = stage.format.width if self.lanes == "packed" else padded_width(stage.format)
        slot = WIDEST_WORD if self.fitted else slot
        return Bus(stage.format, stage.words, slot, stage.part_shape, bool(stage.index))

    def buses(self, design: Design) -> tuple[Bus, Bus]:
        """Of a sample that goes in, and of its result."""
        source, result = (self.bus(design, name) for name in span_of(design, self.stage))
        if not self.magnitude:
            return source, result
        words = magnitude.formats(design)
        return source._replace(word=words[0]), result._replace(word=words[1])

    def beat_buses(self, design: Design) -> tuple[Bus, Bus]:
        """Of s_axis_tdata and m_axis_tdata."""
        source, result = (
            bus._replace(lanes=1) if self.serial else bus for bus in self.buses(design)
        )
        return source, result

    def beats(self, design: Design) -> tuple[int, int]:
        """That a sample takes on its way in, and on its way out."""
        source, result = (bus.lanes if self.serial else 1 for bus in self.buses(design))
        return source, result

    def beat_clocks(self, design: Design) -> int:
        """The least from one beat to the next."""
        delay, clocks = design.datapath.delay, 1 if self.serial else design.fold
        if delay and Target(design, self.stage).is_steered:
            clocks = ceil(round(clocks * design.fs / delay.focus.adc_rate, 6))
        return self.interval or clocks

    def flush_samples(self, design: Design) -> int:
        """The zeros that follow each line. Their results are not compared."""
        return Target(design, self.stage).history if self.line_end == "flush" else 0

    def check(self, design: Design) -> None:
        if design.das and "root" in (self.stage, *self.inner):
            raise InputError("a DAS design has no root; drop it from the DUT file")
        target = Target(design, self.stage)  # which refuses a block that the design lacks
        if target.blocks:
            self._check_blocks(target)
        if strange := [word for word in self.inner if word not in target.stages[:-1]]:
            raise InputError(f"this core has no inner {strange[0]}; drop it from the DUT file")
        if self.magnitude:
            magnitude.check(design)
        if self.reset_each_sample and Target(design, self.stage).history:
            raise InputError(
                'reset_each_sample would clear the filter; set filter.kind = "none" in the design'
            )
        table = design.datapath.root_table
        flushes = target.stage == "chain" and self.flush_samples(design)
        if flushes and table and table[-design.formats["input"].min_code]:
            raise InputError(
                "zeros cannot flush the filter, as the root table does not take 0 to 0; "
                'use line_end = "reset" or "last"'
            )

    def _check_blocks(self, target: Target) -> None:
        """The bench must be able to tell where results begin and end, at rates that differ."""
        needs = {
            'protocol = "axis" or "valid", with no latency': self.protocol != "fixed"
            and not self.lag,
            'line_end = "last"': self.line_end == "last",
            "all lanes in one beat": not self.serial,
        }
        if unmet := [need for need, is_met in needs.items() if not is_met]:
            raise InputError(
                f"a core with the {target.blocks[0].block} needs {' and '.join(unmet)}; change the "
                'DUT file, or set stage = "chain" if the core is only that'
            )
