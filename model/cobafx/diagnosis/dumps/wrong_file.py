"""Signs that a failing dump is not the core's output from the start of the set."""

import numpy as np

from cobafx.diagnosis.dumps.dump import Dump
from cobafx.diagnosis.dumps.window import MIN_DISTINCT
from cobafx.diagnosis.rows import Rows
from cobafx.vectors.capture import span_of
from cobafx.vectors.target import targets_of

_MATCHED = 64  # samples that place a capture in the set
_SURVEYED = 1024  # spare samples that are looked at


def other_file(dump: Dump, rows: Rows, result: str) -> str | None:
    """A bare list of words may be another of the set's files, given by mistake."""
    words = dump.words.codes.ravel()
    if dump.idle is not None or (words == words[:1]).all():
        return None
    for name, file in rows.files.items():
        total = sum(rows.vectors.lengths_of(name)) * file.words
        if name == result or len(words) > total:
            continue
        theirs = rows.read(name, 0, -(-len(words) // file.words)).ravel()[: len(words)]
        mask = (1 << min(file.format.width, rows.files[result].format.width)) - 1
        is_all = len(words) == total
        is_telling = is_all or len(np.unique(theirs)) >= MIN_DISTINCT
        if is_telling and _same_bits(words, theirs, mask, file.format.width):
            design = rows.vectors.design
            stages = [s for s in targets_of(design) if span_of(design, s).result == name]
            fix = "".join(f", or --stage {s} if that is what the core computes" for s in stages[:1])
            return (
                f"the dump holds the words of the set's {file.filename}, not the {result}; give "
                f"the file that your bench or analyser wrote{fix}"
            )
    return None


def late_start(dump: Dump, rows: Rows, whole: np.ndarray) -> str | None:
    """An analyser's buffer starts wherever it triggered, which may be after the set did."""
    head = dump.words.codes[:_MATCHED]
    if not dump.is_triggered or len(np.unique(head, axis=0)) < MIN_DISTINCT:
        return None
    starts = np.arange(len(whole) - len(head) + 1)
    for k, codes in enumerate(head):
        starts = starts[(whole[starts + k] == codes).all(axis=1)]
    if not len(starts) or starts[0] == 0:
        return None
    start = int(starts[0])
    pauses = np.diff(dump.handshake.rows) - 1 if dump.handshake else np.zeros(0, int)
    if (dump.idle or 0) > pauses.max(initial=0) and start not in rows.starts:
        return None  # the capture began before the stream did, so the core lost its first results
    return (
        f"the capture starts in the middle of the set, at {rows.place(start)}; give --window "
        "to check it from there. If it does start with the core's first "
        f"result, give --latency {dump.idle or 0}"
    )


def unplaced(dump: Dump, whole: np.ndarray) -> str | None:
    """For a dump that no latency fits. With rows to spare, any choice of them would be a guess."""
    spare = dump.words.codes[len(whole) :]
    if len(np.unique(spare[:_SURVEYED], axis=0)) < MIN_DISTINCT:
        return None
    return (
        f"the dump has {len(dump.words.codes):,} samples for the set's {len(whole):,}, no valid "
        "column, and no stretch that resembles the results; check the file, the set, --column and "
        "--stage. If they are right, capture the valid too, or give --latency"
    )


def _same_bits(words: np.ndarray, theirs: np.ndarray, mask: int, width: int) -> bool:
    """Above `width`, the words may have nothing but zeros or the sign."""
    return all(
        not (word ^ other) & mask and word >> width in (0, -1)
        for word, other in zip(words.tolist(), theirs.tolist(), strict=True)
    )
