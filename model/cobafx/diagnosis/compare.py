"""Checking a dump, from any simulator or logic analyser, against a vector set."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cobafx.design.design import Design
from cobafx.diagnosis.causes.diagnose import diagnose
from cobafx.diagnosis.dumps import wrong_file
from cobafx.diagnosis.dumps.dump import Dump, read_dump
from cobafx.diagnosis.dumps.handshake import ComparedBeats
from cobafx.diagnosis.dumps.latency import align
from cobafx.diagnosis.dumps.layout import SampleFormat
from cobafx.diagnosis.dumps.window import find_window, window_notes
from cobafx.diagnosis.rows import Rows, differing
from cobafx.errors import InputError
from cobafx.stages.aperture import PARTS
from cobafx.stages.datapath import CHAIN
from cobafx.support.output import StrPath
from cobafx.support.settings import is_integer
from cobafx.vectors.capture import Capture
from cobafx.vectors.coverage import grade_faults
from cobafx.vectors.vectorset import VectorSet, checked_vectors
from cobafx.vectors.verdict import Verdict

MAX_FILL = 256  # changes of code before the first result that pass for a pipeline filling
_SIDEBAND_FILES = {"last": "last", "user": "flags"}


@dataclass(frozen=True, kw_only=True)
class DumpVerdict(Verdict):
    """`latency` counts the rows before the first result. `notes` say what was taken as given."""

    latency: int | None
    samples_in_set: int
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"notes": list(self.notes)}

    def __str__(self) -> str:
        summary, *details = super().__str__().split("\n")
        return "\n".join([summary, *(f"  {note}" for note in self.notes), *details])


def compare(
    vectors: VectorSet | StrPath,
    dump: StrPath,
    *,
    stage: str = "chain",
    column: str | None = None,
    radix: str | None = None,
    layout: str | None = None,
    valid: str | None = None,
    ready: str | None = None,
    last: str | None = None,
    user: str | None = None,
    latency: int | None = None,
    first: int | None = None,
    reproducer: StrPath | None = None,
    clock: str | None = None,
    window: bool = False,
) -> DumpVerdict:
    """Check output that was captured in another simulator or on the board.

    Parameters
    ----------
    vectors : VectorSet or path
        The set that the core was given.
    dump : path
        The capture: hex words, a table of text, an analyser's export, a waveform or a NumPy file.
    stage : str
        What the core computes. By default it is what the set was made for.
    column, radix, layout : str, optional
        Where the results are and how they are written, if the dump does not say.
    valid, ready, last, user : str, optional
        The handshake's columns, which are otherwise found by name. ``"none"`` passes one over,
        ``"A,B"`` requires both, and ``"NAME=0"`` is active low.
    latency : int, optional
        The rows before the first result, in place of a search.
    first : int, optional
        Check only this many samples.
    reproducer : path, optional
        Gets a short vector set that shows a failure.
    clock : str, optional
        The clock to sample a waveform or a list on, if its name is not plain.
    window : bool
        The capture may begin anywhere in the set, and only the samples that it holds are checked.

    Returns
    -------
    Verdict
        With three more fields: ``latency``, ``samples_in_set``, and ``notes`` on how the dump
        was read.

    Examples
    --------
    >>> cobafx.compare("golden", "iladata.csv", first=1000).passed
    True
    """
    vectors = checked_vectors(vectors)
    rows, path = Rows(vectors), Path(dump)
    core = vectors.target(None if stage == "chain" else stage)
    stage, result = core.stage, core.span.result
    _check_count("latency", latency, 0, 1 << 40)
    _check_count("first", first, 1, vectors.samples)
    if window and (latency, first) != (None, None):
        raise InputError("--window finds the samples by itself; drop --latency and --first")
    if not core.flag_bits and user not in (None, "none"):
        raise InputError(
            "the set holds overflow flags for a whole chain or block only; drop --user"
        )
    roles = {"valid": valid, "ready": ready, "last": last}
    roles |= {"user": user} if core.flag_bits else {}
    flags = replace(rows.files["flags"].format, width=len(core.flag_bits) or len(CHAIN))
    target = SampleFormat(rows.files[result], flags, layout)
    found = read_dump(path, target, column, radix, roles, clock)

    whole = rows.read(result, 0, vectors.samples).reshape(vectors.samples, -1)
    expected = whole[:first]
    if first is not None:
        if first < len(whole) and _is_constant(expected):
            raise InputError(f"the first {first:,} samples all have one code; raise --first")
        found.notes.insert(0, f"only the first {first:,} of {len(whole):,} samples were checked")
    is_latency_given, is_read_as_told = latency is not None, bool(radix or layout)
    samples = np.arange(len(expected))
    if window and len(found.words.codes):
        taken, samples = find_window(found, whole, vectors.design.fold)
        expected, is_latency_given, is_read_as_told = whole[samples], True, True
        found.notes[:0] = window_notes(found, rows, samples)
    elif found.idle is None:
        taken, latency = _unqualified(found, whole, first, vectors.design, latency)
    else:
        taken, latency = _qualified(found, len(expected), first, latency)

    samples = samples[: len(taken)]
    codes, unknown = found.words.codes[taken], found.words.unknown[taken]
    wrong = differing(expected, codes)
    for bad, text in _flaws(found, taken, rows, samples, result):
        wrong |= bad
        if bad.any():
            row = int(bad.argmax())
            count = f"{int(bad.sum()):,} of {len(bad):,} samples"
            where = f"{rows.place(int(samples[row]))} ({found.where(int(taken[row]))})"
            found.problems.append(f"{text} in {count}, first at {where}")
    if found.rows_each == target.parts > 1 and (wrong.any() or len(taken) < len(expected)):
        found.problems += _lone_part(found, whole, vectors.design.fold)
    if len(taken) < len(expected):
        found.problems.append(_shortfall(rows, len(taken), bool(wrong.any() or found.problems)))

    is_failing = bool(wrong.any() or found.problems)
    found.notes += _other_columns(found, taken, rows, samples, first is None, is_failing)
    if is_failing:
        reasons = [
            wrong_file.other_file(found, rows, result) if 2 * wrong.sum() > len(wrong) else None,
            None if is_latency_given else wrong_file.late_start(found, rows, whole),
            found.ambiguity_note,
            None if is_read_as_told or latency is not None else wrong_file.unplaced(found, whole),
        ]
        if reason := next(filter(None, reasons), None):
            raise InputError(reason)

    known = int(unknown.argmax()) if unknown.any() else len(codes)
    folder = None if reproducer is None else Path(reproducer)
    capture, places = _capture(stage, whole, samples[:known], codes[:known])
    if diagnosis := diagnose(vectors, capture, reproducer=folder):
        row = int(rows.starts[diagnosis.first.line]) + diagnosis.first.sample - capture.start
        found.problems.append(f"the first wrong code is in {found.where(int(taken[places[row]]))}")
    verdict = DumpVerdict(
        path.name,
        len(expected),
        len(taken),
        int(wrong.sum()),
        tuple(found.problems),
        diagnosis=diagnosis.to_dict() if diagnosis else None,
        explanation=diagnosis.lines if diagnosis else (),
        files={"reproducer": str(folder)} if diagnosis and diagnosis.reproducer else {},
        latency=latency,
        samples_in_set=vectors.samples,
        notes=tuple(found.notes),
    )
    return replace(verdict, faults=grade_faults(vectors, core, samples)) if verdict else verdict


def _capture(
    stage: str, whole: np.ndarray, samples: np.ndarray, codes: np.ndarray
) -> tuple[Capture, np.ndarray]:
    """The pass through the set that has the first wrong code, and its places among `codes`."""
    passes = np.cumsum(np.diff(samples, prepend=samples[:1]) < 0)
    wrong = differing(whole[samples], codes)
    places = np.flatnonzero(passes == passes[wrong][:1].sum())
    start = int(samples[places][:1].sum())
    return Capture(stage, np.vstack([whole[:start], codes[places]]), start=start), places


def _check_count(name: str, value: object, low: int, high: int) -> None:
    if value is not None and not (is_integer(value) and low <= value <= high):
        raise InputError(f"--{name} must be a whole number from {low} to {high:,}; got {value!r}")


def _is_constant(codes: np.ndarray) -> bool:
    return bool((codes == codes[:1]).all())


def _qualified(
    dump: Dump, wanted: int, first: int | None, latency: int | None
) -> tuple[np.ndarray, int | None]:
    """Every row is a result, so nothing is shifted to make it fit."""
    count = len(dump.words.codes)
    if not count:
        return np.arange(0), None
    dump.notes.append(f"latency: {dump.idle:,} rows before the first result")
    if latency not in (None, dump.idle):
        dump.problems.append(f"the latency is {dump.idle:,} rows, not {latency:,}")
    if count > wanted and first is None:
        dump.problems.append(
            f"{count - wanted:,} extra valid beats came out, from {dump.where(wanted)}"
        )
    return np.arange(min(count, wanted)), dump.idle


def _unqualified(
    dump: Dump, whole: np.ndarray, first: int | None, design: Design, given: int | None
) -> tuple[np.ndarray, int | None]:
    """The whole set places the results, however few of them are to be checked."""
    codes, unknown, expected = dump.words.codes, dump.words.unknown, whole[:first]
    if not len(codes):
        return np.arange(0), None
    if not given and np.array_equal(codes, expected[: len(codes)]):
        start, stride, placed = 0, 1, True
    else:
        start, stride, placed = align(whole, codes, design.fold, given, design.parts)
    unit = "rows" if dump.rows_each == 1 else f"groups of {dump.rows_each} rows"
    taken = np.arange(start, len(codes), stride)[: len(expected)]
    if not placed and given is None:
        dump.problems.append("no latency fits, so 0 was taken; if you know it, give --latency")
    else:
        pace = f", then one result every {stride} {unit}" * (stride > 1)
        dump.notes.append(f"latency: {start:,} {unit} before the first result{pace}")
    before = codes[:start][~unknown[:start]]
    if start and given is None:
        _judge_leading(dump, before, expected, start)
    after = np.arange(start + stride * len(expected), len(codes))
    if first is None and len(after):
        idle = unknown[after].copy()
        for rest in (0, codes[taken[-1]], *before[-1:]):
            idle |= (codes[after] == rest).all(axis=1) & ~dump.words.misfit[after]
        if idle.all():
            dump.notes.append(
                f"{len(after):,} idle rows follow the last result; with no valid column, a "
                "repeat of the last beat would look the same"
            )
        else:
            dump.problems.append(
                f"{len(after):,} rows follow the last result and are not idle "
                f"({dump.where(int(after[idle.argmin()]))}); if they are no results, add a valid "
                f"column or give --first {len(expected)}"
            )
    return taken, start if placed or given is not None else None


def _judge_leading(dump: Dump, before: np.ndarray, expected: np.ndarray, start: int) -> None:
    changes = int(differing(before[1:], before).sum())
    if changes > min(MAX_FILL, len(expected) // 2):
        dump.problems.append(
            f"the {start:,} rows before the first result change {changes:,} times, as wrong "
            f"results would; if they are not, add a valid column or give --latency {start}"
        )
    elif changes:
        dump.notes.append("the rows before the first result vary, and were not checked")
    if len(before) and (before[-1] == expected[0]).all():
        dump.notes.append(
            "the set begins with the code that the dump idles at, so a sample lost or gained "
            "there would only change the latency; give --latency to rule that out"
        )


def _flaws(
    dump: Dump, taken: np.ndarray, rows: Rows, samples: np.ndarray, result: str
) -> Iterator[tuple[np.ndarray, str]]:
    """What can be wrong with a sample besides its code."""
    word = rows.files[result].format
    yield dump.words.unknown[taken], "a digit is unknown (X or Z)"
    yield dump.words.misfit[taken], f"the word does not fit {word}, or its padding is wrong,"
    for role, words in sorted(dump.sideband.items()):
        wanted = _sideband(rows, role)[samples]
        bad = words.unknown | words.misfit
        yield bad[taken] | (words.codes[taken, 0] != wanted), f"t{role} is wrong"


def _sideband(rows: Rows, role: str) -> np.ndarray:
    words = rows.read(_SIDEBAND_FILES[role], 0, rows.vectors.samples)
    return words >> rows.vectors.target().flag_bits.start if role == "user" else words


def _other_columns(
    dump: Dump, taken: np.ndarray, rows: Rows, samples: np.ndarray, is_whole: bool, is_failing: bool
) -> list[str]:
    if dump.handshake is None:
        return []
    each = dump.handshake.rows[: len(dump.words.codes) * dump.rows_each].reshape(-1, dump.rows_each)
    last, flags = (_sideband(rows, role) for role in _SIDEBAND_FILES)
    beats = ComparedBeats(each[taken], last[samples - 1], last[samples], flags[samples], is_whole)
    return dump.handshake.account(beats, is_failing)


def _lone_part(dump: Dump, whole: np.ndarray, fold: int) -> Iterator[str]:
    """Rows that were taken for I and Q in turn may all be the same part."""
    words = dump.words.codes.reshape(-1, 1)
    for k, part in enumerate(PARTS):
        start, stride, placed = align(whole[:, k : k + 1], words, fold, None)
        if placed and not differing(whole[:, k : k + 1], words[start::stride]).any():
            yield f"the rows match {part} alone, one a sample; capture both I and Q"


def _shortfall(rows: Rows, count: int, flawed: bool) -> str:
    if not count:
        return "the dump holds no results; check that the core ran and that valid went high"
    text = f"the dump is short: it ends before {rows.place(count)}"
    if flawed:
        return text
    return (
        f"{text}. All that it holds matches. If your capture buffer is no deeper, give "
        f"--first {count} to check just those, or write a set with `vectors --max-samples {count}`"
    )
