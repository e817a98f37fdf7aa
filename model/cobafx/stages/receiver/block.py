"""What a block is: a stage with a stream core of its own, before the chain or after it."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from cobafx.arithmetic.formats import padded_width
from cobafx.arithmetic.integers import with_headroom
from cobafx.fpga.primitives import QUANTIZE, QUEUE, Parameters
from cobafx.stages.ranges import Range
from cobafx.stages.requests import FormatKeys
from cobafx.stages.stage import Stage


class Steering(NamedTuple):
    """The four words that place a line, in periods of the ADC's clock.

    Attributes
    ----------
    origin : int
        Where the line leaves the array, from position 0, with 16 fraction bits.
    step_x, step_z : int
        How far it goes from one sample to the next, along the array and down, with 28.
    lag : int
        How long after the transmit the first ADC sample was taken, with 16. It is under a period.
    """

    origin: int
    step_x: int
    step_z: int
    lag: int


@dataclass(frozen=True)
class Block(Stage):
    """It works on whole lines, and is sized for any code of the word `before` it.

    `wires` names the steps of its arithmetic in order. The value of each is given by the method of
    that name with `_wire` before it, so that a fault can strike any of them.
    """

    section_keys: ClassVar[tuple[str, ...]] = ()  # of the design's table named after the block
    steps: ClassVar[tuple[str, ...]] = ("source", "exact", "code")
    first_by_rows: ClassVar[str] = "exact"  # from this step on, each result is made apart
    leads: ClassVar[bool] = False  # whether it comes before the chain, and gives its input

    @classmethod
    def modules(cls) -> tuple[str, ...]:
        """Those of hdl/receiver/ that it is built from, with its own last."""
        return (f"cobafx_{cls.block}",)

    @classmethod
    def read(cls, keys: FormatKeys, before: Stage) -> Self | None:
        """For a block that `leads`, `before` is the chain's input."""
        request = keys.request(cls.name, cls.default_format)
        return cls(before.aperture, before).with_format(request) if request else None

    def resolved_section(self) -> dict[str, Any]:
        """The values of its `section_keys`."""
        return {}

    def constant_tables(self) -> dict[str, tuple[int, ...]]:
        """What a core of another make needs to know, for the exports."""
        return {}

    @property
    def source_range(self) -> Range:
        word = self.before.format
        return Range(word.min_code, word.max_code, word.fraction)

    def length(self, samples: Any) -> Any:
        """The results of a line of `samples`, which may be an array."""
        return samples

    def passed_flags(self, flags: np.ndarray) -> np.ndarray:
        """The overflow flags that come with its results, from those of its source."""
        return flags

    def wire_exact(self, wires: "Wires") -> np.ndarray:
        return self.compute_lines(wires["source"])

    def wire_code(self, wires: "Wires") -> np.ndarray:
        return self.quantize(wires["exact"])[0]

    def golden_line(self, values: np.ndarray, steering: Steering | None = None) -> np.ndarray:
        return self.golden(np.pad(values, [(self.history, 0), (0, 0)]))

    def rtl_parameters(self, family: str, fold: int) -> dict[str, int]:
        source, own = self.before.format, super().rtl_parameters(family, fold)
        fields = {key.removeprefix(f"{self.name.upper()}_"): value for key, value in own.items()}
        fields |= {"IN_W": source.width, "IN_SLOT_W": padded_width(source)}
        fields["IN_UNSIGNED"] = int(not source.signed)
        return {f"{self.block.upper()}_{key}": value for key, value in fields.items()}

    def latency(self, rtl: Parameters) -> int:
        """Its output queue's included."""
        return QUANTIZE + QUEUE


Spoil = Callable[[np.ndarray, "Wires"], np.ndarray]  # a wire's wrong value, from its right one


class Wires:
    """The value of each step of a block for one line, worked out on demand."""

    def __init__(self, block: Block, codes: np.ndarray, steering: Steering | None = None) -> None:
        self.block, self.steering = block, steering
        shape = len(codes), block.before.words, block.before.parts
        self._values = {"source": with_headroom(codes.reshape(shape))}

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._values:
            self._values[name] = getattr(self.block, f"wire_{name}")(self)
        return self._values[name]

    def spoiled(self, name: str, spoil: Spoil) -> "Wires":
        """With one step wrong, and all after it worked out anew."""
        value, earlier = spoil(self[name], self), self.block.steps[: self.block.steps.index(name)]
        return self._with({k: v for k, v in self._values.items() if k in earlier} | {name: value})

    def of_rows(self, rows: slice) -> "Wires":
        """For some of the results. Only the steps from `first_by_rows` on can be spoiled there."""
        self["code"]
        return self._with({k: v if k == "source" else v[rows] for k, v in self._values.items()})

    def _with(self, values: dict[str, np.ndarray]) -> "Wires":
        other = copy(self)
        other._values = values
        return other
