"""Cells to codes. The radix and the padding follow from the dump alone, never from the answers."""

import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

import numpy as np

from cobafx.arithmetic.formats import Format
from cobafx.arithmetic.quantize import exact_array
from cobafx.errors import InputError

BASES = {"hex": 16, "signed": 10, "unsigned": 10, "binary": 2, "octal": 8}
_DIGITS = {"hex": "0-9a-f", "signed": "0-9", "unsigned": "0-9", "binary": "01", "octal": "0-7"}
_UNKNOWN = re.compile("[xzuw?]")
_PREFIX = re.compile(r"0x|0b|\d*'s?[hdbo]")
_PREFIXED = {"x": "hex", "h": "hex", "d": "unsigned", "b": "binary", "o": "octal"}


class Words(NamedTuple):
    """Codes (row, lane), and for each row whether it had an unknown digit or did not fit."""

    codes: np.ndarray
    unknown: np.ndarray
    misfit: np.ndarray
    radix: str = ""
    masked: bool = False  # negative words were not sign-extended


class Column(NamedTuple):
    cells: list[str]
    where: Callable[[int], str]  # a cell's place in the file
    radix: str | None = None  # if the user or the file states it
    width: int | None = None  # if its name states it


def read_words(column: Column, word: Format, lanes: int = 1, hint: str | None = None) -> Words:
    """A cell may pack `lanes` words. `hint` settles a radix that the digits leave open."""
    cells, radix = _bare(column, word)
    unknown = np.zeros(len(cells), bool)
    if _UNKNOWN.search("".join(cells)):
        unknown = np.array([_UNKNOWN.search(cell) is not None for cell in cells])
        cells = [_UNKNOWN.sub("0", cell) for cell in cells]
    known = [cell for cell, bad in zip(cells, unknown.tolist(), strict=True) if not bad]
    readings = [
        _reading(cells, unknown, option, column.width, word, lanes)
        for option in _possible(column, cells, known, radix, word)
    ]
    fewest = min(int(reading.misfit.sum()) for reading in readings)
    readings = [reading for reading in readings if reading.misfit.sum() == fewest]
    if all(np.array_equal(reading.codes, readings[0].codes) for reading in readings):
        return readings[0]
    for reading in readings:
        if BASES[reading.radix] == BASES.get(hint or ""):
            return reading
    row = int((readings[0].codes != readings[-1].codes).any(axis=1).argmax())
    raise InputError(
        f"{column.where(row)}: {column.cells[row][:40]!r} could be "
        f"{' or '.join(reading.radix for reading in readings)}; say which with --radix"
    )


def fit(values: np.ndarray, word: Format, container: int | None) -> Words:
    """Codes of integers (row, lane), which are bits of `container` width, or else true values.

    One dump is either masked or sign-extended: were each word allowed its own way, an overflow
    into the padding could pass for a negative code.
    """
    values = exact_array(values, max(word.width + 2, (container or 0) + 2, _bits(values)))
    masked = False
    if container and word.signed:
        top = 1 << container
        extended = (values >= top + word.min_code) & (values < top)
        plain = (values > word.max_code) & (values < 1 << word.width)
        masked = bool(plain.sum() > extended.sum())
        values = np.where(
            plain if masked else extended, values - (1 << word.width if masked else top), values
        )
    misfit = np.logical_or.reduce((values < word.min_code) | (values > word.max_code), axis=1)
    codes = ((values - word.min_code) & (1 << word.width) - 1) + word.min_code
    return Words(codes.astype(word.dtype), np.zeros(len(codes), bool), misfit, masked=masked)


def _bits(values: np.ndarray) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0))).bit_length() + 2


def _bare(column: Column, word: Format) -> tuple[list[str], str | None]:
    """Lower-case digits, and the radix if it is stated. A prefix must be on every cell."""
    text = "\n".join(column.cells).lower().replace("_", "")
    cells = text.split("\n") if column.cells else []
    if "." in text and column.radix in (None, "signed") and all("." in cell for cell in cells):
        return [_whole(cell, column, row) for row, cell in enumerate(cells)], "signed"
    sample = next((cell for cell in cells if cell.strip("xzuw?")), "")
    match = _PREFIX.match(sample)
    if not match or not all(c.startswith(match[0]) or not c.strip("xzuw?") for c in cells):
        return cells, column.radix
    prefix, lengths = match[0], set(map(len, cells))
    radix = _PREFIXED[prefix[-1]]
    # "0x12" may be four digits of which one is unknown, and "0b01" four known ones.
    if prefix == "0x" and lengths in ({-(-word.width // 4)}, {-(-word.width // 8) * 2}):
        return cells, column.radix
    if prefix == "0b" and column.radix != "binary":
        binary = not re.search("[2-9ac-f]", text) and (len(lengths) > 1 or len(sample) > word.width)
        if column.radix or not binary:
            return cells, column.radix
    if column.radix and BASES[column.radix] != BASES[radix]:
        raise InputError(
            f"{column.where(0)}: the prefix {prefix} is not {column.radix}; drop --radix"
        )
    return [cell.removeprefix(prefix) for cell in cells], radix


def _whole(cell: str, column: Column, row: int) -> str:
    try:
        value = Decimal(cell)
        if value.adjusted() < 40 and value == value.to_integral_value():
            return str(int(value))
    except InvalidOperation:
        pass
    raise InputError(
        f"{column.where(row)}: {cell[:40]!r} is not a whole number; dump codes, not real values"
    )


def _possible(
    column: Column, cells: list[str], known: list[str], radix: str | None, word: Format
) -> list[str]:
    """The radices in which every cell is a number."""
    text = "\n".join(cells) + "\n" * bool(cells)
    options = [radix] if radix else ["signed" if re.search("[-+]", text) else "unsigned", "hex"]
    if not radix and min(map(len, known), default=0) >= word.width:
        options.append("binary")
    reach = {}
    for option in options:
        sign = "[-+]?" if option == "signed" else ""
        match = re.match(rf"(?:{sign}[{_DIGITS[option]}]{{1,4000}}+\n)*+", text)
        reach[option] = match.end() if match else 0
    if possible := [option for option in options if reach[option] == len(text)]:
        return possible
    best = max(reach, key=lambda option: reach[option])
    row = text.count("\n", 0, reach[best])
    like = "" if radix or not row else ", as the rows above are"
    raise InputError(
        f"{column.where(row)}: {column.cells[row][:40]!r} is not a whole number in {best}{like}; "
        "mend the line, or check --column and --radix"
    )


def _reading(
    cells: list[str], unknown: np.ndarray, radix: str, width: int | None, word: Format, lanes: int
) -> Words:
    base = BASES[radix]
    values = np.array([int(cell, base) for cell in cells], object)
    values[unknown] = 0
    if radix == "signed" and lanes == 1:
        words = fit(values[:, None], word, None)
        return words._replace(unknown=unknown, radix=radix)
    used, digit = int(values.max(initial=0)).bit_length(), base.bit_length() - 1
    written = max(map(len, cells), default=0) * digit
    if lanes > 1:
        padded = -(-word.width // 8) * 8
        wide = used > lanes * word.width or (base != 10 and written >= lanes * padded)
        slot = max(width // lanes if width else padded if wide else word.width, word.width)
        parts = [values >> slot * lane & (1 << slot) - 1 for lane in range(lanes - 1)]
        words = fit(np.stack([*parts, values >> slot * (lanes - 1)], axis=1), word, slot)
    else:
        seen = -(-used // 8) * 8 if base == 10 else used if used > written - digit else written
        words = fit(values[:, None], word, max(width or seen, word.width))
        words = words._replace(masked=words.masked and base != 10 and written >= word.width + digit)
    return words._replace(unknown=unknown, radix=radix)
