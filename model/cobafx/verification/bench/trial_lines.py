"""The parts of the loud set that the trials send, and how long they must be."""

import math

from cobafx.vectors.target import Target
from cobafx.vectors.vectorset import VectorSet
from cobafx.verification.bench.scoreboard import Part

PERIOD = 1021  # of the loud line; a prime, so that no counter or queue wraps in step with it
EXTREME = "steered along the array"  # the label of the loud lines that need most of a buffer
SLOW_SAMPLES = 16  # that come one by one, after each of which the core has time to catch up


def settling(target: Target) -> int:
    """The samples at the source that fill the filters and the delays' buffers."""
    samples, delay = target.whole.datapath.history + 1, target.whole.datapath.delay
    samples += sum(block.history + getattr(block, "decimation", 0) for block in target.blocks)
    if delay and target.is_steered:
        return delay.focus.reach + math.ceil(samples * delay.focus.adc_rate / delay.focus.fs)
    return samples


def opening_samples(target: Target, settled: int) -> int:
    """The ADC samples until the aperture is fully open, as far as the depth leaves room."""
    if not (delay := target.whole.datapath.delay):
        return 0
    room = delay.focus.longest_record - settled - SLOW_SAMPLES
    return max(min(math.ceil(4 * delay.focus.f_number * delay.focus.reach), room), 0)


def long_line(samples: int) -> Part:
    """The loud set's first line, carried on to any length."""
    return Part(0, samples, PERIOD)


def short_lines(loud: VectorSet, count: int) -> list[Part]:
    parts = [
        Part(line, length) for line, length in enumerate(loud.lengths_of(loud.target().span.source))
    ][1:]
    parts = [part for part in parts if loud.labels[part.line] != EXTREME]
    return [parts[number % len(parts)] for number in range(count)]
