"""The faults of a block that explain a capture, where a set reaches beyond the chain."""

from collections.abc import Mapping

import numpy as np

from cobafx.chain.receiver import run_block
from cobafx.diagnosis.rows import Rows, differing
from cobafx.stages.receiver.block import Block, Wires
from cobafx.vectors.receiver.faults import BlockFault
from cobafx.vectors.receiver.stimulus import plan_of
from cobafx.vectors.target import Target

WRONG_LINES, RIGHT_LINES = 4, 2  # on which a suspect is tried, the shortest first


def block_causes(
    core: Target, rows: Rows, captured: Mapping[str, np.ndarray], first: int = 0
) -> tuple[dict[str, str], list[str]]:
    """Names and texts, and any advice. The rows of the result before `first` were not seen."""
    word = next(
        name
        for name in rows.files
        if name in captured
        and differing(rows.read(name, 0, len(captured[name])), captured[name]).any()
    )
    names = list(rows.files)
    trusted = max(
        (names.index(n) for n in captured if names.index(n) < names.index(word)), default=0
    )
    between = names[trusted + 1 : names.index(word) + 1]
    lines = _telling_lines(rows, word, captured[word], first * (word == core.span.result))
    causes: dict[str, str] = {}
    for block in (block for block in core.blocks if block.name in between):
        left = [f for f in plan_of(block).faults if block.name == word or not f.in_table]
        for line, actual in lines:
            wires = Wires(
                block, rows.vectors.codes(block.before.name, line), rows.vectors.steering(line)
            )
            left = [f for f in left if _fits(core, block, f, wires, word, actual)]
        causes |= {fault.name: fault.text for fault in left} if lines else {}
    in_chain = core.has_chain and not set(between).isdisjoint(core.whole.datapath.stages)
    advice = (
        '  the fault may be in the chain; verify that alone, with stage = "chain", to have it named'
    )
    return causes, [advice] * (in_chain and not causes)


def _telling_lines(
    rows: Rows, word: str, actual: np.ndarray, first: int
) -> list[tuple[int, np.ndarray]]:
    """Some that differ and some that do not, each with the codes captured of it."""
    starts = rows.starts_of(word)
    seen = [k for k in range(len(starts) - 1) if first <= starts[k] < len(actual)]
    pieces = sorted(((k, actual[starts[k] : starts[k + 1]]) for k in seen), key=lambda p: len(p[1]))
    marks = [differing(rows.vectors.codes(word, k), codes).any() for k, codes in pieces]
    wrong = [piece for piece, mark in zip(pieces, marks, strict=True) if mark]
    right = [piece for piece, mark in zip(pieces, marks, strict=True) if not mark]
    return wrong and [*wrong[: WRONG_LINES - 1], wrong[-1], *right[-RIGHT_LINES:]]


def _fits(
    core: Target, block: Block, fault: BlockFault, wires: Wires, word: str, actual: np.ndarray
) -> bool:
    if fault.harmless:
        return False
    if block.name == word and fault.in_table:  # there are many, and one row rules out most
        actual = actual.reshape(len(actual), *wires["code"].shape[1:])
        row = int(differing(wires["code"], actual).argmax())
        if (fault.codes(wires.of_rows(slice(row, row + 1))) != actual[row]).any():
            return False
    codes = _carried(core, block, fault.codes(wires), word)
    return not differing(codes.reshape(len(codes), *actual.shape[1:]), actual).any()


def _carried(core: Target, block: Block, codes: np.ndarray, word: str) -> np.ndarray:
    """A block's result, taken on through the right cores after it as far as the `word`."""
    path, name = core.whole.datapath, block.name
    if name != word and block.leads:
        name = word if word in path.flag_bits else "output"
        x = codes.reshape(len(codes), *path.port.shape).astype(path.input.dtype)
        codes = core.model.trace(x, stages=[name]).codes[name]
    for later in path.after_chain:
        if name != word and later.before.name == name:
            name, codes = later.name, run_block(later, codes)[0]
    return codes
