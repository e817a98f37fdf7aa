"""The model's answers to one line, as the words of a vector set's files."""

from collections.abc import Collection, Iterator
from functools import lru_cache

import numpy as np

from cobafx.chain.receiver import Receiver, run_block
from cobafx.errors import InputError
from cobafx.vectors.draws import Line
from cobafx.vectors.target import Target

Words = dict[str, np.ndarray]


def answers(target: Target, files: Collection[str], line: Line, block: int) -> Iterator[Words]:
    """The chain alone gives them for `block` samples at a time."""
    codes, iq = line.codes, target.source.parts > 1
    if codes.ndim != 2 + iq or not len(codes):
        layout = "(sample, lane, 2)" if iq else "(sample, lane)"
        raise InputError(f"a line must be {layout} with a sample or more; got {codes.shape}")
    if target.blocks:
        yield whole_answers(target, files, line)
        return
    stream, bits = target.model.stream(), target.design.datapath.flag_bits
    flags = sum(1 << bits.index(name) for name in target.stages)
    for start in range(0, len(codes), block):
        part = codes[start : start + block]
        trace = stream.trace(part, stages=[name for name in target.stages if name in files])
        last = np.arange(start, start + len(part)) == len(codes) - 1
        yield {target.span.source: part, **trace.codes, "last": last, "flags": trace.flags & flags}


def whole_answers(target: Target, files: Collection[str], line: Line) -> Words:
    """For a target with blocks."""
    (source, result), (first, *_) = target.span, target.blocks
    bit = target.whole.datapath.all_flags.index(first.block)
    if target.has_chain:
        stages = [name for name in target.stages if name in files]
        trace = _receiver(target).trace(line.codes, line.steering, stages=stages)
        words, flags = trace.codes, trace.flags
    elif first.leads:
        codes, overflows = _receiver(target).delayed(line.codes, line.steering)
        words, flags = {result: codes}, (overflows > 0).astype(np.uint8) << bit
    else:
        codes, overflowed = run_block(first, line.codes)
        words, flags = {result: codes}, np.asarray(overflowed.any(axis=(1, 2)), np.uint8) << bit
    ends = {"last": len(flags), "source_last": len(line.codes)}
    words |= {name: np.arange(count) == count - 1 for name, count in ends.items()}
    return words | {source: line.codes, "flags": flags, "steering": np.array(line.steering or 0)}


@lru_cache(maxsize=2)
def _receiver(target: Target) -> Receiver:
    return Receiver(target.whole)
