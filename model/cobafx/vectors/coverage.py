"""The faults that a vector set catches and the corners that it reaches, measured from its codes."""

import json
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, astuple, dataclass, field, replace
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np

from cobafx.support import reuse
from cobafx.support.output import StrPath, staged_folder
from cobafx.support.plain_json import to_json
from cobafx.vectors.directed.corners import Corner, first_rows, in_part, of_part
from cobafx.vectors.directed.exact import ExactValues
from cobafx.vectors.directed.plan import worst_cases
from cobafx.vectors.directed.reach import Reachability
from cobafx.vectors.faults.grading import FaultOutcome, count, grade
from cobafx.vectors.faults.listing import fault_list
from cobafx.vectors.input_coverage import CoverPoint, input_points
from cobafx.vectors.receiver.coverage import block_faults, block_points
from cobafx.vectors.target import Target
from cobafx.vectors.vectorset import VectorSet, checksums, read_vectors

VERSION = 1
TOTALS = "corners: {hit} hit, {unreachable} unreachable, {missed} missed"
FAULT_TOTALS = "faults: {caught:,} caught, {harmless:,} proved harmless, {escaped:,} escaped"
LISTED = 5


@dataclass(frozen=True)
class Coverage:
    """What a vector set shows of a core.

    Attributes
    ----------
    faults : tuple
        Each listed fault's ``name``, ``text``, ``status`` and ``detail``.
    points : tuple
        Each corner's ``group``, ``name``, ``status`` and ``detail``.
    """

    points: tuple[CoverPoint, ...]
    faults: tuple[FaultOutcome, ...] = field(default=(), repr=False)

    @property
    def escaped(self) -> tuple[FaultOutcome, ...]:
        """The faults that are neither caught nor proved harmless."""
        return tuple(fault for fault in self.faults if fault.status == "escaped")

    @property
    def fault_counts(self) -> dict[str, int]:
        """How many faults are ``caught``, ``harmless`` and ``escaped``."""
        return count(self.faults)

    @property
    def missed(self) -> tuple[CoverPoint, ...]:
        """The corners that are neither hit nor proved unreachable."""
        return tuple(point for point in self.points if point.status == "missed")

    @property
    def counts(self) -> dict[str, int]:
        """How many corners are ``hit``, ``unreachable`` and ``missed``."""
        found: Counter[str] = Counter(point.status for point in self.points)
        return {status: found[status] for status in ("hit", "unreachable", "missed")}

    def with_bench(self, exercised: Mapping[str, int]) -> "Coverage":
        """With the handshakes and resets that a simulation counted."""
        more = [
            CoverPoint("stream", name, "hit" if count else "missed", f"{count:,} times")
            for name, count in exercised.items()
        ]
        return replace(self, points=(*self.points, *more))

    def to_dict(self) -> dict[str, Any]:
        faults = {**self.fault_counts, "list": [fault._asdict() for fault in self.faults]}
        points = [asdict(point) for point in self.points]
        return {"version": VERSION, **self.counts, "points": points, "faults": faults}

    def save(self, folder: StrPath) -> None:
        """Write coverage.json, and the same as a table in coverage.txt."""
        rows = [f"{p.status:<12}{p.group:<10}{p.name:<42}{p.detail}\n" for p in self.points]
        rows += [f"{f.status:<12}{'fault':<10}{f.text}: {f.detail}\n" for f in self.faults]
        with staged_folder(folder) as stage:
            (stage / "coverage.json").write_bytes(to_json(self.to_dict()).encode())
            (stage / "coverage.txt").write_bytes("".join(rows).encode())

    def __str__(self) -> str:
        totals = FAULT_TOTALS.format(**self.fault_counts), TOTALS.format(**self.counts)
        return "\n  ".join(["\n".join(totals), *gaps(self.faults, self.points)])


def measure_coverage(vectors: VectorSet | StrPath, *, stage: str | None = None) -> Coverage:
    """Find the faults that a vector set catches, and the corners that it reaches.

    Parameters
    ----------
    vectors : VectorSet or path
        Any set, whatever made it.
    stage : str, optional
        Judge at the ports of this stage. By default it is the one that the set was made for.

    Returns
    -------
    Coverage
        Every corner and every listed fault, with what became of it.

    Examples
    --------
    >>> cobafx.measure_coverage("golden").fault_counts["escaped"]
    0
    """
    if not isinstance(vectors, VectorSet):
        vectors = read_vectors(vectors)
    return coverage_of(vectors, vectors.target(stage))


def coverage_of(vectors: VectorSet, target: Target, inner: Collection[str] = ()) -> Coverage:
    """Beyond the chain, the `inner` signals that were checked earn credit."""
    observed = sorted({target.span.result, *(inner if target.blocks else ())})
    key = "coverage", target.arithmetic, vectors.lengths, checksums(vectors), observed
    if kept := reuse.recall(key):
        points, faults = json.loads(kept)
        return Coverage(tuple(starmap(CoverPoint, points)), tuple(starmap(FaultOutcome, faults)))
    if target.blocks:
        points = list(block_points(vectors, target))
        faults = tuple(block_faults(vectors, target, observed))
    else:
        points = [*input_points(vectors, target), *_lines(vectors, target)]
        for name in target.rounding_stages:
            points += _stage(vectors, target, name)
        faults = grade_faults(vectors, target)
    reuse.keep(key, json.dumps([list(map(astuple, points)), faults]).encode())
    return Coverage(tuple(points), faults)


def grade_faults(
    vectors: VectorSet, target: Target, samples: np.ndarray | None = None
) -> tuple[FaultOutcome, ...]:
    """Each fault's outcome on the set, or on the `samples` with these numbers."""
    checked = np.ones(vectors.samples, bool)
    if samples is not None:
        checked = np.isin(np.arange(vectors.samples), samples)
    if target.blocks:
        return tuple(block_faults(vectors, target, [target.span.result], checked))
    count = np.searchsorted(np.cumsum(vectors.lengths), np.flatnonzero(checked)[-1], "right") + 1
    lines = (vectors.at_port(target, line) for line in range(count))
    return tuple(grade(fault_list(target), lines, vectors.lengths, checked))


def gaps(faults: Iterable[FaultOutcome], points: Iterable[CoverPoint]) -> list[str]:
    """The first few escapes and missed corners, a line each."""
    escapes = [f"escaped: {fault.text}" for fault in faults if fault.status == "escaped"]
    misses = [f"missed: {p.group}, {p.name} ({p.detail})" for p in points if p.status == "missed"]
    return [*_first_few(escapes), *_first_few(misses)]


def _first_few(lines: list[str]) -> list[str]:
    return lines[:LISTED] + [f"and {len(lines) - LISTED:,} more"] * (len(lines) > LISTED)


def _stage(vectors: VectorSet, target: Target, stage: str) -> Iterator[CoverPoint]:
    design = target.design
    exact, point = ExactValues(design), design.datapath[stage]
    corners: dict[Corner, str | None] = {}
    for part in range(design.parts):
        reach = Reachability(design, part)
        corners |= reach.corners(stage)
        if point.shift <= reach.bounds.over_words(stage).grain:
            name = of_part(design, part, "rounding")
            yield CoverPoint(stage, name, "unreachable", "no bit that can be set is dropped")
        for line in worst_cases(design)[4 * part : 4 * part + 4]:
            if line.label.endswith(stage):
                value = int(in_part(exact.of_inputs(stage, line.codes), part)[-1, 0])
                far, case = 1 << point.exact.bits, line.label.split(": ")[-1]
                low, high = (-far, value) if case.startswith("lowest") else (value, far)
                name = of_part(design, part, f"worst case: {case} found")
                corners[Corner(name, low, high, part=part)] = None
    left, hits = [corner for corner, why in corners.items() if not why], {}
    source, stored = (d.datapath.stored_before(stage).name for d in (design, target.whole))
    values_of = partial(exact.of_codes, stage, source)
    if target.whole.datapath[stored].index == "pair":  # sooner worked out than read, if it is there
        stored, values_of = target.span.source, partial(exact.of_inputs, stage)
    for number in range(len(vectors.lengths)):
        if not left:
            break
        codes = vectors.codes(stored, number)
        step = len(codes) if point.history else max((1 << 20) // design.lanes**2, 1)
        for start in range(0, len(codes), step):
            values = values_of(codes[start : start + step])
            for corner, row in first_rows(left, values).items():
                hits[corner] = f"line {number}, sample {start + row}"
                left.remove(corner)
    for corner, why in corners.items():
        if why:
            yield CoverPoint(stage, corner.name, "unreachable", why)
        elif corner in hits:
            yield CoverPoint(stage, corner.name, "hit", hits[corner])
        else:
            yield CoverPoint(
                stage, corner.name, "missed", "in no sample, and not proved unreachable"
            )


def _lines(vectors: VectorSet, target: Target) -> Iterator[CoverPoint]:
    lengths, taps = np.array(vectors.lengths), len(target.design.tap_codes)
    kinds = {
        "one sample": lengths == 1,
        "one sample, twice in a row": (lengths[:-1] == 1) & (lengths[1:] == 1),
        "shorter than the filter": (lengths > 1) & (lengths < taps),
        "as long as the filter": lengths == taps,
        "longer than the filter": lengths > taps,
    }
    for name, marks in kinds.items():
        if name.startswith("shorter") and taps < 3:
            yield CoverPoint("lines", name, "unreachable", f"the filter's length is {taps}")
        else:
            yield CoverPoint(
                "lines", name, "hit" if marks.any() else "missed", f"{marks.sum()} lines"
            )
