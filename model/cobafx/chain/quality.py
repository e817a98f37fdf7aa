"""How far the fixed-point chain lies from the golden one."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cobafx.arithmetic.power import decibels, energy
from cobafx.chain import inputs
from cobafx.chain.blocks import cut
from cobafx.chain.fixed import FixedChain
from cobafx.chain.golden import BLOCK_WORDS, golden_values
from cobafx.chain.histories import Histories
from cobafx.design.design import Design
from cobafx.errors import InputError

TRACE_WORDS = 1 << 16  # of the widest stage, held at once


def sqnr_db(golden: ArrayLike, fixed_values: ArrayLike) -> float:
    """The golden energy over that of fixed minus golden: inf for no error, nan for no signal."""
    wanted, got = (
        np.asarray(v, complex if np.iscomplexobj(v) else float) for v in (golden, fixed_values)
    )
    if wanted.shape != got.shape:
        raise InputError(f"golden has shape {wanted.shape} and fixed {got.shape}; make them equal")
    return sqnr_of(energy(wanted), energy(got - wanted))


class Measured(NamedTuple):
    output: np.ndarray
    golden: np.ndarray
    energies: dict[str, np.ndarray]  # of the signal and of the error
    overflows: dict[str, int]


class StageErrors:
    """SQNR and overflows of each stage that quantizes, over all the lines added.

    A stage's error includes what it inherits. Pairs and positions of zero weight are left out.
    """

    def __init__(self, design: Design) -> None:
        self.design, self._fixed, self._stages = design, FixedChain(design), design.datapath.stages
        self._energies = {name: np.zeros(2) for name in self._stages}  # signal, error
        self.overflows = dict.fromkeys(self._stages, 0)

    @property
    def sqnr_db(self) -> dict[str, float]:
        return {name: sqnr_of(*energies) for name, energies in self._energies.items()}

    def add(self, codes: Any) -> tuple[np.ndarray, np.ndarray]:
        """Run both chains on whole lines; gives the output codes and the golden output."""
        return self.count(self.measure(codes))

    def count(self, lines: Measured) -> tuple[np.ndarray, np.ndarray]:
        """Add what `measure` found."""
        for name in self._stages:
            self._energies[name] += lines.energies[name]
            self.overflows[name] += lines.overflows[name]
        return lines.output, lines.golden

    def measure(self, codes: Any) -> Measured:
        """The work of `add`. It changes nothing, so threads may share it."""
        design, path = self.design, self.design.datapath
        codes = inputs.input_codes(design, codes)
        shape, stream = inputs.sample_shape(design, codes), self._fixed.stream()
        output = np.empty(shape + design.part_shape, path.output.format.dtype)
        golden = np.empty(shape, design.value_type)
        energies = {name: np.zeros(2) for name in self._stages}
        overflows = dict.fromkeys(self._stages, 0)
        widest = design.parts * max(stage.words for stage in (path.port, *self._stages.values()))
        for block in cut(shape, min(math.ceil(TRACE_WORDS / widest), BLOCK_WORDS), path.history):
            x = inputs.checked_codes(codes, block.index, path.input)
            if not block.samples.start:
                stream.reset()
                histories = Histories()
            trace = stream.trace(x, stages=self._stages)
            values = design.values("input", x).reshape(-1, block.length, design.lanes)
            wanted = golden_values(design, values, self._stages, histories)
            output[block.index] = trace.codes["output"]
            golden[block.index] = wanted["output"].reshape(golden[block.index].shape)
            for name, stage in self._stages.items():
                error = design.values(name, trace.codes[name]).reshape(wanted[name].shape)
                error -= wanted[name]
                live = slice(None) if stage.live.all() else stage.live
                energies[name] += energy(wanted[name][..., live]), energy(error[..., live])
                overflows[name] += trace.overflows[name]
        return Measured(output, golden, energies, overflows)


def sqnr_of(signal: float, error: float) -> float:
    return decibels(signal, error) if signal else math.nan
