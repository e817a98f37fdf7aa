"""What manifest.json says of a set, and which files a design's set holds."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cobafx.arithmetic.formats import Format
from cobafx.design.design import Design
from cobafx.stages.aperture import PARTS
from cobafx.stages.datapath import KEYS, SECTIONS
from cobafx.vectors.target import Target
from cobafx.vectors.words import WordFile

FILENAME = "manifest.json"
KIND = "cobafx-vectors"
VERSION, PARTIAL_VERSION = 1, 2  # of a set with every file of the chain, and of any other
RECEIVER_VERSION = 3  # of one that reaches beyond the chain, whose files differ in their rates

LAST, SOURCE_LAST = (WordFile(name, Format(False, 1, 0), 1) for name in ("last", "source_last"))
STEERING = WordFile("steering", Format(True, 32, 0), 4, listed=True)  # a row for each line


class Group(NamedTuple):
    """Consecutive lines that share a label, and the samples in each at the source."""

    label: str
    lengths: tuple[int, ...]


def word_files(design: Design, stage: str = "chain", pairs: bool = True) -> dict[str, WordFile]:
    """A set for one `stage` holds only the words from that stage's input to its result.

    Without `pairs`, or beyond the chain, it leaves out those of which there is one for each pair.
    """
    target = Target(design, stage)
    path = target.whole.datapath
    stages = [path[name] for name in (target.span.source, *target.stages)]
    stages = [each for each in stages if (pairs and not target.blocks) or each.index != "pair"]
    files = [WordFile(s.name, s.format, s.words * s.parts, s.parts, bool(s.index)) for s in stages]
    files += [LAST, WordFile("flags", Format(False, len(path.all_flags), 0), 1)]
    files += [SOURCE_LAST] * bool(target.blocks) + [STEERING] * target.is_steered
    return {file.name: file for file in files}


def line_rows(target: Target, groups: Sequence[Group], name: str) -> tuple[int, ...]:
    """The rows of each line in the file `name`."""
    lengths = tuple(length for group in groups for length in group.lengths)
    if name == STEERING.name:
        return (1,) * len(lengths)
    if not target.blocks:
        return lengths
    word = None if name in (LAST.name, "flags") else name
    return tuple(target.length(np.array(lengths), word).tolist())


def describe(
    target: Target, groups: Sequence[Group], seeds: Mapping[str, int], checksums: Mapping[str, str]
) -> dict[str, Any]:
    design, samples = target.whole, sum(line_rows(target, groups, LAST.name))
    files = word_files(design, target.stage)
    partial: dict[str, Any] = {} if target.stage == "chain" else {"stage": target.stage}
    if files.keys() != checksums.keys():
        partial["pair_files"] = False
    return {
        "kind": KIND,
        "version": RECEIVER_VERSION if target.blocks else PARTIAL_VERSION if partial else VERSION,
        **partial,
        "design": design.resolved(),
        "positions": list(design.array.positions),
        "coarray": list(design.array.coarray),
        "weights": list(design.weight_codes),
        "taps": list(design.tap_codes),
        "formats": {name: str(word) for name, word in design.formats.items()},
        **({"parts": list(PARTS)} if design.iq else {}),
        "flag_bits": list(design.datapath.all_flags),
        "seeds": dict(sorted(seeds.items())),
        "samples": samples,
        "groups": [{"label": label, "lengths": list(lengths)} for label, lengths in groups],
        "files": {
            name: {
                "file": file.filename,
                "signed": file.format.signed,
                "width": file.format.width,
                "words_per_sample": file.words,
                "depth": sum(line_rows(target, groups, name)) * file.words,
                "sha256": checksums[name],
            }
            for name, file in files.items()
            if name in checksums
        },
    }


def to_json(value: Any, indent: str = "") -> str:
    """Indented, but with each list of numbers or words on one row."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        rows = [f"{inner}{json.dumps(key)}: {to_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + json.dumps(item) for item in value) + f"\n{indent}]"
    return json.dumps(value)


def design_differences(stored: Design, wanted: Design) -> list[str]:
    """Fold aside. Real weights and taps count only by their codes, however they were given."""

    def facts(design: Design) -> dict[str, Any]:
        table = design.resolved()
        del table["hardware"], table["filter"], table["array"]["apodization"]
        table.get("delay", {}).pop("band", None)
        return (
            dict.fromkeys(SECTIONS)
            | table
            | {"weights": list(design.weight_codes), "taps": list(design.tap_codes)}
        )

    ours, theirs = facts(wanted), facts(stored)
    for table in (ours, theirs):
        table["formats"] = dict.fromkeys(KEYS) | table["formats"]
        if table["formats"]["root"]:
            table["formats"]["root"].setdefault("table", None)
    return [
        f"{key} is {_show(found)} in the set and {_show(expected)} in the design"
        for key, found, expected in differences(theirs, ours)
    ]


def differences(found: Any, expected: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Where `found` departs from `expected`. Keys that only `found` has do not count."""
    if isinstance(found, dict) and isinstance(expected, dict):
        for name, item in expected.items():
            yield from differences(found.get(name), item, f"{key}.{name}".lstrip("."))
    elif isinstance(found, list) and isinstance(expected, list):
        if len(found) != len(expected):
            yield f"the number of {key}", len(found), len(expected)
            return
        for index, pair in enumerate(zip(found, expected, strict=True)):
            if first := next(differences(pair[0], pair[1], f"{key}[{index}]"), None):
                yield first
                return
    elif found != expected:
        yield key, found, expected


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return value["format"] if isinstance(value, dict) else "given"
    return "left out" if value is None else str(value)
