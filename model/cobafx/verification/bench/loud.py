"""The stimulus of the trials: a small set that keeps the filter's history loud but unclipped.

Any loss of that history then shows at the output, and so does any that outlives its line. The
set's lines are repeated for as long as a trial needs, so its size does not grow with the reach.
"""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np

from cobafx.chain.fixed import FixedChain
from cobafx.design.design import Design
from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.receiver.stimulus import plan_of
from cobafx.vectors.target import Target
from cobafx.vectors.vectorset import VectorSet
from cobafx.vectors.write import write_lines
from cobafx.verification.bench.scoreboard import Part
from cobafx.verification.bench.trial_lines import EXTREME, PERIOD

SHORT_LINES = 31  # a prime, as PERIOD is
_LEVELS = 12  # halvings of the amplitude that are tried
_TRIAL_SAMPLES = 64
_LOUD_BITS = 6  # of the output, beyond which louder is no better
_REDRAWS = 16

Voice = Callable[[int], np.ndarray]  # gives that many samples of input


def write_loud_set(design: Design, folder: Path, seed: int, *, clears: bool) -> VectorSet:
    """A periodic line, then short ones. `clears` says that the core clears a filter at tlast."""
    model, draws, taps = FixedChain(design), Draws(design, seed), design.datapath.history + 1
    levels = range(min(design.formats["input"].width, _LEVELS))
    voices = [partial(_noise, design, draws, n, same) for n in levels for same in (True, False)]
    voice = max(voices, key=lambda voice: _loudness(model, voice(taps + _TRIAL_SAMPLES)))
    lines = [Line("loud", voice(PERIOD)[np.arange(taps - 1 + PERIOD) % PERIOD])]
    lines += [Line("short and loud", codes) for codes in _short_lines(model, voice, clears)]
    return write_lines(design, folder, lines, {"stimulus": seed}, pairs=False)


def write_loud_blocks(target: Target, folder: Path, seed: int) -> VectorSet:
    """The same for a target with blocks, of noise that the first of them would be tried on."""
    plan, draws = plan_of(target.blocks[0]), Draws(target.whole, seed, target.source)

    def line(label: str, samples: int) -> Line:
        steering = plan.random_line(draws).steering if target.is_steered else None
        return Line(label, draws.noise(samples, 2), steering)

    lines = [line("loud", PERIOD), *(line("short and loud", 3 + k % 4) for k in range(SHORT_LINES))]
    lines += [Line(EXTREME, draws.noise(PERIOD, 2), each) for each in plan.extremes().values()]
    return write_lines(target.whole, folder, lines, {"stimulus": seed}, stage=target.stage)


def write_parts(loud: VectorSet, parts: Iterable[Part], folder: Path) -> VectorSet:
    """An ordinary set that holds `parts` in full."""
    target = loud.target()
    lines = (
        Line(loud.labels[p.line], p.of(loud.at_port(target, p.line)), loud.steering(p.line))
        for p in parts
    )
    return write_lines(loud.design, folder, lines, loud.seeds, stage=loud.stage)


def _noise(design: Design, draws: Draws, quieter: int, in_step: bool, samples: int) -> np.ndarray:
    """No code is near zero. Lanes `in_step` add up, as an echo's do, and so fill the sum."""
    word, shape = design.formats["input"], (samples, design.lanes, *design.part_shape)
    shared = (samples, 1, *design.part_shape)
    size = (0.3 + 0.7 * draws.below(1024, *shared) / 1024) * (1 - draws.below(256, *shape) / 1024)
    sign = 1 - 2 * draws.below(1 + word.signed, *(shared if in_step else shape))
    codes = np.rint(sign * size * max(word.max_code, 1) / 2**quieter)
    return np.clip(codes, word.min_code, word.max_code).astype(word.dtype)


def _loudness(model: FixedChain, codes: np.ndarray) -> float:
    """The bits by which a steady output both stands off zero and moves, with none if clipped."""
    path = model.design.datapath
    trace = model.trace(codes, stages=path.flag_bits[-1:])
    clipped = trace.flags[-_TRIAL_SAMPLES:] >> path.flag_bits.index("sum")
    output = trace.codes[path.flag_bits[-1]][-_TRIAL_SAMPLES - 1 :].astype(float)
    swing = np.minimum(abs(output[1:]), abs(np.diff(output, axis=0))).reshape(_TRIAL_SAMPLES, -1)
    bits = np.minimum(np.log2(1 + swing), _LOUD_BITS).mean(axis=1)
    return float(np.mean(bits * (clipped == 0)))


def _short_lines(model: FixedChain, voice: Voice, clears: bool) -> np.ndarray:
    """Each just long enough that the line before it would show, if left in the filter."""

    def draw(count: int) -> np.ndarray:
        codes = voice(count * length)
        return codes.reshape(count, length, *codes.shape[1:])

    def hidden() -> np.ndarray:
        run_on = model.process(np.concatenate([np.roll(lines, 1, axis=0), lines], axis=1))
        return (run_on[:, length:] == model.process(lines)).reshape(SHORT_LINES, -1).all(axis=1)

    length, taps = 3, len(model.design.tap_codes)
    lines = draw(SHORT_LINES)
    if not clears or taps == 1:
        return lines
    while hidden().mean() > 0.2 and length < taps:
        length += -(-length // 2)
        lines = draw(SHORT_LINES)
    for _ in range(_REDRAWS):
        if not (again := hidden()).any():
            break
        lines[again] = draw(int(again.sum()))
    return lines
