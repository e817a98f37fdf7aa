"""Where a capture first departs from a vector set, and which mistake accounts for all of it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cobafx.diagnosis.causes import reproduce
from cobafx.diagnosis.causes.blocks import block_causes
from cobafx.diagnosis.causes.listed import listed_suspects
from cobafx.diagnosis.causes.slips import Slip, describe_slips, find_slips
from cobafx.diagnosis.causes.suspect import Suspect
from cobafx.diagnosis.causes.suspects import gains, suspects
from cobafx.diagnosis.causes.symptoms import facts, mirrored
from cobafx.diagnosis.rows import BLOCK_WORDS, Excerpt, Rows, differing
from cobafx.errors import InputError
from cobafx.stages.aperture import PARTS
from cobafx.stages.datapath import CHAIN
from cobafx.vectors.capture import Capture
from cobafx.vectors.faults.listing import fault_list
from cobafx.vectors.target import Target
from cobafx.vectors.vectorset import VectorSet

LISTED_CAUSES = 12
PROBES, PROBE_SAMPLES = 6, 16  # differences at which suspects are tried before a whole run

Excerpts = Callable[[int], Iterator[tuple[Excerpt, int]]]  # from the history that they need


@dataclass(frozen=True)
class Difference:
    stage: str
    line: int
    label: str
    sample: int
    word: int | None  # the lane, pair or position, at a stage that has several
    expected: int
    actual: int
    time_ns: float | None = None
    part: str | None = None  # I or Q

    def __str__(self) -> str:
        noun = next((stage.index for stage in CHAIN if stage.name == self.stage), "lane")
        return (
            f"line {self.line} ({self.label}), sample {self.sample}"
            + ("" if self.word is None else f", {noun} {self.word}")
            + ("" if self.part is None else f", part {self.part}")
            + ("" if self.time_ns is None else f", at {self.time_ns:.12g} ns")
            + f": {self.stage} expected {self.expected}, actual {self.actual}"
        )


@dataclass(frozen=True)
class Diagnosis:
    """`causes` maps the name of each mistake that explains the whole capture to its text."""

    first: Difference
    inner: Difference | None  # at the earliest inner stage that differs anywhere
    causes: Mapping[str, str]
    reproducer: Path | None
    lines: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        folder = self.reproducer and str(self.reproducer)
        return asdict(self) | {"reproducer": folder, "lines": list(self.lines)}


def diagnose(
    vectors: VectorSet, capture: Capture, *, reproducer: Path | None = None
) -> Diagnosis | None:
    """None if the codes agree as far as both go, which does not make the capture complete."""
    rows, core = Rows(vectors), vectors.target(capture.stage)
    span, result = core.span, core.span.result
    if not len(capture.codes):
        return None
    captured = {
        name: _as_stored(rows, name, codes)
        for name, codes in {**capture.inner, result: capture.codes}.items()
        if name in vectors.target().stages and name in rows.files and len(codes)
    }
    expected, actual = rows.read(result, 0, vectors.samples), captured[result]
    wrong = np.flatnonzero(differing(expected, actual))
    if not len(wrong):
        return None
    row, count = int(wrong[0]), min(len(expected), len(actual))
    times = capture.times_ns
    time = float(times[row]) if times is not None and row < len(times) else None
    first = _difference(rows, result, row, actual, time)
    inner, said = _inner_difference(rows, captured, result)
    lines = [f"first difference: {first}", *said]

    slips = find_slips(expected, actual)
    guilty, advice = [], list[str]()
    if core.blocks:
        causes, advice = ({}, []) if slips else block_causes(core, rows, captured, capture.start)
    else:
        excerpts = partial(_excerpts, rows, captured, wrong, capture.start)
        guilty = _explaining(list(suspects(core, vectors.target())), captured, result, excerpts)
        if not guilty and not slips:
            guilty = _rarer_causes(core, rows, captured, excerpts)
        causes = {suspect.name: suspect.text for suspect in guilty}
    if slips:
        causes.update([describe_slips(slips, rows)])
    lines += [*_conclusion(causes, None if core.blocks else count - capture.start), *advice]
    if not causes:
        word = vectors.design.formats[result]
        notes = (
            []
            if capture.start
            else list(facts(rows, word, expected[:count], actual[:count], wrong))
        )
        if "root" not in captured and span.source in ("input", "root") and mirrored(vectors.design):
            notes.append("the design is symmetric, so reversed lanes could not show here")
        lines += [f"  {note}" for note in notes]

    saved = None
    if reproducer is not None:
        excerpt = (
            _lines_to(rows, row) if core.blocks else _excerpt(rows, result, row, guilty, slips)
        )
        saved, text = _save(excerpt, reproducer)
        sure = not saved or (causes and not slips)
        lines.append(text if sure else f"{text}; a fault of timing or older state may need more")
    return Diagnosis(first, inner, causes, saved, tuple(lines))


def _lines_to(rows: Rows, row: int) -> Excerpt:
    """The line of a row and the one before it. Beyond the chain, only whole lines make sense."""
    line = rows.locate(row)[0]
    return Excerpt(rows, int(rows.starts[max(line - 1, 0)]), int(rows.starts[line + 1]))


def _as_stored(rows: Rows, name: str, codes: np.ndarray) -> np.ndarray:
    file = rows.files[name]
    if codes.size != len(codes) * file.words:
        raise InputError(f"the {name} has {file.words} words a sample; got the shape {codes.shape}")
    return np.ascontiguousarray(codes, file.format.dtype).reshape(len(codes), *file.shape)


def _difference(
    rows: Rows, stage: str, row: int, actual: np.ndarray, time_ns: float | None = None
) -> Difference:
    wanted, found = rows.read(stage, row, row + 1).ravel(), actual[row].ravel()
    (line, sample), k = rows.locate(row, stage), int(np.argmax(wanted != found))
    label, parts = rows.vectors.labels[line], rows.files[stage].parts
    word = k // parts if actual.ndim > parts else None
    part = PARTS[k % parts] if parts > 1 else None
    codes = int(wanted[k]), int(found[k])
    return Difference(stage, line, label, sample, word, *codes, time_ns, part)


def _inner_difference(
    rows: Rows, captured: Mapping[str, np.ndarray], result: str
) -> tuple[Difference | None, list[str]]:
    names = [name for name in rows.files if name in captured and name != result]
    for name in names:
        wrong = differing(rows.read(name, 0, len(captured[name])), captured[name])
        if wrong.any():
            found = _difference(rows, name, int(wrong.argmax()), captured[name])
            return found, [f"the first stage that differs is the {name}: {found}"]
    agreed = f"the first stage that differs is the {result}; no difference in: {', '.join(names)}"
    return None, [agreed] if names else []


def _explaining(
    left: list[Suspect], captured: Mapping[str, np.ndarray], result: str, excerpts: Excerpts
) -> list[Suspect]:
    """Those that give every captured code, inner signals included."""
    back = max((suspect.history(result) for suspect in left), default=0)

    def fits(suspect: Suspect, excerpt: Excerpt, start: int) -> bool:
        codes = suspect.predict(excerpt, result, captured)
        return not any(
            differing(codes[name][start - excerpt.start :], found[start:]).any()
            for name, found in captured.items()
        )

    for excerpt, start in excerpts(back):
        if left:
            left = [suspect for suspect in left if fits(suspect, excerpt, start)]
    return [suspect for suspect in left if not suspect.compound] or left


def _rarer_causes(
    core: Target, rows: Rows, captured: Mapping[str, np.ndarray], excerpts: Excerpts
) -> list[Suspect]:
    """A larger gain, or else one fault of the list. A dead core would fit a gain small enough."""
    result = core.span.result
    if captured[result].max() > captured[result].min() + 1:
        louder = list(gains(core, rows.vectors.target()))
        if guilty := _explaining(louder, captured, result, excerpts):
            return guilty
    return list(listed_suspects(fault_list(core), captured, excerpts(core.history)))


def _excerpts(
    rows: Rows, captured: Mapping[str, np.ndarray], wrong: np.ndarray, first: int, back: int
) -> Iterator[tuple[Excerpt, int]]:
    """Each with the first of its rows that has all the `back` samples before it."""
    count = min(max(map(len, captured.values())), rows.vectors.samples)
    words = max(rows.files[name].words for name in (rows.vectors.target().span.source, *captured))
    for start, size in _stretches(
        wrong, range(first, count, max(BLOCK_WORDS // words, 4 * back, 1))
    ):
        yield Excerpt(rows, max(start - back, 0), min(start + size, count)), start


def _stretches(wrong: np.ndarray, starts: range) -> Iterator[tuple[int, int]]:
    """A few differences, which rule out most suspects cheaply, and then everything."""
    for k in np.unique(np.linspace(0, len(wrong) - 1, PROBES).astype(int)):
        yield int(wrong[k]), PROBE_SAMPLES
    for start in starts:
        yield start, starts.step


def _conclusion(causes: Mapping[str, str], count: int | None) -> list[str]:
    """With no `count`, only some lines were tried."""
    whole = "the one sample compared" if count == 1 else f"all {count or 0:,} samples compared"
    whole = "the lines tried" if count is None else whole
    if not causes:
        return [f"none of the usual causes explains {whole}:"]
    if len(causes) == 1:
        return [f"cause, which explains {whole}: {text}" for text in causes.values()]
    head = f"these vectors cannot tell {len(causes)} causes apart; each explains {whole}:"
    texts = [*causes.values()][:LISTED_CAUSES]
    texts += [f"and {len(causes) - len(texts):,} more"] * (len(causes) > len(texts))
    return [head, *(f"  {text}" for text in texts)]


def _excerpt(
    rows: Rows, result: str, row: int, guilty: list[Suspect], slips: list[Slip]
) -> Excerpt:
    if guilty and not slips:
        return reproduce.shortest(rows, result, row, guilty)
    # With no model of the fault, keep all that the sample depends on, and one more.
    slack = abs(slips[0].extra) if slips else 0
    back = Suspect("model", "", rows.vectors.design).history(result) + slack + 1
    return Excerpt(rows, max(row - back, 0), min(row + slack + 1, rows.vectors.samples))


def _save(excerpt: Excerpt, folder: Path) -> tuple[Path | None, str]:
    """A folder that cannot be written must not cost the user the diagnosis."""
    if folder.resolve() == excerpt.rows.vectors.folder.resolve():
        return None, f"no shorter set was saved, as {folder} holds the set being checked"
    try:
        short = reproduce.save(excerpt, folder)
    except InputError as error:
        return None, f"no shorter set was saved: {error}"
    size = f"{short.samples:,} sample{'s' * (short.samples > 1)}"
    return short.folder, f"a set of {size} that reproduces it is in {folder}"
