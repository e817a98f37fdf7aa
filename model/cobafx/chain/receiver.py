"""The whole receiver: the chain with the blocks before and after it."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from cobafx.chain import inputs
from cobafx.chain.fixed import FixedChain, Trace
from cobafx.chain.golden import FloatChain
from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError
from cobafx.stages.receiver.block import Block, Steering, Wires
from cobafx.stages.receiver.delay import Delay
from cobafx.support.settings import is_integer
from cobafx.support.text import nearest


class Receiver:
    """The bit-accurate model of a design's whole core, a line at a time.

    With ``[delay]`` it starts from ADC codes, and with ``[envelope]`` it ends in pixels. A design
    with neither gives what `FixedChain` does.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.

    Examples
    --------
    >>> receiver = cobafx.Receiver("cardiac-receiver")
    >>> adc = np.random.default_rng(0).integers(-2048, 2048, (800, receiver.design.lanes))
    >>> receiver.process(adc, receiver.steering(angle_deg=20)).shape
    (100,)
    """

    def __init__(self, design: DesignLike) -> None:
        self.design: Design = load_design(design)
        self._chain, self._path = FixedChain(self.design), self.design.datapath
        if delay := self._path.delay:
            from cobafx.chain.kernel.delays import CompiledDelay  # as late as FixedChain's

            self._delayed = CompiledDelay(delay)

    def steering(self, angle_deg: float = 0.0, origin: float = 0.0, lag: float = 0.0) -> Steering:
        """Work out the four words that the core is given for a line.

        Parameters
        ----------
        angle_deg : float
            From the normal, and positive towards the last lane.
        origin : float
            Where the line leaves the array, in metres from position 0.
        lag : float
            From the transmit to the first ADC sample, in seconds. It is under one ADC period.

        Returns
        -------
        Steering
            ``origin``, ``step_x``, ``step_z`` and ``lag``, as integers.
        """
        if not all(isinstance(value, Real) for value in (angle_deg, origin, lag)):
            raise InputError("a line's angle, origin and lag must each be one number")
        return self._delay().focus.steering(math.radians(angle_deg), float(origin), float(lag))

    def process(self, codes: Any, steering: Steering | None = None) -> np.ndarray:
        """Run one line through the core.

        Parameters
        ----------
        codes : array_like
            ADC codes as (sample, lane), or input codes if there is no ``[delay]``. IQ has a further
            last axis, (I, Q).
        steering : Steering, optional
            From `steering`. By default the line goes straight down from position 0.

        Returns
        -------
        numpy.ndarray
            Pixels, or the filter's output codes if there is no ``[envelope]``.
        """
        name = self._path.result.name
        return self.trace(codes, steering, stages=[name]).codes[name]

    def trace(
        self, codes: Any, steering: Steering | None = None, *, stages: Iterable[str] | None = None
    ) -> Trace:
        """As `process`, but keep the codes of the `stages`: by default of each core's result.

        They may be any of `FixedChain.trace`'s, ``"input"`` and ``"pixel"``. The flags are those
        of the last result, with a bit for each block above the chain's five.
        """
        path, design = self._path, self.design
        results = ["input", "output", *(block.name for block in path.after_chain)]
        names = self._names(results if stages is None else stages)
        x, overflows = self._checked(codes, steering), {}
        flags: np.ndarray = np.zeros(1, np.uint8)
        if path.delay:
            x, counts = self.delayed(x, steering)
            overflows["delay"], flags = int(counts.sum()), self._flag(path.delay, counts > 0)
        own = {"output", *(name for name in names if name in path.flag_bits)}
        trace = self._chain.trace(x.reshape(len(x), design.lanes, *design.part_shape), stages=own)
        words, flags = trace.codes | {"input": x}, trace.flags | flags
        overflows |= trace.overflows
        for block in path.after_chain:
            words[block.name], overflowed = run_block(block, words[block.before.name])
            flags = block.passed_flags(flags) | self._flag(block, overflowed.any(axis=(1, 2)))
            overflows[block.block] = int(overflowed.sum())
        found = {name: words[name].reshape(-1, *path[name].shape) for name in names}
        return Trace(found, flags, overflows)

    def golden(self, values: Any, steering: Steering | None = None) -> dict[str, np.ndarray]:
        """Run one line through the same steps in floating point, with true paths.

        Parameters
        ----------
        values : array_like
            As (sample, lane), where full scale is 1. They are complex for IQ.
        steering : Steering, optional
            As for `process`.

        Returns
        -------
        dict of numpy.ndarray
            ``"input"``, ``"output"`` and, in unrounded grey levels, ``"pixel"``.
        """
        x, path = inputs.line_values(self.design, values), self._path
        if path.delay or steering is not None:
            x = self._delay().golden_line(x, self._steered(steering))
        words = {"input": x, "output": FloatChain(self.design).process(x)}
        for block in path.after_chain:
            source = words[block.before.name]
            words[block.name] = block.golden_line(source.reshape(len(source), -1))[:, 0]
        return words

    def delayed(self, adc: np.ndarray, steering: Steering | None) -> tuple[np.ndarray, np.ndarray]:
        """The chain's input from codes that are known to be right, and each sample's overflows."""
        design = self.design
        x, counts = self._delayed(adc.reshape(len(adc), design.lanes, -1), self._steered(steering))
        return x.reshape(len(x), design.lanes, *design.part_shape), counts

    def _delay(self) -> Delay:
        if self._path.delay is None:
            raise InputError("only a design with [delay] steers its lines; add that table")
        return self._path.delay

    def _steered(self, steering: Any) -> Steering:
        if steering is None:
            return self.steering()
        if np.shape(steering) != (4,) or not all(map(is_integer, steering)):
            raise InputError(f"a steering is the four integers of `steering()`; got {steering!r}")
        self._delay().focus.check(words := Steering(*map(int, steering)))
        return words

    def _checked(self, codes: Any, steering: Steering | None) -> np.ndarray:
        if steering is not None:
            self._delay()
        return inputs.line_codes(self.design, codes, self._path.source.format)

    def _names(self, stages: Iterable[str]) -> list[str]:
        names = [stages] if isinstance(stages, str) else list(stages)
        blocks = ["input", *(block.name for block in self._path.after_chain)]
        for name in names:
            if name not in (*blocks, *self._path.flag_bits):
                known = [*blocks, *self._path.flag_bits]
                raise InputError(f"{name!r} is not a stage; {nearest(str(name), known)}")
        return names

    def _flag(self, block: Block, overflowed: Any) -> np.ndarray:
        return overflowed.astype(np.uint8) << self._path.all_flags.index(block.block)


def run_block(
    block: Block, codes: np.ndarray, steering: Steering | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """One line through its plain steps: (sample, word, part) codes, and which overflowed."""
    return block.quantize(Wires(block, codes, steering)["exact"])
