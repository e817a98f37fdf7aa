"""The lines that catch the most faults in a given number of samples."""

from collections.abc import Iterator

import numpy as np

from cobafx.vectors.draws import Draws, Line
from cobafx.vectors.faults.circuit import Signals
from cobafx.vectors.faults.grading import observed
from cobafx.vectors.faults.kinds import Family
from cobafx.vectors.faults.listing import FaultList, fault_list
from cobafx.vectors.stimulus import directed_lines
from cobafx.vectors.target import Target

_SHORT_LENGTHS = (1, 1, 2)
_NEVER = 1 << 30
_BLOCK_SAMPLES = 2048


def compact_lines(target: Target, seed: int, most: int) -> list[Line]:
    """Noise catches the easy faults. Then come the openings of directed lines, each time the one
    that catches most of the rest for its length, and noise fills what room is left."""
    faults, draws = fault_list(target), Draws(target.design, f"{seed} compact")
    history = target.design.datapath.history
    noise = draws.noise(max(min(most // 4, 2 * history + 64), 1))
    chosen = [Line("noise", noise)]
    chosen += [Line("short", draws.noise(n)) for n in _SHORT_LENGTHS if most >= 32]
    live = {family: faults.harmful(family) for family in faults.families}
    for family, members in live.items():
        caught = observed(family.take(members), _signals(faults, chosen), faults.port).faults
        live[family] = np.delete(members, caught)
    pieces = list(_pieces(directed_lines(target, seed), history))
    needs = np.hstack([_needs(faults, live, block) for block in _blocks(pieces)])  # (fault, piece)
    room, lengths = most - sum(len(line.codes) for line in chosen), np.zeros(len(pieces), int)
    while len(needs := needs[(needs > lengths).all(axis=1)]):
        costs = np.sort(needs - lengths, axis=0)
        gains = np.where(costs <= room, np.arange(1, len(costs) + 1)[:, None] / costs, 0)
        if not gains.any():
            break
        row, piece = np.unravel_index(gains.argmax(), gains.shape)
        lengths[piece] += costs[row, piece]
        room -= costs[row, piece]
    chosen += [Line(p.label, p.codes[:n]) for p, n in zip(pieces, lengths, strict=True) if n]
    return chosen + [Line("noise", draws.noise(room))] * bool(room)


def _pieces(lines: tuple[Line, ...], history: int) -> Iterator[Line]:
    """They overlap, so that each sample has its whole history in one of them."""
    step = max(history, 1)
    for label, codes, _ in lines:
        for start in range(0, max(len(codes) - history, 1), step):
            yield Line(label, codes[start : start + history + step])


def _blocks(pieces: list[Line]) -> list[list[Line]]:
    numbers = np.cumsum([len(piece.codes) for piece in pieces]) // _BLOCK_SAMPLES
    return [[pieces[k] for k in np.flatnonzero(numbers == n)] for n in np.unique(numbers)]


def _signals(faults: FaultList, lines: list[Line]) -> Signals:
    return Signals.of_lines(faults.circuit, [faults.circuit.as_words(line.codes) for line in lines])


def _needs(faults: FaultList, live: dict[Family, np.ndarray], pieces: list[Line]) -> np.ndarray:
    """For each fault and piece, the samples up to the first that shows it."""
    signals, rows = _signals(faults, pieces), [np.zeros((0, len(pieces)), np.int32)]
    owners = np.cumsum(signals.ages == 0) - 1
    for family, members in live.items():
        errors = observed(family.take(members), signals, faults.port)
        rows.append(np.full((len(members), len(pieces)), _NEVER, np.int32))
        np.minimum.at(rows[-1], (errors.faults, owners[errors.rows]), signals.ages[errors.rows] + 1)
    return np.vstack(rows)
