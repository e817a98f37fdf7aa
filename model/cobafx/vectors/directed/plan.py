"""The lines that reach every corner that the searches find."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cobafx.design.design import Design
from cobafx.vectors.directed.corners import Corner, of_part
from cobafx.vectors.directed.lines import LineSearch
from cobafx.vectors.directed.reach import targets
from cobafx.vectors.directed.samples import SampleSearch
from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.target import Target


@lru_cache(maxsize=4)
def worst_cases(design: Design) -> tuple[Line, ...]:
    """The lowest and highest sum, then output, of each part in turn; no seed changes them."""
    draws = Draws(design, 0)
    extremes = SampleSearch(design, draws).extremes
    stock = np.vstack([extremes, draws.noise(256)])  # where the sum wraps, any may be extreme
    lines: list[Line] = []
    for part in range(design.parts):
        search = LineSearch(design, draws, stock, part)
        cases = {
            "lowest sum": extremes[2 * part][None],
            "highest sum": extremes[2 * part + 1][None],
            "lowest output": search.worst_case(-1),
            "highest output": search.worst_case(1),
        }
        lines += [Line(of_part(design, part, name), x) for name, x in cases.items()]
    return tuple(lines)


class CornerLines(NamedTuple):
    lines: list[Line]
    samples: np.ndarray  # each on a corner before the filter
    stock: np.ndarray  # samples with all manner of sums, to build lines from


def corner_lines(target: Target, search: SampleSearch, draws: Draws) -> CornerLines:
    design, wanted = target.design, targets(target)
    lines, cornered = [], [search.extremes]
    stock = [*search.variety(), *(line.codes for line in worst_cases(design)[2::4])]
    for stage, corners in wanted.items():
        if design.datapath[stage].block in ("root", "sum") and (
            found := search.find(stage, corners)
        ):
            cornered.append(samples := np.array(list(found.values())))
            stock += [samples] * (stage == "sum")
            tail = draws.noise(len(design.tap_codes) - 1)  # until the last has met every tap
            lines.append(Line(f"corners of the {stage}", np.vstack([samples, tail])))
    outputs = _outputs(design, draws, search, np.vstack(stock), wanted.get("output", []))
    lines += [Line(f"output: {corner.name}", x) for corner, x in outputs.items()]
    return CornerLines(lines, np.vstack(cornered), np.vstack(stock))


def _outputs(
    design: Design, draws: Draws, search: SampleSearch, stock: np.ndarray, corners: list[Corner]
) -> dict[Corner, np.ndarray]:
    found: dict[Corner, np.ndarray] = {}
    for kind in dict.fromkeys((corner.part, corner.others) for corner in corners):
        alike = [corner for corner in corners if (corner.part, corner.others) == kind]
        found |= LineSearch(design, draws, stock, *kind).find(alike)
    left = [corner for corner in corners if corner not in found]
    if left and design.iq and len(design.tap_codes) == 1:  # which cannot mix sums
        found |= {corner: x[None] for corner, x in search.find("output", left).items()}
    return found
