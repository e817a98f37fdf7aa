"""The default stimulus: directed lines, with short ones between them."""

from collections.abc import Iterator

import numpy as np

from cobafx.design.design import Design
from cobafx.vectors.directed.plan import corner_lines, worst_cases
from cobafx.vectors.directed.roots import boundary_codes
from cobafx.vectors.draws import Draws, Line

EXHAUSTIVE_BITS = 16
ALL_PAIRS_LANES = 256  # past which each weight gets one pair
LINE_SAMPLES = 2048
NOISE_LEVELS, NOISE_SAMPLES = 8, 64
SHORT_LENGTHS = (1, 1, 2, 1, 3, 5, 1, 8)


def default_lines(
    design: Design, seed: int, exhaustive_bits: int = EXHAUSTIVE_BITS
) -> Iterator[Line]:
    """The plainest lines come first, as their failures are the easiest to read."""
    draws = Draws(design, seed)
    for index, line in enumerate(_plain_lines(design, draws)):
        yield line
        for step in range(3):
            yield Line("short", draws.noise(SHORT_LENGTHS[(3 * index + step) % len(SHORT_LENGTHS)]))
    yield from _in_lines(design, draws, "each pair alone", _pairs_alone(design, draws))
    yield from corner_lines(design, seed)
    word = design.formats["input"]
    if word.width <= exhaustive_bits:
        label, codes = "every input code", np.arange(word.min_code, word.max_code + 1)
    else:
        label, codes = "root boundaries", boundary_codes(design)
    yield from _in_lines(design, draws, label, _on_every_lane(design, draws, codes))


def _plain_lines(design: Design, draws: Draws) -> Iterator[Line]:
    word, taps = design.formats["input"], len(design.tap_codes)
    low, high = word.min_code, word.max_code
    worst = worst_cases(design)

    def in_step(codes: list[int]) -> np.ndarray:
        return np.repeat(np.array(codes, word.dtype)[:, None], design.lanes, axis=1)

    for sample in (worst[1].codes, worst[0].codes, draws.noise(1)):
        yield Line("impulse", np.vstack([sample, in_step([0] * taps)]))
    yield Line("step", in_step([low or high] * (taps + 2)))
    for quieter in sorted({k * (word.width - 1) // NOISE_LEVELS for k in range(NOISE_LEVELS)}):
        yield Line(f"noise, {quieter} bits down", draws.noise(NOISE_SAMPLES, quieter))
    edges = sorted({low, low + 1, max(low, -1), 0, 1, high - 1, high})
    yield Line("extremes, lanes in step", in_step(edges + [0] * (taps - 1)))
    yield Line("extremes", draws.among(edges, NOISE_SAMPLES + taps))
    yield from worst
    for length in (max(taps - 1, 1), taps, taps + 1):
        yield Line("as long as the filter", draws.noise(length))


def _pairs_alone(design: Design, draws: Draws) -> Iterator[np.ndarray]:
    """One or two lanes in the upper half of their range, and the rest at zero."""
    word, lanes = design.formats["input"], design.lanes
    i, j, n = design.array.pairs() if design.array.method != "das" else [np.arange(lanes)] * 3
    if lanes > ALL_PAIRS_LANES:
        first = np.unique(n, return_index=True)[1]
        i, j = i[first], j[first]
    sizes = [word.max_code - (word.max_code // 128) * k for k in range(64)]
    loud = sizes + [-size for size in sizes if word.signed]
    for start in range(0, len(i), LINE_SAMPLES):
        rows = np.arange(len(i[start : start + LINE_SAMPLES]))
        alone = np.zeros((len(rows), lanes), bool)
        alone[rows, i[start + rows]] = alone[rows, j[start + rows]] = True
        yield np.where(alone, draws.among(loud, len(rows)), word.dtype.type(0))


def _on_every_lane(design: Design, draws: Draws, codes: np.ndarray) -> Iterator[np.ndarray]:
    """All lanes of a sample share a sign and spread over the magnitudes. Their roots then add up,
    so that an error of one LSB in any of them moves the sum as far as it can."""
    for part in (codes[codes >= 0], codes[codes < 0]):
        turns, offsets = draws.order(part.size), np.arange(design.lanes) * part.size // design.lanes
        for start in range(0, part.size, LINE_SAMPLES):
            yield part[(turns[start : start + LINE_SAMPLES, None] + offsets) % part.size]


def _in_lines(
    design: Design, draws: Draws, label: str, blocks: Iterator[np.ndarray]
) -> Iterator[Line]:
    """Noise follows each block, until its last sample has met every tap."""
    for block in blocks:
        yield Line(label, np.vstack([block, draws.noise(len(design.tap_codes) - 1)]))
