"""A vector set with all its lines end to end, as a capture has them. Rows are those of
its result, unless a word is named."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cobafx.vectors.vectorset import VectorSet

BLOCK_WORDS = 1 << 20


class Rows:
    def __init__(self, vectors: VectorSet) -> None:
        self.vectors, self.files = vectors, vectors.files
        self.starts = np.cumsum([0, *vectors.lengths])

    def starts_of(self, name: str) -> np.ndarray:
        lengths = self.vectors.lengths_of(name) if self.vectors.target().blocks else None
        return self.starts if lengths is None else np.cumsum([0, *lengths])

    def read(self, name: str, start: int, stop: int) -> np.ndarray:
        file, stop = self.files[name], min(stop, int(self.starts_of(name)[-1]))
        codes = np.empty((max(stop - start, 0), *file.shape), file.format.dtype)
        step = max(BLOCK_WORDS // file.words, 1)
        for at in range(0, len(codes), step):
            part = codes[at : at + step]
            part[:] = file.read(self.vectors.folder, start + at, len(part)).reshape(part.shape)
        return codes

    def lines(self, rows: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, rows, side="right") - 1

    def locate(self, row: int, name: str = "last") -> tuple[int, int]:
        """The line, and the sample within it."""
        line = int(np.searchsorted(starts := self.starts_of(name), row, side="right")) - 1
        return line, row - int(starts[line])

    def place(self, row: int) -> str:
        if row >= self.vectors.samples:
            return "the end of the set"
        line, sample = self.locate(row)
        return f"line {line} ({self.vectors.labels[line]}), sample {sample}"


@dataclass(frozen=True)
class Excerpt:
    """Consecutive rows, each file read when it is first needed."""

    rows: Rows
    start: int
    stop: int

    @cached_property
    def inputs(self) -> np.ndarray:
        """At the input port that the set is made for."""
        target = self.rows.vectors.target()
        return target.as_input(self.rows.read(target.span.source, self.start, self.stop))

    @cached_property
    def sums(self) -> np.ndarray:
        return self.rows.read("sum", self.start, self.stop)

    @cached_property
    def lines(self) -> np.ndarray:
        return self.rows.lines(np.arange(self.start, self.stop))


def differing(expected: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """Which of the rows that both have differ."""
    count = min(len(expected), len(actual))
    unequal = expected[:count] != actual[:count]
    return unequal.any(axis=tuple(range(1, unequal.ndim))) if unequal.ndim > 1 else unequal


def agreeing_run(expected: np.ndarray, actual: np.ndarray) -> int:
    """How many rows agree from the start, at a cost that follows the answer."""
    count, done, step = min(len(expected), len(actual)), 0, 64
    while done < count:
        wrong = differing(expected[done : done + step], actual[done : done + step])
        if wrong.any():
            return done + int(wrong.argmax())
        done, step = done + step, 2 * step
    return count
