"""The shortest piece of a vector set that still shows a failure."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cobafx.diagnosis.causes.suspect import Suspect
from cobafx.diagnosis.rows import Excerpt, Rows, differing
from cobafx.vectors.draws import Line
from cobafx.vectors.vectorset import VectorSet
from cobafx.vectors.write import write_lines

SHORT = 16  # up to this many samples every length is tried, and then only doublings


def shortest(rows: Rows, result: str, row: int, causes: Sequence[Suspect]) -> Excerpt:
    """The fewest samples up to `row` on which every one of `causes` differs from the model."""
    model = Suspect("model", "", rows.vectors.target().design)
    most = min(max(cause.history(result) for cause in causes), row) + 1
    count = 1
    while count < most:
        excerpt = Excerpt(rows, row + 1 - count, row + 1)
        right = model.predict(excerpt, result)[result]
        if all(differing(right, c.predict(excerpt, result)[result]).any() for c in causes):
            return excerpt
        count = count + 1 if count < SHORT else 2 * count
    return Excerpt(rows, row + 1 - most, row + 1)


def save(excerpt: Excerpt, folder: Path) -> VectorSet:
    """Lines end where they did in the set, and are labelled with where they came from."""
    rows, cuts = excerpt.rows, np.flatnonzero(np.diff(excerpt.lines)) + 1
    vectors, target = rows.vectors, rows.vectors.target()
    if target.blocks:
        lines = [
            Line(
                f"from line {k} ({vectors.labels[k]})",
                vectors.at_port(target, k),
                vectors.steering(k),
            )
            for k in np.unique(excerpt.lines).tolist()
        ]
    else:
        lines = [
            Line(f"from {rows.place(excerpt.start + int(offset))}", codes)
            for offset, codes in zip([0, *cuts], np.split(excerpt.inputs, cuts), strict=True)
        ]
    return write_lines(rows.vectors.design, folder, lines, {}, stage=rows.vectors.stage)
