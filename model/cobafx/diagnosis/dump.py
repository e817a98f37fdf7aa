"""A dump of any kind, as the words that it holds for one stage."""

import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cobafx.arithmetic.formats import Format
from cobafx.diagnosis import columns
from cobafx.diagnosis.cells import BASES, Column, Words, fit, read_words
from cobafx.diagnosis.table import Table, read_table
from cobafx.errors import InputError
from cobafx.support.text import nearest
from cobafx.vectors.manifest import FLAGS, LAST
from cobafx.vectors.words import WordFile

_ARRAY_MARKS = (b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")
_SUFFIX_RADIX = {".hex": "hex", ".memh": "hex", ".memb": "binary"}
_SIDEBAND = {"last": LAST.format, "user": FLAGS.format}


@dataclass
class Dump:
    """One row a sample. With `idle` None, rows that are no result may stand before and after."""

    words: Words
    where: Callable[[int], str]
    idle: int | None = None  # rows of the file before the first valid one
    sideband: dict[str, Words] = field(default_factory=dict)  # "last" and "user"
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def read_dump(
    path: Path,
    file: WordFile,
    column: str | None,
    radix: str | None,
    roles: Mapping[str, str | None],
) -> Dump:
    """`roles` has the user's column, or None, for each qualifier that is to be looked for."""
    if radix is not None and radix not in BASES:
        raise InputError(f"{radix!r} is not a radix; {nearest(radix, BASES)}")
    try:
        with path.open("rb") as stream:
            head = stream.read(8)
    except OSError as error:
        raise InputError(f"cannot read the dump {path}: {error.strerror}; check the path") from None
    if not head.startswith(_ARRAY_MARKS):
        return _from_table(read_table(path), file, column, radix, roles)
    if radix or any(roles.values()):
        raise InputError(f"{path} holds arrays of results; give no radix or qualifier column")
    return _from_array(path, file, column)


def _from_array(path: Path, file: WordFile, name: str | None) -> Dump:
    array, notes = _load(path, name, file.name)
    if array.dtype.kind == "f":
        exact = np.abs(array) <= 2.0 ** (np.finfo(array.dtype).nmant + 1)
        if (exact & (np.abs(array) < 2.0**63) & (array == np.rint(array))).all():
            array = array.astype(np.int64)
    if array.dtype.kind not in "iu":
        raise InputError(
            f"{path} holds {array.dtype} that are not exact whole codes; save integers"
        )
    if file.words > 1 and array.shape[-1:] != (file.words,):
        raise InputError(f"{path} has the shape {array.shape}; its last axis must be the lanes")
    container = 8 * array.itemsize if array.dtype.kind == "u" else None
    if container is not None:
        container = max(container, file.format.width)
    words = fit(array.reshape(-1, file.words), file.format, container)
    by_line = array.squeeze().ndim > 1 + (file.words > 1)  # so every element is a result
    return Dump(words, lambda row: f"{path.name}, row {row}", 0 if by_line else None, notes=notes)


def _load(path: Path, name: str | None, default: str) -> tuple[np.ndarray, list[str]]:
    try:
        with path.open("rb") as stream:
            loaded = np.load(stream, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                if name is None:
                    return loaded, []
                raise InputError(f"{path} holds one array with no name; drop --column")
            names = loaded.files
            name = name or (names[0] if len(names) == 1 else default)
            if name not in names:
                raise InputError(
                    f"{path} has no array {name!r}; with --column, {nearest(name, names)}"
                )
            return np.asarray(loaded[name]), [f"read the array {name!r}"]
    except InputError:
        raise
    except (ValueError, EOFError, OSError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} is damaged or holds no numbers ({error}); save it again"
        ) from None


def _from_table(
    table: Table,
    file: WordFile,
    column: str | None,
    radix: str | None,
    roles: Mapping[str, str | None],
) -> Dump:
    if not table.rows:
        return Dump(fit(np.zeros((0, file.words), np.int64), file.format, None), str)
    names = table.names
    if column is None and not table.headed and len(names) == file.words:
        data = list(range(file.words))
    else:
        data = columns.data_columns(names, column, file.name)
    if len(data) not in (1, file.words):
        raise InputError(f"--column lists {len(data)} columns for {file.words} words a sample")
    found = columns.qualifiers(names, data[0], roles)
    wanted = [*data, *found.values()]
    cells = dict(zip(wanted, table.columns(wanted), strict=True))
    gates = [k for role, k in found.items() if role not in _SIDEBAND]
    taken, problems = _handshakes(table, {k: cells[k] for k in gates})
    picked = taken.tolist()

    def where(row: int) -> str:
        return f"{table.path.name}, line {table.numbers[picked[row]]}"

    def read(k: int, word: Format, lanes: int, stated: str | None, hint: str | None) -> Words:
        width = columns.declared_width(names[k])
        chosen = [cells[k][row] for row in picked] if gates else cells[k]
        return read_words(Column(chosen, where, _radix(table, k, stated), width), word, lanes, hint)

    packed = file.words if len(data) == 1 and _is_packed(table, data[0], cells, file, gates) else 1
    for k in data:
        if (columns.declared_width(names[k]) or 1 << 30) < packed * file.format.width:
            raise InputError(
                f"the column {names[k]!r} is too narrow for {packed} x {file.format}; capture "
                "every bit, or check --column and --stage"
            )
    hint = _SUFFIX_RADIX.get(table.path.suffix.lower())
    parts = [read(k, file.format, packed, radix, hint) for k in data]
    dump = Dump(_joined(parts), where, int(taken[:1].sum()) if gates else None, problems=problems)
    for role in _SIDEBAND.keys() & found.keys():
        dump.sideband[role] = read(found[role], _SIDEBAND[role], 1, None, dump.words.radix)
    dump.notes.append(_how_read(table, data, found, dump.words, file.format))
    if dump.words.codes.shape[1] < file.words:
        _regroup(dump, file.words)
    return dump


def _radix(table: Table, k: int, given: str | None) -> str | None:
    stated = table.radices[k].lower() if table.radices else None
    if stated and stated not in BASES:
        raise InputError(f"the column {table.names[k]!r} is in {stated}; export it in hex")
    if stated and given and stated != given:
        raise InputError(f"the dump says that {table.names[k]!r} is {stated}; drop --radix")
    return stated or given


def _is_packed(
    table: Table, k: int, cells: Mapping[int, list[str]], file: WordFile, gates: list[int]
) -> bool:
    """Lanes side by side in one cell, and not one to a row as in root.hex."""
    if gates or table.headed:
        return True
    longest, width = max(map(len, cells[k])), file.format.width
    digits = [-(-file.words * slot // 4) for slot in (width, -(-width // 8) * 8)]
    return longest in digits and min(map(len, cells[k])) == longest


def _handshakes(table: Table, gates: Mapping[int, list[str]]) -> tuple[np.ndarray, list[str]]:
    """The rows on which all gates are high. A gate may be unknown only until it is first known."""
    high, low = np.ones(len(table.rows), bool), np.zeros(len(table.rows), bool)
    for k, cells in gates.items():
        levels = {cell: _level(cell) for cell in set(cells)}
        if None in levels.values():
            row = next(row for row, cell in enumerate(cells) if levels[cell] is None)
            raise InputError(
                f"{table.path}, line {table.numbers[row]}: {table.names[k]!r} is "
                f"{cells[row][:20]!r}, not 0 or 1; check --valid and --ready"
            )
        level = np.array([levels[cell] for cell in cells])
        high &= level == 1
        low |= level == 0
        if k == next(iter(gates)):
            low |= ~np.logical_or.accumulate(level >= 0)
    doubtful = np.flatnonzero(~high & ~low)
    problems = [
        f"{table.path.name}, line {table.numbers[row]}: the handshake is unknown (X or Z)"
        for row in doubtful[:1]
    ]
    return np.flatnonzero(high), problems


def _level(cell: str) -> int | None:
    text = cell.lower().removeprefix("1'b").removeprefix("1'h").strip("'")
    if text in ("x", "z", "u", "w"):
        return -1
    return {"0": 0, "1": 1, "0x0": 0, "0x1": 1, "0.0": 0, "1.0": 1, "false": 0, "true": 1}.get(text)


def _joined(parts: list[Words]) -> Words:
    return Words(
        np.hstack([part.codes for part in parts]),
        np.any([part.unknown for part in parts], axis=0),
        np.any([part.misfit for part in parts], axis=0),
        " and ".join(sorted({part.radix for part in parts})),
        any(part.masked for part in parts),
    )


def _regroup(dump: Dump, lanes: int) -> None:
    """From one word a row to one sample a row."""
    words, where = dump.words, dump.where
    count, spare = divmod(len(words.codes), lanes)
    codes, unknown, misfit = (a[: count * lanes].reshape(count, lanes) for a in words[:3])
    dump.words = words._replace(codes=codes, unknown=unknown.max(1), misfit=misfit.max(1))
    dump.where = lambda row: where(row * lanes)
    if spare:
        dump.problems.append(f"the dump ends {spare} words into a sample of {lanes} lanes")


def _how_read(
    table: Table, data: list[int], found: Mapping[str, int], words: Words, word: Format
) -> str:
    what = "the words" if len(table.names) == 1 else ", ".join(repr(table.names[k]) for k in data)
    masked = f", masked to {word.width} bits and not sign-extended" * words.masked
    roles = "".join(f"; {role} is {table.names[k]!r}" for role, k in found.items())
    return f"read {what} as {words.radix}{masked}{roles}"
