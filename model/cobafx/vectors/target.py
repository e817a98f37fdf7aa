"""What a vector set is made for: a design's whole core, or one piece of it at its own ports."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cobafx.chain.fixed import FixedChain
from cobafx.design.alone import block_alone
from cobafx.design.design import Design
from cobafx.errors import InputError
from cobafx.stages.datapath import BLOCKS, CHAIN
from cobafx.stages.receiver.block import Block
from cobafx.stages.stage import Stage
from cobafx.support.text import nearest
from cobafx.vectors.capture import Span, span_of

WHOLE = "receiver"  # which is just the chain, in a design with no blocks
PIECES = tuple(dict.fromkeys(stage.block for stage in CHAIN))  # which give no flags
_OF_THE_CHAIN = ("chain", *PIECES)
TARGETS = (*_OF_THE_CHAIN, *(block.block for block in BLOCKS), WHOLE)


def targets_of(design: Design) -> tuple[str, ...]:
    path = design.datapath
    pieces = dict.fromkeys(stage.block for stage in (*path.stages.values(), *path.blocks))
    return ("chain", *pieces, *[WHOLE] * bool(path.blocks))


@dataclass(frozen=True)
class Target:
    """`stage` is one of TARGETS, and `whole` the design that it belongs to.

    For the chain or a piece of it, that design loses its blocks.
    """

    whole: Design
    stage: str = "chain"

    def __post_init__(self) -> None:
        if not isinstance(self.stage, str) or self.stage not in TARGETS:
            raise InputError(f"{self.stage!r} is not a stage; {nearest(str(self.stage), TARGETS)}")
        if self.stage == WHOLE and not self.whole.datapath.blocks:
            object.__setattr__(self, "stage", "chain")
        if self.stage not in (present := targets_of(self.whole)):
            which = "a DAS" if self.stage == "root" else "this"
            raise InputError(
                f"{which} design has no {self.stage}; choose the chain, the "
                f"{' or the '.join(present[1:])}"
            )
        if self.stage in _OF_THE_CHAIN:
            object.__setattr__(self, "whole", self.whole.chain)

    @cached_property
    def span(self) -> Span:
        return span_of(self.whole, self.stage)

    @property
    def flag_bits(self) -> range:
        """Those of its design's flags that it gives. A later block passes on the earlier ones."""
        names = self.whole.datapath.all_flags
        if self.stage not in [block.block for block in self.blocks]:
            return range(0 if self.stage in PIECES else len(names))
        own = names.index(self.stage)
        return range(own if self.is_steered else 0, own + 1)

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """Those around the chain that it holds."""
        return tuple(b for b in self.whole.datapath.blocks if self.stage in (WHOLE, b.block))

    @property
    def has_chain(self) -> bool:
        return not self.blocks or self.stage == WHOLE

    @property
    def is_steered(self) -> bool:
        return any(block.leads for block in self.blocks)

    @property
    def source(self) -> Stage:
        """The word that its lines are of."""
        path = self.whole.datapath
        return path[self.span.source] if self.blocks else self.design.datapath.port

    @cached_property
    def stages(self) -> tuple[str, ...]:
        """The quantization points between its ports."""
        path = self.whole.datapath
        later = (block.name for block in path.after_chain)
        names = list(dict.fromkeys([path.source.name, "input", *path.stages, *later]))
        return tuple(names[names.index(self.span.source) + 1 : names.index(self.span.result) + 1])

    def length(self, samples: Any, word: str | None = None) -> Any:
        """The rows of a `word`, by default its result, in a line of `samples` at its source."""
        reached = (
            self.stages.index(word) if word in self.stages else -1 if word else len(self.stages)
        )
        for block in self.blocks:
            if self.stages.index(block.name) <= reached:
                samples = block.length(samples)
        return samples

    @property
    def rounding_stages(self) -> list[str]:
        """Those of its stages that follow a rounding mode, which a root table does not."""
        return [s for s in self.stages if self.whole.datapath[s].rounds]

    @property
    def history(self) -> int:
        """How many earlier samples a result depends on, apart from the delays."""
        return sum(self.whole.datapath[name].history for name in self.stages)

    @cached_property
    def design(self) -> Design:
        """The same arithmetic. For a piece of the chain, its input is that piece's input port."""
        return self.alone(self.whole)

    @cached_property
    def model(self) -> FixedChain:
        return FixedChain(self.design)

    @property
    def arithmetic(self) -> list[Any]:
        """All that its stimulus and its faults depend on, as a key for `support.reuse`."""
        design = self.whole
        table = design.resolved() | {"hardware": None}
        return [self.stage, table, list(design.weight_codes), list(design.tap_codes)]

    def as_input(self, codes: np.ndarray) -> np.ndarray:
        """Codes of its source, with the lane axis that a sum lacks."""
        return codes.reshape(len(codes), self.source.words, *self.source.part_shape)

    def alone(self, design: Design) -> Design:
        """The same stage of another design."""
        return design if self.stage == "chain" or self.blocks else block_alone(design, self.stage)
