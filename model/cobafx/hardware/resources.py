"""What a core takes of an FPGA."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from cobafx.design.design import Design


def blocks_of(design: Design) -> tuple[str, ...]:
    """What resources are counted by. The stream is the queue and whatever else joins the rest."""
    return (*dict.fromkeys(stage.block for stage in design.datapath.built), "stream")


@dataclass(frozen=True)
class Count:
    """`lut` includes those used as memory or shift registers; `bram` is in 18 kbit blocks."""

    lut: int = 0
    ff: int = 0
    dsp: int = 0
    bram: int = 0

    def __add__(self, other: "Count") -> "Count":
        return Count(*(getattr(self, key) + getattr(other, key) for key in asdict(Count())))


@dataclass(frozen=True, kw_only=True)
class Resources(Count):
    """What a core takes of an FPGA.

    Attributes
    ----------
    lut, ff, dsp, bram : int
        LUTs, flip-flops, DSP blocks, and block RAMs of 18 kbit.
    stages : dict
        The same four counts for the root, the sum, the filter and the stream.
    """

    family: str
    source: str
    stages: Mapping[str, Count]

    @classmethod
    def of(cls, family: str, source: str, stages: Mapping[str, Count]) -> "Resources":
        total = sum(stages.values(), Count())
        return cls(**asdict(total), family=family, source=source, stages=dict(stages))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        rows = [
            f"{name:<8}{count.lut:>9,}{count.ff:>9,}{count.dsp:>7,}{count.bram:>7,}"
            for name, count in {**self.stages, "total": self}.items()
        ]
        return "\n".join([f"{self.family:<8}{'LUT':>9}{'FF':>9}{'DSP':>7}{'BRAM':>7}", *rows])
