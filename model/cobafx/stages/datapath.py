"""The list of stages, and one design's stages in the order in which data passes them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import cast

import numpy as np

from cobafx.arithmetic.complex_root import ComplexRoot
from cobafx.arithmetic.formats import Format
from cobafx.arithmetic.quantize import Quantizer
from cobafx.errors import warn
from cobafx.geometry.array import Array
from cobafx.stages.aperture import Aperture
from cobafx.stages.coarray import Coarray
from cobafx.stages.complex_root import IqRoot
from cobafx.stages.fir import Fir
from cobafx.stages.product import Product
from cobafx.stages.ranges import Constants
from cobafx.stages.receiver.block import Block
from cobafx.stages.receiver.delay import Adc, Delay
from cobafx.stages.receiver.envelope import Envelope
from cobafx.stages.requests import FormatKeys
from cobafx.stages.root import Root, TableRoot
from cobafx.stages.stage import Input, Stage
from cobafx.stages.sum import Sum

# The paper's five steps. Every design has them, and they are bits 0 to 4 of its overflow flags.
CHAIN: tuple[type[Stage], ...] = (Root, Product, Coarray, Sum, Fir)
# The stream cores that a design may have around the chain, in the order in which data meets them.
BLOCKS: tuple[type[Block], ...] = (Delay, Envelope)

WORD_KINDS: tuple[type[Stage], ...] = (Input, *CHAIN)
_KINDS: tuple[type[Stage], ...] = (*BLOCKS, Adc, *WORD_KINDS)
EXTRA_KEYS = {stage.name: stage.extra_keys for stage in _KINDS}
_WORDS = [name for stage in CHAIN for name in (stage.constant, stage.name) if name]
_WORDS += [Adc.name, *(block.name for block in BLOCKS)]
KEYS = tuple(dict.fromkeys(["input", "root", "weight", *_WORDS]))  # as stored files order them
SECTIONS = tuple(block.block for block in BLOCKS if block.section_keys)


@dataclass(frozen=True)
class Datapath:
    """`steps` are the five of the CHAIN, of which DAS bypasses the first three.

    `port` is the chain's input. Only the members that say so know of the `blocks` around it.
    """

    port: Input
    steps: tuple[Stage, ...]
    blocks: tuple[Block, ...] = ()

    @classmethod
    def behind(cls, port: Input, stages: Iterable[Stage]) -> "Datapath":
        """The same arithmetic on another input, with every range derived anew."""
        steps: list[Stage] = [port]
        for stage in stages:
            steps.append(stage.after(steps[-1]))
        return cls(port, tuple(steps[1:]))

    def __getitem__(self, name: str) -> Stage:
        return self.by_name[name]

    @cached_property
    def by_name(self) -> dict[str, Stage]:
        """Every word, the blocks' too, in the order in which data meets them."""
        words = self.source, self.port, *self.steps, *self.after_chain
        return {stage.name: stage for stage in words}

    @cached_property
    def stages(self) -> dict[str, Stage]:
        """Those that have a format, and so a word that is stored."""
        return {stage.name: stage for stage in self.steps if stage.quantizer}

    @cached_property
    def quantizers(self) -> dict[str, Quantizer]:
        """Of the stages and their constants, in the order in which data meets them."""
        found = {}
        for stage in self.steps:
            if stage.constant and stage.constants:
                found[stage.constant] = stage.constants.quantizer
            if stage.quantizer:
                found[stage.name] = stage.quantizer
        return found

    @property
    def flag_bits(self) -> tuple[str, ...]:
        """The stage of each bit of a sample's overflow flags."""
        return tuple(stage.name for stage in self.steps)

    @property
    def all_flags(self) -> tuple[str, ...]:
        """The same for the whole core, in which each block has a bit above those."""
        return (*self.flag_bits, *(block.block for block in self.blocks))

    @property
    def delay(self) -> Delay | None:
        return next((block for block in self.blocks if isinstance(block, Delay)), None)

    @property
    def envelope(self) -> Envelope | None:
        """Where it takes the filter's own output."""
        return next((block for block in self.after_chain[:1] if isinstance(block, Envelope)), None)

    @property
    def after_chain(self) -> tuple[Block, ...]:
        return tuple(block for block in self.blocks if not block.leads)

    @property
    def source(self) -> Stage:
        """The word that the whole core takes."""
        return self.delay.before if self.delay else self.port

    @property
    def result(self) -> Stage:
        """The word that it gives."""
        return (self.output, *self.after_chain)[-1]

    @property
    def built(self) -> tuple[Stage, ...]:
        """All that has RTL, the blocks too, in order."""
        return (*filter(None, [self.delay]), *self.steps, *self.after_chain)

    @property
    def history(self) -> int:
        return sum(stage.history for stage in self.steps)

    def stored_before(self, name: str) -> Stage:
        """The nearest earlier stage that has a format, or else the input."""
        stage = self[name].before
        return stage if stage.quantizer or stage is self.port else self.stored_before(stage.name)

    # The kernel and the solvers for test vectors work on the five steps as such.

    @property
    def input(self) -> Format:
        return self.port.format

    @property
    def root(self) -> Root:
        return cast(Root, self.steps[0])

    @property
    def product(self) -> Stage:
        return self.steps[1]

    @property
    def coarray(self) -> Stage:
        return self.steps[2]

    @property
    def sum(self) -> Sum:
        return cast(Sum, self.steps[3])

    @property
    def output(self) -> Fir:
        return cast(Fir, self.steps[4])

    @property
    def weight(self) -> Constants:
        return self.sum.constants

    @property
    def tap(self) -> Constants:
        return self.output.constants

    @property
    def root_table(self) -> tuple[int, ...] | None:
        return self.root.table if isinstance(self.root, TableRoot) else None

    @property
    def complex_root(self) -> ComplexRoot | None:
        return self.root.unit if isinstance(self.root, IqRoot) else None

    @property
    def root_precisions(self) -> dict[str, int]:
        return self.root.resolved_keys() if self.complex_root else {}

    def roots(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.root.apply(x)


def read_datapath(
    keys: FormatKeys, array: Array, weights: Sequence[Fraction], iq: bool
) -> Datapath:
    table = keys.table
    for name in (stage.name for stage in WORD_KINDS) if iq else ():
        if not (request := keys.required(name, "s16")).signed:
            problem = f"is unsigned, but I and Q take both signs; write s{request.width}"
            raise table.error(name, problem)
    source = keys.code_format("input", "s16/15")
    weight = keys.required("weight", "s16" if min(weights) < 0 else "u16").constants(weights)
    _warn_of_lost_weights(array, weights, weight)
    pairwise = not array.das and (Product.name in table or Coarray.name in table)
    port = Input.of(Aperture(array, iq, tuple(weights), weight, pairwise), source)
    steps: list[Stage] = [port]
    for step in CHAIN:
        steps += filter(None, [step.read(keys, steps[-1])])
    blocks, last = [], steps[-1]
    for kind in BLOCKS:
        if block := kind.read(keys, port if kind.leads else last):
            blocks.append(block)
            last = last if kind.leads else block
    return Datapath(port, tuple(steps[1:]), tuple(blocks))


def _warn_of_lost_weights(array: Array, weights: Sequence[Fraction], weight: Constants) -> None:
    lost = [n for n, w, c in zip(array.coarray, weights, weight.codes, strict=True) if w and not c]
    if lost:
        warn(
            f"{len(lost)} non-zero weights round to zero in {weight.format} (the first at "
            f"position {lost[0]}); widen formats.weight"
        )
