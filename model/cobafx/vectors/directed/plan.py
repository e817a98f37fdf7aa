"""The lines that reach every corner that the searches find."""

from functools import lru_cache

import numpy as np

from cobafx.design.design import Design
from cobafx.vectors.directed.lines import LineSearch
from cobafx.vectors.directed.reach import Reach
from cobafx.vectors.directed.samples import SampleSearch
from cobafx.vectors.directed.visibility import felt_in_the_sum, seen_at_the_output
from cobafx.vectors.draws import Draws, Line


@lru_cache(maxsize=4)
def worst_cases(design: Design) -> tuple[Line, ...]:
    """The lowest and highest sum, then the lowest and highest output; no seed changes them."""
    draws = Draws(design, 0)
    extremes = SampleSearch(design, draws).extremes
    # Where the sum wraps, its extreme codes come from anywhere.
    search = LineSearch(design, draws, np.vstack([extremes, draws.noise(256)]))
    return (
        Line("lowest sum", extremes[:1]),
        Line("highest sum", extremes[1:]),
        Line("lowest output", search.worst_case(-1)),
        Line("highest output", search.worst_case(1)),
    )


@lru_cache(maxsize=4)
def corner_lines(design: Design, seed: int) -> tuple[Line, ...]:
    draws, targets = Draws(design, seed), Reach(design).targets()
    search = SampleSearch(design, draws)
    lines: list[Line] = []
    stock = [*search.variety(), worst_cases(design)[2].codes]
    for stage, corners in targets.items():
        if stage == "output" or not (found := search.find(stage, corners)):
            continue
        samples = list(found.values())
        if stage == "sum":
            stock.append(np.array(samples))
        else:
            samples = [
                x for item in found.items() for x in felt_in_the_sum(design, draws, stage, *item)
            ]
        shown = seen_at_the_output(design, draws, np.array(samples))
        lines.append(Line(f"corners of the {stage}", shown))
    outputs = LineSearch(design, draws, np.vstack(stock)).find(targets["output"])
    return (*lines, *(Line(f"output: {corner.name}", x) for corner, x in outputs.items()))
