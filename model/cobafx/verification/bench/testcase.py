"""The cocotb test that `verify` runs. It runs inside the simulator."""

import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import cocotb
import numpy as np

from cobafx.diagnosis.rows import Rows
from cobafx.vectors.capture import Capture
from cobafx.vectors.draws import Draws
from cobafx.vectors.vectorset import read_vectors
from cobafx.verification import magnitude
from cobafx.verification.bench.beats import Beats, as_stored
from cobafx.verification.bench.inner import InnerRecord
from cobafx.verification.bench.job import PIXELS, VARIABLE, Job, Status, save_capture
from cobafx.verification.bench.monitor import BreachError
from cobafx.verification.bench.players import HarnessPlayer
from cobafx.verification.bench.ports import PortError, match_ports
from cobafx.verification.bench.scoreboard import Scoreboard
from cobafx.verification.bench.stream import StreamDriver
from cobafx.verification.bench.traffic import Traffic
from cobafx.verification.bench.trials import Trial, Trials
from cobafx.verification.dut import load_dut, own_interface
from cobafx.verification.reach import Reach
from cobafx.verification.simulators.core import Outline, Port

STOP_SAMPLES = 5000  # after the first mismatch
STATUS_SECONDS = 0.2


class _EnoughError(Exception):
    """A scoreboard has seen enough mismatches."""


class Run:
    """One vector set through one core, and then the trials."""

    def __init__(self, dut: Any, folder: Path) -> None:
        self._folder, self._job = folder, (job := Job.load(folder))
        self._vectors = vectors = read_vectors(job.vectors)
        self._seed, design = vectors.seeds.get("stimulus", 0), vectors.design
        self._interface = (
            load_dut(job.dut).interface.of(design)
            if job.dut
            else own_interface(design, vectors.stage)
        )
        self._result = self._interface.buses(design)[1]
        outline = Outline(tuple(Port(*port) for port in job.ports), "any" if job.vhdl else None)
        wiring = match_ports(job.top, outline.find, design, self._interface)
        self._player = HarnessPlayer(dut, job.harness, folder, wiring.widths, job.vhdl)
        folded = replace(design, fold=job.fold)
        self._stream = StreamDriver(
            self._player, wiring, folded, self._interface, job.latency, self._seed
        )
        patience = None if job.keep_going else STOP_SAMPLES
        self._board = Scoreboard(vectors, self._interface, patience=patience)
        self._status = Status(problems=self._board.problems)
        self._trial: Trial | None = None
        self._taps: dict[str, InnerRecord] = {}
        self._beats: list[Beats] = []
        self._due = 0.0

    async def check(self) -> None:
        status = self._status
        try:
            await self._player.start()
            await self._compare()
            if not status.problems:
                for tap in self._taps.values():
                    status.problems.extend(tap.differences(self._vectors))
            if not status.problems:
                await self._try()
            status.finished = True
        except PortError as error:
            status.problems.extend(str(error).splitlines())
            status.gave_up = True
        except BreachError as error:
            (self._trial.board if self._trial else self._board).note(str(error), error.time_ns)
            status.gave_up = True
        except _EnoughError:
            status.gave_up = True
        finally:
            self._conclude()

    async def _compare(self) -> None:
        stream, design = self._stream, self._vectors.design
        for stage, probe in self._interface.inner.items():
            widths = self._player.probe(self._job.top, stage, probe)
            self._taps[stage] = InnerRecord(design, self._interface, stage, *widths)
        stream.on_beats, stream.taps = self._score, self._taps
        await stream.start()
        beats = self._vectors.samples * stream.beats
        traffic = Traffic(Draws(design, self._seed + 1), beats, stream.interval)
        await stream.send(self._board.stimulus(), traffic)
        await stream.rest()
        stream.taps = {}

    async def _try(self) -> None:
        loud = read_vectors(self._job.loud) if self._job.loud else None
        for trial in Trials(self._stream, self._vectors, loud, Reach(**self._job.reach)):
            self._trial = trial
            await trial.play(trial.board)
            if trial.board.problems:
                return

    def _score(self, beats: Beats) -> None:
        board = self._trial.board if self._trial else self._board
        board.check_all(beats)
        if not self._trial:
            self._beats.append(beats)
        if board.gave_up:
            raise _EnoughError
        if time.monotonic() > self._due:
            self._due = time.monotonic() + STATUS_SECONDS
            self._save()

    def _conclude(self) -> None:
        status, trial = self._status, self._trial
        if self._board.gave_up:
            status.problems.append(
                f"stopped {STOP_SAMPLES:,} samples after the first mismatch; "
                "verify --keep-going compares them all"
            )
        if trial and trial.board.first_problem:
            cause, parts = trial.blame(*trial.board.first_problem)
            status.problems += [cause, *trial.board.problems]
            status.reproducer = [list(part) for part in parts]
        self._save()
        if self._board.mismatches:
            save_capture(self._capture(), self._folder)
        if self._beats and self._vectors.target(self._interface.stage).span.result == "pixel":
            np.save(self._folder / PIXELS, self._capture().codes)

    def _capture(self) -> Capture:
        stage, count = self._interface.stage, self._board.compared
        data, times = (np.concatenate([beats[k] for beats in self._beats])[:count] for k in (0, 3))
        plain = not self._vectors.target().blocks  # so that all words come at one rate
        inner = {
            name: tap.codes(0, count if plain else 1 << 62) for name, tap in self._taps.items()
        }
        codes = as_stored(data, self._result)
        if self._interface.magnitude:
            given = Rows(self._vectors).read("input", 0, count)
            codes = magnitude.with_signs(self._vectors.design, given, codes)
        return Capture(stage, codes, inner, times)

    def _save(self) -> None:
        status, monitor = self._status, self._stream.monitor
        status.clocks, status.compared = monitor.clocks, self._board.compared
        status.exercised, status.reach = dict(monitor.exercised), monitor.reach
        status.mismatches = (self._trial.board if self._trial else self._board).mismatches
        status.save(self._folder)


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    await Run(dut, Path(os.environ[VARIABLE])).check()
