"""The default stimulus: directed lines, with short ones between them."""

import json
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from cobafx.design.design import Design
from cobafx.stages.aperture import PARTS
from cobafx.stages.receiver.block import Steering
from cobafx.stages.stage import Stage
from cobafx.support import reuse
from cobafx.vectors.directed.plan import corner_lines, worst_cases
from cobafx.vectors.directed.samples import SampleSearch
from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.faults.entries import root_entries
from cobafx.vectors.faults.listing import fault_list
from cobafx.vectors.faults.search import fault_lines
from cobafx.vectors.receiver.stimulus import block_lines
from cobafx.vectors.sweeps import LINE_SAMPLES, sweeps
from cobafx.vectors.target import Target

EXHAUSTIVE_BITS = 16
ALL_PAIRS_LANES = 256  # past which each weight gets one pair
NOISE_LEVELS, NOISE_SAMPLES = 8, 64
SHORT_LENGTHS = (1, 1, 2, 1, 3, 5, 1, 8)


def default_lines(target: Target, seed: int, exhaustive_bits: int) -> Iterator[Line]:
    """Lines for the target's input port. The plainest come first, as their failures are the
    easiest to read."""
    if target.blocks and target.span.source == "input":  # the chain comes first
        target = Target(target.whole)
    key = "stimulus", target.arithmetic, seed, exhaustive_bits
    if kept := reuse.recall(key):
        yield from _unpacked(target.source, kept)
        return
    lines, size = [], 0
    for line in _searched_lines(target, seed, exhaustive_bits):
        if (size := size + line.codes.nbytes) <= reuse.MAX_ENTRY_BYTES:
            lines.append(line)
        yield line
    if size <= reuse.MAX_ENTRY_BYTES:
        reuse.keep(key, _packed(target.source, lines))


def _packed(word: Stage, lines: list[Line]) -> bytes:
    index = json.dumps([(label, len(codes), steering) for label, codes, steering in lines]).encode()
    return b"".join([index, b"\n", *(x.codes.astype(word.format.dtype).tobytes() for x in lines)])


def _unpacked(word: Stage, content: bytes) -> Iterator[Line]:
    start = content.index(b"\n") + 1
    codes = np.frombuffer(content, word.format.dtype, offset=start)
    codes = codes.reshape(-1, word.words, *word.part_shape)
    for label, length, steering in json.loads(content[:start]):
        yield Line(label, codes[:length].copy(), steering and Steering(*steering))
        codes = codes[length:]


def _searched_lines(target: Target, seed: int, exhaustive_bits: int) -> Iterator[Line]:
    if target.blocks:
        yield from block_lines(target, seed)
        return
    yield from directed_lines(target, seed)
    design, draws = target.design, Draws(target.design, f"{seed} sweeps")
    if "sum" in target.stages:
        yield from _in_lines(design, draws, "each pair alone", _pairs_alone(design, draws))
    entries = root_entries(fault_list(target), exhaustive_bits)
    for label, blocks in sweeps(design, draws, exhaustive_bits):
        for line in _in_lines(design, draws, label, blocks):
            if entries:
                entries.add(line.codes)
            yield line
    for codes in entries.retries(draws) if entries else ():
        yield Line("hidden roots again", codes)


@lru_cache(maxsize=4)
def directed_lines(target: Target, seed: int) -> tuple[Line, ...]:
    design, draws, lines = target.design, Draws(target.design, seed), []
    for index, line in enumerate(_plain_lines(design, draws)):
        lengths = (SHORT_LENGTHS[(3 * index + step) % len(SHORT_LENGTHS)] for step in range(3))
        lines += [line, *(Line("short", draws.noise(length)) for length in lengths)]
    search = SampleSearch(design, draws)
    corners = corner_lines(target, search, draws)
    lines += corners.lines
    return (*lines, *fault_lines(fault_list(target), search, draws, lines, corners))


def fewest_samples(target: Target, exhaustive_bits: int) -> int:
    """What `default_lines` holds at least, known without a search."""
    if target.blocks:
        return target.history + 1
    design = target.design
    lanes, bits = design.lanes, design.parts * design.formats["input"].width
    paired = not design.das and lanes <= ALL_PAIRS_LANES
    alone = design.array.pair_count if paired else lanes
    return (
        alone * ("sum" in target.stages)
        + 8 * len(design.tap_codes)
        + (1 << bits if bits <= exhaustive_bits else 0)
    )


def _plain_lines(design: Design, draws: Draws) -> Iterator[Line]:
    word, taps = design.formats["input"], len(design.tap_codes)
    low, high = word.min_code, word.max_code
    worst = worst_cases(design)

    def in_step(codes: list[int]) -> np.ndarray:
        shape = (len(codes), design.lanes, *design.part_shape)
        return np.repeat(np.array(codes, word.dtype), design.lanes * design.parts).reshape(shape)

    for sample in (*(line.codes for line in worst[1::4] + worst[::4]), draws.noise(1)):
        yield Line("impulse", np.vstack([sample, in_step([0] * taps)]))
    if design.iq:
        yield from _parts_alone(design, draws)
    yield Line("step", in_step([low or high] * (taps + 2)))
    for quieter in sorted({k * (word.width - 1) // NOISE_LEVELS for k in range(NOISE_LEVELS)}):
        yield Line(f"noise, {quieter} bits down", draws.noise(NOISE_SAMPLES, quieter))
    edges = sorted({low, low + 1, max(low, -1), 0, 1, high - 1, high})
    yield Line("extremes, lanes in step", in_step(edges + [0] * (taps - 1)))
    yield Line("extremes", draws.among(edges, NOISE_SAMPLES + taps))
    yield from worst
    for length in (max(taps - 1, 1), taps, taps + 1):
        yield Line("as long as the filter", draws.noise(length))


def _parts_alone(design: Design, draws: Draws) -> Iterator[Line]:
    """One part of each lane in turn, then of all lanes."""
    one_lane = np.eye(design.lanes, dtype=bool)[..., None]
    for part, name in enumerate(PARTS):
        each = draws.among(_loud_codes(design), design.lanes) * one_lane
        both = np.vstack([each, draws.noise(NOISE_SAMPLES + len(design.tap_codes))])
        yield Line(f"{name} alone", both * (np.arange(2) == part))


def _loud_codes(design: Design) -> list[int]:
    word = design.formats["input"]
    sizes = [word.max_code - (word.max_code // 128) * k for k in range(64)]
    return sizes + [-size for size in sizes if word.signed]


def _pairs_alone(design: Design, draws: Draws) -> Iterator[np.ndarray]:
    """One or two lanes in the upper half of their range, and the rest at zero."""
    lanes = design.lanes
    i, j, n = design.array.pairs() if not design.das else [np.arange(lanes)] * 3
    if lanes > ALL_PAIRS_LANES:
        first = np.unique(n, return_index=True)[1]
        i, j = i[first], j[first]
    for start in range(0, len(i), LINE_SAMPLES):
        rows = np.arange(len(i[start : start + LINE_SAMPLES]))
        alone = np.zeros((len(rows), lanes), bool)
        alone[rows, i[start + rows]] = alone[rows, j[start + rows]] = True
        x = draws.among(_loud_codes(design), len(rows))
        if design.iq:
            yield _oblique(design, x, i[start + rows]) * alone[..., None]
        else:
            yield x * alone


def _oblique(design: Design, x: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Q becomes half of I in size on each sample's `first` lane, and a quarter on the others. No
    two of ac, bd, ad and bc then cancel, and the parts of the product differ in size, so a
    conjugate, a swap or a lost term each change it."""
    i = x[..., 0] if design.formats["input"].width > 2 else np.full_like(x[..., 0], -2)
    shifts = np.where(np.arange(design.lanes) == first[:, None], 1, 2)
    q = np.maximum(abs(i) >> shifts, 1) * np.sign(x[..., 1])
    return np.stack([i, q], axis=-1).astype(x.dtype)


def _in_lines(
    design: Design, draws: Draws, label: str, blocks: Iterator[np.ndarray]
) -> Iterator[Line]:
    """Noise follows each block, until its last sample has met every tap."""
    for block in blocks:
        yield Line(label, np.vstack([block, draws.noise(len(design.tap_codes) - 1)]))
