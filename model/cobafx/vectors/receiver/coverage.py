"""What a set shows of the blocks, and of the chain between them.

A fault is graded at the result of its own core. It counts as caught only if that word is
`observed`: at the port, or as an inner signal. That errs on the safe side, as some would show
further on too.
"""

from collections.abc import Collection, Iterator

import numpy as np

from cobafx.stages.receiver.block import Block, Wires
from cobafx.vectors.faults.grading import FaultOutcome, grade
from cobafx.vectors.faults.listing import fault_list
from cobafx.vectors.input_coverage import CoverPoint
from cobafx.vectors.receiver.stimulus import plan_of
from cobafx.vectors.target import Target
from cobafx.vectors.vectorset import VectorSet

_MISSED = "no sample shows it, and it is not proved harmless"
_UNSEEN = "it is graded at the {}, which is neither the port nor an inner signal"


def block_faults(
    vectors: VectorSet, target: Target, observed: Collection[str], checked: np.ndarray | None = None
) -> Iterator[FaultOutcome]:
    """`checked` marks the results at the port that count."""
    for block in target.blocks:
        marks = checked if block.name == target.span.result else None
        yield from _graded(vectors, block, block.name in observed, marks)
    if target.has_chain:
        is_seen, lengths = "output" in observed, vectors.lengths_of("output")
        marks = checked if target.span.result == "output" else None
        lines = (vectors.codes("input", line) for line in range(len(lengths) * is_seen))
        marks = np.ones(sum(lengths), bool) if marks is None else marks
        for fault in grade(fault_list(Target(target.whole)), lines, lengths, marks):
            is_lost = fault.status == "escaped" and not is_seen
            yield fault._replace(detail=_UNSEEN.format("output")) if is_lost else fault


def block_points(vectors: VectorSet, target: Target) -> Iterator[CoverPoint]:
    for block in target.blocks:
        found: dict[str, CoverPoint] = {}
        for line, wires in enumerate(_lines(vectors, block)):
            for name, reached in plan_of(block).corners(wires).items():
                if isinstance(reached, str):
                    found[name] = CoverPoint(block.block, name, "unreachable", reached)
                elif name not in found or (reached and found[name].status == "missed"):
                    where = ("hit", f"line {line}") if reached else ("missed", "in no line")
                    found[name] = CoverPoint(block.block, name, *where)  # type: ignore[arg-type]
            if all(point.status != "missed" for point in found.values()):
                break
        yield from found.values()


def _lines(vectors: VectorSet, block: Block) -> Iterator[Wires]:
    for line in range(len(vectors.lengths)):
        yield Wires(block, vectors.codes(block.before.name, line), vectors.steering(line))


def _graded(
    vectors: VectorSet, block: Block, is_seen: bool, checked: np.ndarray | None
) -> Iterator[FaultOutcome]:
    faults, places, start = plan_of(block).faults, {}, 0
    hidden = [fault for fault in faults if not fault.harmless]
    for line, wires in enumerate(_lines(vectors, block) if is_seen else ()):
        count = vectors.lengths_of(block.name)[line]
        marks, start = None if checked is None else checked[start:][:count], start + count
        for fault in hidden if marks is None or marks.any() else ():
            if (sample := fault.first_shown(wires, marks)) is not None:
                places[fault.name] = f"line {line}, sample {sample}"
        if not (hidden := [fault for fault in hidden if fault.name not in places]):
            break
    for name, text, *_, why, _ in faults:
        if name in places:
            yield FaultOutcome(name, text, "caught", places[name])
        else:
            missed = _MISSED if is_seen else _UNSEEN.format(block.name)
            yield FaultOutcome(name, text, "harmless" if why else "escaped", why or missed)
