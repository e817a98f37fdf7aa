"""Scoring every point of a grid, and finding the Pareto front."""

import hashlib
import itertools
import json
import math
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import fields
from typing import Any

import numpy as np

from cobafx import __version__
from cobafx.design.design import Design
from cobafx.errors import CobafxWarning, InputError
from cobafx.hardware.estimate import estimate_resources
from cobafx.hardware.resources import Count
from cobafx.studies.score import Score, on_pareto_front
from cobafx.studies.sweep.grid import Axes, spread
from cobafx.studies.sweep.journal import Journal
from cobafx.studies.workload import Workload, front_key
from cobafx.support.progress import progress

# Finer differences are noise, and would put nearly every point on the front.
CONTRAST_STEP_DB = 0.1
WIDTH_STEP = 1e-5  # metres

Point = dict[str, Any]
Scores = Generator[tuple[str, dict[str, Any]], None, None]
Scorer = Callable[[Mapping[str, Design]], Scores]  # starts designs in order, ends in any

_RESOURCES = [field.name for field in fields(Count)]
_FIGURES = [*Score(0, 0, 0, 0).to_dict(), "family", *_RESOURCES]


def identity(workload: Workload) -> dict[str, str]:
    """All that a score depends on, beside the point itself."""
    return {
        "design": _digest(workload.design.resolved()),
        "data or options": workload.fingerprint,
        "cobafx release": __version__,
    }


def sweep(design: Design, axes: Axes, journal: Journal, scorer: Scorer) -> list[Point]:
    """The grid's points in order. Only those that the journal lacks are scored."""
    points, wanted, digests = [], {}, {}
    for number, changes in enumerate(progress("designs", spread(axes), unit="point")):
        point, made = _resolve(design, number, changes)
        points.append(point)
        if made:
            digests[number] = digest = _digest(made.resolved() | {"hardware": None})
            if digest not in journal.scores:
                wanted[digest] = made
    wanted = dict(sorted(wanted.items(), key=lambda item: _shared_work(item[1])))
    refused = {}
    with progress("sweep", total=len(wanted), unit="point") as bar, closing(scorer(wanted)) as done:
        for digest, score in done:
            if "error" in score:  # not kept: its cause, such as an unreadable file, may pass
                refused[digest] = score
            else:
                journal.add(digest, score)
            bar.update()
    for number, digest in digests.items():
        points[number] |= refused.get(digest) or journal.scores[digest]
    if any("system_sqnr_db" in point for point in points):
        points = [point | {"system_sqnr_db": point.get("system_sqnr_db")} for point in points]
        for point in points:
            unused = point["system_sqnr_db"] is None and not point["error"]
            point["warnings"] += ["its own delays were not used, so it is not ranked"] * unused
    mark_front(points)
    return points


def score_point(workload: Workload, design: Design) -> dict[str, Any]:
    try:
        return workload.score(design).to_dict()
    except InputError as error:
        return {"error": str(error)}


def score_locally(workload: Workload, jobs: int, designs: Mapping[str, Design]) -> Scores:
    """Threads share the workload, and so its front end and golden runs."""
    waiting = iter(designs.items())
    running: dict[Future, str] = {}
    with ThreadPoolExecutor(jobs) as pool:
        while True:
            for digest, design in itertools.islice(waiting, jobs - len(running)):
                running[pool.submit(score_point, workload, design)] = digest
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


def mark_front(points: Sequence[Point]) -> None:
    """A point is on the front unless one for its FPGA family is no worse in all, and better."""
    valid = [point for point in points if point["error"] is None]
    key = quality_key(valid)
    for family in {point["family"] for point in valid}:
        rivals = [p for p in valid if p["family"] == family and _is_number(p[key])]
        costs = [_costs(point, key) for point in rivals]
        for point, is_on in zip(rivals, on_pareto_front(costs), strict=True):
            point["pareto"] = is_on


def quality_key(points: Sequence[Mapping[str, Any]]) -> str:
    """The SQNR that counts the delays too, where any point has it."""
    has_delays = any(point.get("system_sqnr_db") is not None for point in points)
    return "system_sqnr_db" if has_delays else "sqnr_db"


def _is_number(value: float | None) -> bool:
    return value is not None and not math.isnan(value)


def _costs(point: Point, key: str) -> list[float]:
    """Lower is better in each."""
    images = (point["contrast_db"], CONTRAST_STEP_DB), (point["width"], WIDTH_STEP)
    coarse = [math.inf if v is None or math.isnan(v) else np.rint(v / step) for v, step in images]
    return [-point[key], *coarse, point["lut"], point["dsp"], point["bram"]]


def _resolve(design: Design, number: int, changes: dict[str, Any]) -> tuple[Point, Design | None]:
    point: Point = {"point": number, "changes": changes, **dict.fromkeys(_FIGURES)}
    point |= {"pareto": False, "error": None, "warnings": []}
    try:
        with warnings.catch_warnings(record=True, action="always", category=CobafxWarning) as said:
            made = design.replace(changes)
            resources = estimate_resources(made)
    except InputError as error:
        return point | {"error": str(error)}, None
    point |= {key: getattr(resources, key) for key in ("family", *_RESOURCES)}
    point["warnings"] = [str(w.message) for w in said or () if w.category is CobafxWarning]
    return point, made


def _shared_work(design: Design) -> tuple[Any, ...]:
    """Sorted by this, designs that share a front end are together, and then a golden run."""
    array = design.array
    delay = design.datapath.delay
    front = *front_key(design), hash(delay and delay.coefficients), str(design.datapath.input)
    return *front, array.das, array.dmas, hash(design.weights), hash(design.filter.taps)


def _digest(table: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(table, sort_keys=True).encode()).hexdigest()[:32]
