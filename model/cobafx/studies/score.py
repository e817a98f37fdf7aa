"""The figures that a study scores a design by."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from cobafx.arithmetic.power import decibels


def on_pareto_front(costs: Sequence[Sequence[float]]) -> list[bool]:
    """For each row of costs, whether no other is as low in all of them and lower in one."""
    table = np.array(costs)
    return [not ((table <= own).all(axis=1) & (table < own).any(axis=1)).any() for own in table]


@dataclass(frozen=True)
class Score:
    """The fixed-point chain against the golden one, on the same input codes."""

    sqnr_db: float
    peak_error_db: float  # the largest error, over the golden output's peak
    overflows: int
    clipped: int  # input codes
    contrast_db: float | None = None  # the paper's ratio; lower is better
    contrast_loss_db: float | None = None  # fixed minus golden
    width: float | None = None  # lateral, at -6 dB, in metres
    width_change: float | None = None  # fixed over golden, less 1
    system_sqnr_db: float | None = None  # with the design's own delays, against all in float

    def to_dict(self) -> dict[str, Any]:
        figures = asdict(self)
        if self.system_sqnr_db is None:
            del figures["system_sqnr_db"]
        return figures


@dataclass(frozen=True)
class Energies:
    """What a score is worked out from. Those of different lines add."""

    signal: float = 0.0  # energies
    error: float = 0.0
    peak: float = 0.0  # the largest magnitudes of each
    worst: float = 0.0
    overflows: int = 0
    clipped: int = 0
    image: dict[str, float] = field(default_factory=dict)  # contrast and width, where measured
    system_signal: float = 0.0  # of the float chain behind the float front end
    system_error: float = 0.0

    def __add__(self, other: "Energies") -> "Energies":
        return Energies(
            self.signal + other.signal,
            self.error + other.error,
            max(self.peak, other.peak),
            max(self.worst, other.worst),
            self.overflows + other.overflows,
            self.clipped + other.clipped,
            self.image | other.image,
            self.system_signal + other.system_signal,
            self.system_error + other.system_error,
        )

    @property
    def score(self) -> Score:
        levels = decibels(self.signal, self.error), decibels(self.worst**2, self.peak**2)
        system = decibels(self.system_signal, self.system_error) if self.system_signal else None
        return Score(*levels, self.overflows, self.clipped, **self.image, system_sqnr_db=system)
