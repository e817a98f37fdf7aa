"""The lines that reach every corner that the searches find."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from cobafx.design.design import Design
from cobafx.vectors.directed.exact import ExactValues
from cobafx.vectors.directed.lines import LineSearch
from cobafx.vectors.directed.reach import Reach
from cobafx.vectors.directed.samples import SampleSearch
from cobafx.vectors.draws import Draws, Line

REPEATS = 4  # of a corner of the root, a product or a co-array sum
SHOWINGS = 24  # of a corner of the sum, at most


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
        if stage == "output" or not (found := list(search.find(stage, corners).values())):
            continue
        if stage == "sum":
            stock.append(np.array(found))
            lines += _until_seen(design, draws, np.array(found))
        else:
            lines.append(Line(f"corners of the {stage}", _repeated(design, draws, np.array(found))))
    outputs = LineSearch(design, draws, np.vstack(stock)).find(targets["output"])
    return (*lines, *(Line(f"output: {corner.name}", x) for corner, x in outputs.items()))


def _repeated(design: Design, draws: Draws, x: np.ndarray) -> np.ndarray:
    shuffled = [x[draws.order(len(x))] for _ in range(REPEATS)]
    return np.vstack([*shuffled, draws.noise(len(design.tap_codes) - 1)])


def _until_seen(design: Design, draws: Draws, x: np.ndarray) -> Iterator[Line]:
    """The filter can round an error of one LSB in the sum away. So each sample is shown again,
    among other neighbours, until such an error of either sign would have changed an output."""
    exact, stage = ExactValues(design), design.datapath.output
    taps = np.array(design.tap_codes, object)
    hidden = {(row, error) for row in range(len(x)) for error in (-1, 1)}
    shown = np.zeros((0, design.lanes), x.dtype)
    places: list[tuple[int, int]] = []
    for _ in range(SHOWINGS):
        rows = sorted({row for row, _ in hidden})
        if not rows or not stage.quantizer:
            break
        places += [(len(shown) + k, row) for k, row in enumerate(rows)]
        # Later samples follow the noise, so they cannot undo what has been seen.
        shown = np.vstack([shown, x[rows], draws.noise(len(taps) - 1)])
        values = exact.of_inputs("output", shown)[:, 0].astype(object)
        for start, row in places[-len(rows) :]:
            window = values[start : start + len(taps)]
            right = stage.quantizer.apply(window, stage.exact.fraction)[0]
            for error in (-1, 1):
                wrong = stage.quantizer.apply(window + error * taps, stage.exact.fraction)[0]
                if (wrong != right).any():
                    hidden.discard((row, error))
    yield Line("corners of the sum", shown)
