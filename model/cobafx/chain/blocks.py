"""Cutting (..., sample) into blocks of bounded size, and sharing the blocks among threads."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

Index = tuple[slice, ...]


@dataclass(frozen=True)
class Block:
    """Several whole lines, or a part of one."""

    lines: Index
    samples: slice
    rows: slice  # the same samples, counted through all lines

    @property
    def index(self) -> Index:
        return (*self.lines, self.samples)

    @property
    def length(self) -> int:
        return self.samples.stop - self.samples.start

    def earlier(self, count: int) -> Index:
        """Up to `count` samples that come just before the block."""
        return (*self.lines, slice(max(self.samples.start - count, 0), self.samples.start))


def cut(shape: tuple[int, ...], size: int, history: int = 0) -> Iterator[Block]:
    """Blocks of at most `size` samples; lines that share one also pay for their `history`."""
    if 0 in shape:
        return
    axis, inner = len(shape) - 1, 1
    while axis and inner * (extent := shape[axis] + history * (axis == len(shape) - 1)) <= size:
        axis, inner = axis - 1, inner * extent
    step = math.ceil(shape[axis] / math.ceil(shape[axis] / (size // inner)))
    whole, row = [slice(0, n) for n in shape[axis + 1 :]], 0
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            stop = min(start + step, shape[axis])
            index = (*(slice(k, k + 1) for k in outer), slice(start, stop), *whole)
            count = (stop - start) * math.prod(shape[axis + 1 :])
            yield Block(index[:-1], index[-1], slice(row, row + count))
            row += count


def share(work: Callable[[Block], None], blocks: Iterable[Block], threads: int) -> None:
    """Do every block, or raise the error of the earliest that failed.

    The threads last only for the call, so a forked process inherits no dead pool.
    """
    queue, lock = enumerate(blocks), threading.Lock()
    failures: dict[int, BaseException] = {}

    def drain() -> None:
        order = -1
        try:
            while not failures:
                with lock:
                    order, block = next(queue, (-1, None))
                if block is None:
                    return
                work(block)
        except BaseException as error:
            failures[order] = error

    others = [threading.Thread(target=drain) for _ in range(threads - 1)]
    for thread in others:
        thread.start()
    drain()
    for thread in others:
        thread.join()
    if failures:
        raise failures[min(failures)]
