"""What a core gave for a vector set, and which stretch of the chain that core is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cobafx.design.design import Design


class Span(NamedTuple):
    """The files of a vector set that a core takes and gives."""

    source: str
    result: str


def span_of(design: Design, stage: str) -> Span:
    """`stage` is "receiver" for the whole core, "chain", or a block of either."""
    path = design.datapath
    if stage == "receiver":
        return Span(path.source.name, path.result.name)
    own = path.steps if stage == "chain" else [step for step in path.built if step.block == stage]
    source = path.stored_before(own[0].name) if own[0] in path.steps else own[0].before
    return Span(source.name, own[-1].name)


@dataclass(frozen=True, eq=False)
class Capture:
    """One row for each beat that came out, in order, with all lines end to end.

    There may be fewer rows than the set has samples, or more. Every array of codes is laid out
    as `VectorSet.codes` has it, so those of an IQ design have a last axis of (I, Q).
    """

    stage: str
    codes: np.ndarray  # (beat,), or (beat, lane) from a root stage
    inner: Mapping[str, np.ndarray] = field(default_factory=dict)  # inner signals, by stage name
    times_ns: np.ndarray | None = None
    start: int = 0  # the rows before this were not seen, and hold the set's own codes
