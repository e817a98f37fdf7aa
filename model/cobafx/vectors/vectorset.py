"""A vector set on disk, and the checks that it passes before anyone trusts it."""

import hashlib
import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from cobafx.design.design import Design
from cobafx.design.load import load_design
from cobafx.errors import CobafxWarning, InputError
from cobafx.stages.receiver.block import Steering
from cobafx.support.output import StrPath
from cobafx.support.text import nearest, read_text
from cobafx.vectors import manifest
from cobafx.vectors.manifest import Group
from cobafx.vectors.target import WHOLE, Target
from cobafx.vectors.words import WordFile


@dataclass(frozen=True, eq=False, repr=False)
class VectorSet:
    """Lines of input codes with the model's answers, read from disk one at a time.

    `read_vectors` and `write_vectors` give one.

    Examples
    --------
    >>> vectors = cobafx.read_vectors("golden")
    >>> vectors.codes("root", 0).shape == (vectors.lengths[0], 3)
    True
    """

    folder: Path
    design: Design
    groups: tuple[Group, ...]
    seeds: Mapping[str, int]
    stage: str = "chain"  # that it is made for
    pair_files: bool = True  # False if it leaves out the product of each pair

    @cached_property
    def lengths(self) -> tuple[int, ...]:
        """Samples in each line, counted at the output."""
        return self.lengths_of("last")

    def lengths_of(self, name: str) -> tuple[int, ...]:
        """The rows of each line in one file. They differ only where a block changes the rate."""
        return self._rows(name)[0]

    def steering(self, line: int) -> Steering | None:
        """The words that place a line of ADC codes, or None in a set that has no such lines."""
        if "steering" not in self.files:
            return None
        return Steering(*self.codes("steering", line)[0].tolist())

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What each line is for."""
        return tuple(group.label for group in self.groups for _ in group.lengths)

    @property
    def samples(self) -> int:
        return self._rows("last")[1][-1]

    def codes(self, name: str, line: int) -> np.ndarray:
        """Read one line of one file.

        Parameters
        ----------
        name : str
            ``"input"``, a stage, ``"last"`` or ``"flags"``.
        line : int
            Counted from 0.

        Returns
        -------
        numpy.ndarray
            As (sample, word) where a sample has several words, and else as (sample,). For IQ, the
            input and the stages have a further last axis, (I, Q).
        """
        if name not in self.files and name in manifest.word_files(self.design, self.stage):
            raise InputError(f"the set leaves out {name!r}; write it again with --pair-files")
        if name not in self.files:
            raise InputError(f"the set holds no {name!r}; {nearest(name, self.files)}")
        if not 0 <= line < len(self.lengths):
            raise InputError(f"the set has no line {line}; use 0 to {len(self.lengths) - 1}")
        file, (lengths, starts) = self.files[name], self._rows(name)
        return file.read(self.folder, starts[line], lengths[line]).reshape(-1, *file.shape)

    def target(self, stage: str | None = None) -> Target:
        """The set's own, or for a set of the whole chain any one `stage`."""
        target = self._target if stage in (None, self.stage) else Target(self.design, stage)
        if self.stage not in ("chain", target.stage):
            alone = " alone" * (self.stage != WHOLE)
            raise InputError(
                f"the vector set {self.folder} is for the {self.stage}{alone}, not for the "
                f"{target.stage}; write one with `cobafx vectors --stage {target.stage}`"
            )
        return target

    def at_port(self, target: Target, line: int) -> np.ndarray:
        """A line at the target's input port, as input codes of `target.design`."""
        return target.as_input(self.codes(target.span.source, line))

    @cached_property
    def files(self) -> dict[str, WordFile]:
        return manifest.word_files(self.design, self.stage, self.pair_files)

    @cached_property
    def _target(self) -> Target:
        return Target(self.design, self.stage)

    @cached_property
    def _counted(self) -> dict[str, tuple[tuple[int, ...], tuple[int, ...]]]:
        return {}

    def _rows(self, name: str) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Each line's length and start in a file."""
        if name not in self._counted:
            lengths = manifest.line_rows(self._target, self.groups, name)
            self._counted[name] = lengths, tuple(accumulate(lengths, initial=0))
        return self._counted[name]

    def __repr__(self) -> str:
        return f"<VectorSet: {self.samples:,} samples in {len(self.lengths)} lines; {self.design}>"


def read_vectors(folder: StrPath) -> VectorSet:
    """Open a vector set, and check its every length and checksum.

    Parameters
    ----------
    folder : path
        The set's folder, or its manifest.

    Returns
    -------
    VectorSet
        The set, whose sizes and checksums have been checked.

    Examples
    --------
    >>> min(cobafx.read_vectors("golden").lengths)
    1
    """
    folder = Path(folder).absolute()
    if folder.name == manifest.FILENAME and folder.is_file():
        folder = folder.parent
    table = read_manifest(folder)
    try:
        vectors = _described(folder, table)
        _check_files(vectors, table)
    except InputError as error:
        raise InputError(
            f"the vector set {folder} is damaged: {error}. Copy it again byte for byte, "
            "or write it anew"
        ) from None
    return vectors


def checked_vectors(vectors: VectorSet | StrPath) -> VectorSet:
    """A set that is open already is read again, as its files may have changed since."""
    return read_vectors(vectors.folder if isinstance(vectors, VectorSet) else vectors)


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / manifest.FILENAME
    try:
        table = json.loads(read_text(path, "vector manifest"))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}; write the set again") from None
    if not isinstance(table, dict) or table.get("kind") != manifest.KIND:
        raise InputError(f"{path} is no manifest of cobafx's; give a folder of its vectors")
    if table.get("version") not in range(manifest.VERSION, manifest.RECEIVER_VERSION + 1):
        raise InputError(
            f"{path} has version {table.get('version')!r}, but this cobafx reads versions "
            f"up to {manifest.RECEIVER_VERSION}; upgrade cobafx"
        )
    return table


def _described(folder: Path, table: dict[str, Any]) -> VectorSet:
    for key, kind in (("design", dict), ("groups", list), ("seeds", dict), ("files", dict)):
        if not isinstance(table.get(key), kind):
            raise InputError(f"its manifest has no proper {key!r}")
    if not table["groups"] or not all(map(_is_group, table["groups"])):
        raise InputError("its manifest does not list labelled lines of one sample or more")
    if any(type(seed) is not int for seed in table["seeds"].values()):
        raise InputError("its manifest has a seed that is not a whole number")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CobafxWarning)  # they were given when the set was made
        design = load_design(table["design"])
    groups = tuple(Group(group["label"], tuple(group["lengths"])) for group in table["groups"])
    stage, pair_files = table.get("stage", "chain"), table.get("pair_files") is not False
    return VectorSet(folder, design, groups, table["seeds"], stage, pair_files)


def _is_group(group: Any) -> bool:
    if not isinstance(group, dict) or not isinstance(group.get("label"), str):
        return False
    lengths = group.get("lengths")
    return bool(lengths and isinstance(lengths, list)) and all(
        type(length) is int and length > 0 for length in group["lengths"]
    )


def _check_files(vectors: VectorSet, table: dict[str, Any]) -> None:
    files = vectors.files
    sums = checksums(vectors)
    described = manifest.describe(vectors.target(), vectors.groups, vectors.seeds, sums)
    for key, found, expected in manifest.differences(table, described):
        if key.endswith(".sha256"):
            raise InputError(f"{files[key.split('.')[1]].filename} fails its checksum")
        raise InputError(f"its manifest gives {found!r} for {key}, where {expected!r} belongs")
    for name in files.keys() & {"last", "source_last"}:
        ends = np.cumsum(vectors.lengths_of(name))
        marks = np.flatnonzero(files[name].read(vectors.folder, 0, ends[-1])) + 1
        if (wrong := np.setxor1d(marks, ends, assume_unique=True)).size:
            line = np.searchsorted(ends, wrong[0])
            raise InputError(f"{name}.hex and the manifest disagree on where line {line} ends")
    if "steering" in files and (delay := vectors.design.datapath.delay):
        for words in files["steering"].read(vectors.folder, 0, len(vectors.lengths)).tolist():
            delay.focus.check(Steering(*words))


def checksums(vectors: VectorSet) -> dict[str, str]:
    """Of the files as they are now."""
    return {name: _checksum(vectors, file) for name, file in vectors.files.items()}


def _checksum(vectors: VectorSet, file: WordFile) -> str:
    rows = sum(vectors.lengths_of(file.name))
    path, size = vectors.folder / file.filename, rows * file.sample_bytes
    try:
        if (found := path.stat().st_size) != size:
            converted = found == size + rows * file.words
            cause = " (its line ends seem to have become CR LF)" if converted else ""
            raise InputError(f"{file.filename} has {found:,} bytes, not {size:,}{cause}")
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {file.filename}: {error.strerror}") from None
