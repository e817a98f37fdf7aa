"""The bit-accurate model."""

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cobafx.chain import inputs
from cobafx.chain.blocks import Block, cut, share
from cobafx.chain.inputs import DEFAULT_STAGES
from cobafx.chain.plain import PlainEngine
from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError

BLOCK_WORDS = 1 << 20  # input codes in a block, at most
BLOCK_SAMPLES = 1 << 15
THREAD_SAMPLES = 1 << 12  # fewer than this do not repay a thread's start


@dataclass(frozen=True, eq=False)
class Trace:
    """The codes of some stages, with their overflows.

    Attributes
    ----------
    codes : dict of numpy.ndarray
        By stage, as (..., sample) or (..., sample, word). IQ has a further last axis, (I, Q).
    flags : numpy.ndarray
        As (..., sample). Bits 0 to 4 are set where the root, a product, a co-array sum, the sum
        or the output overflowed.
    overflows : dict of int
        The words that overflowed in each stage that has a format. I and Q each count as a word.
        Pairs and positions of zero weight never count, as hardware does not compute them.
    """

    codes: dict[str, np.ndarray]
    flags: np.ndarray
    overflows: dict[str, int]


class FixedChain:
    """The bit-accurate chain, from input codes to output codes. Threads may share one.

    Parameters
    ----------
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.

    Examples
    --------
    >>> chain = cobafx.FixedChain("phantom")
    >>> codes = np.full((2, 100, chain.design.lanes), 1000)  # (line, sample, lane)
    >>> chain.process(codes).shape, chain.trace(codes).codes["root"][0, 0, 0].item()
    ((2, 100), 5724)
    """

    def __init__(self, design: DesignLike) -> None:
        self.design: Design = load_design(design)
        # Importing Numba takes half a second, which only those who make a chain should pay.
        from cobafx.chain.kernel.compiled import CompiledEngine

        self._engine: PlainEngine = CompiledEngine(self.design)

    def process(self, codes: Any) -> Any:
        """Run whole lines through the chain, each from a cleared filter.

        Parameters
        ----------
        codes : array_like or fxpmath.Fxp
            Input codes as (..., sample, lane). IQ has a further last axis, (I, Q).

        Returns
        -------
        numpy.ndarray or fxpmath.Fxp
            Output codes as (..., sample), or for IQ (..., sample, 2). An `Fxp` gives an `Fxp`.
        """
        output = self._run(inputs.input_codes(self.design, codes), ("output",))[0]["output"]
        return _like(codes, output, self.design)

    def trace(self, codes: Any, *, stages: Iterable[str] = DEFAULT_STAGES) -> Trace:
        """Run whole lines through the chain, and keep the codes of its stages.

        Parameters
        ----------
        codes : array_like or fxpmath.Fxp
            As for `process`.
        stages : iterable of str
            Any of ``"root"``, ``"product"``, ``"coarray"``, ``"sum"`` and ``"output"``. Products
            follow ``design.array.pairs()``, and co-array sums ``design.array.coarray``.

        Returns
        -------
        Trace
        """
        return self._trace(inputs.input_codes(self.design, codes), stages)

    def stream(self) -> "Stream":
        """Start lines that are fed a block of samples at a time."""
        return Stream(self)

    def _trace(
        self, codes: np.ndarray, stages: Iterable[str], history: np.ndarray | None = None
    ) -> Trace:
        design, path = self.design, self.design.datapath
        names = inputs.checked_stages(design, stages)
        flags = np.zeros(inputs.sample_shape(design, codes), np.uint8)
        words, counts = self._run(codes, tuple(dict.fromkeys(names)), flags, history)
        overflows = {name: int(counts[path.flag_bits.index(name)]) for name in path.stages}
        return Trace(words, flags, overflows)

    def _run(
        self,
        codes: np.ndarray,
        stages: tuple[str, ...],
        flags: np.ndarray | None = None,
        history: np.ndarray | None = None,
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """`history` holds each line's last taps - 1 sums, and is updated if all goes well."""
        design, engine = self.design, self._engine
        shape, parts = inputs.sample_shape(design, codes), design.part_shape
        total, memory = math.prod(shape), len(design.tap_codes) - 1
        sum_type = design.datapath.sum.format.dtype
        flat = {name: _empty(design, name, total) for name in stages}
        after = None if history is None else history.copy()
        totals, lock = np.zeros(len(design.datapath.steps), np.int64), threading.Lock()

        def work(block: Block) -> None:
            count = block.rows.stop - block.rows.start
            into = {name: words[block.rows] for name, words in flat.items()}
            into |= {n: _empty(design, n, count) for n in ("sum", "output") if n not in into}
            marks = np.zeros(count, np.uint8) if flags is None else flags.reshape(-1)[block.rows]
            counts = np.zeros_like(totals)
            y = np.zeros((count // block.length, memory + block.length, *parts), sum_type)
            # Working the samples before a block out again leaves the blocks independent.
            redo = min(block.samples.start, memory)
            if redo:
                earlier = {"sum": y[0, memory - redo : memory]}
                unused = np.zeros(redo, np.uint8), counts.copy()
                engine.beamform(codes, block.earlier(redo), earlier, *unused)
            if history is not None:
                y[:, : memory - redo] = history[block.lines].reshape(y[:, :memory].shape)[:, redo:]
            engine.beamform(codes, block.index, into, marks, counts)
            y[:, memory:] = into["sum"].reshape(len(y), -1, *parts)
            engine.filter(y, into["output"], marks, counts)
            if after is not None and block.samples.stop == shape[-1]:
                after[block.lines] = y[:, block.length :].reshape(after[block.lines].shape)
            with lock:
                np.add(totals, counts, out=totals)

        threads = min(engine.threads(), total // THREAD_SAMPLES) or 1
        size = min(
            BLOCK_SAMPLES,
            BLOCK_WORDS // (design.lanes * design.parts),
            total // threads + memory + 1,
        )
        share(work, cut(shape, size, memory), threads)
        if history is not None:
            history[...] = after
        return {name: a.reshape(shape + a.shape[1:]) for name, a in flat.items()}, totals


class Stream:
    """Lines fed a block of samples at a time, with the same bits for any split.

    A block that is refused leaves the state as it was. Give each thread a stream of its own.
    """

    def __init__(self, chain: FixedChain) -> None:
        self._chain = chain
        self._history: np.ndarray | None = None

    def process(self, block: Any) -> Any:
        """As `FixedChain.process`, for the next samples of the same lines."""
        output = self.trace(block, stages=("output",)).codes["output"]
        return _like(block, output, self._chain.design)

    def trace(self, block: Any, *, stages: Iterable[str] = DEFAULT_STAGES) -> Trace:
        """As `FixedChain.trace`. The flags and counts are this block's alone."""
        design, history = self._chain.design, self._history
        codes = inputs.input_codes(design, block)
        lines = inputs.sample_shape(design, codes)[:-1]
        kept = (len(design.tap_codes) - 1, *design.part_shape)
        if history is None:
            history = np.zeros(lines + kept, design.datapath.sum.format.dtype)
        if history.shape != lines + kept:
            raise InputError(
                f"the block's leading axes are {lines}, but this stream began with "
                f"{history.shape[: -len(kept)]}; keep them the same, or call reset() to start "
                "new lines"
            )
        trace = self._chain._trace(codes, stages, history)
        self._history = history
        return trace

    def reset(self) -> None:
        """Clear the filter, as at the start of a line."""
        self._history = None


def _empty(design: Design, name: str, samples: int) -> np.ndarray:
    stage = design.datapath[name]
    return np.empty((samples, *stage.shape), stage.format.dtype)


def _like(given: Any, output: np.ndarray, design: Design) -> Any:
    return inputs.to_fxp(output, design.datapath.output.format) if inputs.is_fxp(given) else output
