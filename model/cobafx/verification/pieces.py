"""One verdict from that of a whole receiver and those of its cores, each tried alone."""

from dataclasses import replace

from cobafx.design.design import Design
from cobafx.vectors.coverage import Coverage
from cobafx.vectors.verdict import Verdict

_RANKS = {"caught": 0, "hit": 0, "harmless": 1, "unreachable": 1, "escaped": 2, "missed": 2}


def pieces_to_try(design: Design) -> list[str]:
    """The cores after the first, whose own inputs cannot be chosen at the receiver's port."""
    path = design.datapath
    return ["chain"] * bool(path.delay) + [block.block for block in path.after_chain]


def joined(whole: Verdict, stage: str, piece: Verdict) -> Verdict:
    """A fault or a corner has the better of its two outcomes."""
    assert whole.coverage and piece.coverage
    faults = {fault.name: fault for fault in whole.faults}
    for fault in piece.faults:
        if fault.name not in faults or _RANKS[fault.status] < _RANKS[faults[fault.name].status]:
            where = f"the {stage} alone, " * (fault.status == "caught")
            faults[fault.name] = fault._replace(detail=where + fault.detail)
    points = {(point.group, point.name): point for point in whole.coverage.points}
    for point in piece.coverage.points:
        key = point.group, point.name
        if key not in points or _RANKS[point.status] < _RANKS[points[key].status]:
            where = f"the {stage} alone, " * (point.status == "hit")
            points[key] = replace(point, detail=where + point.detail)
    coverage = Coverage(tuple(points.values()), tuple(faults.values()))
    return replace(
        whole if piece.passed else piece,
        samples_expected=whole.samples_expected + piece.samples_expected,
        samples_compared=whole.samples_compared + piece.samples_compared,
        problems=tuple(f"in the {stage} alone: {problem}" for problem in piece.problems),
        caveats=tuple(dict.fromkeys([*whole.caveats, *piece.caveats])),
        coverage=coverage,
        faults=coverage.faults,
    )
