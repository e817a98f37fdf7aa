"""Memory images and other plain text, written a block at a time."""

import csv
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, product
from pathlib import Path
from typing import TextIO

import numpy as np

from cobafx.arithmetic.formats import padded_width
from cobafx.exports.tables import CodeTable, all_tables, constant_tables, sample_tables
from cobafx.support.delimited import inert
from cobafx.vectors.vectorset import VectorSet

_INTEGER_BITS = 31  # VHDL promises no integer below -(2**31 - 1), so s32 does not fit


def write_readmemh(vectors: VectorSet, folder: Path) -> None:
    for table in all_tables(vectors):
        with (folder / table.file.filename).open("wb") as file:
            file.writelines(map(table.file.encode, table.blocks()))


def write_memory_coe(vectors: VectorSet, folder: Path) -> None:
    for table in all_tables(vectors):
        _write_coe(folder / f"{table.name}.coe", table.hex_blocks())


def write_fir_coe(vectors: VectorSet, folder: Path) -> None:
    with _create(folder / "taps.coe") as file:
        file.write("radix=10;\ncoefdata=\n")
        file.write(",\n".join(map(str, vectors.design.tap_codes)) + ";\n")


def write_mif(vectors: VectorSet, folder: Path) -> None:
    for table in all_tables(vectors):
        depth, path = table.rows * table.file.words, folder / f"{table.name}.mif"
        _write_mif(path, depth, table.format.width, table.hex_blocks())


def write_beat_roms(vectors: VectorSet, folder: Path) -> None:
    """One word a sample: tdata as it stands on the port, with tlast in the bit above."""
    tables = {table.name: table for table in sample_tables(vectors)}
    roms = ("stimulus", "expected"), vectors.target().span, ("source_last", "last")
    for rom, name, ends in zip(*roms, strict=True):
        table = tables[name]
        blocks = partial(_beats, table, tables[ends if ends in tables else "last"])
        with _create(folder / f"{rom}.hex") as file:
            file.writelines(f"{word}\n" for words in blocks() for word in words)
        _write_coe(folder / f"{rom}.coe", blocks())
        width = table.file.words * padded_width(table.format) + 1
        _write_mif(folder / f"{rom}.mif", table.rows, width, blocks())


def write_textio(vectors: VectorSet, folder: Path) -> None:
    """A sample a row. The suffix says whether it takes `read` or `hread`."""
    for table in all_tables(vectors):
        if table.format.width <= _INTEGER_BITS:
            with _create(folder / f"{table.name}.txt") as file:
                file.writelines(" ".join(map(str, row)) + "\n" for row in table.code_rows())
            continue
        with _create(folder / f"{table.name}.hex") as file:
            step = table.file.words
            for words in table.hex_blocks():
                starts = range(0, len(words), step)
                file.writelines(" ".join(words[at : at + step]) + "\n" for at in starts)


def write_csv(vectors: VectorSet, folder: Path) -> None:
    """Files of another rate than the result's have a table of their own, named after the first."""
    design, rates = vectors.design, {vectors.lengths: list[CodeTable]()}
    for table in sample_tables(vectors):
        rates.setdefault(vectors.lengths_of(table.name), []).append(table)
    for lengths, tables in rates.items():
        places = (
            (line, label, sample)
            for line, label in enumerate(map(inert, vectors.labels))
            for sample in range(lengths[line])
        )
        name = "samples" if lengths == vectors.lengths else f"{tables[0].name}_samples"
        with _create(folder / f"{name}.csv") as file:
            writer = csv.writer(file)
            writer.writerow(chain(("line", "label", "sample"), *map(_headings, tables)))
            rows = zip(places, *(table.code_rows() for table in tables), strict=True)
            writer.writerows(map(chain.from_iterable, rows))
    inputs = design.formats["input"]
    keys = {
        "weights": ("position", design.array.coarray),
        "taps": ("delay", range(len(design.tap_codes))),
        "root_table": ("input", range(inputs.min_code, inputs.max_code + 1)),
    }
    for table in constant_tables(design):
        heading, values = keys.get(table.name, ("index", range(table.rows)))
        with _create(folder / f"{table.name}.csv") as file:
            codes = chain.from_iterable(table.code_rows())
            csv.writer(file).writerows(chain([(heading, "code")], zip(values, codes, strict=True)))


def _beats(table: CodeTable, last: CodeTable) -> Iterator[list[str]]:
    size, start = padded_width(table.format) // 8, 0
    for block in table.blocks():
        octets = (
            block.astype("<u8").view(np.uint8).reshape(len(block), -1, 8)[:, ::-1, size - 1 :: -1]
        )
        ends, start = last.read(start, len(block)).ravel(), start + len(block)
        yield [f"{end}{beat.tobytes().hex()}" for end, beat in zip(ends, octets, strict=True)]


def _write_coe(path: Path, blocks: Iterable[list[str]]) -> None:
    with _create(path) as file:
        file.write("memory_initialization_radix=16;\nmemory_initialization_vector=")
        for index, words in enumerate(blocks):
            file.write((",\n" if index else "\n") + ",\n".join(words))
        file.write(";\n")


def _write_mif(path: Path, depth: int, width: int, blocks: Iterable[list[str]]) -> None:
    with _create(path) as file:
        file.write(f"DEPTH = {depth};\nWIDTH = {width};\n")
        file.write("ADDRESS_RADIX = HEX;\nDATA_RADIX = HEX;\nCONTENT BEGIN\n")
        words = enumerate(chain.from_iterable(blocks))
        file.writelines(f"{address:X} : {word.upper()};\n" for address, word in words)
        file.write("END;\n")


def _create(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", errors="backslashreplace", newline="")


def _headings(table: CodeTable) -> list[str]:
    axes: list[Iterable[int | str]] = [range(size) for size in table.file.shape]
    if table.file.parts == 2:
        axes[-1] = "iq"
    return ["_".join(map(str, (table.name, *index))) for index in product(*axes)]
