"""The stream's rules, applied to a player's log, and what the core was put through."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cobafx.design.design import Design
from cobafx.vectors.target import Target
from cobafx.verification.bench.beats import Beats
from cobafx.verification.bench.ports import ProtocolError, Wiring
from cobafx.verification.bench.program import (
    LAST,
    M_LAST,
    M_READY,
    M_VALID,
    PERIOD_NS,
    S_READY,
    S_VALID,
    UNWANTED,
    Log,
    payload_columns,
)
from cobafx.verification.interface import Interface

PATIENCE_CLOCKS = 10_000  # with no beat in or out, beyond four times the expected latency
ONE = ord("1")
_NO_RESULT = UNWANTED - 1  # in place of the place of a beat that brings none
Breach = tuple[int, str]  # a row of the log, and the rule broken there


class BreachError(ProtocolError):
    """A rule that was broken at `time_ns`."""

    def __init__(self, problem: str, time_ns: float) -> None:
        super().__init__(problem)
        self.time_ns = time_ns


class _Clocks(NamedTuple):
    """What happened, with an element for each row of a log."""

    offered: np.ndarray
    taken: np.ndarray
    valid: np.ndarray
    given: np.ndarray
    waiting: np.ndarray
    ins: np.ndarray  # beats since the reset, this clock's included
    outs: np.ndarray
    places: np.ndarray  # of the result on the output
    quiet: np.ndarray  # clocks for which the core has kept the bench waiting


class Monitor:
    """It compares no codes itself."""

    def __init__(
        self,
        design: Design,
        interface: Interface,
        wiring: Wiring,
        interval: int,
        expected_latency: int,
    ) -> None:
        self._interface, self._wiring, self._roles = interface, wiring, wiring.roles
        self._bus = interface.beat_buses(design)[1]
        self._beats_in, self._beats_out = interface.beats(design)
        self._target = Target(design, interface.stage)
        self._axis, self.can_idle = interface.protocol == "axis", "s_axis_tvalid" in self._roles
        self._payload = payload_columns(wiring.widths)
        self._rest = 0 if self._axis else interval - 1  # idle clocks that every beat brings
        slowest = max(expected_latency, interface.clock_latency or 0)
        self._patience = PATIENCE_CLOCKS + 4 * (slowest + interval * self._beats_in)
        # A lag shifts the results against the beats, or else keeps the last ones inside the core.
        self._shift, self._kept = np.zeros(0, np.int64), 0
        if interface.latency_unit == "samples":
            self._shift = np.tile(self._results(UNWANTED, np.arange(self._beats_in)), interface.lag)
        elif interface.protocol == "fixed":
            self._shift = np.full(interface.lag, _NO_RESULT)
        else:
            self._kept = -(-interface.lag // self._beats_in) * self._beats_out
        self.clocks = 0
        self.latency: int | None = None  # as measured on the first sample
        self._first_in: int | None = None
        resets = interface.reset != "none" and interface.midline_reset
        events = {
            "input idle": self.can_idle,
            "output stall": self._axis,
            "input refused": self._axis,
            "lines back to back": interface.line_end == "last",
            "reset in mid-line": resets,
            "reset while stalled": resets and self._axis,
        }
        self.exercised = Counter({event: 0 for event, possible in events.items() if possible})
        self.reach = {"line_samples": 0, "lines": 0}
        self.reach |= {"pause_clocks": 0} if self.can_idle else {}
        self.reach |= {"stall_clocks": 0, "queue_beats": 0} if self._axis else {}
        self.forget()

    def forget(self) -> None:
        """At a reset. The counts that follow are since then."""
        self.taken = self.given = 0  # in beats of the output
        self._first_beats, self._shifting = 0, self._shift
        self.stall = self.refusal = 0  # the clocks for which each has lasted so far
        self._idle = self._quiet = self._in_line = 0
        self._owed = np.zeros(0, np.int64)  # the places of the samples inside the core
        self._due = np.zeros(0, np.int64)  # the clocks of their results, under a fixed latency
        self._held: np.ndarray | None = None

    @property
    def lines(self) -> int:
        return self._first_beats // self._beats_out

    @property
    def drained(self) -> bool:
        return self.given + self._kept >= self.taken

    def absorb(
        self, log: Log, steps: np.ndarray, draining: bool
    ) -> tuple[Beats, BreachError | None]:
        """The wanted beats before the first broken rule, and that rule.

        `steps` are those whose beats were taken in this log. While `draining`, an idle source is
        no excuse for an idle output.
        """
        rows = log.rows
        counts, places = self._resampled(steps) if self._target.blocks else self._owing(steps)
        self._owed = np.concatenate([self._owed, places])
        seen = self._read(rows, counts, draining)
        breach = min(self._breaches(rows, seen), key=lambda found: found[0], default=None)
        count = breach[0] if breach else len(rows)
        wanted = np.flatnonzero((seen.given & (seen.places != UNWANTED))[:count])
        beats = self._beats(rows[wanted], log.start_ns + PERIOD_NS * wanted)
        if count:
            self._measure(_Clocks(*(column[:count] for column in seen)), steps)
            self._held = rows[count - 1] if self.stall else None
        return beats, breach and BreachError(breach[1], log.start_ns + PERIOD_NS * count)

    def _owing(self, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many results each beat brings, and the places of them all."""
        results = np.append(self._shifting, self._results(steps["place"], steps["beat"]))
        results, self._shifting = np.split(results, [len(steps)])
        return results != _NO_RESULT, results[results != _NO_RESULT]

    def _resampled(self, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same where the rates differ: a beat brings what its line would gain by it."""
        ended = np.append(False, steps["flags"] & LAST != 0)
        runs = _runs(~ended, self._in_line - 1)
        earlier, self._in_line = runs[:-1], int(runs[-1])
        firsts = self._target.length(earlier)
        counts = self._target.length(earlier + 1) - firsts
        places = np.arange(counts.sum()) + np.repeat(firsts - np.cumsum(counts) + counts, counts)
        return counts, np.where(np.repeat(steps["place"], counts) == UNWANTED, UNWANTED, places)

    def _results(self, places: np.ndarray | int, beats: np.ndarray) -> np.ndarray:
        return np.where(beats >= self._beats_in - self._beats_out, places, _NO_RESULT)

    def _read(self, rows: np.ndarray, results: np.ndarray, draining: bool) -> _Clocks:
        offered, ready, valid, accepted = (
            rows[:, column] == ONE for column in (S_VALID, S_READY, M_VALID, M_READY)
        )
        taken = offered & ready
        owing = np.zeros(len(rows), int)
        owing[taken] = results
        if (latency := self._interface.clock_latency) is not None:
            due = np.concatenate([self._due, self.clocks + latency + np.flatnonzero(owing)])
            valid = np.isin(self.clocks + np.arange(len(rows)), due)
            self._due = due[np.count_nonzero(valid) :]
        given = valid & accepted
        ins, outs = self.taken + np.cumsum(owing), self.given + np.cumsum(given)
        places = np.append(self._owed, UNWANTED).take(outs - given - self.given, mode="clip")
        quiet = _runs(
            ~taken & ~valid & (offered | draining & (ins > outs + self._kept)), self._quiet
        )
        return _Clocks(offered, taken, valid, given, valid & ~accepted, ins, outs, places, quiet)

    def _breaches(self, rows: np.ndarray, seen: _Clocks) -> Iterator[Breach]:
        """The first of each kind. Of two in one clock, the earlier here is reported."""
        port, latency = self._interface.port, self._interface.clock_latency
        yield from self._unknown(rows, "s_axis_tready", slice(S_READY, S_READY + 1), True)
        if "m_axis_tvalid" in self._roles:
            heeded = seen.valid | self.can_idle | (latency is None)
            yield from self._unknown(rows, "m_axis_tvalid", slice(M_VALID, M_VALID + 1), heeded)
            for row in _first(heeded & ((rows[:, M_VALID] == ONE) != seen.valid)):
                yield row, f"{port('m_axis_tvalid')} does not keep a latency of {latency}"
        # A flush pushes out whatever the filter held at power-up.
        strict = self._axis and self._interface.line_end != "flush" and not len(self._shift)
        heeded = seen.valid & (strict | (seen.places != UNWANTED))
        for role, columns in self._payload.items():
            yield from self._unknown(rows, role, columns, heeded)
        yield from self._unsteady(rows, seen)
        for row in _first(seen.outs > seen.ins):
            problem = f"an extra beat came out: {seen.outs[row]} out for {seen.ins[row]} in"
            if self._interface.protocol == "valid" and seen.given[max(row - 1, 0)] and self._rest:
                problem += (
                    f'. If {port("m_axis_tvalid")} stays high by design, use protocol = "fixed" '
                    "and leave that port out"
                )
            yield row, problem
        for row in _first(seen.quiet > self._patience):
            sent = seen.ins[row] + seen.offered[row]
            problem = (
                f"timed out, with no beat in or out for {self._patience:,} clocks; the core "
                f"took {seen.ins[row]:,} of {sent:,} beats and gave {seen.outs[row]:,}"
            )
            if rows[row, M_READY] != ONE:
                problem += (
                    f". The sink was waiting for {port('m_axis_tvalid')}, which must not wait "
                    f"for {port('m_axis_tready')}"
                )
            yield row, problem

    def _unknown(
        self, rows: np.ndarray, role: str, columns: slice, heeded: np.ndarray | bool
    ) -> Iterator[Breach]:
        unknown = rows[:, columns] | 1 != ONE
        for row in _first(unknown.any(axis=1) & heeded) if unknown.any() else ():
            bits, place, bus = rows[row, columns].tobytes().decode().upper(), "it", self._bus
            if role == "m_axis_tdata" and bus.words > 1:
                spans = enumerate(self._wiring.words[role])
                words = [k for k, span in spans if unknown[row, ::-1][span].any()]
                place = " and ".join(map(bus.name, words[:2])) + ", among others" * (len(words) > 2)
            name = self._interface.port(role)
            yield row, f"{name} is {bits}, with X or Z in {place}; is every state reset?"

    def _unsteady(self, rows: np.ndarray, seen: _Clocks) -> Iterator[Breach]:
        after = np.flatnonzero(seen.waiting[:-1]) + 1
        before = rows[after - 1]
        if self._held is not None and len(rows):
            after, before = np.append(0, after), np.vstack([self._held, before])
        changed = rows[after] != before
        port = self._interface.port
        for k in _first(changed[:, M_VALID] | changed[:, M_LAST:].any(axis=1)):
            what = f"{port('m_axis_tvalid')} fell"
            if not changed[k, M_VALID]:
                role = next(role for role, part in self._payload.items() if changed[k, part].any())
                what = f"{port(role)} changed"
            yield int(after[k]), f"{what} while the beat waited for {port('m_axis_tready')}"

    def _beats(self, rows: np.ndarray, times_ns: np.ndarray) -> Beats:
        bits = rows & 1
        columns = (self._payload[role] for role in ("m_axis_tdata", "m_axis_tuser"))
        data, user = (np.packbits(bits[:, c][:, ::-1], 1, "little") for c in columns)
        return Beats(
            data,
            bits[:, M_LAST] if "m_axis_tlast" in self._roles else None,
            user[:, 0] if "m_axis_tuser" in self._roles else None,
            times_ns,
        )

    def _measure(self, seen: _Clocks, steps: np.ndarray) -> None:
        takes, results = np.flatnonzero(seen.taken), seen.places[seen.given]
        idle = self._idle + np.cumsum(~seen.offered)
        gaps, steps = np.diff(idle[takes], prepend=0) - self._rest, steps[: len(takes)]
        opens_line = (steps["place"] == 0) & (steps["beat"] == 0)
        pauses = gaps[(steps["place"] != UNWANTED) & ~opens_line]
        later = seen.ins[takes] > (self._beats_in == self._beats_out)
        refused = seen.offered & ~seen.taken
        stalls, refusals = _runs(seen.waiting, self.stall), _runs(refused, self.refusal)
        self._first_beats += int(np.count_nonzero(results == 0))
        counts = {
            "input idle": pauses.sum(),
            "output stall": seen.waiting.sum(),
            "input refused": refused.sum(),
            "lines back to back": (opens_line & (gaps == 0) & later).sum(),
        }
        self.exercised.update({key: int(n) for key, n in counts.items() if key in self.exercised})
        reached = {
            "line_samples": results.max(initial=-1) + 1,
            "lines": self.lines,
            "pause_clocks": pauses.max(initial=0),
            "stall_clocks": stalls.max(),
            "queue_beats": (seen.ins - seen.outs).max(),
        }
        self.reach = {key: max(most, int(reached[key])) for key, most in self.reach.items()}
        if self._first_in is None and len(takes):
            self._first_in = self.clocks + int(takes[0])
        if self.latency is None and self._first_in is not None and seen.valid.any():
            self.latency = max(self.clocks + int(seen.valid.argmax()) - self._first_in, 0)
        self.clocks += len(idle)
        self.taken, self.given = int(seen.ins[-1]), int(seen.outs[-1])
        self.stall, self.refusal = int(stalls[-1]), int(refusals[-1])
        self._idle = int(idle[-1] - (idle[takes[-1]] if len(takes) else 0))
        self._quiet, self._owed = int(seen.quiet[-1]), self._owed[len(results) :]


def _first(marks: np.ndarray) -> list[int]:
    return [int(marks.argmax())] if marks.any() else []


def _runs(marks: np.ndarray, before: int) -> np.ndarray:
    """For each element, how many marks in a row end there, with `before` ahead of the first."""
    index = np.arange(len(marks))
    return index - np.maximum.accumulate(np.where(marks, -1 - before, index))
