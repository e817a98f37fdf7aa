"""The traffic, the rules and the scoreboard of `verify`, for use in a cocotb test of your own."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, repeat
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from numpy.typing import ArrayLike

from cobafx.design.design import Design
from cobafx.design.load import DesignLike, load_design
from cobafx.errors import InputError
from cobafx.hardware.constants import longest_wait
from cobafx.stages.receiver.block import Steering
from cobafx.support.output import StrPath
from cobafx.vectors.capture import span_of
from cobafx.vectors.coverage import grade_faults
from cobafx.vectors.draws import Draws
from cobafx.vectors.target import Target
from cobafx.vectors.vectorset import VectorSet, checked_vectors
from cobafx.vectors.verdict import Verdict
from cobafx.verification.bench import scoreboard
from cobafx.verification.bench.beats import Beat
from cobafx.verification.bench.players import PinPlayer
from cobafx.verification.bench.ports import ProtocolError
from cobafx.verification.bench.stream import LinePiece, StreamDriver
from cobafx.verification.bench.traffic import Traffic
from cobafx.verification.dut import load_dut
from cobafx.verification.interface import Interface

__all__ = ["Beat", "Driver", "ProtocolError", "Scoreboard"]


class Driver:
    """Owns the clock, the reset and the streams of a core in your own cocotb test.

    Parameters
    ----------
    dut : cocotb handle
        The core, whose ports are checked.
    design : Design, path, str or dict
        The design, its file, a preset's name, or its keys.
    dut_file : path, optional
        Describes ports that are not the standard ones.

    Examples
    --------
    >>> async def results(dut, lines):
    ...     driver = cobafx.bench.Driver(dut, "design.toml", dut_file="dut.toml")
    ...     await driver.start()
    ...     return await driver.send(lines)
    """

    def __init__(self, dut: Any, design: DesignLike, *, dut_file: StrPath | None = None) -> None:
        interface = _interface(design := load_design(design), dut_file)
        self._design = design = Target(design, interface.stage).whole
        self._bus = interface.bus(design, span_of(design, interface.stage).source)
        self._player = player = PinPlayer(dut, design, interface)
        self._stream = StreamDriver(player, player.wiring, design, interface, longest_wait(design))

    async def start(self) -> None:
        """Start the clock, and reset the core."""
        await self._player.start()
        await self._stream.start()

    async def send(
        self,
        lines: Iterable[ArrayLike],
        *,
        seed: int | None = 0,
        steerings: Iterable[Steering | None] = (),
    ) -> list[Beat]:
        """Send lines of codes, and collect what comes out.

        Parameters
        ----------
        lines : iterable of array_like
            Each as (sample, lane), or for IQ (sample, lane, 2).
        seed : int or None
            Of the pauses and stalls. None means that there are none.
        steerings : iterable of Steering, optional
            One for each line, for a core with delays. By default the lines go straight down.

        Returns
        -------
        list of Beat
            One for each sample, in order.

        Raises
        ------
        ProtocolError
            If the core breaks a rule of its stream.
        """
        placed, stream = chain(steerings, repeat(None)), self._stream
        blocks = [LinePiece(self._codes(line), steering=next(placed)) for line in lines]
        samples, traffic = sum(len(block.codes) for block in blocks), None
        if seed is not None:
            traffic = Traffic(Draws(self._design, seed), samples * stream.beats, stream.interval)
        if not stream.monitor.can_idle:  # such a core keeps time from its reset
            await stream.reset()
        beats: list[Beat] = []
        stream.on_beats = lambda more: beats.extend(more.each())
        await stream.send(blocks, traffic)
        await stream.rest()
        return beats

    def _codes(self, line: ArrayLike) -> np.ndarray:
        codes, (word, lanes, _, parts, _) = np.asarray(line), self._bus
        shaped = codes.shape[1:] == (lanes, *parts) or (lanes == 1 and codes.shape[1:] == parts)
        if not (shaped and codes.ndim and codes.size and codes.dtype.kind in "iu"):
            last = ", 2), with I and Q last" if parts else ")"
            raise InputError(
                f"a line must be whole numbers in the shape (sample, {lanes}{last}; "
                f"got {codes.dtype} in {codes.shape}"
            )
        if int(codes.min()) < word.min_code or int(codes.max()) > word.max_code:
            raise InputError(f"a line has codes outside {word}; clip or scale them")
        return codes


class Scoreboard:
    """Holds beats to a vector set. They may come from a `Driver`, or from a monitor of your own.

    Parameters
    ----------
    vectors : VectorSet or path
        The set.
    dut_file : path, optional
        Describes a core that is one stage, or whose words are packed.

    Examples
    --------
    >>> board = cobafx.bench.Scoreboard("golden")
    >>> len(board.stimulus()) == len(cobafx.read_vectors("golden").lengths)
    True
    """

    def __init__(self, vectors: VectorSet | StrPath, *, dut_file: StrPath | None = None) -> None:
        self._vectors = golden = checked_vectors(vectors)
        interface = _interface(golden.design, dut_file)
        self._target = golden.target(interface.stage)
        self._board = scoreboard.Scoreboard(golden, interface)

    def stimulus(self) -> list[np.ndarray]:
        """The lines to send."""
        source = self._target.span.source
        return [self._vectors.codes(source, part.line) for part in self._board.parts]

    def steerings(self) -> list[Steering | None]:
        """The steering of each of those lines, for a core with delays."""
        return [self._vectors.steering(part.line) for part in self._board.parts]

    def check(self, beat: Beat) -> None:
        """Compare the next beat with the set."""
        self._board.check(beat, get_sim_time("ns") if beat.time_ns is None else beat.time_ns)

    def verdict(self) -> Verdict:
        """It is true only once every sample has come, and none was wrong or extra."""
        board = self._board
        counts = self._vectors.samples, board.compared, board.mismatches
        verdict = Verdict(cocotb.SIM_NAME, *counts, tuple(board.problems))
        return replace(verdict, faults=grade_faults(self._vectors, self._target) if verdict else ())


def _interface(design: Design, dut_file: StrPath | None) -> Interface:
    interface = (Interface() if dut_file is None else load_dut(dut_file).interface).of(design)
    interface.check(design)
    return interface
