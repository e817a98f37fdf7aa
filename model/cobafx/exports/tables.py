"""Everything that is exported as codes: a set's files, and its design's constants."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cobafx.arithmetic.formats import Format, signed_bits
from cobafx.design.design import Design
from cobafx.vectors.vectorset import VectorSet
from cobafx.vectors.words import WordFile

_BLOCK_WORDS = 1 << 16


class CodeTable(NamedTuple):
    file: WordFile
    rows: int
    read: Callable[[int, int], np.ndarray]  # (row, word) codes, from a first row and a count

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def format(self) -> Format:
        return self.file.format

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.rows, *self.file.shape)

    def blocks(self) -> Iterator[np.ndarray]:
        step = max(1, _BLOCK_WORDS // self.file.words)
        for start in range(0, self.rows, step):
            yield self.read(start, min(step, self.rows - start))

    def code_rows(self) -> Iterator[list[int]]:
        for block in self.blocks():
            yield from block.tolist()

    def hex_blocks(self) -> Iterator[list[str]]:
        """Masked two's complement, word after word."""
        for block in self.blocks():
            yield self.file.encode(block).decode().split()


def all_tables(vectors: VectorSet) -> list[CodeTable]:
    return [*sample_tables(vectors), *constant_tables(vectors.design)]


def sample_tables(vectors: VectorSet) -> list[CodeTable]:
    files = vectors.files.values()
    return [
        CodeTable(file, sum(vectors.lengths_of(file.name)), partial(file.read, vectors.folder))
        for file in files
    ]


def constant_tables(design: Design) -> list[CodeTable]:
    path = design.datapath
    tables = [
        _constant("weights", path.weight.format, path.weight.codes),
        _constant("taps", path.tap.format, path.tap.codes),
    ]
    if path.root_table:
        tables.append(_constant("root_table", path.root.format, path.root_table))
    if root := path.complex_root:
        gain = Format(False, root.gain_bits + 1, root.gain_bits)  # the first is exactly 1
        tables.append(_constant("root_gains", gain, root.table))
    for name, codes in (item for block in path.blocks for item in block.constant_tables().items()):
        tables.append(_constant(name, Format(True, signed_bits(min(codes), max(codes)), 0), codes))
    return tables


def root_precisions(design: Design) -> dict[str, int]:
    """Of the complex root, where the design has one."""
    return {f"root_{key}": bits for key, bits in design.datapath.root_precisions.items()}


def index_lists(design: Design) -> dict[str, tuple[int, ...]]:
    """Where each lane lies on the array, and each weight on the co-array."""
    return {"positions": design.array.positions, "weight_positions": design.array.coarray}


def _constant(name: str, word: Format, codes: Sequence[int]) -> CodeTable:
    column = np.array(codes, word.dtype)[:, None]
    return CodeTable(WordFile(name, word, 1), len(codes), lambda at, count: column[at : at + count])
